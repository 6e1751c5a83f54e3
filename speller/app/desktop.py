"""What we ask of the desktop: to stay awake, and to show a message to someone who has no terminal."""

import ctypes
import math
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from speller.app.system import has_screen
from speller.errors import SpellerError
from speller.processes import Link, collect, spawn

# The service, path and interface of each kind of Inhibit
_INHIBITORS = (
    ("org.freedesktop.ScreenSaver", "/org/freedesktop/ScreenSaver", "org.freedesktop.ScreenSaver"),
    (
        "org.freedesktop.PowerManagement",
        "/org/freedesktop/PowerManagement/Inhibit",
        "org.freedesktop.PowerManagement.Inhibit",
    ),
)
_CONNECTION = "speller-inhibit"
TITLE = "Speller"
_ERROR_ICON, _IN_FRONT = 0x10, 0x10000  # flags of MessageBoxW


@contextmanager
def idling_inhibited() -> Iterator[None]:
    """Ask a Linux desktop, over D-Bus, not to blank, lock or suspend. Those on Wayland ignore X's idle time.

    The request lasts as long as its connection, so it also ends when the process is killed.
    """
    if not (address := _session_bus()):
        yield
        return
    from PyQt6.QtDBus import QDBusConnection, QDBusMessage

    bus: QDBusConnection = QDBusConnection.connectToBus(address, _CONNECTION)
    for service, path, interface in _INHIBITORS:
        request: QDBusMessage = QDBusMessage.createMethodCall(service, path, interface, "Inhibit")
        request.setArguments(["Speller", "A participant is spelling"])
        request.setAutoStartService(False)
        bus.send(request)  # a desktop may lack the service, and no answer is needed
    del bus  # Qt keeps the connection while anything refers to it
    try:
        yield
    finally:
        QDBusConnection.disconnectFromBus(_CONNECTION)


def _session_bus() -> str:
    """The address of the desktop's bus, if it has one. Left to find it, D-Bus might start a new one."""
    if sys.platform != "linux":
        return ""
    runtime = os.environ.get("XDG_RUNTIME_DIR")
    usual = f"unix:path={runtime}/bus" if runtime and os.path.exists(f"{runtime}/bus") else ""
    return os.environ.get("DBUS_SESSION_BUS_ADDRESS", usual)


def alert(text: str) -> None:
    """Show ``text`` in a message box, even where our own windows cannot open, and print it if there is a terminal."""
    if sys.stderr:
        print(text, file=sys.stderr, flush=True)
    if sys.platform == "win32":
        ctypes.windll.user32.MessageBoxW(None, text, TITLE, _ERROR_ICON | _IN_FRONT)
    elif has_screen():
        _show_with_any_program(text)


def _show_with_any_program(text: str) -> None:
    """Qt comes first, and in a process of its own, as it may be what failed."""
    with suppress(SpellerError):
        child = spawn(_show_with_qt, text, native=True)
        collect(child, patience=math.inf)
        if child.exitcode == 0:
            return
    commands = (["notify-send", "--urgency=critical", "--", TITLE, text], ["xmessage", "-center", f"{TITLE}: {text}"])
    for command in commands:
        with suppress(OSError, ValueError, subprocess.CalledProcessError):
            subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=True)
            return


def _show_with_qt(parent: Link, text: str) -> None:
    from PyQt6.QtCore import Qt
    from PyQt6.QtWidgets import QApplication, QMessageBox

    app = QApplication(["speller"])
    box = QMessageBox(QMessageBox.Icon.Critical, TITLE, text)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.show()
    app.exec()
