"""The centre stage: one of six shapes at a time, among tiles that say what each stands for."""

from typing import Literal

from PIL import Image

from speller.display.geometry import Size
from speller.display.middle.lettering import box, fit
from speller.display.middle.shapes import draw_shape, shape_mask
from speller.display.middle.view import Picture, View
from speller.display.paint import mix, panel
from speller.paradigm.grid import Grid
from speller.paradigm.style import Style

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
_ICON = 0.076
_TYPE = 0.04
_CHARACTER = 0.064


class CentreView(View):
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
        return self.sentence(hint, self.rect(0, 0.4, 0.8, 0.12), 0.8, self.style.hint, low=False)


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
