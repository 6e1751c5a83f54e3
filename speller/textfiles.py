"""Users' text files, and paths as people write them: with ~, and with Windows' backslashes.

This is the one place where such files are decoded.
"""

import codecs
import os
import re
import unicodedata
from itertools import pairwise
from pathlib import Path

from speller.errors import SpellerError
from speller.limits import MAX_SETTINGS_FILE

_MARKS = (  # UTF-32's begins with UTF-16's
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_LANGUAGES = ("äöüßé", "àâæçéèêëîïôœùûü", "áéíóúüñ", "áàâãçéêíóôõú", "àèéìòù", "åäöé", "æøåé", "àçèéíïòóúü")
_GRIDS = (("ü", "äöüß"), ("äö", "åäöüß"), ("æø", "æøå"), ("ñ", "áéíóúüñ"), ("é", _LANGUAGES[1]))  # (must, may) have
_SIGNS = "€£§°±µ²«»‘’“”„–—…•·¡¿ºª©®™´\xa0"
_WORD = re.compile(r"[A-Za-zÀ-ÖØ-öø-ÿŒœ]+")
_ODD_SIGN = re.compile(
    rf"[^\x00-\x7fÀ-ÖØ-öø-ÿŒœ{_SIGNS}]|(?<![\w.!?])[{_SIGNS}]{{3,}}(?![A-Za-z])"  # an unusual sign, or a word of signs
    r"|£[^\W\d]|[^\W\d][£§±²„“”¡¿ºª©®™«»][^\W\d]"
)

_PATH_VALUE = re.compile(
    r"""(?im)((?:^|[\s{,.])["']?(?:layout|style|design|base|image|font|model)["']?\s*=\s*)"([^"\n]*)"(?=\s*(?:[,}#]|$))"""
)
_MEANT_ESCAPE = re.compile(r"\\(?:\\|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})")
_FROM_HOME = re.compile(r"(?:(?P<option>--[\w-]+)=)?(?P<path>~(?:[/\\].*)?)")
_TEXT_OPTION = "--text"
_ON_WINDOWS = re.compile(r"[A-Za-z]:[\\/]|\\\\")


def with_literal_paths(toml: str) -> str:
    """``toml`` with the backslashes of its paths doubled where they were not. No path holds a tab or a line break."""

    def doubled(found: re.Match[str]) -> str:
        if "\\" not in _MEANT_ESCAPE.sub("", found[2]):
            return found[0]
        return found[1] + '"' + found[2].replace("\\", "\\\\") + '"'

    return _PATH_VALUE.sub(doubled, toml)


def located(name: str, folder: Path) -> Path:
    """Where ``name`` leads from ``folder``. Backslashes part folders on every system, unless a file has them."""
    written, with_slashes = (folder / os.path.expanduser(each) for each in (name, name.replace("\\", "/")))
    return written if os.path.exists(written) or is_foreign(name) else with_slashes


def is_foreign(name: str) -> bool:
    """Whether it names a Windows drive or share, on a system that has none."""
    return os.name != "nt" and bool(_ON_WINDOWS.match(name))


def with_home(arguments: list[str]) -> list[str]:
    """A command's arguments with ~ made the home folder. A shell leaves it between quotes, and after an equals sign."""
    expanded = []
    for previous, argument in pairwise(["", *arguments]):
        found = _FROM_HOME.fullmatch(argument)
        if found and _TEXT_OPTION not in (previous, found["option"]):
            argument = argument[: found.start("path")] + os.path.expanduser(found["path"])
        expanded.append(argument)
    return expanded


def read_text(path: Path, *, limit: int) -> str:
    """The text of a file of at most ``limit`` bytes, with every line ending as a line feed.

    It may be UTF-8, UTF-16, UTF-32 with a byte-order mark, or Western European text in Windows-1252.
    """
    try:
        with open(os.path.expanduser(path), "rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise SpellerError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(content) > limit:
        raise SpellerError(f"{path} is larger than the limit of {limit / 1e6:g} MB. Check that it is the right file.")
    return re.sub(r"\r*\n|\r", "\n", _decode(content, path).replace("\ufeff", ""))


def read_copy_text(path: Path) -> str:
    """A text to copy, with single spaces for its line breaks and with composed accents."""
    text = re.sub("[\u200b\xad]", "", read_text(path, limit=MAX_SETTINGS_FILE))  # invisible break points
    if not text.strip():
        raise SpellerError(f"{path} is empty. Write the text to spell in it.")
    return unicodedata.normalize("NFC", " ".join(text.split()))


def _decode(content: bytes, path: Path) -> str:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    try:
        text, guessed = content.decode(marked or "utf-8"), False
    except UnicodeDecodeError as error:
        if marked or content.endswith(b"\xc3"):  # the first half of an accented letter in UTF-8
            raise SpellerError(f"{path} is cut or damaged at byte {error.start}. Save it again as UTF-8.") from error
        text, guessed = content.decode("cp1252", errors="replace"), True
    text = text.removesuffix("\x1a")  # the end-of-file mark of DOS
    if _CONTROL.search(text):
        raise SpellerError(f"{path} is not a text file. Check that it is the right one, and save it as UTF-8 text.")
    if guessed and (doubt := _not_western(text)):
        line = len(text[: doubt.start() + 1].splitlines())
        raise SpellerError(
            f'{path}, line {line}: the code page is unclear ("{doubt[0][:30]}" if it is Western European). '
            "Save the file as UTF-8."
        )
    return text


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, every other byte of alphabetic text is the number of a low Unicode block."""
    for name, high in (("utf-16-le", content[1:4096:2]), ("utf-16-be", content[:4096:2])):
        if sum(byte < 7 for byte in high) > 0.6 * len(high):
            return name
    return None


def _not_western(text: str) -> re.Match[str] | None:
    """The first thing in a Windows-1252 reading that suggests another code page.

    Cyrillic and Greek come out as words of accented letters alone. So an accented letter must be in a word with
    plain ones, or be one of a language's few extra symbols among the plain ones of a grid.
    """
    words = {word.lower() for word in _WORD.findall(text)}
    plain = sum(len(word) == 1 and word.isascii() for word in words)
    lone = {word for word in words if len(word) == 1 and not word.isascii()}
    grid = plain >= len(lone) and any(set(must) <= lone <= set(may) for must, may in _GRIDS)
    accented = {word for word in words if not word.isascii() and _is_western(word)}
    if grid:
        accented |= lone
    elif accented:
        accented |= lone & set("àèéåø")  # words of one letter
    elif lone == {"à"} and re.search(r"(?i)[a-z] à [a-z]", text):
        accented = lone
    odd = (word for word in _WORD.finditer(text) if not word[0].isascii() and word[0].lower() not in accented)
    return next(odd, None) or _ODD_SIGN.search(text)


def _is_western(word: str) -> bool:
    accents = {letter for letter in word if not letter.isascii()}
    latin = re.search("[a-z]", word) and not re.search("[^a-z]{4}", word)
    return bool(latin) and any(accents <= set(language) for language in _LANGUAGES)
