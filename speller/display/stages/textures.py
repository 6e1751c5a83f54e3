"""Pictures as textures in a PsychoPy window. Textures are reused, so memory does not grow with the session."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

from PIL import Image

from speller.display.geometry import Rect

Store = OrderedDict[Hashable, Any]  # textures by what they hold, the least recently used first


class Textures:
    """Loads pictures, and draws them pixel for pixel."""

    def __init__(self, window: Any) -> None:
        self._window = window
        self.size = int(window.frameBufferSize[0]), int(window.frameBufferSize[1])
        self._layers: dict[str, tuple[Hashable, Any]] = {}  # what each holds, and its texture

    def stock(self, store: Store, paints: Mapping[Any, Callable[[], Image.Image]], limit: int) -> None:
        """See that ``store`` has a texture for each key of ``paints``, reusing the stalest once it holds ``limit``."""
        for key in paints.keys() & store.keys():
            store.move_to_end(key)
        for key, paint in paints.items():
            if key not in store:
                store[key] = self.load(paint(), store.popitem(last=False)[1] if len(store) >= limit else None)

    def layer(self, name: str, rect: Rect, paint: partial[Image.Image]) -> None:
        """Draw a layer, painting it again only if the arguments of ``paint`` have changed."""
        held, texture = self._layers.get(name, (None, None))
        if held != paint.args:
            texture = self.load(paint(), texture)
            self._layers[name] = paint.args, texture
        self.place(texture, rect)

    def load(self, image: Image.Image, texture: Any = None) -> Any:
        """A texture with this picture: the one given, or a new one."""
        from psychopy.visual import ImageStim  # raises with no display

        if texture is None:
            texture = ImageStim(self._window, units="norm", interpolate=False, autoLog=False)
        texture.image = image.convert("RGBA")
        texture.size = 2 * image.width / self.size[0], 2 * image.height / self.size[1]
        return texture

    def place(self, texture: Any, rect: Rect) -> None:
        """Draw a texture into the back buffer."""
        x, y = (2 * rect.left + rect.width) / self.size[0] - 1, 1 - (2 * rect.top + rect.height) / self.size[1]
        if abs(texture.pos[0] - x) + abs(texture.pos[1] - y) > 1e-6:  # moving is slow
            texture.pos = x, y
        texture.draw()


class Patch:
    """The photodiode's square."""

    def __init__(self, textures: Textures, rect: Rect) -> None:
        self._textures, self._rect = textures, rect
        self._black, self._white = (textures.load(Image.new("RGB", rect.size, shade)) for shade in ("black", "white"))

    def draw(self, *, lit: bool) -> None:
        """White during a flash, and otherwise black."""
        self._textures.place(self._white if lit else self._black, self._rect)
