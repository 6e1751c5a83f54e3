"""Scenes as textures in a PsychoPy window. All that a flash needs is made when its grid is first drawn."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple

from PIL import Image

from speller.display.cells import Look, draw_cell, shared_size
from speller.display.geometry import Rect, Size, board_rect, cell_rects, hint_rect, patch_rect, text_rect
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
    Textures are reused, so memory does not grow with the session.
    """

    def __init__(self, window: Any, style: Style, *, patch: bool = False) -> None:
        self._window, self._style = window, style
        self.size = int(window.frameBufferSize[0]), int(window.frameBufferSize[1])
        self._pixels = round(style.text_size * self.size[1])
        self._text = text_rect(self.size, style.text_size, patch=patch)
        self._hint = hint_rect(self.size, style.text_size, patch=patch)
        self._board = board_rect(self.size, style.text_size)
        self._patch = patch_rect(self.size, style.text_size)
        shades = ("black", "white") if patch else ()
        self._shades = [self._load(None, Image.new("RGB", self._patch.size, shade)) for shade in shades]
        self._grid: Grid | None = None
        self._right_to_left = False  # once a grid has been, since a page of digits does not tell
        self._cells: list[_Cell] = []
        self._resting: list[tuple[Any, Rect]] = []  # the page's texture, then each suggestion's
        self._lit: list[Any] = []  # each cell's texture
        # Least recently used first. Words have their own store, so that they do not push out other pages' keys.
        self._keys: OrderedDict[Hashable, Any] = OrderedDict()
        self._words: OrderedDict[Hashable, Any] = OrderedDict()
        self._pages: OrderedDict[Hashable, Any] = OrderedDict()
        self._layers: dict[str, tuple[Hashable, Any]] = {}  # what each holds, and its texture

    def draw(self, scene: Scene) -> None:
        """Fill the window's back buffer."""
        if scene.grid != self._grid:
            self._prepare(scene.grid)
        style, marked = self._style, (scene.changed, scene.fresh, scene.asleep, self._right_to_left)
        text = partial(draw_text, style, scene.text, scene.goal, self._text.size, self._pixels, *marked)
        self._layer("text", self._text, text)
        if self._shades:
            self._place(self._shades[bool(scene.lit) and not scene.message], self._patch)
        if scene.message:
            message = partial(draw_message, style, scene.message, self._board.size, self._pixels)
            self._layer("message", self._board, message)
            return
        if scene.hint:
            self._layer("hint", self._hint, partial(draw_hint, style, scene.hint, self._hint.size, self._pixels))
        for texture, rect in self._resting:
            self._place(texture, rect)
        for cell in scene.lit:
            self._place(self._lit[cell], self._cells[cell].rect)
        marks: dict[Look, int | None] = {"cue": scene.cue, "selected": scene.selected}
        for look, place in marks.items():
            if place is not None:
                self._layer(look, self._cells[place].rect, partial(_Cell.draw, self._cells[place], style, look))

    def _prepare(self, grid: Grid) -> None:
        self._grid, self._cells = grid, _describe(self._style, grid, self.size)
        self._right_to_left |= grid.right_to_left
        words = [cell for cell in self._cells if cell.kind == "suggestion" and cell.label]
        page = tuple(_Cell(cell.rect) if cell.kind == "suggestion" else cell for cell in self._cells)
        keys = {cell: partial(cell.draw, self._style, "lit") for cell in self._cells if cell not in words}
        looks: tuple[Look, ...] = ("dim", "lit")
        paints = {(cell, look): partial(cell.draw, self._style, look) for cell in words for look in looks}
        self._stock(self._keys, keys, len(keys) + _SPARE)
        self._stock(self._words, paints, len(paints))
        self._stock(self._pages, {page: partial(self._draw_page, page)}, _PAGES)
        self._lit = [self._words[cell, "lit"] if cell in words else self._keys[cell] for cell in self._cells]
        self._resting = [(self._pages[page], self._board), *((self._words[cell, "dim"], cell.rect) for cell in words)]

    def _stock(
        self, store: OrderedDict[Hashable, Any], paints: Mapping[Any, Callable[[], Image.Image]], limit: int
    ) -> None:
        """See that ``store`` has a texture for each key of ``paints``, reusing the stalest once it holds ``limit``."""
        for key in paints.keys() & store.keys():
            store.move_to_end(key)
        for key, paint in paints.items():
            if key not in store:
                store[key] = self._load(store.popitem(last=False)[1] if len(store) >= limit else None, paint())

    def _draw_page(self, cells: tuple[_Cell, ...]) -> Image.Image:
        image = Image.new("RGB", self._board.size, self._style.background)
        for cell in cells:
            corner = cell.rect.left - self._board.left, cell.rect.top - self._board.top
            image.paste(cell.draw(self._style, "dim"), corner)
        return image

    def _layer(self, name: str, rect: Rect, paint: partial[Image.Image]) -> None:
        """Draw a layer, painting it again only if the arguments of ``paint`` have changed."""
        held, texture = self._layers.get(name, (None, None))
        if held != paint.args:
            texture = self._load(texture, paint())
            self._layers[name] = paint.args, texture
        self._place(texture, rect)

    def _load(self, texture: Any, image: Image.Image) -> Any:
        from psychopy.visual import ImageStim  # raises with no display

        if texture is None:
            texture = ImageStim(self._window, units="norm", interpolate=False, autoLog=False)
        texture.image = image.convert("RGBA")
        texture.size = 2 * image.width / self.size[0], 2 * image.height / self.size[1]
        return texture

    def _place(self, texture: Any, rect: Rect) -> None:
        x, y = (2 * rect.left + rect.width) / self.size[0] - 1, 1 - (2 * rect.top + rect.height) / self.size[1]
        if abs(texture.pos[0] - x) + abs(texture.pos[1] - y) > 1e-6:  # moving is slow
            texture.pos = x, y
        texture.draw()
