"""The participant's window."""

import gc
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from speller.display.awake import staying_awake
from speller.display.following import Follower
from speller.display.fonts import check_glyphs, check_style
from speller.display.geometry import window_rect
from speller.display.home import ensure_home
from speller.display.pacing import Pacer, Refresh, measure_refresh, real_durations
from speller.display.stages import Stage, stage_named
from speller.errors import SpellerError
from speller.paradigm.design import Design
from speller.paradigm.playback import Order, Payload, Playback, Scene
from speller.paradigm.style import Screen, Style

TITLE = "Speller"


def present(
    style: Style,
    screen: Screen,
    design: Design,
    first: Scene,
    *,
    receive: Callable[[], Iterable[Order]],
    mark: Callable[[Payload, float], None],
    clock: Callable[[], float],
    on_start: Callable[[], None],
    reserve: int = 0,
    patch: bool = False,
    stage: str = "grid",
) -> None:
    """Show ``first``, then play orders. Blocks until Quit is played, Escape is pressed or the window is closed.

    ``receive`` is called every frame and must not block; it may raise to stop. ``mark`` gets each marker with
    the time of its flip on ``clock``. Space calls ``on_start``. Unless full screen, the window leaves ``reserve``
    pixels free on its right. With ``patch``, its top left corner is black, and white during each flash.

    The first marker is "screen": the refresh ``rate`` in Hz (None without ``vsync``), the real ``flash`` and
    ``soa`` in seconds, and the ``size`` in pixels.
    """
    with _opened(style, screen, first, clock, reserve=reserve, patch=patch, stage=stage) as (surface, refresh):
        flash, soa = real_durations(design, refresh.period)
        playback = Playback(first, flash=flash, soa=soa)
        mark(_screen_marker(surface, refresh, flash, soa), surface.flip())

        def poll() -> None:
            nudge()
            if surface.poll():
                on_start()
            for order in receive():
                playback.obey(order)

        with staying_awake() as nudge:
            Pacer(surface, refresh, poll=poll, mark=mark, clock=clock, sleep=time.sleep).play(playback)


def accompany(
    style: Style,
    screen: Screen,
    design: Design,
    first: Scene,
    *,
    lead: Callable[[Callable[[], bool]], None],
    follower: Follower,
    mark: Callable[[Payload, float], None],
    clock: Callable[[], float],
    on_start: Callable[[], None],
    reserve: int = 0,
    patch: bool = False,
    stage: str = "grid",
) -> None:
    """As ``present``, but ``lead`` sets the pace: it runs on a thread, and gives the ``follower`` its scenes.

    ``lead`` gets a function that tells it when to stop. The window closes when it returns.
    """
    stopped = threading.Event()
    with _opened(style, screen, first, clock, reserve=reserve, patch=patch, stage=stage) as (surface, refresh):
        mark(_screen_marker(surface, refresh, design.flash, design.soa), surface.flip())
        with staying_awake() as nudge, ThreadPoolExecutor(1) as thread:
            leader = thread.submit(lead, stopped.is_set)
            try:
                while not leader.done():
                    nudge()
                    if surface.poll():
                        on_start()
                    follower.advance(surface, refresh)
            finally:
                stopped.set()
            leader.result()


@contextmanager
def _opened(
    style: Style, screen: Screen, first: Scene, clock: Callable[[], float], *, reserve: int, patch: bool, stage: str
) -> Iterator[tuple["_Surface", Refresh]]:
    """The window, with ``first`` drawn but not flipped. Escape leaves the block quietly."""
    check_style(style)
    check_glyphs(style, first.grid.fixed_labels)
    window = _open(style, screen, reserve)
    try:
        surface = _Surface(window, stage_named(stage)(window, style, patch=patch), clock)
        refresh = measure_refresh(surface.flip, time.sleep)
        if software_gl():  # on a busy processor, the scheduler's ticks can pass for a refresh
            refresh = replace(refresh, period=None)
        surface.draw(first)
        gc.freeze()  # a full collection of PsychoPy's objects takes several frames
        yield surface, refresh
    except _Stopped:
        window.clearBuffer()
        window.flip()
    finally:
        gc.unfreeze()
        window.close()


def _screen_marker(surface: "_Surface", refresh: Refresh, flash: float, soa: float) -> Payload:
    rate = None if refresh.period is None else round(1 / refresh.period, 2)
    facts = {"rate": rate, "vsync": rate is not None, "flash": flash, "soa": soa, "size": list(surface.size)}
    return {"event": "screen", **facts}


class _Stopped(Exception):
    """Escape, or the window's close button."""


class _Surface:
    """The PsychoPy window as the pacer needs it, and its keys."""

    def __init__(self, window: Any, stage: Stage, clock: Callable[[], float]) -> None:
        self._window, self._clock, self._stage = window, clock, stage
        self.size = self._stage.size
        self._scene: Scene | None = None
        self._flipped = 0.0
        self._stop = self._space = self._exposed = False
        window.winHandle.push_handlers(on_key_press=self._on_key, on_close=self._on_close, on_expose=self._on_expose)

    def draw(self, scene: Scene) -> None:
        self._scene, self._exposed = scene, False
        self._stage.draw(scene)
        self._window.backend.GL.glFlush()  # start rendering now, not at the flip

    def flip(self) -> float:
        self._dispatch()  # a flash already drawn must not show after Escape
        self._window.callOnFlip(self._stamp)
        self._window.flip()
        return self._flipped

    def poll(self) -> bool:
        """Handle the window's events. True if Space was pressed."""
        self._dispatch()
        if self._exposed and self._scene is not None:  # paced by the clock, nothing else would repaint it
            self.draw(self._scene)
            self.flip()
        space, self._space = self._space, False
        return space

    def _dispatch(self) -> None:
        self._window.winHandle.dispatch_events()
        if self._stop:
            raise _Stopped

    def _stamp(self) -> None:
        self._flipped = self._clock()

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
        window = visual.Window(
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
    return window
