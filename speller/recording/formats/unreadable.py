"""What to say of a file that no reader takes: what it is, and how to convert it."""

from pathlib import Path

from speller.errors import SpellerError
from speller.recording.formats.signals import CONVERT

_AS_CSV = "Convert it to CSV, with a row a sample, a column a channel and a column of times."
_UNPACK = "Unpack it, and name the recording inside."
_OPENVIBE = (
    "an OpenViBE stream file",
    "Convert it to GDF or CSV with openvibe-convert or the Designer's file writers.",
)
_BY_SUFFIX = {
    ".ov": _OPENVIBE,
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
_PROMISED = {".dat": "BCI2000", ".xdf": "XDF", ".gdf": "GDF", ".mat": "MATLAB", ".edf": "EDF", ".bdf": "BDF"}
_PROMISED |= {".fif": "FIF", ".set": "EEGLAB", ".rec": "EDF", ".xdfz": "XDF"}


def known_but_unreadable(path: Path, head: bytes) -> SpellerError | None:
    """The error for a file whose name or first bytes tell what it is."""
    starts = (about for start, about in _BY_START.items() if head.lstrip().startswith(start))
    if about := _BY_SUFFIX.get(path.suffix.lower()) or next(starts, None):
        return SpellerError(f"{path.name} is {about[0]}. {about[1]}")
    return None


def unknown(path: Path, head: bytes) -> SpellerError:
    """The error for any other."""
    suffix = path.suffix.lower()
    if b"onset" in head.lower():
        return SpellerError(f"{path.name} looks like an events table. Name the EEG file, and this with --events.")
    if suffix == ".eeg":
        return SpellerError(
            f"{path.name} has no .vhdr beside it, as BrainVision needs. If it is of another kind: {CONVERT}"
        )
    if suffix in _PROMISED:
        return SpellerError(f"{path.name} is not in the {_PROMISED[suffix]} format, despite its name. {CONVERT}")
    if b"\0" not in head:
        return SpellerError(f"{path.name} is text, but no table of samples. {_AS_CSV}")
    return SpellerError(f"{path.name} is in no format that is read here. {CONVERT}")
