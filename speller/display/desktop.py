"""What the window needs of the desktop: a home folder for PsychoPy's settings, and a screen that stays on."""

import atexit
import ctypes
import math
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from speller.files import check_writable

_INTERVAL = 0.4  # seconds; X's shortest time-out is 1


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
