"""MNE's own files, with the parts of a split recording found even after a renaming."""

import gzip
import re
from pathlib import Path

from speller.errors import SpellerError
from speller.recording.formats.signals import Raw, Signals, loaded, opening

_MAGIC = b"\0\0\0d\0\0\0\x1f"  # the tag of a file's ID
_CUT = ("Invalid tag", "tag directory missing")  # in MNE's warnings
_PART = re.compile(r"(?<=_split-)\d+(?=_)|-\d+(?=\.fif(\.gz)?$)", re.IGNORECASE)


def is_fif(path: Path, head: bytes) -> bool:
    """From its first bytes, or its name if it is compressed."""
    return head.startswith(_MAGIC) or path.name.lower().endswith(".fif.gz")


def first_part(path: Path) -> Path:
    """The file at which the recording starts that ``path`` is a part of."""
    if not (number := _PART.search(path.name)):
        return path
    start = "" if number[0].startswith("-") else "1".zfill(len(number[0]))
    first = path.with_name(path.name[: number.start()] + start + path.name[number.end() :])
    if first == path or not first.is_file():
        return path
    try:
        with opening(first, "FIF") as caught:
            raw, _ = _joined(first, caught)
    except SpellerError:
        return path
    return first if path.resolve() in [Path(name).resolve() for name in raw.filenames if name] else path


def open_fif(path: Path) -> Signals:
    """All its parts. MNE only warns when it reads some of a cut file."""
    damaged = SpellerError(f"{path.name} is cut or damaged: it does not end where it should. Copy the recording again.")
    with opening(path, "continuous EEG in FIF") as caught:
        try:
            raw, whole = _joined(path, caught)
            raw = loaded(path.name, raw)
        except (ValueError, AttributeError, TypeError, EOFError) as error:
            if isinstance(error, EOFError) or _looks_cut(caught):
                raise damaged from error
            raise
        if _looks_cut(caught):
            raise damaged
    return Signals(raw, cut="" if whole else f"{path.name} is split into several files, and a later one is missing.")


def _looks_cut(caught: list) -> bool:
    return any(sign in str(warning.message) for warning in caught for sign in _CUT)


def _joined(path: Path, caught: list) -> tuple[Raw, bool]:
    """The parts as one, and whether the last was found. ``caught`` gathers MNE's warnings."""
    raw, whole = _open(path, caught)
    while not whole and (following := _later_part(path, len(raw.filenames))).is_file():
        part, ended = _open(following, caught)
        if part.first_samp != raw.last_samp + 1:
            break
        seam, whole = raw.first_time + raw.n_times / raw.info["sfreq"], ended
        raw.append(part)
        notes = zip(raw.annotations.onset, raw.annotations.description, strict=True)
        added = [i for i, (onset, text) in enumerate(notes) if "boundary" in text and abs(onset - seam) < 1e-3]
        raw.annotations.delete(added)
    return raw, whole


def _open(path: Path, caught: list) -> tuple[Raw, bool]:
    import mne

    before = len(caught)
    if path.suffix == ".GZ":  # MNE unpacks only what ends in .gz
        with gzip.open(path) as file:
            return mne.io.read_raw_fif(file, allow_maxshield="yes", preload=True), True
    raw = mne.io.read_raw_fif(path, allow_maxshield="yes", on_split_missing="warn")
    return raw, not any("Split raw file" in str(warning.message) for warning in caught[before:])


def _later_part(first: Path, count: int) -> Path:
    """The name of the part after ``count`` others, in the manner of BIDS or of Neuromag."""
    if "_split-" in first.name:
        return first.with_name(re.sub(r"(?<=_split-)\d+", lambda old: str(count + 1).zfill(len(old[0])), first.name))
    return first.with_name(re.sub(r"(?i)(?=\.fif(\.gz)?$)", f"-{count}", first.name, count=1))
