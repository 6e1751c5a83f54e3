"""The centre stage: one of six shapes at a time, among tiles that say what each stands for.

The shapes cover the same area, so that none is a stronger flash than another.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np
from PIL import Image, ImageDraw

from speller.arrays import FloatArray
from speller.display.geometry import Size
from speller.display.paint import TOP, ink_on, mix, panel
from speller.display.stages.middle import PITCH, MiddleStage, Room, box, fit
from speller.display.stages.stage import Picture
from speller.paradigm.grid import Grid
from speller.paradigm.presentation import Style

Side = Literal["left", "right"]

# Each cell's tile: its centre, width and height, and the side that has the shape. Five make two columns. What changes
# most lies nearest to the eyes: the text just above the middle, and the tile of the suggestions or Back just below it.
_TILES: tuple[tuple[float, float, float, float, Side], ...] = (
    (-0.37, -0.114, 0.37, 0.102, "right"),
    (-0.37, 0.0, 0.37, 0.102, "right"),
    (-0.37, 0.114, 0.37, 0.102, "right"),
    (0.37, -0.0855, 0.37, 0.159, "left"),
    (0.37, 0.0855, 0.37, 0.159, "left"),
    (0.0, 0.255, 0.8, 0.14, "left"),
)
_ICON, _TYPE, _CHARACTER = 0.076, 0.04, 0.064  # the sizes of a tile's shape, of its words and of one character

_AREA = 0.43  # of the square that holds a shape
_CORNER = 0.07  # of that square's side: how far from a corner its rounding begins
_FINE = 2  # outlines are drawn this many times too large, for smooth edges
_MARGIN = 0.035  # of the side, between a label and the edge
_LARGEST = 0.4  # of the side: the type of a single character
_WORD = 0.19  # of the side: the type of anything longer, at most
_READABLE = 0.105  # of the side: rather than be smaller, a label reaches over the edge
_BANDS = 0.62  # of the side: the height of such a label, at most
_WEIGHT = 0.016


class CentreStage(MiddleStage):
    """Shapes and colours belong to places in the grid, so they are the same in every trial."""

    flash_size = 0.33, 0.33
    text_bottom = -0.185

    def flash(self, grid: Grid, cell: int) -> Picture:
        return Picture(self.middle, draw_shape, (self.style, cell, grid.labels[cell], self.middle.width))

    def legend(self, grid: Grid) -> list[Picture]:
        tiles = []
        for cell in grid.flashing:
            x, y, width, height, side = _TILES[cell]
            rect, label = self.rect(x, y, width, height), grid.labels[cell] if grid.cells[cell] else ""
            sizes = self.pixels(_ICON), self.pixels(_CHARACTER if len(label) == 1 else _TYPE)
            tiles.append(Picture(rect, _draw_tile, (self.style, cell, label, rect.size, side, *sizes)))
        return tiles

    def hint(self, hint: str) -> Picture:
        return self.sentence(hint, self.rect(0, 0.4, 0.8, 0.12), 0.8, self.style.hint, TOP)


def _draw_tile(style: Style, number: int, label: str, size: Size, side: Side, icon: int, pixels: int) -> Image.Image:
    """A small shape beside its label. That of a filler is faint."""
    back, colour, margin = style.background, style.palette[number], round(0.14 * icon)
    image = panel(size, back, mix(back, colour, 0.1 if label else 0.03), round(0.3 * icon))
    room = size[0] - icon - 3 * margin, size[1]
    lettering = fit(style.font, label, box(room[0] - margin, room[1] - 2 * margin), pixels)
    icon_left, label_left = (margin, icon + 2 * margin) if side == "left" else (room[0] + 2 * margin, margin)
    shade = colour if label else mix(back, colour, 0.25)
    image.paste(shade, (icon_left, (size[1] - icon) // 2), shape_mask(number, icon))
    image.paste(style.text, (label_left, 0), lettering.mask(room))
    return image


def _ring(radii: list[float]) -> list[tuple[float, float]]:
    """Corners at equal angles, clockwise from the top."""
    angles = [2 * math.pi * corner / len(radii) for corner in range(len(radii))]
    return [(radius * math.sin(angle), -radius * math.cos(angle)) for radius, angle in zip(radii, angles, strict=True)]


def _cross(arm: float) -> list[tuple[float, float]]:
    quarter = [complex(-arm, -1), complex(arm, -1), complex(arm, -arm)]
    corners = [corner * 1j**turn for turn in range(4) for corner in quarter]
    return [(corner.real, corner.imag) for corner in corners]


# The last two have the most room, for the groups of commands and of suggestions.
SHAPES = {
    "triangle": [(0.0, -1.16), (1.06, 0.68), (-1.06, 0.68)],
    "cross": _cross(0.45),
    "diamond": _ring([1.0] * 4),
    "star": _ring([1.0, 0.62] * 5),
    "circle": _ring([1.0] * 72),
    "square": [(-1.15, -1.0), (1.15, -1.0), (1.15, 1.0), (-1.15, 1.0)],
}


@lru_cache(maxsize=4 * len(SHAPES))
def shape_mask(number: int, side: int) -> Image.Image:
    """A shape, counted from 0, in a square of ``side`` pixels."""
    mask = Image.new("L", (_FINE * side, _FINE * side))
    points = (_outline(number) + 0.5) * mask.width
    ImageDraw.Draw(mask).polygon([(x, y) for x, y in points], 255)
    return mask.reduce(_FINE)


def draw_shape(style: Style, number: int, label: str, side: int) -> Image.Image:
    """A flash: the shape in its colour, with the label in it. A long label gets a band of that colour."""
    image, colour = Image.new("RGB", (side, side), style.background), style.palette[number]
    image.paste(colour, mask=shape_mask(number, side))
    if not label.strip():
        return image
    room, drop = _room(number, side)
    lettering = fit(style.font, label, room, round(side * (_LARGEST if len(label) == 1 else _WORD)))
    if lettering.pixels < _READABLE * side:
        lettering = fit(style.font, label, box((1 - 3 * _MARGIN) * side, _BANDS * side), round(_READABLE * side))
        pen, half = ImageDraw.Draw(image), 0.55 * PITCH * lettering.pixels
        for middle, width in zip(lettering.middles, lettering.widths, strict=True):
            x, y, reach = side / 2, side / 2 + drop + middle, width / 2 + _MARGIN * side
            pen.rounded_rectangle((x - reach, y - half, x + reach, y + half), round(half / 2), colour)
    image.paste(ink_on(colour), (0, drop), lettering.mask((side, side), _WEIGHT))
    return image


@lru_cache(maxsize=2 * len(SHAPES))
def _room(number: int, side: int) -> tuple[Room, int]:
    """The room for a label, and how many pixels below the middle that is: at the centre of mass."""
    chords = (np.asarray(shape_mask(number, side)) > 0).sum(axis=1)
    centre, margin = float(np.average(np.arange(side), weights=chords)), _MARGIN * side
    inside = np.asarray(shape_mask(number, side))[:, side // 2 :] > 0
    free = (2 * inside.cumprod(axis=1).sum(axis=1) - 2 * margin).tolist()  # each row, unbroken from the middle

    def room(top: float, bottom: float) -> float:
        first, last = round(centre + top - margin / 2), round(centre + bottom + margin / 2)
        return min(free[first : last + 1]) if first >= 0 and last < side else 0.0

    return room, round(centre - side / 2)


def _outline(number: int) -> FloatArray:
    """Shape (n_points, 2), with rounded corners, in the middle of a square of side 1 around the origin."""
    corners = np.array(list(SHAPES.values())[number])
    points = _rounded(corners * math.sqrt(_AREA / _area(corners)))
    points *= math.sqrt(_AREA / _area(points))
    return points - (points.min(axis=0) + points.max(axis=0)) / 2


def _rounded(corners: FloatArray) -> FloatArray:
    """Each corner becomes a quadratic Bézier curve."""
    along, curves = np.linspace(0, 1, 9)[:, None], []
    for before, corner, after in zip(np.roll(corners, 1, axis=0), corners, np.roll(corners, -1, axis=0), strict=True):
        start, end = _towards(corner, before), _towards(corner, after)
        curves.append((1 - along) ** 2 * start + 2 * along * (1 - along) * corner + along**2 * end)
    return np.concatenate(curves)


def _towards(corner: FloatArray, neighbour: FloatArray) -> FloatArray:
    return corner + (neighbour - corner) * min(0.5, _CORNER / math.dist(corner, neighbour))


def _area(points: FloatArray) -> float:
    return abs(sum(a[0] * b[1] - a[1] * b[0] for a, b in pairwise([*points, points[0]]))) / 2
