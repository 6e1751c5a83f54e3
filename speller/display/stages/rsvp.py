"""The rsvp stage: one key at a time, above a small list of all the keys."""

import math
from typing import NamedTuple

from PIL import Image

from speller.display.geometry import Size
from speller.display.paint import BOTTOM, SMALLEST, mix, panel
from speller.display.stages.middle import MiddleStage, Room, box, fit
from speller.display.stages.stage import Picture
from speller.paradigm.grid import Grid, Kind
from speller.paradigm.presentation import Style

_CHARACTER, _WORD = 0.72, 0.4  # sizes of type, as shares of a flash's height
_UNDERLINE = 0.62  # in sizes of the type, below the middle of the line
_THIN = 0.4  # in sizes of the type: a character that is narrower is made bolder
_LIST_TOP, _LIST_BOTTOM, _LIST_WIDTH = 0.14, 0.48, 0.84
_TWO_ROWS, _THREE_ROWS = 0.145, 0.195  # the height of the suggestions
_SUGGESTIONS_WIDTH = 0.72
_WORD_TYPE, _KEY_TYPE = 0.04, 0.034  # in the list
_FEW_KEYS = 6  # so few are listed in the larger type
_COLUMNS = 3  # of suggestions and phrases

# The list's keys, in sizes of the type
_CHARACTER_WIDTH, _CHARACTER_HEIGHT = 1.3, 1.35
_CHIP_HEIGHT, _PADDING, _GAP = 1.5, 0.5, 0.25
_COMMAND_TYPE = 0.8
_SHRINK = 0.92


class RsvpStage(MiddleStage):
    """Every key comes on a card of the same size, so that a full stop is as strong a flash as a word."""

    flash_size = 0.46, 0.24
    text_bottom = -0.14

    def flash(self, grid: Grid, cell: int) -> Picture:
        label, size = grid.labels[cell], self.middle.size
        is_suggestion = grid.kind(cell) == "suggestion"
        if grid.has_answers:  # none may stand out, so all have one size of type, and one colour
            pixels = _answers_type(self.style, grid.labels, size)
        else:
            pixels = round(size[1] * (_CHARACTER if len(label) == 1 and not is_suggestion else _WORD))
        look = size, self._colour(grid, cell), pixels, is_suggestion
        return Picture(self.middle, _draw_key, (self.style, label, *look))

    def legend(self, grid: Grid) -> list[Picture]:
        """The suggestions have a picture of their own, since they change in every trial."""
        cells = range(len(grid.cells))
        slots = [cell for cell in cells if grid.kind(cell) == "suggestion"]
        keys = [cell for cell in cells if grid.cells[cell] and cell not in slots]
        pictures, top = [], _LIST_TOP
        height = _TWO_ROWS if len(slots) <= 2 * _COLUMNS else _THREE_ROWS
        if any(grid.cells[cell] for cell in slots):
            pictures.append(self._list(grid, slots, top, height, _SUGGESTIONS_WIDTH, _WORD_TYPE))
        if slots and not _is_copying(grid):  # the keys stay put when there is nothing to suggest
            top += height
        if keys:
            size = _WORD_TYPE if len(keys) <= _FEW_KEYS else _KEY_TYPE
            pictures.append(self._list(grid, keys, top, _LIST_BOTTOM - top, _LIST_WIDTH, size))
        return pictures

    def hint(self, hint: str) -> Picture:
        return self.sentence(hint, self.rect(0, -0.315, 0.7, 0.12), 0.8, self.style.hint, BOTTOM)

    def _list(self, grid: Grid, cells: list[int], top: float, height: float, width: float, size: float) -> Picture:
        keys = tuple(_ListedKey(grid.labels[cell], grid.kind(cell), self._colour(grid, cell)) for cell in cells)
        rect = self.rect(0, top + height / 2, width, height)
        return Picture(rect, _draw_key_list, (self.style, keys, rect.size, self.pixels(size)))

    def _colour(self, grid: Grid, cell: int) -> str:
        """It goes by the key's symbol, so it is the same on every page. Neighbours in the alphabet differ."""
        palette, symbol = self.style.palette, grid.cells[cell]
        if grid.has_answers:
            return palette[-1]
        return palette[sum(map(ord, symbol)) % len(palette)]


def _is_copying(grid: Grid) -> bool:
    """Copy spelling leaves out the commands."""
    return not any(symbol and grid.kind(cell) == "command" for cell, symbol in enumerate(grid.cells))


def _answers_type(style: Style, labels: tuple[str, ...], size: Size) -> int:
    return min(fit(style.font, label, _room(size), round(_WORD * size[1])).pixels for label in labels if label)


def _room(size: Size) -> Room:
    return box(0.86 * size[0], 0.82 * size[1])


def _draw_key(style: Style, label: str, size: Size, colour: str, pixels: int, underlined: bool) -> Image.Image:
    """A suggestion is ``underlined``, which tells the word "I" from the letter."""
    back, height, line = style.background, size[1], max(2, size[1] // 36)
    image = panel(size, back, mix(back, colour, 0.2), round(0.16 * height), edge=colour, line=line)
    lettering = fit(style.font, label, _room(size), pixels)
    weight = 0.04 if max(lettering.widths) < _THIN * lettering.pixels else 0.018
    image.paste(mix(colour, style.lit, 0.25), mask=lettering.mask(size, weight))
    if underlined:
        reach = round(max(*lettering.widths, lettering.pixels) / 2)
        top = round(height / 2 + lettering.middles[-1] + _UNDERLINE * lettering.pixels)
        image.paste(colour, (size[0] // 2 - reach, top, size[0] // 2 + reach, top + line))
    return image


class _ListedKey(NamedTuple):
    """A key with no label keeps its place free."""

    label: str
    kind: Kind
    colour: str

    @property
    def is_character(self) -> bool:
        return self.kind == "plain" and len(self.label) == 1


class _Chip(NamedTuple):
    key: _ListedKey
    size: Size


def _draw_key_list(style: Style, keys: tuple[_ListedKey, ...], size: Size, pixels: int) -> Image.Image:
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


def _rows(style: Style, keys: tuple[_ListedKey, ...], width: int, pixels: int) -> list[list[_Chip]]:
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


def _chip_size(style: Style, key: _ListedKey, width: int, pixels: int) -> Size:
    height = round(_CHIP_HEIGHT * pixels)
    if key.is_character:
        return round(_CHARACTER_WIDTH * pixels), round(_CHARACTER_HEIGHT * pixels)
    if key.kind in ("suggestion", "phrase"):
        return (width - (_COLUMNS - 1) * round(_GAP * pixels)) // _COLUMNS, height
    padding = 2 * _PADDING * pixels
    lettering = fit(style.font, key.label, box(width - padding, height), _type(key, pixels))
    return round(max(lettering.widths) + padding), height


def _type(key: _ListedKey, pixels: int) -> int:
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
