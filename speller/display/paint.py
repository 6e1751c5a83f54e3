"""What the cells and the text have in common: colours, rounded panels, wrapping."""

import re
from functools import lru_cache

from PIL import Image, ImageColor, ImageDraw, ImageFont

from speller.display.geometry import Size

_MID_GREY = 118  # of 255: black and white stand out from it equally
_WORD = re.compile(r"[^ ]+(?: [?!:;»]+(?= |$))* ?| ")  # no line starts with the punctuation that French sets apart


def mix(base: str, other: str, share: float) -> str:
    """The colour ``share`` of the way from ``base`` to ``other``."""
    pairs = zip(ImageColor.getrgb(base), ImageColor.getrgb(other), strict=True)
    return "#" + "".join(f"{round(a + share * (b - a)):02x}" for a, b in pairs)


def ink_on(colour: str) -> str:
    """Near black or white, whichever can be read on ``colour``."""
    grey = Image.new("L", (1, 1), colour).tobytes()[0]
    return "#0b0e14" if grey >= _MID_GREY else "#ffffff"


def panel(size: Size, background: str, fill: str, radius: int, *, edge: str = "", line: int = 0) -> Image.Image:
    """A smooth rounded rectangle that fills ``size``, with an edge ``line`` pixels wide."""
    return _panel(size, background, fill, radius, edge, line).copy()


def wrap(text: str, font: ImageFont.FreeTypeFont, width: float) -> list[str]:
    """Break at spaces, which stay at the ends of lines, and inside any word too long for a line."""
    lines = []
    for paragraph in text.split("\n"):
        line, used = "", 0.0
        for word in _WORD.findall(paragraph):
            for piece in [word] if font.getlength(word) <= width else word:
                length = font.getlength(piece)
                if line and used + length > width:
                    lines.append(line)
                    line, used = "", 0.0
                line, used = line + piece, used + length
        lines.append(line)
    return lines


@lru_cache(maxsize=16)
def _panel(size: Size, background: str, fill: str, radius: int, edge: str, line: int) -> Image.Image:
    image = Image.new("RGB", size, background)
    image.paste(edge or fill, mask=_rounded(size, radius))
    if edge:
        image.paste(fill, (line, line), _rounded((size[0] - 2 * line, size[1] - 2 * line), max(0, radius - line)))
    return image


@lru_cache(maxsize=16)
def _rounded(size: Size, radius: int) -> Image.Image:
    mask = Image.new("L", (3 * size[0], 3 * size[1]))
    ImageDraw.Draw(mask).rounded_rectangle((0, 0, mask.width - 1, mask.height - 1), 3 * radius, fill=255)
    return mask.reduce(3)
