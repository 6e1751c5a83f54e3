"""The grid stage: the text above a matrix of cells, which flash where they are."""

import zlib
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np
from PIL import Image, ImageChops, ImageDraw, ImageFilter

from speller.display.fonts import face_for, joined, load_picture, visual
from speller.display.geometry import Rect, Size, areas, cell_rects
from speller.display.paint import MIDDLE, cross_out, draw_message, draw_sentence, mix, panel
from speller.display.stages.stage import Picture, Stage, Verdict, verdict
from speller.display.text import Copy, Typed, draw_copy, draw_text
from speller.paradigm.grid import Grid, Kind
from speller.paradigm.playback import Scene
from speller.paradigm.presentation import Style

Look = Literal["dim", "lit", "cue"] | Verdict

_LATTICE = ("#ffd84d", "#4ddcff", "#7dff8a", "#d98cff")  # no saturated red
_ACROSS, _DOWN = 0.88, 0.88  # the share of a cell that a label may take
_CAPTION = 0.36  # the share of a cell's height for a word under the picture
_SPARE_PAGES = 3
_COUNTDOWN_RISE = 1.6  # from the top of the bar to the board, in heights of the bar

Point = tuple[float, float]

_SCALE = 8  # pixels a unit; the drawn face is laid out on 100 by 100 units
_SKIN, _SHADE, _BLUSH = "#f0bf98", "#d9996f", "#eb9580"
_HAIR, _SHINE, _DARK = "#7a4a2c", "#99623b", "#3a2218"


class _Cell(NamedTuple):
    """All that a cell's pictures depend on."""

    rect: Rect
    label: str = ""
    kind: Kind = "plain"
    pixels: int = 0

    def picture(self, style: Style, look: Look) -> Picture:
        return Picture(self.rect, draw_cell, (style, self.label, self.rect.size, look, self.kind, self.pixels))


