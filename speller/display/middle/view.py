"""What the centre and rsvp stages share: which pictures make up a scene, and where they go."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import ClassVar, NamedTuple

from PIL import Image

from speller.display.geometry import Rect, Size
from speller.display.middle.cards import draw_chosen, draw_cue, draw_fixation, draw_sentence
from speller.display.text import draw_message, draw_text, draw_text_end
from speller.paradigm.grid import Grid
from speller.paradigm.playback import Scene
from speller.paradigm.style import Style

# Lengths are in units: the window's height, or less if the window is narrow. Heights count down from the middle.
_WIDEST = 1.14  # all that is shown
_TOP = -0.48
_FIXATION = 0.036
_CHOSEN = 0.17  # its height
_TEXT_WIDTH, _QUESTION_WIDTH = 0.8, 0.84  # both leave the photodiode's corner free
_MESSAGE_WIDTH, _MESSAGE_HEIGHT = 0.9, 0.5
_GAP = 0.02
_ONE_LINE, _TWO_LINES = 1.8, 3.3  # the text's height, in sizes of its type
_COLUMN, _GOAL_MARGINS = 1.1, 2.7  # in sizes of the type
_LARGEST_TEXT = 0.055  # two lines of it fit above a message


class Picture(NamedTuple):
    """A picture that is not painted yet. Equal ones look the same."""

    rect: Rect
    painter: Callable[..., Image.Image]
    arguments: tuple[Hashable, ...]

    def paint(self) -> Image.Image:
        return self.painter(*self.arguments)


def has_answers(grid: Grid) -> bool:
    """Whether it has fillers that can be read, as a layout of answers does."""
    return any(label and not symbol for symbol, label in zip(grid.cells, grid.labels, strict=True))


class View(ABC):
    """A stage without its window."""

    flash_size: ClassVar[tuple[float, float]]  # width and height
    text_bottom: ClassVar[float]

    def __init__(self, style: Style, size: Size) -> None:
        self.style, self.size = style, size
        self._unit = min(size[1], size[0] / _WIDEST)
        self._type = self.pixels(min(style.text_size, _LARGEST_TEXT))
        self.middle = self.rect(0, 0, *self.flash_size)

    @abstractmethod
    def flash(self, grid: Grid, cell: int) -> Picture:
        """What fills the middle while a cell is lit."""

    @abstractmethod
    def legend(self, grid: Grid) -> list[Picture]:
        """What there is to choose from."""

    @abstractmethod
    def hint(self, hint: str) -> Picture:
        """A line for the participant."""

    def still(self, scene: Scene) -> list[Picture]:
        """All of a scene but its flash, which covers the middle and nothing else."""
        if scene.message:
            card = self.rect(0, 0, _MESSAGE_WIDTH, _MESSAGE_HEIGHT)
            message = Picture(card, draw_message, (self.style, scene.message, card.size, self._type))
            return [message, *self._text(scene, -_MESSAGE_HEIGHT / 2 - _GAP)]
        above = [self._question(scene.question)] if scene.question else self._text(scene, self.text_bottom)
        hints = [self.hint(scene.hint)] if scene.hint else []
        return [*self.legend(scene.grid), *above, *hints, self._between_flashes(scene)]

    def pixels(self, length: float) -> int:
        return max(1, round(length * self._unit))

    def rect(self, x: float, y: float, width: float, height: float) -> Rect:
        """The rectangle whose centre lies at ``x`` and ``y`` from the middle."""
        across, down = self.pixels(width), self.pixels(height)
        left, top = (self.size[0] - across) / 2 + x * self._unit, (self.size[1] - down) / 2 + y * self._unit
        return Rect(round(left), round(top), across, down)

    def sentence(self, text: str, rect: Rect, scale: float, colour: str, *, low: bool) -> Picture:
        """Lines in type of ``scale`` times the text's size, at the bottom of ``rect`` if ``low``."""
        return Picture(rect, draw_sentence, (self.style, text, rect.size, round(scale * self._type), colour, low))

    def _between_flashes(self, scene: Scene) -> Picture:
        if scene.cue is not None:
            return Picture(self.middle, _draw_cued, (self.style, self.flash(scene.grid, scene.cue)))
        if scene.chosen:
            is_no_answer = has_answers(scene.grid) and scene.chosen not in scene.grid.labels
            colour = self.style.hint if is_no_answer else self.style.feedback
            card = self.rect(0, 0, self.flash_size[0], _CHOSEN)
            return Picture(card, draw_chosen, (self.style, scene.chosen, card.size, colour))
        mark = self.rect(0, 0, _FIXATION, _FIXATION)
        return Picture(mark, draw_fixation, (self.style, mark.width))

    def _question(self, question: str) -> Picture:
        rect = self.rect(0, (_TOP + self.text_bottom) / 2, _QUESTION_WIDTH, self.text_bottom - _TOP)
        return self.sentence(question, rect, 1.25, self.style.text, low=True)

    def _text(self, scene: Scene, bottom: float) -> list[Picture]:
        if has_answers(scene.grid) and not scene.goal:
            return []
        height = (_TWO_LINES if scene.goal else _ONE_LINE) * self._type / self._unit
        width = _TEXT_WIDTH
        if scene.goal:  # it starts at one side, so a short one needs a short card to be near the middle
            width = min(width, (_COLUMN * len(scene.goal) + _GOAL_MARGINS) * self._type / self._unit)
        rect = self.rect(0, bottom - height / 2, width, height)
        look = rect.size, self._type, scene.changed, scene.fresh, scene.asleep
        if scene.goal:
            return [Picture(rect, draw_text, (self.style, scene.text, scene.goal, *look))]
        return [Picture(rect, draw_text_end, (self.style, scene.text, *look))]


def _draw_cued(style: Style, flash: Picture) -> Image.Image:
    return draw_cue(style, flash.paint())
