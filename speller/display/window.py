"""The participant's window, in which PsychoPy draws a stage's pictures pixel for pixel, on a screen that stays on."""

import atexit
import ctypes
import gc
import math
import os
import shutil
import sys
import tempfile
import threading
import time
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from PIL import Image

from speller.display.countdown import bar_at, draw_bar
from speller.display.fonts import check_glyphs, check_style
from speller.display.geometry import window_rect
from speller.display.pacing import Follower, Pacer, measure_refresh, real_durations
from speller.display.stages import stage_named
from speller.display.stages.stage import Picture
from speller.errors import SpellerError
from speller.files import check_writable
from speller.paradigm.grid import Grid
from speller.paradigm.playback import Order, Payload, Playback, Scene
from speller.paradigm.presentation import Screen, Style
from speller.paradigm.protocol import Protocol

TITLE = "Speller"

Mark = Callable[[Payload, float], None]

_SPARE_KEYS = 64  # keys come back with their page; suggestions do not, and must not push them out

_AWAKE_INTERVAL = 0.4  # seconds between signs of life to the screen saver; X's shortest time-out is 1


@contextmanager
def open_window(
    protocol: Protocol, first: Scene, *, clock: Callable[[], float], on_space: Callable[[], None], panel_width: int = 0
) -> Iterator["Window"]:
    """The window, with ``first`` drawn. Escape or its close button leaves the block quietly.

    Unless full screen, it leaves ``panel_width`` pixels free on its right. Alerts show only if there is no panel,
    or if the window covers the only screen.
    """
    check_style(protocol.style)
    check_glyphs(protocol.style, first.grid.fixed_labels)
    native = _open(protocol.style, protocol.screen, panel_width)
    try:
        hides_panel = protocol.screen.fullscreen and len(native.winHandle.display.get_screens()) == 1
        with staying_awake() as nudge:
            shows_alerts = hides_panel or not panel_width
            window = Window(native, protocol, first, clock, on_space, nudge, shows_alerts=shows_alerts)
            window.draw(first)
            gc.freeze()  # a full collection of PsychoPy's objects takes several frames
            yield window
    except _Stopped:
        native.clearBuffer()
        native.flip()
    finally:
        gc.unfreeze()
        native.close()


class _Stopped(Exception):
    """Escape, or the window's close button."""


