"""One way in for every kind of recording. docs/readers.md describes the formats."""

import re
from pathlib import Path
from typing import Literal

from speller.errors import SpellerError
from speller.recording.bids.reader import is_export, read_export
from speller.recording.formats import biosignals
from speller.recording.formats.bci2000 import read_bci2000
from speller.recording.formats.bigp3bci import is_bigp3bci, read_bigp3bci
from speller.recording.formats.bnci import is_bnci, read_bnci
from speller.recording.formats.labrecorder import read_xdf
from speller.recording.formats.openvibe import read_openvibe
from speller.recording.formats.table import read_table, read_with_table, table_beside
from speller.recording.recording import Recording
from speller.storage import xdf

Format = Literal["bci2000", "bigp3bci", "gdf", "matlab", "xdf"]
_BCI2000 = re.compile(rb"\s*(BCI2000V|HeaderLen)=")
_OWN_SIGNAL = {"bci2000": read_bci2000, "bigp3bci": read_bigp3bci, "matlab": read_bnci, "xdf": read_xdf}
_NAMES = {".dat": "BCI2000", ".xdf": "XDF", ".gdf": "GDF", ".mat": "MATLAB"}


def read(path: Path, events: Path | None = None) -> Recording:
    """A session folder or an EEG file. The table ``events``, or one beside the file, wins over the file's flashes."""
    try:
        if not path.exists():
            raise SpellerError(f"There is no file or folder {path}. Check the path.")
        if path.is_dir():
            from speller.recording.sessions import read_session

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
    from speller.recording.datasets import dataset_of

    try:
        form = _format(path)
        if form == "matlab":
            return is_bnci(path) or dataset_of(path) is not None
        return form is not None or (path.suffix.lower() == ".vhdr" and dataset_of(path) is not None)
    except (OSError, SpellerError):
        return False


def _read_file(path: Path, table: Path | None) -> Recording:
    form, suffix = _format(path), path.suffix.lower()
    if table:
        if form in _OWN_SIGNAL and table.is_file() and (form != "matlab" or is_bnci(path)):
            return _OWN_SIGNAL[form](path, read_table(table))
        return read_with_table(path, table)
    if form == "matlab" or suffix in (".mat", ".vhdr"):
        from speller.recording.datasets import read_dataset

        if recording := read_dataset(path):
            return recording
    if form == "gdf":
        return read_openvibe(path)
    if form:
        return _OWN_SIGNAL[form](path)
    if suffix in _NAMES:
        raise SpellerError(f"{path.name} is not in the {_NAMES[suffix]} format. Check that the file is whole.")
    return read_with_table(path)


def _format(path: Path) -> Format | None:
    with path.open("rb") as file:
        head = file.read(32)
    if _BCI2000.match(head):
        return "bci2000"
    if head.startswith(xdf.MAGIC):
        return "xdf"
    if head.startswith(biosignals.GDF):
        return "gdf"
    if head.startswith(b"MATLAB") and path.suffix.lower() != ".set":  # EEGLAB's files are MNE's to read
        return "matlab"
    return "bigp3bci" if is_bigp3bci(path) else None
