"""The stimulations of OpenViBE's P300 speller. They hold no letters, so cells are named by place, such as R1C2."""

from pathlib import Path

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.errors import SpellerError
from speller.recording import flashes
from speller.recording.flashes import Integers
from speller.recording.formats.signals import Signals
from speller.recording.recording import RecordedTrial

_TRIAL_START, _REST_START, _FLASH, _TARGET, _NON_TARGET = 0x8005, 0x8009, 0x800B, 0x8205, 0x8206
_FIRST_LABEL, _LAST_LABEL = 0x8100, 0x81FF
_TOGETHER = 0.01  # seconds by which stimulations that were sent at once may differ


def is_openvibe(signals: Signals) -> bool:
    """Whether the annotations hold its flashes and their labels."""
    codes = _codes(signals)
    return bool((codes == _FLASH).any() and ((codes >= _FIRST_LABEL) & (codes <= _LAST_LABEL)).any())


def openvibe_trials(path: Path, signals: Signals) -> list[RecordedTrial]:
    """The trials that its codes give, an unfinished last one included."""
    times, codes = signals.raw.annotations.onset - signals.raw.first_time, _codes(signals)
    is_label, is_flag = (codes >= _FIRST_LABEL) & (codes <= _LAST_LABEL), np.isin(codes, (_TARGET, _NON_TARGET))
    onsets = np.unique(times[codes == _FLASH])
    labels = _latest(onsets, times[is_label], codes[is_label])
    flags = _latest(onsets, times[is_flag], codes[is_flag]) == _TARGET
    onsets, flags, labels = onsets[labels > 0], flags[labels > 0], labels[labels > 0]
    lines, line = np.unique(labels, return_inverse=True)
    if len(lines) < 2:
        raise SpellerError(f"{path.name} holds no flashes of OpenViBE's P300 speller. Name them with --events.")
    parts = list(flashes.split(onsets, times[codes == _TRIAL_START]))
    if not flags.any():
        for part in parts:
            cue = _cue(times, codes, is_label, onsets[part.start - 1] if part.start else -np.inf, onsets[part.start])
            flags[part] = np.isin(labels[part], cue)
    rows = _rows(lines, [_target_lines(line[part], flags[part]) for part in parts])
    places = flashes.grid_places(path, rows, len(lines) - rows)
    symbols = flashes.cell_names([""] * len(places), places)
    lit = flashes.lines_lit(rows, len(lines) - rows, rows_first=True)[line]
    return [flashes.flagged_trial(onsets[part], symbols, lit[part], flags[part]) for part in parts]


def _codes(signals: Signals) -> Integers:
    texts = signals.raw.annotations.description
    return np.array([int(text) if text.isdecimal() and len(text) < 10 else 0 for text in texts], int)


def _latest(onsets: FloatArray, times: FloatArray, codes: Integers) -> Integers:
    """For each flash, the last of ``codes`` since the flash before it; 0 if there is none."""
    seen = np.searchsorted(times, onsets + _TOGETHER, side="right")
    return np.where(np.diff(seen, prepend=0) > 0, np.append(0, codes)[seen], 0)


def _cue(times: FloatArray, codes: Integers, is_label: BoolArray, after: float, first: float) -> Integers:
    """The row and column that are announced in the rest before the flash at ``first``."""
    between = (times > after + _TOGETHER) & (times <= first + _TOGETHER)
    rests = times[between & (codes == _REST_START)]
    cue = codes[between & is_label & (times >= (rests[-1] if len(rests) else after))][:-1]  # the last is the flash's
    return cue[-2:] if len(cue) > 1 else cue[:0]


def _target_lines(line: Integers, flags: BoolArray) -> list[int]:
    return [int(number) for number in np.unique(line) if flags[line == number].mean() > 0.5]


def _rows(lines: Integers, targets: list[list[int]]) -> int:
    """How many of the sorted labels are rows, which the file does not say.

    A single jump in their numbers tells. Otherwise it is the squarest matrix in which targets have a row and a column.
    """
    if len(jumps := np.flatnonzero(np.diff(lines) > 1)) == 1:
        return int(jumps[0]) + 1
    pairs = [pair for pair in targets if len(pair) == 2]
    return min(
        range(1, len(lines)),
        key=lambda rows: (sum(not row < rows <= column for row, column in pairs), abs(2 * rows - len(lines))),
    )
