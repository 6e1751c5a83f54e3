"""What the centre and rsvp stages share: all their flashes come in the middle, with labels as large as they fit."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from itertools import combinations, groupby, pairwise
from typing import ClassVar, NamedTuple

from PIL import Image, ImageDraw

from speller.display.fonts import face_for, font_for, joined, missing_glyphs, visual
from speller.display.geometry import Rect, Size
from speller.display.paint import BOTTOM, SMALLEST, cross_out, draw_message, draw_sentence, mix, panel
from speller.display.stages.stage import Picture, Stage, verdict
from speller.display.text import Copy, Typed, draw_copy, draw_text_end
from speller.paradigm.grid import Grid
from speller.paradigm.layout import SPACE
from speller.paradigm.playback import Scene
from speller.paradigm.presentation import Style
from speller.paradigm.steps import PART

# Lengths are in units: the window's height, or less if the window is narrow. Heights count down from the middle.
_WIDEST = 1.14  # all that is shown
_TOP = -0.435  # of the text or the question; an alert goes above it
_ALERT_HEIGHT = 0.058
_FIXATION = 0.036
_COUNTDOWN_DROP, _COUNTDOWN_HEIGHT = 0.055, 0.008
_CHOSEN = 0.17  # its height
_TEXT_WIDTH, _QUESTION_WIDTH = 0.8, 0.84  # both leave the photodiode's corner free
_MESSAGE_WIDTH, _MESSAGE_TOP, _MESSAGE_HEIGHT = 0.9, -0.23, 0.56
_GAP = 0.02
_ONE_LINE, _TWO_LINES = 1.8, 3.3  # the text's height, in sizes of its type
_COLUMN, _GOAL_MARGINS = 0.9, 2.0  # in sizes of the type
_LARGEST_TEXT = 0.055  # two lines of it fit above a message
_SPARE_LEGENDS = 18  # enough for both steps

PITCH = 1.2  # from line to line, in sizes of the type

_OPEN_BOX = "␣"  # stands for the space key, since an underscore is easily missed
_OPEN_BOX_RISE = 0.3  # in sizes of the type: hanging below the line, it would look like an accent on the next
_BASELINE = 0.36  # in sizes of the type, below the middle of a line of capitals
_MEASURE = 100  # pixels: lines are measured once at this size, and scaled
_SHRINK = 0.95
_MOST_LINES = 5
_FEW_PIECES = 6  # up to so many, every way to break the lines is tried
_RUN = 3  # single characters in a row that need no dots; fewer may be words, such as "I" and "A"
_LONGEST_PART = 22  # characters of one key in a group's label
_LONG_WORD = 16  # characters
_WORTH_A_HYPHEN = 1.3  # times the size

Room = Callable[[float, float], float]  # the width that is free between two heights, in pixels below the middle


class Lettering(NamedTuple):
    """Centred lines, in the order in which they are drawn, and their widths in pixels."""

    font: str
    pixels: int
    lines: tuple[str, ...]
    widths: tuple[float, ...]

    @property
    def middles(self) -> list[float]:
        """How far each line lies below the middle."""
        return [PITCH * self.pixels * (row - (len(self.lines) - 1) / 2) for row in range(len(self.lines))]

    def fill(self, room: Room) -> float:
        """The largest share of its room that a line takes. Above 1, it does not fit."""
        rooms = (room(middle - self.pixels / 2, middle + self.pixels / 2) for middle in self.middles)
        return max(width / free if free > 0 else math.inf for width, free in zip(self.widths, rooms, strict=True))

    def mask(self, size: Size, weight: float = 0.0) -> Image.Image:
        """The ink, in the middle of ``size``. ``weight`` thickens each side of a stroke, in sizes of the type."""
        mask, face = Image.new("L", size), face_for(self.font, "".join(self.lines), self.pixels)
        pen, stroke = ImageDraw.Draw(mask), round(weight * self.pixels)
        for line, middle in zip(self.lines, self.middles, strict=True):
            left = (size[0] - face.getlength(line)) / 2
            for part in filter(None, line.partition(_OPEN_BOX)):
                drop = _BASELINE - (_OPEN_BOX_RISE if part == _OPEN_BOX else 0)
                pen.text((left, size[1] / 2 + middle + drop * self.pixels), part, 255, face, "ls", stroke_width=stroke)
                left += face.getlength(part)
        return mask


def box(width: float, height: float) -> Room:
    """The room in a rectangle."""
    return lambda top, bottom: width if max(-top, bottom) <= height / 2 else 0.0


def fit(font: str, label: str, room: Room, pixels: int) -> Lettering:
    """The label at ``pixels`` or less, on as few lines as will fit, broken where that leaves the most room.

    A long word is cut in two with a hyphen if that makes it much larger.
    """
    whole = _fit_pieces(font, label, room, pixels)
    if len(label) < _LONG_WORD or not label.isalpha():
        return whole
    half = len(label) // 2
    halves = _fit_pieces(font, f"{label[:half]}- {label[half:]}", room, pixels)
    return halves if halves.pixels > _WORTH_A_HYPHEN * whole.pixels else whole


def _fit_pieces(font: str, label: str, room: Room, pixels: int) -> Lettering:
    font = font_for(font, label)
    pieces, between = _pieces(font, label)
    ways = [[between.join(line) for line in way] for way in _breaks(pieces)]
    face = face_for(font, "".join(pieces), _MEASURE)
    lengths = {line: face.getlength(line) / _MEASURE for line in {line for way in ways for line in way}}
    while True:
        tried = [Lettering(font, pixels, tuple(way), tuple(pixels * lengths[line] for line in way)) for way in ways]
        fitting = [lettering for lettering in tried if lettering.fill(room) <= 1]
        if fitting or pixels <= SMALLEST:
            break
        pixels = int(_SHRINK * pixels)
    best = min(fitting or tried[-1:], key=lambda lettering: (len(lettering.lines), lettering.fill(room)))
    return best._replace(lines=tuple(visual(line, label) for line in best.lines))


def _pieces(font: str, label: str) -> tuple[list[str], str]:
    """What may not be broken, and what stands between two on a line. A run of characters stays together."""
    keys = joined(label).split(PART if PART in label else None) or [""]
    if label == SPACE or not missing_glyphs(font, _OPEN_BOX):  # alone, it can come from another font
        keys = [_OPEN_BOX if key == SPACE else key for key in keys]
    if PART not in label:
        return keys, " "
    pieces: list[str] = []
    for is_character, run in groupby(keys, lambda key: len(key) == 1):
        together = list(run)
        pieces += [" ".join(together)] if is_character and len(together) >= _RUN else map(_shortened, together)
    return pieces, PART


def _shortened(key: str) -> str:
    return key if len(key) <= _LONGEST_PART else key[: _LONGEST_PART - 1].rstrip() + "…"


def _breaks(pieces: list[str]) -> Iterator[list[list[str]]]:
    """Ways to deal the pieces out to lines."""
    for count in range(1, min(len(pieces), _MOST_LINES) + 1):
        if len(pieces) <= _FEW_PIECES:
            all_cuts = list(combinations(range(1, len(pieces)), count - 1))
        else:
            all_cuts = [_even_cuts(pieces, count)]
        for cuts in all_cuts:
            yield [pieces[start:end] for start, end in pairwise((0, *cuts, len(pieces)))]


def _even_cuts(pieces: list[str], count: int) -> tuple[int, ...]:
    """Where to cut for ``count`` lines with about as many characters each."""
    before = {cut: len(" ".join(pieces[:cut])) for cut in range(1, len(pieces))}
    share, cuts = len(" ".join(pieces)) / count, set()
    for line in range(1, count):
        misses = {cut: abs(length - line * share) for cut, length in before.items()}
        cuts.add(min(misses, key=misses.__getitem__))
    return tuple(sorted(cuts))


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

    def countdown(self) -> Rect:
        """Just under the fixation cross, where it is seen without a move of the eyes."""
        return self.rect(0, _COUNTDOWN_DROP, self.flash_size[0], _COUNTDOWN_HEIGHT)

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
        return [Picture(rect, draw_text_end, (self.style, Typed.of(scene), rect.size, self._type))]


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
