"""Several runs as one session."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from speller.errors import SpellerError
from speller.recording.recording import RecordedTrial, Recording

_SAME_RATE = 1e-3  # the relative difference between two measurements of one amplifier's rate


def join(runs: Sequence[Recording]) -> Recording:
    """The runs in order, with a boundary between them. Channel order and decoder settings are the first run's."""
    first, start = runs[0], 0
    if len(runs) == 1:
        return first
    trials: list[RecordedTrial] = []
    boundaries: list[int] = []
    filled: list[tuple[int, int]] = []
    symbols = sorted({symbol for run in runs for symbol in run.symbols})
    for run in runs:
        _check(first, run)
        if start:
            boundaries.append(start)
        boundaries += [start + boundary for boundary in run.boundaries]
        filled += [(start + sample, count) for sample, count in run.filled]
        own = () if run.symbols == symbols else tuple(run.symbols)  # runs may have different matrices
        for trial in run.trials:
            samples = start + np.minimum(np.array(trial.onsets) * run.rate, len(run.data) - 1)
            trials.append(replace(trial, onsets=tuple((samples / first.rate).tolist()), symbols=trial.symbols or own))
        start += len(run.data)
    data = np.concatenate([run.data[:, _order(first, run)] for run in runs])
    warnings = tuple(warning for run in runs for warning in run.warnings)
    name = f"{first.name} + {len(runs) - 1} more"
    joined = replace(first, name=name, data=data, trials=tuple(trials), boundaries=tuple(boundaries))
    return replace(joined, filled=tuple(filled), warnings=warnings)


def _order(first: Recording, run: Recording) -> slice | list[int]:
    return slice(None) if run.channels == first.channels else [run.channels.index(name) for name in first.channels]


def _check(first: Recording, run: Recording) -> None:
    if sorted(run.channels) != sorted(first.channels):
        odd = sorted(set(run.channels) ^ set(first.channels))
        cause = f"their channels differ ({', '.join(odd[:6])}{', ...' if len(odd) > 6 else ''})"
    elif abs(run.rate / first.rate - 1) > _SAME_RATE:
        cause = f"their rates differ ({first.rate:g} and {run.rate:g} Hz)"
    else:
        return
    raise SpellerError(f"Cannot join {first.name} and {run.name}: {cause}. Replay them separately.")
