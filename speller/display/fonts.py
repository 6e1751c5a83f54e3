"""Fonts: loading and checking a style's, with its picture, and shaping text for them. Needs no display.

Hebrew and Arabic are joined and ordered from left to right here. Pillow does that only where the system has FriBiDi,
and never tells where each letter went.
"""

import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from arabic_reshaper import ArabicReshaper
from bidi import algorithm
from fontTools.ttLib import TTFont
from PIL import Image, ImageFont, ImageOps

from speller.errors import SpellerError
from speller.paradigm.presentation import Style
from speller.paradigm.scripts import RIGHT_TO_LEFT, has_right_to_left, runs_right_to_left

_KINDS = ("L", *RIGHT_TO_LEFT, "EN", "ES", "ET", "AN", "CS", "NSM", "WS")  # all others count as neutral
_BRACKETS = {")": "(", "]": "[", "}": "{"}
_LAMS = "\ufedf\ufee0"  # at the start of a group of joined letters, and inside one
_LAM_ALEFS = {"\ufe82": "\ufef5\ufef6", "\ufe84": "\ufef7\ufef8", "\ufe88": "\ufef9\ufefa", "\ufe8e": "\ufefb\ufefc"}


def check_style(style: Style) -> None:
    """Raise SpellerError if the style's font or picture cannot be read."""
    _characters(style.font)
    if style.highlight == "image" and style.image:
        load_picture(style.image)


def check_glyphs(style: Style, labels: Iterable[str]) -> None:
    """Raise SpellerError if any label has a character that would be drawn as a box."""
    if missing := missing_glyphs(style.font, "".join(labels)):
        named = ", ".join(f"{c if c.isprintable() else ''} (U+{ord(c):04X})".strip() for c in missing[:10])
        more = f" and {len(missing) - 10} more" if len(missing) > 10 else ""
        raise SpellerError(
            f"The font {style.font or 'DejaVu Sans'} cannot draw {named}{more}. "
            "Set `font` in the style to a TTF or OTF file that has these characters."
        )


def missing_glyphs(font: str, text: str) -> list[str]:
    """The characters of ``text`` that the font lacks, each once. An empty ``font`` is DejaVu Sans."""
    known = _characters(font)
    return [c for c in dict.fromkeys(text) if ord(c) not in known and not _is_blank(c)]


def font_for(font: str, text: str) -> str:
    """``font``, or DejaVu Sans if that lacks fewer characters of ``text``: a font for one script may lack English."""
    return min(font, "", key=lambda name: len(missing_glyphs(name, joined(text)))) if font else ""


def face_for(font: str, text: str, pixels: int) -> ImageFont.FreeTypeFont:
    """The font at a size, in which to draw ``text`` once ``shaping`` has joined and ordered it."""
    return load_font(font_for(font, text), pixels, has_right_to_left(text))


@lru_cache(maxsize=128)
def load_font(font: str, pixels: int, as_given: bool = False) -> ImageFont.FreeTypeFont:
    """The font at a size. With ``as_given``, Pillow neither joins nor orders the characters."""
    return ImageFont.truetype(_path(font), max(1, pixels), layout_engine=ImageFont.Layout.BASIC if as_given else None)


def load_picture(path: str) -> Image.Image:
    """The user's picture, upright, as RGBA of at most 1024 pixels a side."""
    try:
        with Image.open(Path(path).expanduser()) as file:
            picture = (ImageOps.exif_transpose(file) or file).convert("RGBA")
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise SpellerError(
            f"Cannot read the picture {path}. Set `image` in the style to a PNG or JPEG file, "
            "or leave it out for the drawn face."
        ) from error
    picture.thumbnail((1024, 1024))
    return picture


def _is_blank(character: str) -> bool:
    return character.isspace() or unicodedata.category(character) == "Cf"


