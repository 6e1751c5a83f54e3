"""Scenes as textures in a PsychoPy window. All that a flash needs is made when its grid is first drawn."""

from collections import OrderedDict
from functools import partial
from typing import Any, NamedTuple

from PIL import Image

from speller.display.cells import Look, draw_cell, shared_size
from speller.display.geometry import Rect, Size, board_rect, cell_rects, hint_rect, patch_rect, text_rect
from speller.display.stages.textures import Patch, Store, Textures
from speller.display.text import draw_hint, draw_message, draw_text
from speller.paradigm.grid import Grid, Kind
from speller.paradigm.playback import Scene
from speller.paradigm.style import Style

_SPARE = 64  # lit cells kept beyond those of the current grid
_PAGES = 4  # pictures of whole pages kept


class _Cell(NamedTuple):
    """All that a cell's pictures depend on."""

    rect: Rect
    label: str = ""
    kind: Kind = "plain"
    pixels: int = 0

    def draw(self, style: Style, look: Look) -> Image.Image:
        return draw_cell(style, self.label, self.rect.size, look, self.kind, self.pixels)


def _describe(style: Style, grid: Grid, size: Size) -> list[_Cell]:
    """The grid's cells. Words of one kind share a size of type."""
    rects = cell_rects(size, grid, style.text_size)
    cells = [_Cell(rect, grid.labels[place], grid.kind(place)) for place, rect in enumerate(rects)]
    for kind in ("suggestion", "phrase", "command"):
        shortest = 3 if kind == "command" else 1  # a sign such as ⌫ is as large as a letter
        if words := [cell for cell in cells if cell.kind == kind and len(cell.label) >= shortest]:
            pixels = shared_size(style, (cell.label for cell in words), min(cell.rect.size for cell in words))
            cells = [cell._replace(pixels=pixels) if cell in words else cell for cell in cells]
    return cells


class GridStage:
    """Draws the text, the dim grid or a message, and a texture for each cell that stands out.

    Suggestions are drawn over a picture of the rest of their page, so new words cost only their own cells.
    """

    def __init__(self, window: Any, style: Style, *, patch: bool = False) -> None:
        self._textures, self._style = Textures(window), style
        self.size = self._textures.size
        self._pixels = round(style.text_size * self.size[1])
        self._text = text_rect(self.size, style.text_size, patch=patch)
        self._hint = hint_rect(self.size, style.text_size, patch=patch)
        self._board = board_rect(self.size, style.text_size)
        self._patch = Patch(self._textures, patch_rect(self.size, style.text_size)) if patch else None
        self._grid: Grid | None = None
        self._right_to_left = False  # once a grid has been, since a page of digits does not tell
        self._cells: list[_Cell] = []
        self._resting: list[tuple[Any, Rect]] = []  # the page's texture, then each suggestion's
        self._lit: list[Any] = []  # each cell's texture
        # Least recently used first. Words have their own store, so that they do not push out other pages' keys.
        self._keys: Store = OrderedDict()
        self._words: Store = OrderedDict()
        self._pages: Store = OrderedDict()

    def draw(self, scene: Scene) -> None:
        """Fill the window's back buffer."""
        if scene.grid != self._grid:
            self._prepare(scene.grid)
        style, marked = self._style, (scene.changed, scene.fresh, scene.asleep, self._right_to_left)
        text = partial(draw_text, style, scene.text, scene.goal, self._text.size, self._pixels, *marked)
        self._textures.layer("text", self._text, text)
        if self._patch:
            self._patch.draw(lit=bool(scene.lit) and not scene.message)
        if scene.message:
            message = partial(draw_message, style, scene.message, self._board.size, self._pixels)
            self._textures.layer("message", self._board, message)
            return
        if scene.hint:
            self._textures.layer(
                "hint", self._hint, partial(draw_hint, style, scene.hint, self._hint.size, self._pixels)
            )
        for texture, rect in self._resting:
            self._textures.place(texture, rect)
        for cell in scene.lit:
            self._textures.place(self._lit[cell], self._cells[cell].rect)
        marks: dict[Look, int | None] = {"cue": scene.cue, "selected": scene.selected}
        for look, place in marks.items():
            if place is not None:
                self._textures.layer(
                    look, self._cells[place].rect, partial(_Cell.draw, self._cells[place], style, look)
                )

    def _prepare(self, grid: Grid) -> None:
        self._grid, self._cells = grid, _describe(self._style, grid, self.size)
        self._right_to_left |= grid.right_to_left
        words = [cell for cell in self._cells if cell.kind == "suggestion" and cell.label]
        page = tuple(_Cell(cell.rect) if cell.kind == "suggestion" else cell for cell in self._cells)
        keys = {cell: partial(cell.draw, self._style, "lit") for cell in self._cells if cell not in words}
        looks: tuple[Look, ...] = ("dim", "lit")
        paints = {(cell, look): partial(cell.draw, self._style, look) for cell in words for look in looks}
        self._textures.stock(self._keys, keys, len(keys) + _SPARE)
        self._textures.stock(self._words, paints, len(paints))
        self._textures.stock(self._pages, {page: partial(self._draw_page, page)}, _PAGES)
        self._lit = [self._words[cell, "lit"] if cell in words else self._keys[cell] for cell in self._cells]
        self._resting = [(self._pages[page], self._board), *((self._words[cell, "dim"], cell.rect) for cell in words)]

    def _draw_page(self, cells: tuple[_Cell, ...]) -> Image.Image:
        image = Image.new("RGB", self._board.size, self._style.background)
        for cell in cells:
            corner = cell.rect.left - self._board.left, cell.rect.top - self._board.top
            image.paste(cell.draw(self._style, "dim"), corner)
        return image
