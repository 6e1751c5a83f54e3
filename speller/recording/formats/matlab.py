"""MATLAB files, by the layout of their variables."""

from dataclasses import replace
from pathlib import Path

from speller.recording.datasets import dataset_of, read_dataset, schreuder
from speller.recording.flashes import RecordedTrials
from speller.recording.formats.bbci import is_bbci, lacks_a_field, read_bbci
from speller.recording.formats.bnci import is_bnci, read_bnci
from speller.recording.recording import Recording


def is_matlab(path: Path, head: bytes) -> bool:
    """EEGLAB's files are MATLAB's too, but never of a data set."""
    return head.startswith(b"MATLAB") and path.suffix.lower() != ".set"


def has_known_layout(path: Path) -> bool:
    """Whether it is of a data set that can be read. No data is loaded."""
    return is_bnci(path) or is_bbci(path) or dataset_of(path) is not None


def read_matlab(path: Path, trials: RecordedTrials | None = None) -> Recording | None:
    """None if it is of no known data set. ``trials`` replace the file's own."""
    is_incomplete = trials is None and lacks_a_field(path)
    if (is_bbci(path) or is_incomplete) and (recording := read_bbci(path, trials)):
        remarks = (schreuder.UNTRIED,) if schreuder.recognise(path) else ()
        return replace(recording, warnings=(*recording.warnings, *remarks))
    return (read_dataset(path) if trials is None else None) or read_bnci(path, trials)