class GridStage(Stage):
    """Suggestions are drawn over one picture of the rest of their page, so new words cost only their own cells."""

    _right_to_left = False  # once a grid has been, since a page of digits does not tell

    def __init__(self, style: Style, size: Size, *, patch: bool = False) -> None:
        super().__init__(style, size, patch=patch)
        self._areas = areas(size, style.text_size, patch=patch)
        self.patch = self._areas.patch

    def flashes(self, grid: Grid) -> dict[int, Picture]:
        return dict(enumerate(cell.picture(self.style, "lit") for cell in _cells(self.style, grid, self.size)))

    def countdown(self) -> Rect:
        """Along the top of the board, under any hint."""
        board, height = self._areas.board, super().countdown().height
        return Rect(board.left, board.top - round(_COUNTDOWN_RISE * height), board.width, height)

    def still(self, scene: Scene) -> list[Picture]:
        style, board = self.style, self._areas.board
        pixels = round(style.text_size * self.size[1])
        pictures = [self._text(scene, pixels), *self._hint_and_alert(scene, pixels)]
        if scene.message:
            return [*pictures, Picture(board, draw_message, (style, scene.message, board.size, pixels, scene.prompt))]
        cells = _cells(style, scene.grid, self.size)
        page = tuple(_Cell(cell.rect) if cell.kind == "suggestion" else cell for cell in cells)
        pictures.append(Picture(board, _draw_page, (style, page, board), _SPARE_PAGES))
        pictures += [cell.picture(style, "dim") for cell in cells if cell.kind == "suggestion" and cell.label]
        if scene.cue is not None:
            pictures.append(cells[scene.cue].picture(style, "cue"))
        if scene.selected is not None:
            pictures.append(cells[scene.selected].picture(style, verdict(scene)))
        return pictures

    def _text(self, scene: Scene, pixels: int) -> Picture:
        rect = self._areas.text
        if scene.goal:
            return Picture(rect, draw_copy, (self.style, Copy.of(scene), rect.size, pixels))
        self._right_to_left |= scene.grid.right_to_left
        return Picture(rect, draw_text, (self.style, Typed.of(scene), rect.size, pixels, self._right_to_left))

    def _hint_and_alert(self, scene: Scene, pixels: int) -> list[Picture]:
        """They have the strip between the text and the grid, or half of it each."""
        left = right = self._areas.hint
        has_hint = scene.hint and not scene.message
        if has_hint and scene.alert:
            left = left._replace(width=left.width // 2)
            right = left._replace(left=left.left + left.width)
        look = left.size, round(0.72 * pixels), self.style.hint, MIDDLE
        hints = [Picture(left, draw_sentence, (self.style, scene.hint, *look))] if has_hint else []
        return [*hints, self.alert(scene.alert, right)] if scene.alert else hints


@lru_cache(maxsize=2)
def _cells(style: Style, grid: Grid, size: Size) -> list[_Cell]:
    """The grid's cells. Words of one kind share a size of type."""
    rects = cell_rects(size, grid, style.text_size)
    cells = [_Cell(rect, grid.labels[place], grid.kind(place)) for place, rect in enumerate(rects)]
    for kind in ("suggestion", "phrase", "command"):
        shortest = 3 if kind == "command" else 1  # a sign such as ⌫ is as large as a letter
        if words := [cell for cell in cells if cell.kind == kind and len(cell.label) >= shortest]:
            pixels = shared_size(style, (cell.label for cell in words), min(cell.rect.size for cell in words))
            cells = [cell._replace(pixels=pixels) if cell in words else cell for cell in cells]
    return cells


def _draw_page(style: Style, cells: tuple[_Cell, ...], board: Rect) -> Image.Image:
    image = Image.new("RGB", board.size, style.background)
    for cell in cells:
        image.paste(cell.picture(style, "dim").paint(), (cell.rect.left - board.left, cell.rect.top - board.top))
    return image


def shared_size(style: Style, labels: Iterable[str], size: Size) -> int:
    """One size of type for these words, in pixels. A very long one is left to shrink alone."""
    largest = round(0.66 * style.symbol_size * min(size))
    room = _ACROSS * size[0], _DOWN * size[1]
    fits = [_fit(style.font, each, *room, largest)[0] for each in labels if each.strip()]
    floor = round(0.82 * largest)
    return min((fit for fit in fits if fit >= floor), default=floor)


def draw_cell(style: Style, label: str, size: Size, look: Look, kind: Kind = "plain", pixels: int = 0) -> Image.Image:
    """One cell in one of its looks. ``pixels`` is the size of the type, if not the usual one for such a label."""
    back, radius = style.background, round(0.14 * min(size))
    line = max(2, round(0.04 * min(size)))
    wordy = len(label) > 2 or (kind in ("suggestion", "phrase") and bool(label))
    pixels = pixels or round((0.62 if wordy else 1) * style.symbol_size * min(size))
    match style.highlight if look == "lit" else look:
        case "cue":
            cell, ink = panel(size, back, mix(back, style.cue, 0.2), radius, edge=style.cue, line=line), style.text
        case "selected" | "neutral":
            cell, ink = panel(size, back, style.feedback if look == "selected" else style.dim, radius), back
        case "wrong":
            edge = style.wrong
            cell, ink = panel(size, back, mix(back, edge, 0.2), radius, edge=edge, line=line), style.text
            cross_out(cell, style, 0.1)
        case "brighten":
            cell, ink = panel(size, back, mix(mix(back, style.dim, 0.4), style.lit, 0.1), radius), style.lit
        case "colour":
            cell, ink = panel(size, back, style.lit, radius), back
        case "hubner":
            return _hubner(style, label, _rest(style, label, size, radius, kind)[0], pixels)
        case "image" if wordy:
            return _captioned(style, label, _rest(style, label, size, radius, kind)[0], pixels)
        case _:
            cell, ink = _rest(style, label, size, radius, kind)
    cell.paste(ink, mask=_label(style.font, label, size, pixels))
    if look == "lit" and style.highlight == "image":
        _paste_picture(style, cell, size)
    return cell


def _rest(style: Style, label: str, size: Size, radius: int, kind: Kind) -> tuple[Image.Image, str]:
    """The tile and ink of a cell at rest. Commands are outlined, so that they differ in more than colour."""
    back = style.background
    if not label:
        return panel(size, back, mix(back, style.dim, 0.05), radius), style.dim
    if kind == "command":
        edge, line = mix(back, style.command, 0.35), max(1, round(0.014 * min(size)))
        return panel(size, back, mix(back, style.command, 0.04), radius, edge=edge, line=line), style.command
    if kind == "plain":
        return panel(size, back, mix(back, style.dim, 0.13), radius), style.dim
    return panel(size, back, mix(back, style.suggestion, 0.15), radius), style.suggestion


def _captioned(style: Style, label: str, cell: Image.Image, pixels: int) -> Image.Image:
    """The picture above the word, which it would otherwise hide."""
    band = round(_CAPTION * cell.height)
    _paste_picture(style, cell, (cell.width, cell.height - round(0.8 * band)))
    cell.paste(style.lit, (0, cell.height - band), _label(style.font, label, (cell.width, band), pixels))
    return cell


def _paste_picture(style: Style, cell: Image.Image, room: Size) -> None:
    picture = _picture(style.image, room)
    cell.paste(picture, ((room[0] - picture.width) // 2, (room[1] - picture.height) // 2), picture)


def _hubner(style: Style, label: str, cell: Image.Image, pixels: int) -> Image.Image:
    """The label brighter, larger and rotated, under a coloured lattice."""
    size = 2 * cell.width, 2 * cell.height  # drawn double, for smooth slanted edges
    angle = (16 if len(label) <= 2 else 6) * (1 if zlib.crc32(label.encode()) % 2 else -1)
    if len(label) <= 2:
        glyph = _label(style.font, label, size, round(2.9 * pixels), weight=round(0.045 * pixels))
        glyph = glyph.rotate(angle, Image.Resampling.BILINEAR).reduce(2)
    else:  # words change every trial, and a slight slant is smooth without doubling
        glyph = _label(style.font, label, cell.size, round(1.45 * pixels)).rotate(angle, Image.Resampling.BILINEAR)
    cell.paste(style.lit, mask=glyph)
    lattice = _lattice(size, angle)
    cell.paste(lattice, mask=lattice)
    if len(label) > 2:  # a word is too fine to read through the lattice
        cell.paste(style.lit, mask=glyph)
    return cell


@lru_cache(maxsize=16)
def _lattice(size: Size, angle: int) -> Image.Image:
    """RGBA, of half the ``size``."""
    (width, height), lattice = size, Image.new("RGBA", size)
    pen, reach, line = ImageDraw.Draw(lattice), 0.42 * min(size), max(2, round(0.022 * min(size)))
    for index, colour in enumerate(_LATTICE):
        x, y, offset = width / 2, height / 2, (index - 1.5) * reach / 2
        pen.line((x + offset, y - reach, x + offset, y + reach), colour, line)
        pen.line((x - reach, y + offset, x + reach, y + offset), colour, line)
    return lattice.rotate(angle, Image.Resampling.BILINEAR).reduce(2)


@lru_cache(maxsize=16)
def _picture(path: str, size: Size) -> Image.Image:
    room = round(0.96 * size[0]), round(0.96 * size[1])
    picture = load_picture(path) if path else _draw_face()
    scale = min(room[0] / picture.width, room[1] / picture.height)
    fitted = max(1, round(scale * picture.width)), max(1, round(scale * picture.height))
    return picture.resize(fitted, Image.Resampling.LANCZOS)


@lru_cache(maxsize=128)
def _label(font: str, label: str, size: Size, pixels: int, weight: int = 0) -> Image.Image:
    """A mask of the label, centred, and wrapped or shrunk until it fits."""
    mask = Image.new("L", size)
    if not label.strip():
        return mask
    pixels, lines = _fit(font, label, _ACROSS * size[0], _DOWN * size[1], pixels)
    face, pen = face_for(font, label, pixels), ImageDraw.Draw(mask)
    for index, line in enumerate(lines):
        baseline = size[1] / 2 + pixels * (0.36 + 1.2 * (index - (len(lines) - 1) / 2))
        pen.text((size[0] / 2, baseline), visual(line, label), 255, face, "ms", stroke_width=weight)
    return mask


def _fit(font: str, label: str, width: float, height: float, pixels: int) -> tuple[int, list[str]]:
    words = joined(label).split()
    while True:
        face, lines = face_for(font, label, pixels), words[:1]
        for word in words[1:]:
            if face.getlength(f"{lines[-1]} {word}") <= width:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
        if pixels <= 4 or (1.2 * pixels * len(lines) <= height and max(map(face.getlength, lines)) <= width):
            return pixels, lines
        pixels = int(0.92 * pixels)


@cache
def _draw_face() -> Image.Image:
    """The image highlight's default, a smiling face. RGBA, far larger than a cell, to be smooth once scaled down."""
    image = Image.new("RGBA", (100 * _SCALE, 100 * _SCALE))
    pen = ImageDraw.Draw(image)

    def oval(x: float, y: float, rx: float, ry: float, fill: str, on: ImageDraw.ImageDraw = pen) -> None:
        on.ellipse([_SCALE * v for v in (x - rx, y - ry, x + rx, y + ry)], fill)

    def shape(fill: str, *points: Point) -> None:
        pen.polygon([(_SCALE * x, _SCALE * y) for x, y in _curve(points)], fill)

    def stroke(fill: str, width: float, *points: Point) -> None:
        for x, y in _curve(points):
            oval(x, y, width / 2, width / 2, fill)

    shape(_HAIR, (14, 60), (4, 26), (22, 2), (48, 2), (78, 2), (97, 24), (86, 60))
    for side in (-1, 1):
        oval(50 + 35 * side, 59, 6.5, 8.5, _SKIN)
        oval(50 + 35.5 * side, 59, 3.2, 5, _SHADE)
    shape(_SKIN, (16, 50), (16, 8), (84, 8), (84, 50), (85, 82), (67, 98), (50, 98), (33, 98), (15, 82), (16, 50))
    cheeks = Image.new("L", image.size)
    for side in (-1, 1):
        oval(50 + 22 * side, 69, 7, 5, "#c0c0c0", ImageDraw.Draw(cheeks))
    blurred = cheeks.filter(ImageFilter.GaussianBlur(2.2 * _SCALE))
    image.paste(_BLUSH, mask=ImageChops.multiply(blurred, image.getchannel("A")))
    shape(_HAIR, (15, 54), (6, 4), (94, 0), (85, 54), (80, 44), (73, 38), (67, 25), (55, 36), (36, 35), (24, 37),
          (20, 42), (18, 48), (15, 54))  # fmt: skip
    stroke(_SHINE, 2, (24, 26), (32, 15), (46, 20), (58, 13))
    for side in (-1, 1):
        x = 50 + 15 * side
        stroke(_HAIR, 2.4, (x - 6 * side, 43.5), (x - 2 * side, 41), (x + 4 * side, 41), (x + 8 * side, 44.5))
        lid = ((x - 8, 56.5), (x - 6, 47.5), (x + 6, 47.5), (x + 8, 56.5))
        shape("#ffffff", *lid, (x + 5, 61), (x - 5, 61), lid[0])
        oval(x, 54.8, 4.7, 4.8, "#5b3a22")
        oval(x, 54.8, 2.7, 2.7, "#17100c")
        oval(x + 1.6, 53.2, 1.3, 1.3, "#ffffff")
        stroke(_DARK, 1.5, *lid)
    stroke(_SHADE, 1.9, (45.5, 67), (48, 70.3), (52, 70.3), (54.5, 67))
    shape("#7d3036", (35, 75.5), (44, 78), (56, 78), (65, 75.5), (61, 93), (39, 93), (35, 75.5))
    shape("#e08585", (43, 86.6), (46, 83.4), (54, 83.4), (57, 86.6), (53, 89), (47, 89), (43, 86.6))
    shape("#ffffff", (37.2, 77), (45, 78.8), (55, 78.8), (62.8, 77), (61, 83.6), (39, 83.6), (37.2, 77))
    return image.crop(image.getbbox())


def _curve(points: tuple[Point, ...]) -> list[Point]:
    """Points along a chain of cubic Bézier curves: a start, then two handles and an end for each."""
    t = np.linspace(0, 1, 80)[:, None]
    weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    return [(x, y) for i in range(0, len(points) - 1, 3) for x, y in weights @ np.array(points[i : i + 4])]
