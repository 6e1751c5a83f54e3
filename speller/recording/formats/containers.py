"""Opening any file that holds plain EEG, whose flashes come from a table or from its markers."""

from collections.abc import Callable
from pathlib import Path

from speller.errors import SpellerError
from speller.recording.datasets.common import variables
from speller.recording.formats.brainvision import header_of, is_brainvision, open_brainvision
from speller.recording.formats.companions import beside
from speller.recording.formats.edf import is_edf, open_edf
from speller.recording.formats.fif import first_part, is_fif, open_fif
from speller.recording.formats.gdf import GDF, open_gdf
from speller.recording.formats.plain_matlab import open_matlab
from speller.recording.formats.sample_table import is_sample_table, open_sample_table
from speller.recording.formats.signals import Signals, loaded, opening
from speller.recording.formats.unreadable import known_but_unreadable, unknown

_HEAD = 512  # bytes from which a format is told

# How to recognise a file from its path and its first bytes, and how to open it.
CONTAINERS: list[tuple[Callable[[Path, bytes], bool], Callable[[Path], Signals]]] = [
    (lambda path, head: is_edf(head), open_edf),
    (lambda path, head: head.startswith(GDF), open_gdf),
    (lambda path, head: head.startswith(b"MATLAB") or bool(variables(path)), open_matlab),
    (is_fif, open_fif),
    (is_brainvision, open_brainvision),
    (lambda path, head: is_sample_table(path), open_sample_table),
]


def head_of(path: Path) -> bytes:
    """A file's first bytes."""
    with path.open("rb") as file:
        return file.read(_HEAD)


def main_file(path: Path) -> Path:
    """The file that opens the recording of which ``path`` is a part; mostly ``path`` itself."""
    suffix = path.suffix.lower()
    if suffix in (".eeg", ".vmrk") or (suffix == ".dat" and b"HeaderLen" not in head_of(path)):
        return header_of(path) or path
    if suffix == ".fdt":
        return beside(path, f"{path.stem}.set") or path
    return first_part(path) if ".fif" in path.name.lower() else path


def open_signals(path: Path) -> Signals:
    """By the file's content, and failing that by whichever of MNE's readers its extension names."""
    import mne

    if not (head := head_of(path)):
        raise SpellerError(f"{path.name} is empty. Copy the recording again.")
    for recognises, open_file in CONTAINERS:
        if recognises(path, head):
            return open_file(path)
    if error := known_but_unreadable(path, head):
        raise error
    with opening(path, "EEG"):
        try:
            raw = mne.io.read_raw(path)
        except Exception as cause:  # MNE's readers raise all kinds
            raise unknown(path, head) from cause
        return Signals(loaded(path.name, raw))
