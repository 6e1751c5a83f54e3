"""A recording's flashes, handed out in order and once, with the keys that each stands for."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from speller.arrays import BoolArray, FloatArray, IntArray
from speller.errors import SpellerError
from speller.events import Samples
from speller.limits import MAX_STIMULI
from speller.paradigm.trials import FILLER
from speller.recording.recording import Recording

LONGEST_REST = 8.0  # seconds between two flashes; of a longer rest, the EEG in the middle is left out
REST = 2.5  # usual SOAs from which the time between two flashes is a rest, and not spent flashing
APART = 8  # flashes by which a made-up pattern is shifted at least, so that no response can pass for its own
_BREAK = 0.5  # seconds without EEG where some is left out, so that filters start again


class FlashSupply:
    """The flashes of all trials with a target, one after another. Times are those that the engine gets.

    ``durations`` holds the time that each flash takes: until the next, or the usual SOA before a rest.
    """

    def __init__(self, recording: Recording) -> None:
        trials = [trial for trial in recording.trials if any(trial.target in group for group in trial.flashed)]
        if not trials:
            raise SpellerError(f"{recording.name} has no trial with a target. A forecast needs copy spelling.")
        self.recording = recording
        self.trial = np.repeat(np.arange(len(trials)), [len(trial.onsets) for trial in trials])
        self.attended = np.array([trial.target in group for trial in trials for group in trial.flashed])
        self.stimuli = _stimuli(recording, [group for trial in trials for group in trial.flashed])
        self._others = []  # for each trial, the flashes of its other symbols: (n_flashes, n_symbols)
        for trial in trials:
            lit = {symbol for group in trial.flashed for symbol in group} - {trial.target}
            symbols = [] if recording.marks_only_targets else sorted(lit)
            self._others.append(np.array([[s in group for s in symbols] for group in trial.flashed], bool))
        onsets = np.concatenate([recording.flash_times(trial) for trial in trials])
        if len(onsets) < 4 * APART or (np.diff(onsets) <= 0).any():
            raise SpellerError(f"{recording.name} has too few flashes, or trials that overlap. Use a longer recording.")
        steps = np.diff(onsets, append=np.inf)
        self.soa = float(np.median(steps))
        self.before_rest = steps > REST * self.soa
        self.durations = np.where(self.before_rest, self.soa, steps)
        self.onsets, self._times, self._rows = _without_long_rests(onsets, *recording.sample_times())
        self._sent = 0

    def __len__(self) -> int:
        return len(self.onsets)

    def eeg_until(self, time: float) -> Iterator[Samples]:
        """The samples that were not handed out yet, up to the first at or after ``time``."""
        stop = min(int(np.searchsorted(self._times, time)) + 1, len(self._times))
        if stop > self._sent:
            part, self._sent = slice(self._sent, stop), stop
            yield Samples(self._times[part], self.recording.data[self._rows[part]])

    def patterns(self, first: int, count: int, keys: int, wanted: int | None, rng: np.random.Generator) -> BoolArray:
        """Which of so many ``keys`` the flashes from number ``first`` on light: (count, keys).

        The ``wanted`` key gets the attended flashes. The others get those of the recording's other symbols, at random,
        and where those do not suffice, the attended flashes of another time. So all patterns are of one kind.
        """
        flashes = np.arange(first, first + count)
        others = keys - (wanted is not None)
        shifts = rng.choice(np.arange(APART, len(self) - APART), others, replace=others > len(self) - 2 * APART)
        lit = self.attended[(flashes[:, None] + shifts) % len(self)]
        columns = rng.permutation(others)
        for trial in np.unique(self.trial[flashes]):
            rows = np.flatnonzero(self.trial[flashes] == trial)
            recorded = self._others[trial][flashes[rows] - np.searchsorted(self.trial, trial)]
            chosen = rng.permutation(recorded.shape[1])[:others]
            lit[np.ix_(rows, columns[: len(chosen)])] = recorded[:, chosen]
        return lit if wanted is None else np.insert(lit, wanted, self.attended[flashes], axis=1)

    def seconds(self, first: int, count: int, until: float, response: float) -> float:
        """What ``count`` flashes from number ``first`` on cost, if the EEG is read up to the time ``until``.

        A rest among them is free, but not the time that the ``response`` to the flash before it takes to arrive.
        """
        part = slice(first, first + count)
        starts = np.cumsum(self.durations[part]) - self.durations[part]
        waits = np.minimum(until - self.onsets[part], response)
        return float(max(self.durations[part].sum(), (starts + waits).max()))


def _stimuli(recording: Recording, flashes: list[tuple[str, ...]]) -> list[str]:
    """What the person saw or heard in each flash, whichever key it now stands for; "" unless one of a few at a time."""
    are_few = len(recording.symbols) <= MAX_STIMULI and not recording.marks_only_targets
    if are_few and all(len(group) <= 1 for group in flashes):
        return [group[0] if group else FILLER for group in flashes]
    return [""] * len(flashes)


def _without_long_rests(
    onsets: FloatArray, times: FloatArray, measured: BoolArray
) -> tuple[FloatArray, FloatArray, IntArray]:
    """New onsets, and the new times and the rows of the samples that are kept."""
    kept, shifts = measured & (times > onsets[0] - LONGEST_REST), np.zeros(len(times) + 1)
    moved = onsets.copy()
    for index, (before, after) in enumerate(pairwise(onsets.tolist()), 1):
        if after - before > LONGEST_REST + _BREAK:
            start, stop = np.searchsorted(times, (before + LONGEST_REST / 2, after - LONGEST_REST / 2))
            kept[start:stop] = False
            shifts[stop] += after - before - LONGEST_REST - _BREAK
            moved[index:] -= after - before - LONGEST_REST - _BREAK
    return moved, (times - np.cumsum(shifts[:-1]))[kept], np.flatnonzero(kept)
