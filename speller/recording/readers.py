"""One way in for every kind of recording. docs/readers.md describes the formats."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from speller.errors import SpellerError
from speller.limits import MAX_RECORDING_FILE
from speller.paradigm.marker_map import MAP_NAME, MarkerMap, load_marker_map
from speller.recording import flashes
from speller.recording.bids.reader import is_export, read_export
from speller.recording.datasets import dataset_of, read_dataset
from speller.recording.flashes import RecordedTrials
from speller.recording.formats.bci2000 import read_bci2000
from speller.recording.formats.bigp3bci import is_bigp3bci, read_bigp3bci
from speller.recording.formats.coded import coded_trials
from speller.recording.formats.containers import head_of, main_file, open_signals
from speller.recording.formats.gdf import GDF
from speller.recording.formats.labrecorder import read_xdf
from speller.recording.formats.matlab import has_known_layout, is_matlab, read_matlab
from speller.recording.formats.openvibe import is_openvibe, openvibe_trials
from speller.recording.formats.table import no_table, read_table, table_beside
from speller.recording.recording import Recording
from speller.recording.sessions.runs import read_session
from speller.storage import xdf

_BCI2000 = re.compile(rb"\s*(BCI2000V|HeaderLen)=")
_GZIP = b"\x1f\x8b"


@dataclass(frozen=True)
class FileFormat:
    """A format that brings its own flashes. Any other file is opened as ``formats/containers.py`` says."""

    name: str
    recognises: Callable[[Path, bytes], object]  # from the path and the file's first bytes
    read: Callable[[Path, RecordedTrials | None], Recording | None]  # with trials that replace its own, if any
    is_recording: Callable[[Path], bool] = lambda path: True  # in a folder that is searched


FORMATS = [
    FileFormat("BCI2000", lambda path, head: _BCI2000.match(head), read_bci2000),
    FileFormat("MATLAB", is_matlab, read_matlab, has_known_layout),
    FileFormat("bigP3BCI", lambda path, head: is_bigp3bci(path), read_bigp3bci),
]


def read(path: Path, events: Path | None = None, *, stream: str = "", marker_map: Path | None = None) -> Recording:
    """A session folder or an EEG file. ``stream`` names the EEG among those of an XDF file.

    The flashes come from the first of: ``events``, ``marker_map``, a table beside the file, the file's own, and
    its codes with a map beside it.
    """
    if events and marker_map:
        raise SpellerError("--events and --map both give the flashes. Use one of them.")
    try:
        if not path.exists():
            raise SpellerError(f"There is no file or folder {path}. Check the path.")
        if path.is_dir():
            return read_session(path)
        _check_file(path)
        return _read_file(main_file(path), events, stream, marker_map)
    except OSError as error:
        raise SpellerError(f"Cannot read {path}: {error.strerror or error}. Check the file and its rights.") from error
    except MemoryError as error:
        raise SpellerError(f"There is not enough memory to read {path.name}. Save it in parts.") from error


def recognised(path: Path) -> bool:
    """Whether the start of a file says that it brings its own flashes."""
    try:
        head = head_of(path)
        if form := _format(path, head):
            return form.is_recording(path)
        if _is_xdf(path, head) or head.startswith(GDF):
            return True
        return path.suffix.lower() == ".vhdr" and dataset_of(path) is not None
    except (OSError, SpellerError):
        return False


def _check_file(path: Path) -> None:
    if not path.is_file() or not (size := path.stat().st_size):
        raise SpellerError(f"{path.name} is empty. Restore it from a copy.")
    if size > MAX_RECORDING_FILE:
        raise SpellerError(
            f"{path.name} is larger than the limit of {MAX_RECORDING_FILE / 1e9:g} GB. "
            "Save it in parts, or at a lower rate."
        )


def _read_file(path: Path, events: Path | None, stream: str, map_file: Path | None) -> Recording:
    head = head_of(path)
    if stream and not _is_xdf(path, head):
        raise SpellerError(f"{path.name} is not an XDF file, so it has no streams to choose from. Leave out --stream.")
    if not map_file and is_export(path):
        return read_export(path, events)
    if not events and not map_file and (beside := table_beside(path)).is_file():
        events = beside
    trials = read_table(events) if events else None
    if _is_xdf(path, head):
        return read_xdf(path, trials, stream=stream, marker_map=None if events else _map_for(path, map_file))
    form = _format(path, head)
    if map_file and form and form.read is read_bci2000:
        raise SpellerError(f"{path.name} is a BCI2000 file, whose header says what its codes light. Leave out --map.")
    if not map_file and form and (recording := form.read(path, trials)):
        return recording
    if trials:
        return open_signals(path).recording(path.name, trials)
    if not map_file and path.suffix.lower() == ".vhdr" and (recording := read_dataset(path)):
        return recording
    return _read_by_codes(path, _map_for(path, map_file))


def _read_by_codes(path: Path, marker_map: MarkerMap | None) -> Recording:
    signals = open_signals(path)
    if marker_map is None and is_openvibe(signals):
        found = openvibe_trials(path, signals)
        trials = flashes.whole(path, found, signals.raw.n_times / signals.raw.info["sfreq"])
        signals = replace(signals, warnings=(*signals.warnings, *flashes.lost_trial(path, found, trials)))
    elif not (trials := coded_trials(path, signals.raw, marker_map)):
        raise no_table(path)
    return signals.recording(path.name, signals.elapsed(trials))


def _map_for(path: Path, map_file: Path | None) -> MarkerMap | None:
    beside = path.parent / MAP_NAME
    return load_marker_map(map_file or beside) if map_file or beside.is_file() else None


def _is_xdf(path: Path, head: bytes) -> bool:
    return head.startswith(xdf.MAGIC) or (head.startswith(_GZIP) and ".xdf" in path.name.lower())


def _format(path: Path, head: bytes) -> FileFormat | None:
    return next((form for form in FORMATS if form.recognises(path, head)), None)
