"""The variables of a MATLAB file, through SciPy."""

import math
from pathlib import Path
from typing import Any

from scipy.io import loadmat, whosmat

from speller.errors import SpellerError
from speller.recording.formats.signals import check_size

_HEAD = 128  # bytes


def load_variables(path: Path) -> dict[str, Any]:
    """Structs become dicts, and cells become lists or arrays of objects."""
    with path.open("rb") as file:
        if file.read(_HEAD).startswith(b"MATLAB 7.3"):
            raise SpellerError(
                f"{path.name} is in MATLAB's 7.3 format, which is HDF5. Convert it: load it, and save it with -v7."
            )
        try:
            for _, shape, _ in whosmat(file):
                if shape:
                    check_size(path.name, max(shape), math.prod(shape) // max(*shape, 1))
            file.seek(0)
            content = loadmat(file, simplify_cells=True)
        except (SpellerError, MemoryError):
            raise
        except Exception as error:  # SciPy raises all kinds
            if isinstance(error, OSError) or path.stat().st_size < _HEAD:  # it ran out of bytes
                raise SpellerError(f"{path.name} ends within a variable. Check that the file is whole.") from error
            raise SpellerError(
                f"{path.name} is damaged, or holds objects that only MATLAB reads. "
                "Convert it: save the samples and their rate as plain variables, with -v7."
            ) from error
    return {name: value for name, value in content.items() if not name.startswith("__")}
