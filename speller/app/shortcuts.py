"""Shortcuts to the launcher, on the desktop and in the menu of programs of Windows and Linux."""

import os
import re
import sys
from io import BytesIO
from itertools import product
from pathlib import Path

from PIL import Image, ImageDraw
from platformdirs import user_data_path, user_desktop_path

from speller.errors import SpellerError
from speller.files import check_writable, write_atomically

_NAME, _COMMENT = "Speller", "A P300 speller that needs no calibration"
_LAUNCHER = ["-P", "-m", "speller.cli.launcher"]  # Python's arguments; -P: import nothing from the starting folder
_ICON_FORMAT = "ico" if sys.platform == "win32" else "png"
_RUNNABLE = 0o700  # desktops start no entry that lacks the right to run
_BACKGROUND, _DIM, _LIT, _TARGET = "#14171c", "#3a414d", "#f2f4f8", "#ffc857"


def add_shortcuts(folder: Path) -> list[Path]:
    """Make or replace the shortcuts, which start this installation in ``folder``. Returns their paths."""
    paths, folder = _places(), Path(os.path.expanduser(folder)).absolute()
    try:
        if not folder.is_dir():
            raise SpellerError(f"{folder} is not a folder. Choose one with --folder.")
        check_writable(folder)
    except OSError as error:
        raise SpellerError(f"Nothing can be saved in {folder}: {error.strerror}. Choose another --folder.") from error
    try:
        for path in (_icon_path(), *paths):
            path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(_icon_path(), _icon())
        for path in paths:
            _write_shortcut(path, folder)
    except OSError as error:
        raise SpellerError(f"Cannot make the shortcut: {error}. Check that folder's permissions.") from error
    return paths


def remove_shortcuts() -> list[Path]:
    """Delete the shortcuts and their icon. Returns the paths of those that were there."""
    try:
        paths = [path for path in _places() if path.is_file()]
        for path in (*paths, _icon_path()):
            path.unlink(missing_ok=True)
    except OSError as error:
        raise SpellerError(f"Cannot remove the shortcut: {error}. Check that folder's permissions.") from error
    return paths


def desktop_entry(command: list[str], folder: Path, icon: Path) -> str:
    """The text of a .desktop file. A word of its command is escaped twice: for its quotes, and as part of a value."""
    words = ['"' + re.sub(r'(["`$\\])', r"\\\1", word).replace("%", "%%") + '"' for word in command]
    values = {
        "Type": "Application",
        "Name": _NAME,
        "Comment": _COMMENT,
        "Exec": " ".join(words),
        "Path": str(folder),
        "Icon": str(icon),
        "Terminal": "false",
        "Categories": "Science;Education;",
    }
    escapes = str.maketrans({"\\": r"\\", "\n": r"\n", "\r": r"\r", "\t": r"\t"})
    return "[Desktop Entry]\n" + "".join(f"{key}={value.translate(escapes)}\n" for key, value in values.items())


if sys.platform == "win32":

    def _places() -> list[Path]:
        from win32com.shell import shell, shellcon

        kinds = (shellcon.CSIDL_DESKTOPDIRECTORY, shellcon.CSIDL_PROGRAMS)
        return [Path(shell.SHGetFolderPath(0, kind, None, 0), f"{_NAME}.lnk") for kind in kinds]

    def _write_shortcut(path: Path, folder: Path) -> None:
        import pythoncom
        from win32com.shell import shell

        check_writable(path.parent)  # COM's errors name no cause
        try:
            link = pythoncom.CoCreateInstance(
                shell.CLSID_ShellLink, None, pythoncom.CLSCTX_INPROC_SERVER, shell.IID_IShellLink
            )
            link.SetPath(str(Path(sys.executable).with_name("pythonw.exe")))
            link.SetArguments(" ".join(_LAUNCHER))
            link.SetWorkingDirectory(str(folder))
            link.SetDescription(_COMMENT)
            link.SetIconLocation(str(_icon_path()), 0)
            link.QueryInterface(pythoncom.IID_IPersistFile).Save(str(path), True)
        except pythoncom.com_error as error:
            raise OSError(f"Windows did not write {path}") from error

else:

    def _places() -> list[Path]:
        if sys.platform != "linux":
            raise SpellerError("Shortcuts are made on Windows and Linux only. Start speller from a terminal.")
        if not os.path.isdir(os.path.expanduser("~")):
            raise SpellerError("There is no home folder for a shortcut. Set HOME to a folder that you can write to.")
        desktops = [user_desktop_path()] if os.path.isdir(user_desktop_path()) else []
        return [folder / "umm-speller.desktop" for folder in (*desktops, user_data_path() / "applications")]

    def _write_shortcut(path: Path, folder: Path) -> None:
        entry = desktop_entry([sys.executable, *_LAUNCHER], folder, _icon_path())
        write_atomically(path, os.fsencode(entry))
        path.chmod(_RUNNABLE)


def _icon_path() -> Path:
    return user_data_path("umm-speller", appauthor=False) / f"icon.{_ICON_FORMAT}"


def _icon() -> bytes:
    """A grid whose middle row is lit. It is drawn large and then shrunk, for smooth edges."""
    size, margin, cell, step = 1024, 152, 200, 260
    picture = Image.new("RGBA", (size, size))
    pen = ImageDraw.Draw(picture)
    pen.rounded_rectangle((0, 0, size, size), cell, _BACKGROUND)
    for row, column in product(range(3), repeat=2):
        left, top = margin + step * column, margin + step * row
        colour = _TARGET if row == column == 1 else _LIT if row == 1 else _DIM
        pen.rounded_rectangle((left, top, left + cell, top + cell), cell // 5, colour)
    picture.reduce(4).save(content := BytesIO(), _ICON_FORMAT)
    return content.getvalue()
