"""A label broken into lines, and set as large as its room allows."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

from PIL import Image, ImageDraw

from speller.display.fonts import face_for, font_for, joined, missing_glyphs, visual
from speller.display.geometry import Size
from speller.display.paint import SMALLEST
from speller.paradigm.layout import SPACE
from speller.paradigm.steps import PART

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
