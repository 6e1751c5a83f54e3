"""A message box for someone who has no terminal. It must work where the speller's own windows do not."""

import ctypes
import subprocess
import sys
from contextlib import suppress

from speller.app.system import has_screen

TITLE = "Speller"
_ERROR_ICON, _IN_FRONT = 0x10, 0x10000  # flags of MessageBoxW


def alert(text: str) -> None:
    """Show ``text`` until it is dismissed, and print it if there is somewhere to print."""
    if sys.stderr:
        print(text, file=sys.stderr, flush=True)
    if sys.platform == "win32":
        ctypes.windll.user32.MessageBoxW(None, text, TITLE, _ERROR_ICON | _IN_FRONT)
    elif has_screen():
        _show_with_any_program(text)


def _show_with_any_program(text: str) -> None:
    """Qt comes first, and in a process of its own, as it may be what failed."""
    commands = (
        [sys.executable, "-P", "-m", "speller.cli.alert", text],
        ["notify-send", "--urgency=critical", "--", TITLE, text],
        ["xmessage", "-center", f"{TITLE}: {text}"],
    )
    for command in commands:
        with suppress(OSError, ValueError, subprocess.CalledProcessError):
            subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=True)
            return


def _show_with_qt(text: str) -> None:
    from PyQt6.QtCore import Qt
    from PyQt6.QtWidgets import QApplication, QMessageBox

    app = QApplication(["speller"])
    box = QMessageBox(QMessageBox.Icon.Critical, TITLE, text)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.show()
    app.exec()


if __name__ == "__main__":
    _show_with_qt(sys.argv[1])