def _path(font: str) -> Path:
    if font:
        return Path(font).expanduser()
    matplotlib = find_spec("matplotlib")  # it ships DejaVu Sans, but is slow to import
    if matplotlib is None or matplotlib.origin is None:
        raise SpellerError("The default font comes with matplotlib, which is missing. Install the speller again.")
    return Path(matplotlib.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"


@lru_cache(maxsize=8)
def _characters(font: str) -> frozenset[int]:
    path = _path(font)
    try:
        with path.open("rb") as file:
            ImageFont.truetype(path, 20)
            return frozenset(TTFont(file, fontNumber=0, lazy=True).getBestCmap() or ())
    except Exception as error:  # a damaged font fails in many ways
        raise SpellerError(
            f"Cannot read the font {path}. Set `font` in the style to a TTF or OTF file, "
            "or leave it out for DejaVu Sans."
        ) from error


class Glyph(NamedTuple):
    """One sign to draw."""

    sign: str
    places: tuple[int, ...]  # of its characters in the text: two for lam and alef
    right_to_left: bool


def joined(text: str) -> str:
    """Each Arabic letter in the form that its neighbours call for. Every character keeps its place."""
    return _reshaper().reshape(text.replace("\u200d", "\u200c")) if has_right_to_left(text) else text


def glyphs(line: str, right_to_left: bool, *, ligatures: bool = True) -> list[Glyph]:
    """The line's glyphs from left to right. Without ``ligatures``, each character has its own."""
    signs, found = joined(line), []
    fused = {
        place: _LAM_ALEFS[signs[place + 1]][_LAMS.index(sign)]
        for place, sign in enumerate(signs[:-1])
        if ligatures and sign in _LAMS and signs[place + 1] in _LAM_ALEFS
    }
    for character in _reordered(signs, right_to_left):
        place, backwards = character["place"], character["level"] % 2 == 1
        if place in fused:
            found.append(Glyph(fused[place], (place, place + 1), backwards))
        elif place - 1 not in fused:
            invisible = unicodedata.category(character["ch"]) in ("Cf", "Cc")
            found.append(Glyph("" if invisible else character["ch"], (place,), backwards))
    return found


def visual(line: str, paragraph: str = "") -> str:
    """What to draw from left to right. The line takes its direction from its ``paragraph``, if it is part of one."""
    if not has_right_to_left(paragraph or line):
        return line
    return "".join(glyph.sign for glyph in glyphs(line, runs_right_to_left(paragraph or line)))


def _reordered(line: str, right_to_left: bool) -> list[dict[str, Any]]:
    """The steps of Unicode's bidirectional algorithm, on characters that remember their places."""
    if not line:
        return []
    level = int(right_to_left)
    storage = algorithm.get_empty_storage() | {"base_level": level, "base_dir": "LR"[level]}
    for place, character in enumerate(line):
        kind = unicodedata.bidirectional(character)
        kind = kind if kind in _KINDS else "NSM" if kind == "BN" else "ON"
        storage["chars"].append({"ch": character, "place": place, "level": level, "type": kind, "orig": kind})
    algorithm.explicit_embed_and_overrides(storage, False)
    algorithm.resolve_weak_types(storage, False)
    algorithm.resolve_neutral_types(storage, False)
    _pair_brackets(storage["chars"])
    algorithm.resolve_implicit_levels(storage, False)
    algorithm.reorder_resolved_levels(storage, False)
    algorithm.apply_mirroring(storage, False)
    return storage["chars"]


def _pair_brackets(characters: list[dict[str, Any]]) -> None:
    """A closing bracket runs the same way as its opening one."""
    opened = []
    for character in characters:
        if character["ch"] in _BRACKETS.values():
            opened.append(character)
        elif opened and opened[-1]["ch"] == _BRACKETS.get(character["ch"]):
            character["type"] = opened.pop()["type"]


@cache
def _reshaper() -> ArabicReshaper:
    return ArabicReshaper(
        {"delete_harakat": False, "support_ligatures": False, "use_unshaped_instead_of_isolated": True}
    )
