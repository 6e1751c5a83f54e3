"""Keeps the screen on for a participant who touches no key. It changes no setting, so a kill leaves none behind."""

import ctypes
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_INTERVAL = 0.4  # seconds; X's shortest time-out is 1


@contextmanager
def staying_awake() -> Iterator[Callable[[], None]]:
    """Gives a function to call every frame. Now and then, it starts the system's idle time afresh."""
    last = -math.inf
    with _x11_reset() if sys.platform == "linux" else _psychopy_reset() as reset:

        def nudge() -> None:
            nonlocal last
            if time.monotonic() >= last + _INTERVAL:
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


@contextmanager
def _psychopy_reset() -> Iterator[Callable[[], None]]:
    """PsychoPy does this at each flip on Windows and macOS, but a still scene that is paced by the clock has none."""
    from psychopy.platform_specific import sendStayAwake

    yield sendStayAwake
