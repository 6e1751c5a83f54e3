"""What every stage has: it turns a scene into a list of pictures. It needs no window."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Literal, NamedTuple

from PIL import Image

from speller.display.geometry import Rect, Size, areas
from speller.display.paint import MIDDLE, draw_sentence, mix
from speller.display.text import Copy
from speller.paradigm.grid import Grid
from speller.paradigm.playback import Scene
from speller.paradigm.presentation import Style

Verdict = Literal["selected", "wrong", "neutral"]

_ALERT_TYPE = 0.021  # of the window's shorter side
_COUNTDOWN = 0.007  # the height of its bar, as a share of the same


class Picture(NamedTuple):
    """An opaque picture that is not painted yet. Equal ones look the same, and share a texture."""

    rect: Rect
    painter: Callable[..., Image.Image]
    arguments: tuple[Hashable, ...]
    spare: int = 0  # how many of this painter's pictures are kept while out of use, because they come back

    def paint(self) -> Image.Image:
        return self.painter(*self.arguments)


class Stage(ABC):
    """A way to show scenes in a window of ``size`` pixels. With ``patch``, it leaves the photodiode's corner free."""

    def __init__(self, style: Style, size: Size, *, patch: bool = False) -> None:
        self.style, self.size, self.has_patch = style, size, patch
        self.patch = areas(size).patch  # the photodiode's square

    @abstractmethod
    def flashes(self, grid: Grid) -> dict[int, Picture]:
        """For each cell that may flash, what is drawn over the rest while it is lit."""

    @abstractmethod
    def still(self, scene: Scene) -> list[Picture]:
        """All of a scene but its flashes, from back to front."""

    def countdown(self) -> Rect:
        """Where the bar that runs out before the flashes lies at its longest: by default, along the bottom edge."""
        height = max(2, round(_COUNTDOWN * min(self.size)))
        return Rect(0, self.size[1] - 2 * height, self.size[0], height)

    def alert(self, text: str, rect: Rect) -> Picture:
        """The operator's warning, in small and muted type that does not draw the participant's eye."""
        pixels, colour = round(_ALERT_TYPE * min(self.size)), mix(self.style.background, self.style.hint, 0.8)
        return Picture(rect, draw_sentence, (self.style, f"⚠ {text}", rect.size, pixels, colour, MIDDLE, pixels))


def verdict(scene: Scene) -> Verdict:
    """How the selection looks. In copy spelling, one that typed nothing, such as a group, is not called right."""
    if not scene.goal:
        return "selected"
    copy = Copy.of(scene)
    if not copy.fresh:
        return "neutral"
    return "wrong" if copy.is_wrong(copy.fresh[-1]) else "selected"
