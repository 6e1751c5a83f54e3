"""One way in for every kind of recording. docs/readers.md describes the formats."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from speller.errors import SpellerError
from speller.recording.bids.reader import is_export, read_export
from speller.recording.datasets import dataset_of, read_dataset
from speller.recording.flashes import RecordedTrials
from speller.recording.formats import biosignals
from speller.recording.formats.bci2000 import read_bci2000
from speller.recording.formats.bigp3bci import is_bigp3bci, read_bigp3bci
from speller.recording.formats.labrecorder import read_xdf
from speller.recording.formats.matlab import has_known_layout, is_matlab, read_matlab
from speller.recording.formats.openvibe import read_openvibe
from speller.recording.formats.table import read_table, read_with_table, table_beside
from speller.recording.recording import Recording
from speller.recording.sessions.runs import read_session
from speller.storage import xdf

_HEAD = 512  # bytes from which a format is told
_BCI2000 = re.compile(rb"\s*(BCI2000V|HeaderLen)=")


@dataclass(frozen=True)
class FileFormat:
    """A format that brings its own flashes. Any other file is read by MNE, with an events table."""

    name: str
    suffix: str  # one that promises this format
    recognises: Callable[[Path, bytes], object]  # from the path and the file's first bytes
    read: Callable[[Path, RecordedTrials | None], Recording]  # with trials that replace its own, if any
    is_recording: Callable[[Path], bool] = lambda path: True  # in a folder that is searched


FORMATS = [
    FileFormat("BCI2000", ".dat", lambda path, head: _BCI2000.match(head), read_bci2000),
    FileFormat("XDF", ".xdf", lambda path, head: head.startswith(xdf.MAGIC), read_xdf),
    FileFormat("GDF", ".gdf", lambda path, head: head.startswith(biosignals.GDF), read_openvibe),
    FileFormat("MATLAB", ".mat", is_matlab, read_matlab, has_known_layout),
    FileFormat("bigP3BCI", "", lambda path, head: is_bigp3bci(path), read_bigp3bci),
]


def read(path: Path, events: Path | None = None) -> Recording:
    """A session folder or an EEG file. The table ``events``, or one beside the file, wins over the file's flashes."""
    try:
        if not path.exists():
            raise SpellerError(f"There is no file or folder {path}. Check the path.")
        if path.is_dir():
            return read_session(path)
        if not path.is_file() or not path.stat().st_size:
            raise SpellerError(f"{path.name} is empty. Restore it from a copy.")
        if is_export(path):
            return read_export(path, events)
        beside = table_beside(path)
        return _read_file(path, events or (beside if beside.is_file() else None))
    except OSError as error:
        raise SpellerError(f"Cannot read {path}: {error.strerror or error}. Check the file and its rights.") from error


def recognised(path: Path) -> bool:
    """Whether the start of a file says that it brings its own flashes."""
    try:
        if form := _format(path):
            return form.is_recording(path)
        return path.suffix.lower() == ".vhdr" and dataset_of(path) is not None
    except (OSError, SpellerError):
        return False


def _read_file(path: Path, table: Path | None) -> Recording:
    if form := _format(path):
        return form.read(path, read_table(table) if table else None)
    if table:
        return read_with_table(path, table)
    if path.suffix.lower() in (".mat", ".vhdr") and (recording := read_dataset(path)):
        return recording
    for form in FORMATS:
        if form.suffix and form.suffix == path.suffix.lower():
            raise SpellerError(f"{path.name} is not in the {form.name} format. Check that the file is whole.")
    return read_with_table(path)


def _format(path: Path) -> FileFormat | None:
    with path.open("rb") as file:
        head = file.read(_HEAD)
    return next((form for form in FORMATS if form.recognises(path, head)), None)
