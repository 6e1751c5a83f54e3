"""Finding the recordings in a folder."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from speller.errors import SpellerError
from speller.files import reading
from speller.paradigm.marker_map import MAP_NAME
from speller.recording.formats.sample_table import is_sample_table
from speller.recording.formats.signals import CONVERT
from speller.recording.formats.table import table_beside
from speller.recording.readers import FORMATS, has_own_flashes, main_file
from speller.storage.folder import SessionFolder

_COMPANIONS = {".json", ".eeg", ".vmrk", ".fdt"}  # parts of a recording that another file opens
_TOLD_BY_CONTENT = {".dat", ".xdf"}  # other programs use these suffixes too
_EEG_FILES = {".cnt", ".ov", *(suffix for form in FORMATS for suffix in form.suffixes)} - _TOLD_BY_CONTENT
_FOLDER_FORMATS = {".mff", ".mefd", ".ds"}
_TEXT_FILES = {".csv", ".tsv", ".txt"}
_NOT_SAMPLES = re.compile(r"(?i)_(events|channels|electrodes|scans|sessions)$|^participants$")  # tables of BIDS


def expand(paths: Iterable[Path]) -> list[Path]:
    """``paths``, with each folder that is not a session replaced by the recordings below it."""
    found = []
    for path in paths:
        inside = list(_walk(path)) if path.is_dir() else [path]
        if not inside and path.suffix.lower() in _FOLDER_FORMATS:
            raise SpellerError(f"{path.name} is a recording in a folder, which is not read here. {CONVERT}")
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
            with reading(path):
                found += expand([path])
        except SpellerError as error:
            problems.append(str(error))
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
    name = Path(path.name.lower().removesuffix(".gz"))
    try:
        found = name.stem.endswith("_eeg") or _has_flashes_beside(path, name) or has_own_flashes(path)
        return found and main_file(path) == path
    except OSError:
        return name.stem.endswith("_eeg") or name.suffix in _EEG_FILES  # reading it will say what is wrong


def _has_flashes_beside(path: Path, name: Path) -> bool:
    """Whether it is an EEG file with an events table or a marker map. ``name`` is in lower case, without .gz."""
    if name.suffix not in _EEG_FILES | _TEXT_FILES or _NOT_SAMPLES.search(name.stem):
        return False
    if not ((path.parent / MAP_NAME).is_file() or table_beside(path).is_file()):
        return False
    return name.suffix in _EEG_FILES or is_sample_table(path)


def _natural(path: Path) -> str:
    """Sorts run 2 before run 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)
