"""A picture of the keys that the rsvp stage will flash, each in its colour."""

import math
from typing import NamedTuple

from PIL import Image

from speller.display.geometry import Size
from speller.display.middle.lettering import SMALLEST, box, fit
from speller.display.paint import mix, panel
from speller.paradigm.grid import Kind
from speller.paradigm.style import Style

COLUMNS = 3  # of suggestions and phrases

# In sizes of the type
_CHARACTER_WIDTH, _CHARACTER_HEIGHT = 1.3, 1.35
_CHIP_HEIGHT, _PADDING, _GAP = 1.5, 0.5, 0.25
_COMMAND_TYPE = 0.8
_SHRINK = 0.92


class ListedKey(NamedTuple):
    """A key with no label keeps its place free."""

    label: str
    kind: Kind
    colour: str

    @property
    def is_character(self) -> bool:
        return self.kind == "plain" and len(self.label) == 1


class _Chip(NamedTuple):
    key: ListedKey
    size: Size


def draw_key_list(style: Style, keys: tuple[ListedKey, ...], size: Size, pixels: int) -> Image.Image:
    """Centred rows from the top: words and phrases, then characters, then commands. Shrunk until they fit."""
    while True:
        rows, gap = _rows(style, keys, size[0], pixels), round(_GAP * pixels)
        if sum(row[0].size[1] + gap for row in rows) - gap <= size[1] or pixels <= SMALLEST:
            break
        pixels = int(_SHRINK * pixels)
    image, top = Image.new("RGB", size, style.background), 0
    for row in rows:
        left = (size[0] - _length(row, pixels)) // 2
        for chip in row:
            image.paste(_draw_chip(style, chip, pixels), (left, top))
            left += chip.size[0] + _space(chip, pixels)
        top += row[0].size[1] + gap
    return image


def _rows(style: Style, keys: tuple[ListedKey, ...], width: int, pixels: int) -> list[list[_Chip]]:
    words = [key for key in keys if key.kind in ("suggestion", "phrase")]
    characters = [key for key in keys if key.is_character]
    others = [key for key in keys if key not in words and key not in characters]
    rows = []
    for section in (words, characters, others):
        chips = [_Chip(key, _chip_size(style, key, width, pixels)) for key in section]
        rows += _even_rows(chips, width, pixels) if chips else []
    return rows


def _even_rows(chips: list[_Chip], width: int, pixels: int) -> list[list[_Chip]]:
    """The fewest rows that fit, with as many chips in each as can be."""
    for count in range(1, len(chips)):
        each = math.ceil(len(chips) / count)
        rows = [chips[start : start + each] for start in range(0, len(chips), each)]
        if all(_length(row, pixels) <= width for row in rows):
            return rows
    return [[chip] for chip in chips]


def _chip_size(style: Style, key: ListedKey, width: int, pixels: int) -> Size:
    height = round(_CHIP_HEIGHT * pixels)
    if key.is_character:
        return round(_CHARACTER_WIDTH * pixels), round(_CHARACTER_HEIGHT * pixels)
    if key.kind in ("suggestion", "phrase"):
        return (width - (COLUMNS - 1) * round(_GAP * pixels)) // COLUMNS, height
    padding = 2 * _PADDING * pixels
    lettering = fit(style.font, key.label, box(width - padding, height), _type(key, pixels))
    return round(max(lettering.widths) + padding), height


def _type(key: ListedKey, pixels: int) -> int:
    return round(_COMMAND_TYPE * pixels) if key.kind == "command" else pixels


def _space(chip: _Chip, pixels: int) -> int:
    return 0 if chip.key.is_character else round(_GAP * pixels)


def _length(row: list[_Chip], pixels: int) -> int:
    return sum(chip.size[0] + _space(chip, pixels) for chip in row) - _space(row[-1], pixels)


def _draw_chip(style: Style, chip: _Chip, pixels: int) -> Image.Image:
    """Characters stand free, commands are outlined, and words lie on a tile."""
    (key, size), back, radius = chip, style.background, round(0.35 * pixels)
    if key.is_character or not key.label:
        image, ink = Image.new("RGB", size, back), mix(back, key.colour, 0.85)
    elif key.kind == "command":
        edge = mix(back, key.colour, 0.35)
        image, ink = panel(size, back, back, radius, edge=edge, line=max(1, pixels // 20)), mix(back, key.colour, 0.85)
    else:
        image, ink = panel(size, back, mix(back, key.colour, 0.13), radius), key.colour
    margin = 0.0 if key.is_character else _PADDING * pixels
    lettering = fit(style.font, key.label, box(size[0] - margin, 0.92 * size[1]), _type(key, pixels))
    image.paste(ink, mask=lettering.mask(size))
    return image
