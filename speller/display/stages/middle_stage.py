"""The centre and rsvp stages in a PsychoPy window. All that a flash needs is made when its grid is first drawn."""

from collections import OrderedDict
from dataclasses import replace
from typing import Any

from speller.display.geometry import Rect, patch_rect
from speller.display.middle.centre import CentreView
from speller.display.middle.rsvp import RsvpView
from speller.display.middle.view import Picture, View
from speller.display.stages.textures import Patch, Store, Textures
from speller.paradigm.grid import Grid
from speller.paradigm.playback import Scene
from speller.paradigm.style import Style

VIEWS: dict[str, type[View]] = {"centre": CentreView, "rsvp": RsvpView}

_SPARE = 40  # flashes kept beyond those of the current grid
_STILLS = 24  # other pictures kept: enough for the legends of both steps


class MiddleStage:
    """Draws the pictures that a view lists, and the lit cell's over the middle."""

    def __init__(self, view: type[View], window: Any, style: Style, *, patch: bool = False) -> None:
        self._textures = Textures(window)
        self.size = self._textures.size
        self._view = view(style, self.size)
        self._patch = Patch(self._textures, patch_rect(self.size)) if patch else None
        self._grid: Grid | None = None
        self._unlit: Scene | None = None
        self._lit: dict[int, Any] = {}  # each cell's texture
        self._shown: list[tuple[Any, Rect]] = []
        # Suggestions have their own store, so that they do not push out other pages' keys.
        self._keys: Store = OrderedDict()
        self._words: Store = OrderedDict()
        self._stills: Store = OrderedDict()

    def draw(self, scene: Scene) -> None:
        """Fill the window's back buffer."""
        if scene.grid != self._grid:
            self._prepare(scene.grid)
        if (unlit := replace(scene, lit=())) != self._unlit:
            self._unlit, pictures = unlit, self._view.still(unlit)
            self._stock(self._stills, pictures, _STILLS)
            self._shown = [(self._stills[picture], picture.rect) for picture in pictures]
        for texture, rect in self._shown:
            self._textures.place(texture, rect)
        lit = () if scene.message else scene.lit
        for cell in lit:
            self._textures.place(self._lit[cell], self._view.middle)
        if self._patch:
            self._patch.draw(lit=bool(lit))

    def _prepare(self, grid: Grid) -> None:
        flashes = {cell: self._view.flash(grid, cell) for cell in grid.flashing}
        words = {cell: picture for cell, picture in flashes.items() if grid.kind(cell) == "suggestion"}
        keys = {cell: picture for cell, picture in flashes.items() if cell not in words}
        self._grid, self._lit = grid, {}
        for store, pictures, spare in ((self._keys, keys, _SPARE), (self._words, words, 0)):
            self._stock(store, list(pictures.values()), len(pictures) + spare)
            self._lit |= {cell: store[picture] for cell, picture in pictures.items()}

    def _stock(self, store: Store, pictures: list[Picture], limit: int) -> None:
        self._textures.stock(store, {picture: picture.paint for picture in pictures}, limit)
