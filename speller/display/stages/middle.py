"""What the centre and rsvp stages share. They need no gaze, since all their flashes come in the middle."""

from abc import abstractmethod
from typing import ClassVar

from PIL import Image

from speller.display.geometry import Rect, Size
from speller.display.paint import BOTTOM, cross_out, draw_message, draw_sentence, mix, panel
from speller.display.stages.lettering import box, fit
from speller.display.stages.stage import Picture, Stage, verdict
from speller.display.text import Copy, Typed, draw_copy, draw_text_end
from speller.paradigm.grid import Grid
from speller.paradigm.playback import Scene
from speller.paradigm.presentation import Style

# Lengths are in units: the window's height, or less if the window is narrow. Heights count down from the middle.
_WIDEST = 1.14  # all that is shown
_TOP = -0.435  # of the text or the question; an alert goes above it
_ALERT_HEIGHT = 0.058
_FIXATION = 0.036
_CHOSEN = 0.17  # its height
_TEXT_WIDTH, _QUESTION_WIDTH = 0.8, 0.84  # both leave the photodiode's corner free
_MESSAGE_WIDTH, _MESSAGE_TOP, _MESSAGE_HEIGHT = 0.9, -0.23, 0.56
_GAP = 0.02
_ONE_LINE, _TWO_LINES = 1.8, 3.3  # the text's height, in sizes of its type
_COLUMN, _GOAL_MARGINS = 0.9, 2.0  # in sizes of the type
_LARGEST_TEXT = 0.055  # two lines of it fit above a message
_SPARE_LEGENDS = 18  # enough for both steps


class MiddleStage(Stage):
    """A subclass gives the flashes, the legend and the place of a hint."""

    flash_size: ClassVar[tuple[float, float]]  # width and height
    text_bottom: ClassVar[float]

    def __init__(self, style: Style, size: Size, *, patch: bool = False) -> None:
        super().__init__(style, size, patch=patch)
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

    def flashes(self, grid: Grid) -> dict[int, Picture]:
        return {cell: self.flash(grid, cell) for cell in grid.flashing}

    def still(self, scene: Scene) -> list[Picture]:
        width = (self.size[0] - 2 * self.patch.width) / self._unit - _GAP
        strip = self.rect(0, _TOP - _ALERT_HEIGHT / 2, width, _ALERT_HEIGHT)
        alerts = [self.alert(scene.alert, strip)] if scene.alert else []
        if scene.message:
            card = self.rect(0, _MESSAGE_TOP + _MESSAGE_HEIGHT / 2, _MESSAGE_WIDTH, _MESSAGE_HEIGHT)
            message = Picture(card, draw_message, (self.style, scene.message, card.size, self._type, scene.prompt))
            return [message, *self._text(scene, _MESSAGE_TOP - _GAP), *alerts]
        legend = [picture._replace(spare=_SPARE_LEGENDS) for picture in self.legend(scene.grid)]
        above = [self._question(scene.question)] if scene.question else self._text(scene, self.text_bottom)
        hints = [self.hint(scene.hint)] if scene.hint else []
        return [*legend, *above, *hints, *alerts, self._between_flashes(scene)]

    def pixels(self, length: float) -> int:
        return max(1, round(length * self._unit))

    def rect(self, x: float, y: float, width: float, height: float) -> Rect:
        """The rectangle whose centre lies at ``x`` and ``y`` from the middle."""
        across, down = self.pixels(width), self.pixels(height)
        left, top = (self.size[0] - across) / 2 + x * self._unit, (self.size[1] - down) / 2 + y * self._unit
        return Rect(round(left), round(top), across, down)

    def sentence(self, text: str, rect: Rect, scale: float, colour: str, align: float) -> Picture:
        """Lines in type of ``scale`` times the text's size."""
        return Picture(rect, draw_sentence, (self.style, text, rect.size, round(scale * self._type), colour, align))

    def _between_flashes(self, scene: Scene) -> Picture:
        if scene.cue is not None:
            return Picture(self.middle, _draw_cue, (self.style, self.flash(scene.grid, scene.cue)))
        if scene.chosen:
            style, card = self.style, self.rect(0, 0, self.flash_size[0], _CHOSEN)
            colour = {"selected": style.feedback, "wrong": style.wrong, "neutral": style.text}[verdict(scene)]
            if scene.grid.has_answers and scene.chosen not in scene.grid.labels:  # there was no answer
                colour = style.hint
            return Picture(card, _draw_chosen, (style, scene.chosen, card.size, colour, verdict(scene) == "wrong"))
        mark = self.rect(0, 0, _FIXATION, _FIXATION)
        return Picture(mark, _draw_fixation, (self.style, mark.width))

    def _question(self, question: str) -> Picture:
        top = _TOP + _GAP / 2
        rect = self.rect(0, (top + self.text_bottom) / 2, _QUESTION_WIDTH, self.text_bottom - top)
        return self.sentence(question, rect, 1.25, self.style.text, BOTTOM)

    def _text(self, scene: Scene, bottom: float) -> list[Picture]:
        if scene.grid.has_answers and not scene.goal:
            return []
        height = (_TWO_LINES if scene.goal else _ONE_LINE) * self._type / self._unit
        width = _TEXT_WIDTH
        if scene.goal:  # it starts at one side, so a short one needs a short card to be near the middle
            width = min(width, (_COLUMN * len(scene.goal) + _GOAL_MARGINS) * self._type / self._unit)
        rect = self.rect(0, bottom - height / 2, width, height)
        if scene.goal:
            return [Picture(rect, draw_copy, (self.style, Copy.of(scene), rect.size, self._type))]
        typed = Typed(scene.text, scene.changed, scene.fresh, scene.asleep)
        return [Picture(rect, draw_text_end, (self.style, typed, rect.size, self._type))]


def _draw_fixation(style: Style, side: int) -> Image.Image:
    """A cross for the eyes to rest on."""
    image, colour = Image.new("RGB", (side, side), style.background), mix(style.background, style.text, 0.7)
    edge = int(0.45 * side)
    image.paste(colour, (0, edge, side, side - edge))
    image.paste(colour, (edge, 0, side - edge, side))
    return image


def _draw_chosen(style: Style, label: str, size: Size, colour: str, is_wrong: bool) -> Image.Image:
    """What was selected: dark and outlined, so that it is not taken for a flash."""
    back, short = style.background, min(size)
    image = panel(size, back, mix(back, colour, 0.1), round(0.3 * short), edge=colour, line=max(2, short // 60))
    pixels = round(short * (0.62 if len(label) == 1 else 0.44))
    image.paste(colour, mask=fit(style.font, label, box(0.84 * size[0], 0.78 * size[1]), pixels).mask(size, 0.012))
    if is_wrong:
        cross_out(image, style, 0.12)
    return image


def _draw_cue(style: Style, cued: Picture) -> Image.Image:
    """A flash, a little smaller and in a frame: the one to attend."""
    flash, back, short = cued.paint(), style.background, min(cued.rect.size)
    image = panel(flash.size, back, back, round(0.14 * short), edge=style.cue, line=max(2, short // 50))
    inset = round(0.08 * short)
    inner = flash.resize((flash.width - 2 * inset, flash.height - 2 * inset), Image.Resampling.BICUBIC)
    image.paste(inner, (inset, inset))
    return image
