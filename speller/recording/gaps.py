"""Files that store their samples end to end although time passed between some: a pause, or lost packets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speller.arrays import FloatArray
from speller.recording.flashes import Integers, RecordedTrials
from speller.recording.recording import RecordedTrial

LONGEST_FILLED = 0.5  # seconds; a longer gap is a pause, and filters start again after it
_EPOCH = 0.8  # seconds of EEG that a flash needs after it
_LEAST_KEPT = 1 / 3  # of a trial's flashes, if a pause cuts it


class Gap(NamedTuple):
    """Time that has no samples."""

    sample: int  # the first stored one after it
    seconds: float


class Timeline:
    """Relates three clocks: elapsed time, the stored samples, and the samples once short gaps are filled."""

    def __init__(self, gaps: Sequence[Gap], count: int, rate: float) -> None:
        self._rate = rate
        seconds = np.array([0.0, *(gap.seconds for gap in gaps)])
        self._stored = np.array([0, *(gap.sample for gap in gaps)])  # where each stretch between gaps starts
        self._missing = np.cumsum(seconds)
        self._starts = self._stored / rate + self._missing
        self._ends = np.append(self._stored[1:], count) / rate + self._missing
        self._paused = seconds > LONGEST_FILLED
        self._added = np.where(self._paused, 0, np.rint(seconds.clip(0, LONGEST_FILLED) * rate)).astype(int)
        self._placed = self._stored + np.cumsum(self._added)

    @property
    def duration(self) -> float:
        """The seconds that elapsed in all."""
        return float(self._ends[-1])

    @property
    def boundaries(self) -> tuple[int, ...]:
        """The first sample after each pause."""
        return tuple(self._placed[self._paused].tolist())

    @property
    def filled(self) -> tuple[tuple[int, int], ...]:
        """The first sample and the length of each short gap."""
        spans = zip(self._placed.tolist(), self._added.tolist(), strict=True)
        return tuple((stop - count, count) for stop, count in spans if count)

    def fill(self, data: FloatArray) -> FloatArray:
        """``data`` (n_samples, n_channels) with a straight line across each short gap."""
        if not self._added.any():
            return data
        repeats = np.ones(len(data), int)
        repeats[self._stored[1:]] += self._added[1:]
        data = np.repeat(data, repeats, axis=0)
        for first, count in self.filled:
            data[first - 1 : first + count + 1] = np.linspace(data[first - 1], data[first + count], count + 2)
        return data

    def placed(self, sample: int) -> int:
        """Where a stored sample lies once short gaps are filled."""
        stretch = np.searchsorted(self._stored[1:], sample, side="right")
        return sample + int(self._placed[stretch] - self._stored[stretch])

    def elapsed(self, stored: FloatArray) -> FloatArray:
        """Times that count only stored samples, as elapsed time."""
        stretch = np.searchsorted(self._stored[1:], stored * self._rate + 0.5, side="right")
        return stored + self._missing[stretch]

    def stored(self, elapsed: FloatArray) -> FloatArray:
        """The reverse; NaN for a time that has no sample."""
        stretch = self._stretch(elapsed)
        return np.where(elapsed < self._ends[stretch], elapsed - self._missing[stretch], np.nan)

    def place(self, name: str, trials: RecordedTrials) -> tuple[RecordedTrials, list[str]]:
        """Trials in elapsed time, moved to their samples; and a sentence on each that a pause cuts."""
        kept, warnings = [], []
        resumed = np.append(0.0, self._starts[self._paused])
        stopped = np.append(self._ends[:-1][self._paused[1:]], np.inf)
        for number, trial in enumerate(trials, 1):
            onsets = np.array(trial.onsets)
            run = np.searchsorted(resumed[1:], onsets + 0.5 / self._rate, side="right")
            covered = onsets + _EPOCH <= stopped[run]
            longest = np.bincount(run[covered], minlength=1).argmax()
            usable = np.flatnonzero(covered & (run == longest))
            if len(usable) < _LEAST_KEPT * len(onsets):
                warnings.append(f"Trial {number} of {name} is left out: the recording was paused during it.")
                continue
            if len(usable) < len(onsets):
                warnings.append(
                    f"A pause cuts trial {number} of {name}: {len(usable)} of {len(onsets)} flashes remain."
                )
            kept.append(self._moved(trial, onsets[usable], usable.tolist()))
        return tuple(kept), warnings

    def _moved(self, trial: RecordedTrial, onsets: FloatArray, flashes: list[int]) -> RecordedTrial:
        stretch = self._stretch(onsets)
        onsets = onsets - self._starts[stretch] + self._placed[stretch] / self._rate
        return trial.only(flashes, onsets)

    def _stretch(self, elapsed: FloatArray) -> Integers:
        return np.searchsorted(self._starts[1:], elapsed + 0.5 / self._rate, side="right")
