"""Telling which codes were found, and writing a marker map for them to be filled in."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import tomli_w

from speller.paradigm.codes import MOST_CODES, OFF
from speller.paradigm.marker_map import tidy_code

_NAME = "markers-to-fill-in"
_MOST_FILES = 100  # of that name in one folder
_MOST_SHOWN, _LONGEST_SHOWN = 20, 40  # codes in a message, and characters of each
_HEAD = """\
# Give each code under [flashes] the symbols that it lights, such as 1 = "A B C D E F". Write _ for a space.
# Move every other code to one of these lists.
start = []    # starts a trial
end = []      # ends one. With neither, a second without a flash does
fillers = []  # a flash or sound that stands for no symbol
ignore = []
# pause = 1.0 # seconds without a flash that end a trial

[cues]        # optional: the symbol that a code asks for, such as 101 = "A"

[flashes]
"""


def count_codes(texts: Iterable[str]) -> Counter[str]:
    """How often each code occurs."""
    return Counter(code for code in map(tidy_code, texts) if code not in OFF)


def list_codes(counts: Counter[str]) -> str:
    """The commonest codes with their counts, for a message."""
    shown = [f'"{_printable(code)[:_LONGEST_SHOWN]}" ({counts[code]})' for code in _ordered(counts, _MOST_SHOWN)]
    return ", ".join(shown) + (f" and {len(counts) - len(shown)} more" if len(counts) > len(shown) else "")


def ask_for_map(counts: Counter[str]) -> str:
    """Write a map for these codes into the current folder. Returns what to tell the user."""
    found, lines = f"Found, with counts: {list_codes(counts)}.", []
    for code in _ordered(counts, MOST_CODES):
        lines.append(f"{tomli_w.dumps({_printable(code): ''}).strip()}  # found {counts[code]} times\n")
    try:
        path = _write_new(_HEAD + "".join(dict.fromkeys(lines)))
    except OSError as error:
        return f"{found} Name a marker map with --map. One to fill in cannot be written here ({error.strerror})."
    return f"{found} Say what they mean in {path}, and name it with --map."


def _write_new(text: str) -> Path:
    """A file that is there may have been filled in, so it is never replaced."""
    for number in range(1, _MOST_FILES):
        path = Path(f"{_NAME}-{number}.toml" if number > 1 else f"{_NAME}.toml").absolute()
        if not path.exists() or (path.is_file() and path.read_bytes() == text.encode()):
            path.write_bytes(text.encode())
            return path
    raise FileExistsError(0, "there are too many already")


def _ordered(counts: Counter[str], most: int) -> list[str]:
    """Numbers first, by their value."""
    commonest = (code for code, _ in counts.most_common(most))
    return sorted(commonest, key=lambda code: (0, len(code), code) if code.isdecimal() else (1, 0, code))


def _printable(code: str) -> str:
    return "".join(filter(str.isprintable, code))
