"""The EDF files of bigP3BCI: EEG_ channels, BCI2000's states, and a channel for each cell that is 1 while it is lit."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from speller.eeg.channels.labels import tidy_labels
from speller.errors import SpellerError
from speller.recording import flashes
from speller.recording.flashes import Integers, RecordedTrials
from speller.recording.formats.edf import edf_labels, open_edf
from speller.recording.recording import RecordedTrial, Recording

if TYPE_CHECKING:
    import mne

_CELL = re.compile(r"(?!EEG_)(.*)_(\d+)_(\d+)")  # text, row, column
_EEG = "EEG_"


def is_bigp3bci(path: Path) -> bool:
    """Whether the header names cells and a state of the speller."""
    labels = edf_labels(path)
    states = {"StimulusBegin", "StimulusType", "StimulusCode", "PhaseInSequence"}
    return not states.isdisjoint(labels) and any(map(_CELL.fullmatch, labels))


def read_bigp3bci(path: Path, trials: RecordedTrials | None = None) -> Recording:
    """One run, in volts. ``trials`` replace those that its channels give."""
    signals = open_edf(path)
    raw = signals.raw
    names = [name for name in raw.ch_names if name.startswith(_EEG)]
    if not names:
        raise SpellerError(f"{path.name} has no channel named {_EEG}NAME. Check that it is a bigP3BCI file.")
    channels = tidy_labels([name.removeprefix(_EEG) for name in names], len(names))
    if trials is None:
        found = _trials(raw)
        trials = flashes.whole(path, found, raw.n_times / raw.info["sfreq"])
        signals, trials = replace(signals, warnings=flashes.lost_trial(path, found, trials)), signals.elapsed(trials)
    return replace(signals.recording(path.name, trials, names), channels=channels)


def _trials(raw: "mne.io.BaseRaw") -> list[RecordedTrial]:
    def state(name: str) -> Integers:
        values = raw.get_data([name])[0] if name in raw.ch_names else np.zeros(raw.n_times)
        return np.rint(np.nan_to_num(values).clip(0, 2**16)).astype(int)

    cells = [match for match in map(_CELL.fullmatch, raw.ch_names) if match]
    places = [(int(cell[2]), int(cell[3])) for cell in cells]
    symbols = flashes.cell_names([" " if cell[1] == "Sp" else cell[1] for cell in cells], places)
    shown = np.column_stack([state(cell[0]) > 0 for cell in cells])
    changes = np.append(True, (shown[1:] != shown[:-1]).any(axis=1))
    samples = flashes.flash_starts(np.cumsum(changes) * shown.any(axis=1), state("StimulusBegin") > 0)
    rate, columns = raw.info["sfreq"], max(column for _, column in places)
    numbered = {(row - 1) * columns + column: symbol for (row, column), symbol in zip(places, symbols, strict=True)}
    onsets, lit = samples / rate, shown[samples]
    flags, cued = state("StimulusType")[samples] > 0, state("CurrentTarget")[samples]
    trials = []
    for part in flashes.split(onsets, flashes.starts(state("PhaseInSequence") == 2) / rate):
        target = flashes.flagged_target(symbols, lit[part], flags[part]) or numbered.get(int(cued[part].max()))
        trials.append(flashes.trial_of(onsets[part], symbols, lit[part], target))
    return trials
