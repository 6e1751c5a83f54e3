"""Qt's screens under the numbers that the participant's window gives them. The two toolkits may list them otherwise."""

import sys
from collections.abc import Sequence
from typing import TypeVar

from PyQt6.QtGui import QGuiApplication, QScreen

Corner = tuple[int, int]  # left, top
Item = TypeVar("Item")


def numbered_screens() -> list[QScreen]:
    """The screens in the order of ``--screen``."""
    screens = QGuiApplication.screens()
    if len(screens) < 2:
        return screens
    return matched(screens, [(screen.geometry().x(), screen.geometry().y()) for screen in screens], _grid_corners())


def panel_screen(index: int, *, covered: bool) -> QScreen:
    """The screen with this number, or the first if there is none. If the grid has ``covered`` it, one that is free."""
    screens = numbered_screens()
    chosen = screens[index if 0 <= index < len(screens) else 0]
    free = (screen for screen in screens if not screen.geometry().intersects(chosen.geometry()))  # not its mirror
    return next(free, chosen) if covered else chosen


def matched(screens: Sequence[Item], corners: Sequence[Corner], wanted: Sequence[Corner]) -> list[Item]:
    """``screens``, which are at ``corners``, in the order of ``wanted``.

    They are paired by their rank from left to right and top to bottom, which scaling does not change.
    """
    if len(wanted) != len(screens):
        return list(screens)
    ours, theirs = (sorted(range(len(screens)), key=each.__getitem__) for each in (corners, wanted))
    return [screens[place] for _, place in sorted(zip(theirs, ours, strict=True))]


def _grid_corners() -> list[Corner]:
    """Where pyglet, which opens the participant's window, finds the screens. It opens no window for this."""
    if sys.platform == "darwin":  # both list the main screen first, and each wants Cocoa for itself
        return []
    try:
        import pyglet

        pyglet.options["shadow_window"] = False
        return [(screen.x, screen.y) for screen in pyglet.canvas.Display().get_screens()]
    except Exception:  # pyglet has an exception of its own for each platform; the grid's window reports it
        return []
