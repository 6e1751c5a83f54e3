"""Another program's codes: the map of their meanings, their translation into our markers, and a map to fill in.

docs/readers.md describes the file.
"""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

import tomli_w
from pydantic import BeforeValidator, Field, model_validator

from speller.limits import MAX_SYMBOLS
from speller.paradigm.loading import load_settings
from speller.paradigm.markers import BadMarker, decode, encode
from speller.paradigm.settings import Settings
from speller.paradigm.trials import FILLER

MAP_NAME = "markers.toml"  # of a map that serves the recordings beside it
PAUSE = 1.0  # seconds without a flash that end a trial, if no code starts or ends one
PAUSE_AFTER_START = 3.0  # or if codes only start trials
_NUMBER = re.compile(r"(?:(?:Stimulus/)?S ?)?\+?0*(\d+)(?:\.0*)?")  # also as BrainVision writes it
MOST_CODES = 1000  # different ones that are kept count of
OFF = ("", "0")  # what a trigger line rests at

_TEMPLATE = Path(__file__).with_name("markers-to-fill-in.toml")
_MOST_FILES = 100  # of that name in one folder
_MOST_SHOWN, _LONGEST_SHOWN = 20, 40  # codes in a message, and characters of each

Meaning = Literal["flashes", "fillers", "start", "end", "cues", "ignore"]
Stamped = tuple[float, str]  # a marker's time and text


def tidy_code(code: object) -> str:
    """One spelling for a code, however a file or stream carries it: 7, "7.0" and "Stimulus/S  7" are all "7"."""
    text = " ".join(str(code).split())
    number = _NUMBER.fullmatch(text)
    return number[1] if number else text


def _texts(value: Any) -> Any:
    items = value if isinstance(value, list | tuple) else [value]
    return [str(item) if type(item) is int else item for item in items]


def _symbols(value: Any) -> Any:
    return value.split() if isinstance(value, str) else _texts(value)


Codes = Annotated[tuple[str, ...], BeforeValidator(_texts)]
Symbols = Annotated[tuple[str, ...], BeforeValidator(_symbols)]


class MarkerMap(Settings):
    """The codes of flashes, and of all else that a program sends."""

    flashes: dict[str, Symbols]  # the symbols that each code lights
    fillers: Codes = ()  # flashes that light no symbol
    start: Codes = ()
    end: Codes = ()
    cues: dict[str, Symbols] = Field(default_factory=dict)  # the symbol that each code asks for; only scoring reads it
    ignore: Codes = ()
    pause: float | None = Field(None, gt=0, le=60)  # seconds without a flash that end a trial

    @model_validator(mode="after")
    def _check(self) -> Self:
        if empty := [code for code, symbols in self.flashes.items() if not symbols]:
            raise ValueError(f'the flash "{empty[0]}" has no symbols; fill them in, or move it to another key')
        if not 2 <= len(self.symbols) <= MAX_SYMBOLS:
            raise ValueError(f"its flashes must light 2 to {MAX_SYMBOLS} symbols in all")
        if spaced := [symbol for symbol in self.symbols if symbol.split() != [symbol]]:
            raise ValueError(f'the symbol "{spaced[0]}" is blank or holds a space; write _ for a space')
        for code, cued in self.cues.items():
            if len(cued) != 1 or cued[0] not in self.symbols:
                raise ValueError(f'the cue "{code}" must name one symbol that flashes')
        for code, count in Counter(tidy_code(code) for code, _ in self._listed()).items():
            if count > 1:
                raise ValueError(f'the code "{code}" is there twice; delete one')
        return self

    @cached_property
    def symbols(self) -> list[str]:
        """All that ever flash."""
        return list(dict.fromkeys(symbol for symbols in self.flashes.values() for symbol in symbols))

    @property
    def ending_pause(self) -> float:
        """The seconds without a flash that end a trial."""
        if self.pause is not None:
            return self.pause
        if self.end:
            return inf
        return PAUSE_AFTER_START if self.start else PAUSE

    def look_up(self, code: str) -> tuple[Meaning, tuple[str, ...]] | None:
        """What a tidy code means, with its symbols. Letter case counts only where two codes differ in nothing else."""
        found = self._entries.get(code.casefold(), {})
        return next(iter(found.values())) if len(found) == 1 else found.get(code)

    @cached_property
    def _entries(self) -> dict[str, dict[str, tuple[Meaning, tuple[str, ...]]]]:
        entries: dict[str, dict[str, tuple[Meaning, tuple[str, ...]]]] = {}
        for written, meaning in self._listed():
            code, symbols = tidy_code(written), self.flashes.get(written) or self.cues.get(written, ())
            entries.setdefault(code.casefold(), {})[code] = meaning, symbols
        return entries

    def _listed(self) -> list[tuple[str, Meaning]]:
        return [(code, meaning) for meaning in get_args(Meaning) for code in getattr(self, meaning)]


