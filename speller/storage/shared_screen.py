"""What the screen shows, for `speller simulate` alone, where the markers keep it private.

The simulator makes a folder that only its user can open, named by its stream's source id. Before each trial, a
session that reads this stream writes there what its markers leave out.
"""

import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from speller.files import PRIVATE_FOLDER, write_atomically
from speller.paradigm.markers import Payload

_FILE = "screen.json"


@contextmanager
def watching(source_id: str) -> Iterator[None]:
    """Let sessions show their screen to the simulator with this source id."""
    _folder(source_id).mkdir(mode=PRIVATE_FOLDER)
    try:
        yield
    finally:
        shutil.rmtree(_folder(source_id), ignore_errors=True)


def show(source_id: str, markers: list[Payload]) -> bool:
    """Leave the whole markers that lead up to the next trial. False unless this user runs that simulator here."""
    if not re.fullmatch(r"[\w-]{1,80}", source_id):  # it comes from the network
        return False
    try:
        folder = _folder(source_id)
        if sys.platform != "win32" and folder.lstat().st_uid != os.getuid():
            return False
        write_atomically(folder / _FILE, json.dumps(markers))
    except OSError:
        return False
    return True


def shown(source_id: str) -> list[Payload]:
    """The markers last left for the simulator with this source id."""
    with suppress(OSError, ValueError):
        return json.loads((_folder(source_id) / _FILE).read_bytes())
    return []


def _folder(source_id: str) -> Path:
    return Path(tempfile.gettempdir()) / source_id
