"""The variables of a MATLAB file, through SciPy."""

import math
import re
import struct
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from scipy.io import loadmat, whosmat

from speller.errors import SpellerError
from speller.recording.formats.signals import check_size

_HEAD = 128  # bytes
_TAG = 8  # bytes before each variable: its type and its size
_COMPRESSED = 15  # that type
_LEADING = 4096  # bytes of a variable, which hold its name and those of its first struct's fields
_MOST_VARIABLES = 200  # that are looked at
_NAME = re.compile(rb"(?<=[\x00-\x08])[A-Za-z]\w*(?=[\x00-\x12])")  # between padding or tags, unlike a number's bytes


def leading_names(path: Path) -> set[str]:
    """The words at the start of each variable. SciPy can tell a struct's fields only by loading all its data."""
    names: set[bytes] = set()
    with suppress(OSError, struct.error, zlib.error), path.open("rb") as file:
        head = file.read(_HEAD)
        order = ">" if head.endswith(b"MI") else "<"
        for _ in range(_MOST_VARIABLES if head.startswith(b"MATLAB 5") else 0):
            kind, size = struct.unpack(f"{order}II", file.read(_TAG))
            end, start = file.tell() + size, file.read(min(size, _LEADING))
            if kind == _COMPRESSED:
                start = zlib.decompressobj().decompress(start, _LEADING)
            names.update(_NAME.findall(start))
            file.seek(end)
    return {name.decode() for name in names}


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
