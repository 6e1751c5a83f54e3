"""Finding the other files of a recording, after they were renamed or copied between systems."""

import os
from pathlib import Path, PureWindowsPath


def beside(path: Path, *names: str) -> Path | None:
    """The first of ``names`` that is a file in the folder of ``path``, in any case. Folders in a name are ignored."""
    try:
        present = {name.casefold(): name for name in os.listdir(path.parent)}
    except OSError:  # a folder that may be entered, but not listed
        present = {}
    for name in (PureWindowsPath(name).name for name in names):
        for spelling in (name, present.get(name.casefold(), name)):
            if os.path.isfile(path.parent / spelling):  # unlike Path.is_file, it takes a name of any length
                return path.parent / spelling
    return None
