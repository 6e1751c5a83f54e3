"""What the pictures have in common: colours, rounded panels, and the mark of a mistake."""

from functools import lru_cache

from PIL import Image, ImageColor, ImageDraw

from speller.display.geometry import Size
from speller.paradigm.style import Style

_MID_GREY = 118  # of 255: black and white stand out from it equally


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


def card(style: Style, size: Size, pixels: int) -> Image.Image:
    """The panel that a text or a message stands on. ``pixels`` is the size of its type."""
    back = style.background
    return panel(size, back, mix(back, style.dim, 0.13), round(0.4 * pixels), edge=mix(back, style.dim, 0.4), line=1)


def cross_out(image: Image.Image, style: Style, inset: float) -> None:
    """Put a cross in the top right corner of a wrong selection, so that it differs in more than colour."""
    side, inset = round(0.26 * min(image.size)), round(inset * min(image.size))
    badge = panel((4 * side, 4 * side), "black", "white", 2 * side).convert("L")  # drawn large, for smooth edges
    near, far = 1.2 * side, 2.8 * side
    for stroke in ((near, near, far, far), (near, far, far, near)):
        ImageDraw.Draw(badge).line(stroke, 0, side // 2)
    image.paste(style.wrong, (image.width - inset - side, inset), badge.reduce(4))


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
