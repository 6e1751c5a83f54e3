"""The rsvp stage: one key at a time, above a small list of all the keys."""

from PIL import Image

from speller.display.geometry import Size
from speller.display.middle.key_list import COLUMNS, ListedKey, draw_key_list
from speller.display.middle.lettering import Room, box, fit
from speller.display.middle.view import Picture, View, has_answers
from speller.display.paint import mix, panel
from speller.paradigm.grid import Grid
from speller.paradigm.style import Style

_CHARACTER, _WORD = 0.72, 0.4  # sizes of type, as shares of a flash's height
_UNDERLINE = 0.62  # in sizes of the type, below the middle of the line
_THIN = 0.4  # in sizes of the type: a character that is narrower is made bolder
_LIST_TOP, _LIST_BOTTOM, _LIST_WIDTH = 0.14, 0.48, 0.84
_TWO_ROWS, _THREE_ROWS = 0.145, 0.195  # the height of the suggestions
_SUGGESTIONS_WIDTH = 0.72
_WORD_TYPE, _KEY_TYPE = 0.04, 0.034  # in the list
_FEW_KEYS = 6  # so few are listed in the larger type


class RsvpView(View):
    """Every key comes on a card of the same size, so that a full stop is as strong a flash as a word."""

    flash_size = 0.46, 0.24
    text_bottom = -0.14

    def flash(self, grid: Grid, cell: int) -> Picture:
        label, size = grid.labels[cell], self.middle.size
        is_suggestion = grid.kind(cell) == "suggestion"
        if has_answers(grid):  # none may stand out, so all have one size of type, and one colour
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
        height = _TWO_ROWS if len(slots) <= 2 * COLUMNS else _THREE_ROWS
        if any(grid.cells[cell] for cell in slots):
            pictures.append(self._list(grid, slots, top, height, _SUGGESTIONS_WIDTH, _WORD_TYPE))
        if slots and not _is_copying(grid):  # the keys stay put when there is nothing to suggest
            top += height
        if keys:
            size = _WORD_TYPE if len(keys) <= _FEW_KEYS else _KEY_TYPE
            pictures.append(self._list(grid, keys, top, _LIST_BOTTOM - top, _LIST_WIDTH, size))
        return pictures

    def hint(self, hint: str) -> Picture:
        return self.sentence(hint, self.rect(0, -0.315, 0.7, 0.12), 0.8, self.style.hint, low=True)

    def _list(self, grid: Grid, cells: list[int], top: float, height: float, width: float, size: float) -> Picture:
        keys = tuple(ListedKey(grid.labels[cell], grid.kind(cell), self._colour(grid, cell)) for cell in cells)
        rect = self.rect(0, top + height / 2, width, height)
        return Picture(rect, draw_key_list, (self.style, keys, rect.size, self.pixels(size)))

    def _colour(self, grid: Grid, cell: int) -> str:
        """It goes by the key's symbol, so it is the same on every page. Neighbours in the alphabet differ."""
        palette, symbol = self.style.palette, grid.cells[cell]
        if has_answers(grid):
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