class Window:
    """An open PsychoPy window and its keys. Times are those of ``clock``.

    Its first marker is "screen": the refresh ``rate`` in Hz (None without ``vsync``), the real ``flash`` and
    ``soa`` in seconds, and the ``size`` in pixels.
    """

    def __init__(
        self,
        native: Any,
        protocol: Protocol,
        first: Scene,
        clock: Callable[[], float],
        on_space: Callable[[], None],
        keep_awake: Callable[[], None],
        *,
        shows_alerts: bool,
    ) -> None:
        self._native, self._renderer, self._design = native, Renderer(native, protocol), protocol.design
        self._clock, self._on_space, self._keep_awake, self._shows_alerts = clock, on_space, keep_awake, shows_alerts
        self._scene = first  # the last that was drawn
        self._counting_since: float | None = None  # the first flip of a countdown that is running
        self._flipped = 0.0
        self._stop = self._space = self._exposed = False
        native.winHandle.push_handlers(on_key_press=self._on_key, on_close=self._on_close, on_expose=self._on_expose)
        self._refresh = measure_refresh(self.flip, time.sleep)
        if software_gl():  # on a busy processor, the scheduler's ticks can pass for a refresh
            self._refresh = replace(self._refresh, period=None)

    def play(self, receive: Callable[[], Iterable[Order]], mark: Mark) -> None:
        """Play orders, and ``mark`` each marker with the time of its flip. Blocks until Quit is played.

        ``receive`` is called every frame and must not block; it may raise to stop.
        """
        flash, soa = real_durations(self._design, self._refresh.period)
        playback = Playback(self._scene, flash=flash, soa=soa)
        self._begin(mark, flash, soa)

        def poll() -> None:
            self._poll()
            for order in receive():
                playback.obey(order)

        Pacer(self, self._refresh, poll=poll, mark=mark, clock=self._clock, sleep=time.sleep).play(playback)

    def follow(self, lead: Callable[[Callable[[], bool]], None], follower: Follower, mark: Mark) -> None:
        """Show the scenes that ``lead`` gives the ``follower``. Blocks until ``lead`` returns.

        ``lead`` runs on a thread, and gets a function that tells it when to stop.
        """
        stopped = threading.Event()
        self._begin(mark, self._design.flash, self._design.soa)
        with ThreadPoolExecutor(1) as thread:
            leader = thread.submit(lead, stopped.is_set)
            try:
                while not leader.done():
                    self._poll()
                    follower.advance(self, self._refresh)
            finally:
                stopped.set()
            leader.result()

    def draw(self, scene: Scene) -> None:
        """Fill the back buffer."""
        self._scene, self._exposed = scene, False
        if not scene.countdown:
            self._counting_since = None
        elapsed = 0.0 if self._counting_since is None else self._clock() - self._counting_since
        self._renderer.draw(scene if self._shows_alerts else replace(scene, alert=""), elapsed)
        self._native.backend.GL.glFlush()  # start rendering now, not at the flip

    def flip(self) -> float:
        """Show the back buffer, and return the time at which it showed."""
        self._dispatch()  # a flash already drawn must not show after Escape
        self._native.callOnFlip(self._stamp)
        self._native.flip()
        return self._flipped

    def _begin(self, mark: Mark, flash: float, soa: float) -> None:
        rate = None if self._refresh.period is None else round(1 / self._refresh.period, 2)
        facts = {"rate": rate, "vsync": rate is not None, "flash": flash, "soa": soa, "size": list(self._renderer.size)}
        mark({"event": "screen", **facts}, self.flip())

    def _poll(self) -> None:
        self._keep_awake()
        self._dispatch()
        if self._exposed:  # paced by the clock, nothing else would repaint it
            self.draw(self._scene)
            self.flip()
        if self._space:
            self._space = False
            self._on_space()

    def _dispatch(self) -> None:
        self._native.winHandle.dispatch_events()
        if self._stop:
            raise _Stopped

    def _stamp(self) -> None:
        self._flipped = self._clock()
        if self._counting_since is None and self._scene.countdown:
            self._counting_since = self._flipped

    def _on_key(self, symbol: int, modifiers: int) -> bool:
        from pyglet.window import key

        self._stop |= symbol == key.ESCAPE
        self._space |= symbol == key.SPACE
        return True

    def _on_close(self) -> bool:
        self._stop = True
        return True  # keeps pyglet from destroying the window under us

    def _on_expose(self) -> None:
        self._exposed = True


def software_gl() -> bool:
    """Whether the open window is rendered without a graphics card."""
    from pyglet.gl import gl_info

    return any(name in gl_info.get_renderer().lower() for name in ("llvmpipe", "softpipe", "swrast", "gdi generic"))


def _open(style: Style, screen: Screen, reserve: int) -> Any:
    try:
        ensure_home()
        import pyglet
        from psychopy import logging, visual

        logging.console.setLevel(logging.CRITICAL)  # it warns on standard output
        screens = pyglet.canvas.get_display().get_screens()
        if screen.index >= len(screens):
            found = ", ".join(f"{index} ({each.width}x{each.height})" for index, each in enumerate(screens))
            raise SpellerError(f"There is no screen {screen.index}. Found: {found}. Set the screen's `index` to one.")
        whole = screens[screen.index].width, screens[screen.index].height
        rect = window_rect(whole, reserve)
        return visual.Window(
            size=whole if screen.fullscreen else rect.size,
            pos=None if screen.fullscreen else (rect.left, rect.top),
            screen=screen.index,
            fullscr=screen.fullscreen,
            allowGUI=not screen.fullscreen,
            color=style.background,
            colorSpace="hex",
            units="norm",
            winType="pyglet",
            title=TITLE,
            checkTiming=False,
            gammaErrorPolicy="ignore",
            autoLog=False,
        )
    except SpellerError:
        raise
    except Exception as error:  # pyglet has an exception of its own for each platform and missing library
        needed = (
            "libgl1, libglu1-mesa and libgl1-mesa-dri on Debian" if sys.platform == "linux" else "a graphics driver"
        )
        raise SpellerError(
            f"Cannot open the speller's window ({type(error).__name__}: {error}). It needs a display with OpenGL: "
            f"run it on a desktop, and install {needed}."
        ) from error


