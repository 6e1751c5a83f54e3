"""What the readers of other programs' files share: naming cells, finding flashes, and cutting them into trials."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from speller.arrays import BoolArray, FloatArray
from speller.errors import SpellerError
from speller.limits import MAX_FLASHES, MAX_SYMBOLS
from speller.paradigm.trials import Trial
from speller.recording.recording import NON_TARGET, TARGET, RecordedTrial

Integers = NDArray[np.integer]
RecordedTrials = tuple[RecordedTrial, ...]
CLASSIC_MATRIX = "ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789_"  # 6 x 6, row by row
_MARKS = {"target": TARGET, "nontarget": NON_TARGET}


def cell_names(texts: Sequence[str], places: Sequence[tuple[int, int]]) -> list[str]:
    """A distinct symbol without spaces for each cell. A blank one is named by its place, such as R1C2."""
    names = ["_".join(text.split()) or ("_" if text else "") for text in texts]
    names = ["".join(filter(str.isprintable, name)) for name in names]
    uses = Counter(names)
    return [
        name if name and uses[name] == 1 else f"{name}{'@' if name else ''}R{row}C{column}"
        for name, (row, column) in zip(names, places, strict=True)
    ]


def grid_places(path: Path, rows: int, columns: int) -> list[tuple[int, int]]:
    """The row and column of each cell, from 1, in reading order."""
    if rows < 1 or not 2 <= rows * columns <= MAX_SYMBOLS:
        raise SpellerError(f"{path.name} has a {rows}x{columns} matrix; 2 to {MAX_SYMBOLS} symbols can be decoded.")
    return [(row + 1, column + 1) for row in range(rows) for column in range(columns)]


def lines_lit(rows: int, columns: int, *, rows_first: bool) -> BoolArray:
    """The cells that each row or column lights: (rows + columns, rows * columns)."""
    row, column = np.divmod(np.arange(rows * columns), columns)
    lines = [row == np.arange(rows)[:, None], column == np.arange(columns)[:, None]]
    return np.vstack(lines if rows_first else lines[::-1])


def starts(code: Integers | BoolArray) -> Integers:
    """The samples at which ``code`` takes a new value other than 0."""
    return np.flatnonzero((code != 0) & (code != np.append(0, code[:-1])))


def flash_starts(code: Integers, begun: BoolArray | None) -> Integers:
    """As ``starts``. A flag that rises with each flash also parts two flashes of the same code in a row."""
    plain = starts(code)
    flagged = plain if begun is None else starts(begun & (code != 0))
    return flagged if len(flagged) >= len(plain) else plain


def split(onsets: FloatArray, beginnings: FloatArray | None = None) -> Iterator[slice]:
    """The flashes of each trial. Without the times at which trials begin, a rest between flashes parts them."""
    if beginnings is not None and len(beginnings):
        new = np.diff(np.searchsorted(beginnings, onsets, side="right")) > 0
    else:
        steps = np.diff(onsets)
        soa = float(np.median(steps)) if len(steps) else 0.0
        new = steps > max(2.5 * soa, soa + 0.4)
    edges = [0, *(np.flatnonzero(new) + 1).tolist(), len(onsets)]
    return (slice(start, stop) for start, stop in pairwise(edges) if stop > start)


def flagged_trial(onsets: FloatArray, symbols: Sequence[str], lit: BoolArray, flags: BoolArray) -> RecordedTrial:
    """A trial from its flashes' times in seconds and ``lit`` (n_flashes, n_symbols).

    Its target is the one symbol whose flashes best match those that ``flags`` marks as targets, if there is one.
    """
    misses = (lit != flags[:, None]).sum(axis=0)
    best = np.flatnonzero(misses == misses.min())
    target = symbols[best[0]] if len(best) == 1 and 2 * misses.min() < flags.sum() else None
    return RecordedTrial(tuple(onsets.tolist()), _lit_symbols(symbols, lit), target)


def recorded(trial: Trial, target: str | None) -> RecordedTrial:
    """A trial that was read from markers, at their times."""
    flashed, stimuli = _lit_symbols(trial.symbols, trial.rows), tuple(trial.stimuli) if any(trial.stimuli) else ()
    return RecordedTrial(tuple(map(float, trial.onsets)), flashed, target, symbols=trial.symbols, stimuli=stimuli)


def _lit_symbols(symbols: Sequence[str], lit: Iterable[BoolArray]) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(compress(symbols, row)) for row in lit)


def finished(
    name: str, trials: Sequence[RecordedTrial], duration: float, expected: int = 0
) -> tuple[RecordedTrials, tuple[str, ...]]:
    """``trials`` without a last one that was still flashing when the file ended, and a warning if there was one.

    A full trial has ``expected`` flashes, or by default as many as the longest.
    """
    if not trials:
        return (), ()
    last = trials[-1]
    soa = float(np.median(np.diff(last.onsets))) if len(last.onsets) > 1 else 0.5
    full = expected or max((len(trial.onsets) for trial in trials[:-1]), default=np.inf)
    if duration - last.onsets[-1] >= 2 * soa or len(last.onsets) >= full:
        return tuple(trials), ()
    if len(trials) == 1:
        raise SpellerError(f"{name} ends within its first trial. Name a run with a finished one.")
    target = f" (for {last.target})" if last.target else ""
    return tuple(trials[:-1]), (f"{name} ends within trial {len(trials)}{target}, which is left out.",)


def mark_of(label: str) -> str | None:
    """TARGET or NON_TARGET, however it is spelled; None for any other event."""
    return _MARKS.get(re.sub(r"[\W_]", "", label.rpartition("/")[2]).lower())


def target_only_trials(onsets: Sequence[float], labels: Sequence[str]) -> RecordedTrials:
    """Flashes that are marked only as target or non-target, as in the BIDS copies of MOABB's data sets.

    A rest ends a trial. There are none unless both kinds of flash occur.
    """
    marks = {onset: mark for onset, label in zip(onsets, labels, strict=True) if (mark := mark_of(label))}
    if len(set(marks.values())) < len(_MARKS):
        return ()
    times = sorted(marks)
    trials = []
    for part in split(np.array(times)):
        for start in range(part.start, part.stop, MAX_FLASHES):
            piece = tuple(times[start : min(start + MAX_FLASHES, part.stop)])
            trials.append(RecordedTrial(piece, tuple((marks[onset],) for onset in piece), TARGET))
    return tuple(trials)
