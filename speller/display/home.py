"""PsychoPy cannot be imported without a home folder to write its settings to."""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

from speller.files import check_writable


def ensure_home() -> None:
    """Give this process a temporary home folder if PsychoPy cannot write to its own. Call it before the import."""
    variable, name = ("APPDATA", "psychopy3") if sys.platform == "win32" else ("HOME", ".psychopy3")
    home = os.environ.get(variable)
    if home and _writable(Path(home, name)):
        return
    if home and os.path.isfile(cookie := os.path.join(home, ".Xauthority")):  # X would look in the new home
        os.environ.setdefault("XAUTHORITY", cookie)
    os.environ[variable] = tempfile.mkdtemp(prefix="speller-home-")
    atexit.register(shutil.rmtree, os.environ[variable], ignore_errors=True)


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(exist_ok=True)
        check_writable(folder)
    except OSError:
        return False
    return True