class Renderer:
    """Loads the flashes of a grid when it first appears, and the rest when it changes: nothing during a flash."""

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
        rect = self._stage.countdown()
        [self._bar] = self._stills.load([Picture(rect, draw_bar, (protocol.style, rect.size))])
        self._bar_size = tuple(self._bar.size)

    def draw(self, scene: Scene, elapsed: float = 0.0) -> None:
        """Fill the window's back buffer, ``elapsed`` seconds into any countdown.

        The photodiode's patch is white during a flash, and otherwise black.
        """
        if scene.grid != self._grid:
            self._grid, flashes = scene.grid, self._stage.flashes(scene.grid)
            spare = {cell: 0 if scene.grid.kind(cell) == "suggestion" else _SPARE_KEYS for cell in flashes}
            textures = self._flashes.load(picture._replace(spare=spare[cell]) for cell, picture in flashes.items())
            self._lit = dict(zip(flashes, textures, strict=True))
        if (unlit := replace(scene, lit=(), countdown=0.0)) != self._unlit:
            self._unlit, self._still = unlit, self._stills.load(self._stage.still(unlit))
        lit = [] if scene.message else [self._lit[cell] for cell in scene.lit]
        for texture in (*self._still, *lit):
            texture.draw()
        if elapsed < scene.countdown:
            length, self._bar.opacity = bar_at(elapsed, scene.countdown)
            self._bar.size = length * self._bar_size[0], self._bar_size[1]
            self._bar.draw()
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


def ensure_home() -> None:
    """Give this process a temporary home folder if PsychoPy cannot write to its own. Call it before the import."""
    variable, name = ("APPDATA", "psychopy3") if sys.platform == "win32" else ("HOME", ".psychopy3")
    home = os.environ.get(variable)
    if home:
        with suppress(OSError):
            Path(home, name).mkdir(exist_ok=True)
            check_writable(Path(home, name))
            return
    if home and os.path.isfile(cookie := os.path.join(home, ".Xauthority")):  # X would look in the new home
        os.environ.setdefault("XAUTHORITY", cookie)
    os.environ[variable] = tempfile.mkdtemp(prefix="speller-home-")
    atexit.register(shutil.rmtree, os.environ[variable], ignore_errors=True)


@contextmanager
def staying_awake() -> Iterator[Callable[[], None]]:
    """Gives a function to call every frame, which restarts the system's idle time. No setting is changed."""
    # PsychoPy does this at each flip on Windows and macOS, but a still scene that is paced by the clock has none.
    from psychopy.platform_specific import sendStayAwake

    last = -math.inf
    with _x11_reset() if sys.platform == "linux" else nullcontext(sendStayAwake) as reset:

        def nudge() -> None:
            nonlocal last
            if time.monotonic() >= last + _AWAKE_INTERVAL:
                last = time.monotonic()
                reset()

        yield nudge


@contextmanager
def _x11_reset() -> Iterator[Callable[[], None]]:
    """X's screen saver and its power-down of the display count the same idle time."""
    x11 = ctypes.CDLL("libX11.so.6")
    x11.XOpenDisplay.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(x11.XOpenDisplay(None))
    if not connection:
        yield lambda: None
        return

    def reset() -> None:
        x11.XResetScreenSaver(connection)
        x11.XFlush(connection)

    try:
        yield reset
    finally:
        x11.XCloseDisplay(connection)
