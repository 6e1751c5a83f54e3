"""The font and the picture that a style names: loading and checking. Needs no display."""

import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

from fontTools.ttLib import TTFont
from PIL import Image, ImageFont, ImageOps

from speller.display.shaping import joined
from speller.errors import SpellerError
from speller.paradigm.direction import has_right_to_left
from speller.paradigm.style import Style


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
