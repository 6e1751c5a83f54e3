"""Qt's event loop, the screens, and the browser."""

import sys
from collections.abc import Callable, Sequence
from typing import TypeVar

from PyQt6.QtCore import QCoreApplication, QUrl
from PyQt6.QtGui import QDesktopServices, QGuiApplication, QScreen
from PyQt6.QtWidgets import QApplication

Corner = tuple[int, int]  # left, top
Item = TypeVar("Item")


def application() -> QCoreApplication:
    """The process's one application. Keep it in a variable: Qt ends when nothing refers to it."""
    return QApplication.instance() or QApplication(["speller"])


def run_loop(on_error: Callable[[], object] = lambda: None) -> None:
    """Block until the application exits. An exception in a slot calls ``on_error``, ends the loop and is raised here.

    Left alone, PyQt aborts the process on any such exception, Ctrl-C included.
    """
    failures: list[BaseException] = []

    def fail(_kind: object, error: BaseException, _traceback: object) -> None:
        failures.append(error)
        on_error()
        QCoreApplication.exit()

    previous, sys.excepthook = sys.excepthook, fail
    try:
        QCoreApplication.exec()
    finally:
        sys.excepthook = previous
    if failures:
        raise failures[0]


def open_report(path: str, on_failure: Callable[[str], None]) -> None:
    """Show a report in the desktop's browser, or else tell ``on_failure`` what the user can do."""
    if not QDesktopServices.openUrl(QUrl.fromLocalFile(path)):
        on_failure(f"No browser could be started. Open this file in one: {path}")


def numbered_screens() -> list[QScreen]:
    """The screens in the order of ``--screen``, which is that of the participant's window and may not be Qt's."""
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
