"""An EEG file with an events table: a row a flash."""

import re
from pathlib import Path

from speller.errors import SpellerError
from speller.recording.formats.companions import beside
from speller.recording.formats.containers import open_signals
from speller.recording.formats.table_cells import read_rows, seconds
from speller.recording.formats.table_trials import trials_from
from speller.recording.formats.target_marks import mark_of, marked_trials
from speller.recording.recording import RecordedTrial, Recording


def read_with_table(path: Path, events: Path | None = None) -> Recording:
    """``NAME_eeg.EXT`` with ``events``, by default the table beside it."""
    events = events or table_beside(path)
    if not events.is_file():
        raise no_table(path)
    trials = read_table(events)
    return open_signals(path).recording(path.name, trials)


def no_table(path: Path) -> SpellerError:
    """The error for a file whose flashes nothing gives."""
    return SpellerError(f"There is no events table {table_beside(path)} for {path.name}. Name one with --events.")


def table_beside(path: Path) -> Path:
    """``NAME_events.tsv``; failing that, a ``.csv`` or ``.txt`` of that name, in any case, if there is one."""
    name = re.sub(r"(?i)_eeg$", "", Path(re.sub(r"(?i)\.gz$", "", path.name)).stem)
    stems = (name, re.sub(r"_split-\d+$", "", name))
    names = [f"{stem}_events.{kind}" for stem in stems for kind in ("tsv", "csv", "txt")]
    return beside(path, *names) or path.parent / names[0]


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
