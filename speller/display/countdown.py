"""The bar that shows when the flashes will begin. It shrinks towards its middle, and has no sudden onset or end."""

from PIL import Image

from speller.display.geometry import Size
from speller.display.paint import mix
from speller.paradigm.presentation import Style

_FULL_LENGTH = 2.5  # seconds; a shorter countdown starts with a shorter bar, so that none moves faster
_FADE = 0.25  # seconds, in and out
_STRENGTH = 0.7  # of the cue's colour
_SOFT_END = 0.06  # the share of the bar over which each end fades out


def bar_at(elapsed: float, seconds: float) -> tuple[float, float]:
    """The bar's length and opacity, both from 0 to 1, so far into a countdown of ``seconds``."""
    left = seconds - elapsed
    return left / max(seconds, _FULL_LENGTH), min(elapsed, left, _FADE) / _FADE


def draw_bar(style: Style, size: Size) -> Image.Image:
    """The bar at its longest. Its ends are soft, so that it looks alike at any length."""
    width = size[0]
    levels = bytes(round(255 * min(1.0, min(x, width - 1 - x) / (_SOFT_END * width))) for x in range(width))
    mask = Image.frombytes("L", (width, 1), levels).resize(size, Image.Resampling.NEAREST)
    image = Image.new("RGB", size, style.background)
    image.paste(mix(style.background, style.cue, _STRENGTH), mask=mask)
    return image