def load_marker_map(path: Path) -> MarkerMap:
    """A map from its TOML file."""
    return load_settings(path.expanduser(), MarkerMap)


def is_ours(text: str) -> bool:
    """Whether a marker is in our own format, and so needs no map."""
    with suppress(BadMarker):
        return text.lstrip().startswith("{") and bool(decode(text))
    return False


class CodeTranslator:
    """Follows one source of codes, in order of time. Markers in our own format pass unchanged."""

    def __init__(self, marker_map: MarkerMap) -> None:
        self.unknown: set[str] = set()  # codes that the map lacks, which are skipped
        self._map = marker_map
        self._may_begin = not marker_map.start  # the next flash begins a trial, if none is under way
        self._last_flash: float | None = None  # of the trial under way

    def read(self, time: float, text: str) -> list[Stamped]:
        """The markers that follow from one code."""
        markers, code = self.wait(time), tidy_code(text)
        match self._map.look_up(code):
            case ("flashes" | "fillers", symbols):
                markers += self._flash(time, code, symbols)
            case ("start", _):
                markers += self.finish()
                self._may_begin = True
            case ("end", _):
                markers += self.finish()
            case ("cues", (symbol,)):
                markers.append((time, encode({"event": "cue", "symbol": symbol})))
            case None if is_ours(text):
                markers.append((time, text))
            case None if code not in OFF and len(self.unknown) < MOST_CODES:
                self.unknown.add(code)
        return markers

    def read_all(self, codes: Iterable[Stamped]) -> list[Stamped]:
        """The markers of a whole recording."""
        markers = [marker for time, text in codes for marker in self.read(time, text)]
        return markers + self.finish()

    def wait(self, now: float) -> list[Stamped]:
        """The end of the trial under way, if no flash has come for long enough by ``now``."""
        has_paused = self._last_flash is not None and now - self._last_flash > self._map.ending_pause
        return self.finish() if has_paused else []

    def finish(self) -> list[Stamped]:
        """The end of the trial under way, if there is one."""
        if self._last_flash is None:
            return []
        time, self._last_flash, self._may_begin = self._last_flash, None, not self._map.start
        return [(time, encode({"event": "trial_end"}))]

    def _flash(self, time: float, code: str, symbols: tuple[str, ...]) -> list[Stamped]:
        named = {} if symbols else {"stimulus": f"{FILLER}-{code}"}  # each may evoke a response of its own
        markers = [(time, encode({"event": "flash", "symbols": symbols, "code": code, **named}))]
        if self._last_flash is None:
            if not self._may_begin:
                return []
            markers.insert(0, (time, encode({"event": "trial_start", "symbols": self._map.symbols})))
        self._last_flash = time
        return markers


class CodeCounts(Counter[str]):
    """How often each code occurs."""

    def count(self, texts: Iterable[str]) -> Self:
        """Add these markers."""
        self.update(code for code in map(tidy_code, texts) if code not in OFF)
        return self

    def listed(self) -> str:
        """The commonest codes with their counts, for a message."""
        shown = [f'"{_printable(code)[:_LONGEST_SHOWN]}" ({self[code]})' for code in self._ordered(_MOST_SHOWN)]
        return ", ".join(shown) + (f" and {len(self) - len(shown)} more" if len(self) > len(shown) else "")

    def ask_for_map(self) -> str:
        """Write a map for these codes into the current folder. Returns what to tell the user."""
        found, lines = f"Found, with counts: {self.listed()}.", []
        for code in self._ordered(MOST_CODES):
            lines.append(f"{tomli_w.dumps({_printable(code): ''}).strip()}  # found {self[code]} times\n")
        try:
            path = _write_new(_TEMPLATE.read_text(encoding="utf-8") + "".join(dict.fromkeys(lines)))
        except OSError as error:
            return f"{found} Name a marker map with --map. One to fill in cannot be written here ({error.strerror})."
        return f"{found} Say what they mean in {path}, and name it with --map."

    def _ordered(self, most: int) -> list[str]:
        """Numbers first, by their value."""
        commonest = (code for code, _ in self.most_common(most))
        return sorted(commonest, key=lambda code: (0, len(code), code) if code.isdecimal() else (1, 0, code))


def _write_new(text: str) -> Path:
    """A file that is there may have been filled in, so it is never replaced."""
    for number in range(1, _MOST_FILES):
        path = Path(f"{_TEMPLATE.stem}-{number}.toml" if number > 1 else _TEMPLATE.name).absolute()
        if not path.exists() or (path.is_file() and path.read_bytes() == text.encode()):
            path.write_bytes(text.encode())
            return path
    raise FileExistsError(0, "there are too many already")


def _printable(code: str) -> str:
    return "".join(filter(str.isprintable, code))
