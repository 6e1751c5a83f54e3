"""Any EEG file that MNE reads, with an events table: a row a flash."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from speller.errors import SpellerError
from speller.recording.formats.table_cells import read_rows, seconds
from speller.recording.formats.table_trials import trials_from
from speller.recording.formats.target_marks import mark_of, marked_trials
from speller.recording.recording import RecordedTrial, Recording

if TYPE_CHECKING:
    import mne

_CUT = ("Invalid tag", "tag directory missing", "does not match the file size")  # in MNE's warnings


def read_with_table(path: Path, events: Path | None = None) -> Recording:
    """``NAME_eeg.EXT`` with ``events``, by default the table beside it."""
    events = events or table_beside(path)
    if not events.is_file():
        raise SpellerError(f"There is no events table {events} for {path.name}. Name one with --events.")
    trials = read_table(events)
    return from_raw(path.name, read_raw(path), trials)


def table_beside(path: Path) -> Path:
    """``NAME_events.tsv``; failing that, a ``.csv`` or ``.txt`` of that name if there is one."""
    name = Path(path.name.removesuffix(".gz")).stem.removesuffix("_eeg")
    paths = [path.parent / f"{name}_events.{kind}" for kind in ("tsv", "csv", "txt", "TSV", "CSV", "TXT")]
    return next(filter(Path.is_file, paths), paths[0])


def read_raw(path: Path) -> "mne.io.BaseRaw":
    """The whole file, loaded by MNE, which only warns when it reads part of a cut one."""
    import mne

    if path.is_file() and not path.stat().st_size:
        raise SpellerError(f"{path.name} is empty. Copy the recording again.")
    with warnings.catch_warnings(record=True) as caught, mne.utils.catch_logging():
        warnings.simplefilter("always")
        try:
            raw = mne.io.read_raw(path, preload=True, verbose="warning")
        except Exception as error:  # MNE's readers raise all kinds on a damaged file
            cause = (str(error).strip() or type(error).__name__).splitlines()[0][:120]
            raise SpellerError(f"Cannot read {path.name} as EEG ({cause}). Check that the file is whole.") from error
    if any(sign in str(warning.message) for warning in caught for sign in _CUT) and not _open_ended(path):
        raise SpellerError(f"{path.name} is cut or damaged: it does not end where it should. Copy the recording again.")
    return raw


def _open_ended(path: Path) -> bool:
    """Whether an EDF or BDF header leaves the number of records open, as those formats allow."""
    with path.open("rb") as file:
        return path.suffix.lower() in (".edf", ".bdf") and file.read(244)[236:].strip() == b"-1"


def from_raw(name: str, raw: "mne.io.BaseRaw", trials: tuple[RecordedTrial, ...]) -> Recording:
    """The EEG channels of ``raw`` that are not marked bad, with its boundary annotations."""
    rate, notes = raw.info["sfreq"], raw.annotations
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    channels = tuple(channel for channel, kind in kinds if kind == "eeg" and channel not in raw.info["bads"])
    if not channels:
        raise SpellerError(f"{name} has no channel of type EEG. Set the channel types and save it again.")
    edges = [onset for onset, text in zip(notes.onset, notes.description, strict=True) if "boundary" in text.lower()]
    boundaries = tuple(sorted({round((onset - raw.first_time) * rate) for onset in edges}))
    return Recording(name, channels, rate, raw.get_data(list(channels)).T, trials, boundaries)


def read_table(path: Path) -> tuple[RecordedTrial, ...]:
    """The trials of an events table, in order of time."""
    rows = read_rows(path)
    if rows and "flashed" not in rows[0].cells:
        rows = [row for row in rows if mark_of(row.cells["trial_type"])]
        if trials := marked_trials(seconds(rows), [row.cells["trial_type"] for row in rows]):
            return trials
        raise SpellerError(
            f'{path.name} has no column "flashed". It needs onset, trial and flashed, or for speller forecast a '
            "trial_type of Target and NonTarget."
        )
    if trials := trials_from(rows):
        return trials
    raise SpellerError(f"{path.name} holds no flashes. It needs a row for each, below the header.")
