"""Draws a stage's pictures in a PsychoPy window, pixel for pixel. Nothing is painted during a flash."""

from collections import OrderedDict, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

from PIL import Image

from speller.display.stages import stage_named
from speller.display.stages.stage import Picture
from speller.paradigm.grid import Grid
from speller.paradigm.playback import Scene
from speller.paradigm.protocol import Protocol


class Renderer:
    """Loads the flashes of a grid when it first appears, and the rest of a scene when that changes."""

    def __init__(self, window: Any, protocol: Protocol) -> None:
        self.size = int(window.frameBufferSize[0]), int(window.frameBufferSize[1])
        has_patch = protocol.timing.patch or bool(protocol.timing.photodiode)
        self._stage = stage_named(protocol.stage)(protocol.style, self.size, patch=has_patch)
        self._flashes, self._stills = _Textures(window, self.size), _Textures(window, self.size)
        self._grid: Grid | None = None
        self._unlit: Scene | None = None
        self._lit: dict[int, Any] = {}  # each cell's texture
        self._still: list[Any] = []
        rect, shades = self._stage.patch, ("black", "white") if has_patch else ()
        self._patch = self._stills.load(Picture(rect, Image.new, ("RGB", rect.size, shade)) for shade in shades)

    def draw(self, scene: Scene) -> None:
        """Fill the window's back buffer. The photodiode's patch is white during a flash, and otherwise black."""
        if scene.grid != self._grid:
            self._grid, flashes = scene.grid, self._stage.flashes(scene.grid)
            self._lit = dict(zip(flashes, self._flashes.load(flashes.values()), strict=True))
        if (unlit := replace(scene, lit=())) != self._unlit:
            self._unlit, self._still = unlit, self._stills.load(self._stage.still(unlit))
        lit = [] if scene.message else [self._lit[cell] for cell in scene.lit]
        for texture in (*self._still, *lit):
            texture.draw()
        if self._patch:
            self._patch[bool(lit)].draw()


class _Textures:
    """Textures of pictures that are out of use are reused, so memory does not grow with the session."""

    def __init__(self, window: Any, size: tuple[int, int]) -> None:
        self._window, self._size = window, size
        # By painter and ``spare``; in each, the least recently used comes first
        self._stores: dict[Hashable, OrderedDict[Picture, Any]] = defaultdict(OrderedDict)

    def load(self, pictures: Iterable[Picture]) -> list[Any]:
        """A texture for each picture. Those of earlier calls may be taken for it."""
        wanted = [(picture, self._stores[picture.painter, picture.spare]) for picture in pictures]
        for picture, store in wanted:
            if picture in store:
                store.move_to_end(picture)
        for picture, store in wanted:
            if picture not in store:
                is_full = len(store) >= picture.spare + sum(other is store for _, other in wanted)
                store[picture] = self._fill(store.popitem(last=False)[1] if is_full else None, picture)
        return [store[picture] for picture, store in wanted]

    def _fill(self, texture: Any, picture: Picture) -> Any:
        from psychopy.visual import ImageStim  # raises with no display

        (left, top, width, height), (across, down) = picture.rect, self._size
        if texture is None:
            texture = ImageStim(self._window, units="norm", interpolate=False, autoLog=False)
        texture.image = picture.paint().convert("RGBA")
        texture.size = 2 * width / across, 2 * height / down
        texture.pos = (2 * left + width) / across - 1, 1 - (2 * top + height) / down
        return texture
