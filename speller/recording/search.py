"""Finding the recordings in a folder."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from speller.errors import SpellerError
from speller.recording.formats.table import table_beside
from speller.recording.readers import recognised
from speller.storage.folder import SessionFolder

_COMPANIONS = {".json", ".eeg", ".vmrk", ".fdt", ".tsv"}  # parts of a recording that another file opens
_OPENED_BY_MNE = {".fif", ".edf", ".bdf", ".gdf", ".vhdr", ".set", ".cnt"}


def expand(paths: Iterable[Path]) -> list[Path]:
    """``paths``, with each folder that is not a session replaced by the recordings below it."""
    found = []
    for path in paths:
        inside = list(_walk(path)) if path.is_dir() else [path]
        if not inside:
            raise SpellerError(
                f"{path} holds no session folder, NAME_eeg file or known format. Name the files themselves."
            )
        found += inside
    return found


def search(paths: Iterable[Path]) -> tuple[list[Path], list[str]]:
    """As ``expand``, for a batch: the recordings, and what is wrong with each path that gives none."""
    found, problems = [], []
    for path in paths:
        try:
            found += expand([path])
        except SpellerError as error:
            problems.append(str(error))
        except OSError as error:
            problems.append(f"Cannot read {path}: {error.strerror or error}.")
    return found, problems


def _walk(folder: Path) -> Iterator[Path]:
    if SessionFolder(folder).exists():
        yield folder
        return
    try:
        paths = sorted(folder.iterdir(), key=_natural)
    except OSError as error:
        raise SpellerError(f"Cannot list {folder}: {error.strerror}. Name the files themselves.") from error
    for path in paths:
        if path.is_dir() and not path.is_symlink():
            yield from _walk(path)
        elif _is_recording(path):
            yield path


def _is_recording(path: Path) -> bool:
    if not path.is_file() or path.name.startswith(".") or path.suffix.lower() in _COMPANIONS:
        return False
    name = Path(path.name.removesuffix(".gz"))
    has_table = name.suffix.lower() in _OPENED_BY_MNE and table_beside(path).is_file()
    return name.stem.endswith("_eeg") or has_table or recognised(path)


def _natural(path: Path) -> str:
    """Sorts run 2 before run 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)
