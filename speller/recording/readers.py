"""Finding recordings in folders, and reading every kind by one table of formats. docs/readers.md describes them."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from speller.errors import SpellerError
from speller.files import reading
from speller.limits import MAX_RECORDING_FILE
from speller.paradigm.marker_map import MAP_NAME, MarkerMap, load_marker_map
from speller.recording.bids.events_table import is_export, read_export
from speller.recording.datasets import dataset_of, hubner_run, read_dataset
from speller.recording.flashes import RecordedTrials, finished
from speller.recording.formats.bci2000 import is_bci2000, read_bci2000
from speller.recording.formats.bnci import is_bbci, is_bnci, read_bbci, read_bnci
from speller.recording.formats.brainvision import header_of, is_brainvision, open_brainvision
from speller.recording.formats.coded import coded_trials, is_openvibe, openvibe_trials
from speller.recording.formats.edf import BDF, GDF, is_bigp3bci, is_edf, open_edf, open_gdf, read_bigp3bci
from speller.recording.formats.fif import first_part, is_fif, open_fif
from speller.recording.formats.labrecorder import is_xdf, read_xdf
from speller.recording.formats.matlab import is_matlab, open_matlab, variable_classes
from speller.recording.formats.sample_table import is_sample_table, open_sample_table
from speller.recording.formats.signals import CONVERT, Signals, beside, loaded, opening
from speller.recording.formats.table import read_table, table_beside
from speller.recording.recording import Recording
from speller.recording.sessions import only_run
from speller.storage.folder import SessionFolder

_HEAD = 512  # bytes from which a format is told
_AS_CSV = "Convert it to CSV, with a row a sample, a column a channel and a column of times."
_UNPACK = "Unpack it, and name the recording inside."
_FROM_OPENVIBE = "Convert it to GDF or CSV with openvibe-convert or the Designer's file writers."
# Files that no reader takes: what each is, and what to do about it.
_BY_SUFFIX = {
    ".ov": ("an OpenViBE stream file", _FROM_OPENVIBE),
    ".xlsx": ("a spreadsheet", _AS_CSV),
    ".xls": ("a spreadsheet", _AS_CSV),
    ".ods": ("a spreadsheet", _AS_CSV),
    ".npy": ("a NumPy array", _AS_CSV),
    ".npz": ("a set of NumPy arrays", _AS_CSV),
    ".pkl": ("a Python pickle, which is never loaded", _AS_CSV),
    ".parquet": ("a Parquet table", _AS_CSV),
    ".json": ("JSON, perhaps a sidecar", "Name the EEG file, or convert the samples to CSV."),
    ".vmrk": ("a BrainVision marker file", "Put its .vhdr and .eeg beside it."),
    ".fdt": ("the samples of an EEGLAB data set", "Put its .set beside it."),
}
_BY_START = {
    b"PK\x03\x04": ("a ZIP archive", _UNPACK),
    b"\x1f\x8b": ("compressed with gzip", _UNPACK),
    b"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    b"\x89HDF": ("an HDF5 file", CONVERT),
    b"<html": ("a web page", "Download the recording itself."),
    b"<!DOCTYPE html": ("a web page", "Download the recording itself."),
    b"<!doctype html": ("a web page", "Download the recording itself."),
    b"version https://git-lfs": ("a Git LFS pointer", "Fetch the recording with git lfs pull."),
    b"/annex/objects": ("a git-annex pointer", "Fetch the recording with datalad get."),
}
_COMPANIONS = {".json", ".eeg", ".vmrk", ".fdt"}  # parts of a recording that another file opens
_FOLDER_FORMATS = {".mff", ".mefd", ".ds"}
_TEXT_FILES = {".csv", ".tsv", ".txt"}
_NOT_SAMPLES = re.compile(r"(?i)_(events|channels|electrodes|scans|sessions)$|^participants$")  # tables of BIDS


@dataclass(frozen=True)
class EEGFile:
    """A file to read, with what the user said about it."""

    path: Path
    events: Path | None = None
    map_file: Path | None = None
    stream: str = ""

    @cached_property
    def trials(self) -> RecordedTrials | None:
        """Those of its events table, which replace its own. A table beside it counts unless a map was named."""
        table = self.events or table_beside(self.path)
        return read_table(table) if self.events or (not self.map_file and table.is_file()) else None

    @property
    def marker_map(self) -> MarkerMap | None:
        """The one that was named, or else the one beside it. An events table leaves no need for one."""
        path = self.map_file or self.path.parent / MAP_NAME
        return load_marker_map(path) if self.map_file or (not self.trials and path.is_file()) else None


@dataclass(frozen=True)
class Format:
    """How to recognise a kind of file, and how to read it. A format has either ``read`` or ``open``."""

    name: str
    recognises: Callable[[Path, bytes], object]  # from the path and the file's first bytes
    suffixes: tuple[str, ...] = ()  # that promise this format
    read: Callable[[EEGFile], Recording | None] | None = None  # with its flashes; None passes the file on
    open: Callable[[Path], Signals] | None = None  # the samples and markers, for a table or a map to explain
    takes_map: bool = False  # otherwise --map passes over ``read``, so that the file is opened as plain EEG
    has_flashes: Callable[[Path], object] | None = None  # whether a folder's search takes it with nothing beside it


def _always(path: Path) -> bool:
    return True


def _read_xdf(file: EEGFile) -> Recording:
    return read_xdf(file.path, file.trials, stream=file.stream, marker_map=file.marker_map)


def _read_bci2000(file: EEGFile) -> Recording:
    if file.map_file:
        raise SpellerError(
            f"{file.path.name} is a BCI2000 file, whose header says what its codes light. Leave out --map."
        )
    return read_bci2000(file.path, file.trials)


# The first entry that recognises a file reads it, so a program's or data set's layout comes before its container.
FORMATS = (
    Format("the speller's BIDS", lambda path, head: is_export(path), read=lambda f: read_export(f.path, f.events)),
    Format("XDF", is_xdf, (".xdf", ".xdfz"), read=_read_xdf, takes_map=True, has_flashes=_always),
    Format("BCI2000", is_bci2000, (".dat",), read=_read_bci2000, takes_map=True, has_flashes=_always),
    Format("BBCI", is_matlab, read=lambda f: read_bbci(f.path, f.trials), has_flashes=is_bbci),
    Format(
        "the UMM paper's data sets",
        lambda path, head: is_matlab(path, head) or hubner_run(path),
        read=lambda f: None if f.trials else read_dataset(f.path),
        has_flashes=dataset_of,
    ),
    Format("BNCI 2015-003", is_matlab, read=lambda f: read_bnci(f.path, f.trials), has_flashes=is_bnci),
    Format("bigP3BCI", is_bigp3bci, read=lambda f: read_bigp3bci(f.path, f.trials), has_flashes=_always),
    Format("BDF", lambda path, head: head.startswith(BDF), (".bdf",), open=open_edf),
    Format("EDF", lambda path, head: is_edf(head), (".edf", ".rec"), open=open_edf),
    Format("GDF", lambda path, head: head.startswith(GDF), (".gdf",), open=open_gdf, has_flashes=_always),
    Format("MATLAB", lambda path, head: is_matlab(path, head) or variable_classes(path), (".mat",), open=open_matlab),
    Format("EEGLAB", lambda path, head: head.startswith(b"MATLAB"), (".set",), open=open_matlab),
    Format("FIF", is_fif, (".fif",), open=open_fif),
    Format("BrainVision", is_brainvision, (".vhdr",), open=open_brainvision),
    Format("a table of samples", lambda path, head: is_sample_table(path), open=open_sample_table),
)
_TOLD_BY_CONTENT = {".dat", ".xdf"}  # other programs use these suffixes too
_EEG_FILES = {".cnt", ".ov", *(suffix for form in FORMATS for suffix in form.suffixes)} - _TOLD_BY_CONTENT


def read(path: Path, events: Path | None = None, *, stream: str = "", marker_map: Path | None = None) -> Recording:
    """A session folder or an EEG file. ``stream`` names the EEG among those of an XDF file.

    The flashes come from the first of: ``events``, ``marker_map``, a table beside the file, the file's own, and
    its codes with a map beside it.
    """
    if events and marker_map:
        raise SpellerError("--events and --map both give the flashes. Use one of them.")
    with reading(path):
        if not path.exists():
            raise SpellerError(f"There is no file or folder {path}. Check the path.")
        if path.is_dir():
            return only_run(path).recording
        _check_file(path)
        return _read_file(EEGFile(_main_file(path), events, marker_map, stream))


def open_signals(path: Path) -> Signals:
    """The samples and markers of a file, whatever its flashes."""
    if not (head := _head_of(path)):
        raise SpellerError(f"{path.name} is empty. Copy the recording again.")
    for form in FORMATS:
        if form.open and form.recognises(path, head):
            return form.open(path)
    return _open_with_mne(path, head)


def _has_own_flashes(path: Path) -> bool:
    """Whether a file is of a format that brings its own flashes. No EEG is loaded."""
    try:
        head = _head_of(path)
        return any(form.recognises(path, head) and form.has_flashes(path) for form in FORMATS if form.has_flashes)
    except (OSError, SpellerError):
        return False


def _main_file(path: Path) -> Path:
    """The file that opens the recording of which ``path`` is a part; mostly ``path`` itself."""
    suffix = path.suffix.lower()
    if suffix in (".eeg", ".vmrk") or (suffix == ".dat" and b"HeaderLen" not in _head_of(path)):
        return header_of(path) or path
    if suffix == ".fdt":
        return beside(path, f"{path.stem}.set") or path
    return first_part(path) if ".fif" in path.name.lower() else path


def _head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD)


def _check_file(path: Path) -> None:
    if not path.is_file() or not (size := path.stat().st_size):
        raise SpellerError(f"{path.name} is empty. Restore it from a copy.")
    if size > MAX_RECORDING_FILE:
        raise SpellerError(
            f"{path.name} is larger than the limit of {MAX_RECORDING_FILE / 1e9:g} GB. "
            "Save it in parts, or at a lower rate."
        )


def _read_file(file: EEGFile) -> Recording:
    path, head = file.path, _head_of(file.path)
    if file.stream and not is_xdf(path, head):
        raise SpellerError(f"{path.name} is not an XDF file, so it has no streams to choose from. Leave out --stream.")
    for form in FORMATS:
        is_allowed = form.takes_map or not file.map_file
        if form.read and is_allowed and form.recognises(path, head) and (recording := form.read(file)):
            return recording
    if file.trials:
        return open_signals(path).recording(path.name, file.trials)
    return _read_by_codes(path, file.marker_map)


def _read_by_codes(path: Path, marker_map: MarkerMap | None) -> Recording:
    signals = open_signals(path)
    if marker_map is None and is_openvibe(signals):
        duration = signals.raw.n_times / signals.raw.info["sfreq"]
        trials, lost = finished(path.name, openvibe_trials(path, signals), duration)
        signals = replace(signals, warnings=(*signals.warnings, *lost))
    elif not (trials := coded_trials(path, signals.raw, marker_map)):
        raise SpellerError(f"There is no events table {table_beside(path)} for {path.name}. Name one with --events.")
    return signals.recording(path.name, signals.elapsed(trials))


def _open_with_mne(path: Path, head: bytes) -> Signals:
    """A file of no format in the table, by whichever of MNE's readers its extension names."""
    import mne

    starts = (about for start, about in _BY_START.items() if head.lstrip().startswith(start))
    if about := _BY_SUFFIX.get(path.suffix.lower()) or next(starts, None):
        raise SpellerError(f"{path.name} is {about[0]}. {about[1]}")
    with opening(path, "EEG"):
        try:
            raw = mne.io.read_raw(path)
        except Exception as cause:  # MNE's readers raise all kinds
            raise _unknown(path, head) from cause
        return Signals(loaded(path.name, raw))


def _unknown(path: Path, head: bytes) -> SpellerError:
    suffix = path.suffix.lower()
    if b"onset" in head.lower():
        return SpellerError(f"{path.name} looks like an events table. Name the EEG file, and this with --events.")
    if suffix == ".eeg":
        return SpellerError(
            f"{path.name} has no .vhdr beside it, as BrainVision needs. If it is of another kind: {CONVERT}"
        )
    if promised := next((form.name for form in FORMATS if suffix in form.suffixes), None):
        return SpellerError(f"{path.name} is not in the {promised} format, despite its name. {CONVERT}")
    if b"\0" not in head:
        return SpellerError(f"{path.name} is text, but no table of samples. {_AS_CSV}")
    return SpellerError(f"{path.name} is in no format that is read here. {CONVERT}")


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
        found = name.stem.endswith("_eeg") or _has_flashes_beside(path, name) or _has_own_flashes(path)
        return found and _main_file(path) == path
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
