"""Cutting a stream of single stimuli into trials, where the file marks only which of them were targets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil, gcd

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.limits import MAX_FLASHES
from speller.recording import flashes
from speller.recording.flashes import Integers, RecordedTrials
from speller.recording.recording import RecordedTrial

_FEWEST_ROUNDS = 2  # between two changes of target; closer ones are wrong labels
_FEWEST_FULL_ROUNDS = 5  # in a trial that only its count parts from the next
_TARGET_OFFSETS = (10, 20, 100)  # that a program may add to the code of an attended stimulus


@dataclass(frozen=True)
class Stimuli:
    """Stimuli in order of time."""

    onsets: FloatArray  # seconds
    codes: Integers
    hits: BoolArray  # labelled as a target

    def __len__(self) -> int:
        return len(self.onsets)

    def __getitem__(self, part: slice) -> "Stimuli":
        return Stimuli(self.onsets[part], self.codes[part], self.hits[part])


def cut_trials(runs: Sequence[Stimuli]) -> list[RecordedTrials]:
    """The trials of each run. A rest ends one; where rests are lacking, so do a change of target and a full count."""
    runs = _without_target_codes(runs)
    size = len(np.unique(np.concatenate([run.codes for run in runs])))  # of a round
    stretches = [[_by_target(run[part], size) for part in flashes.split(run.onsets)] for run in runs]
    full = _full_count([stretch for run in stretches for stretch in run], size)
    return [
        tuple(_trial(piece) for stretch in run for part in stretch for piece in _by_count(part, full, size))
        for run in stretches
    ]


def _without_target_codes(runs: Sequence[Stimuli]) -> Sequence[Stimuli]:
    """One code for a stimulus, whether or not it is attended: a decoder must not learn the target from it."""
    attended = {int(code) for run in runs for code in np.unique(run.codes[run.hits])}
    others = {int(code) for run in runs for code in np.unique(run.codes[~run.hits])}
    if len(attended) > 1 and attended.isdisjoint(others):
        for offset in _TARGET_OFFSETS:
            if {code - offset for code in attended} <= others:
                return [Stimuli(run.onsets, run.codes - offset * run.hits, run.hits) for run in runs]
    return runs


def _by_target(stretch: Stimuli, size: int) -> list[Stimuli]:
    parts, rest = [], stretch
    while (length := _first_trial(rest, size)) < len(rest):
        if length < _FEWEST_ROUNDS * size:
            return [stretch]
        parts.append(rest[:length])
        rest = rest[length:]
    return [*parts, rest] if rest.hits.any() or not parts else [stretch]


def _first_trial(stimuli: Stimuli, size: int) -> int:
    """How many stimuli fit the first target. If it can be, they are whole rounds."""
    if not stimuli.hits.any():
        return len(stimuli)
    is_target = stimuli.codes == stimuli.codes[stimuli.hits.argmax()]
    misfits = np.flatnonzero(is_target != stimuli.hits)
    if not len(misfits):
        return len(stimuli)
    latest = int(misfits[0])
    whole_rounds = latest - latest % size
    return latest if stimuli.hits[whole_rounds:latest].any() else whole_rounds


def _full_count(stretches: Sequence[Sequence[Stimuli]], size: int) -> int:
    """The stimuli of one trial, if trials follow each other without a rest and all are as long; otherwise 0."""
    if all(len(parts) == 1 for parts in stretches):
        return 0
    count = gcd(*(len(part) for parts in stretches for part in parts[: -1 if len(parts[-1]) % size else None]))
    return count if count >= _FEWEST_FULL_ROUNDS * size else 0


def _by_count(part: Stimuli, full: int, size: int) -> Iterator[Stimuli]:
    if not 0 < full <= MAX_FLASHES:
        pieces = ceil(len(part) / MAX_FLASHES)
        full = min(size * ceil(len(part) / pieces / size), MAX_FLASHES)
    return (part[start : start + full] for start in range(0, len(part), full))


def _trial(stimuli: Stimuli) -> RecordedTrial:
    codes = np.unique(stimuli.codes)
    symbols, lit = [str(code) for code in codes], stimuli.codes[:, None] == codes
    return flashes.trial_of(stimuli.onsets, symbols, lit, flashes.flagged_target(symbols, lit, stimuli.hits))
