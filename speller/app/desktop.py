"""Asks a Linux desktop, over D-Bus, not to blank, lock or suspend. Those on Wayland ignore X's idle time."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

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


@contextmanager
def idling_inhibited() -> Iterator[None]:
    """The request lasts as long as its connection, so it also ends when the process is killed."""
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
