"""Columns of numbers from a text table or a MATLAB matrix: which are EEG, which is the time, which are markers.

The rate and the gaps are measured from the time stamps, though these may jitter or come in bursts.
"""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter, minimum_filter1d

from speller.arrays import FloatArray
from speller.eeg.channels.labels import roles, tidy_labels
from speller.errors import SpellerError
from speller.limits import MAX_RATE, MAX_SETTINGS_FILE, MIN_RATE
from speller.recording.flashes import Integers
from speller.recording.formats.signals import Gap, Signals, check_rate
from speller.textfiles import read_text

Note = tuple[int, str]  # a sample, and the text of a marker there

_SAYS_EEG = re.compile(r"(?i)(exg|eeg|raw)[\W_\d]")
_SAYS_TIME = re.compile(r"(?i)(t|s|ms|secs?|seconds|latency)(\W.*)?")
_LARGEST_CODE = 2**16
_LEAST_SILENT = 0.2  # the share of samples at which a column of markers is 0
_UNIX_TIME = 1e9  # seconds; no counter gets so far
# BrainFlow's files have no header, and end in the time and the marker. The EEG's columns, by the number of all:
_BRAINFLOW = {
    7: range(1, 5),  # Muse 2016
    8: range(1, 5),  # Muse 2 and S
    15: range(1, 5),  # Ganglion
    19: range(8),  # Unicorn
    24: range(1, 9),  # Cyton
    32: range(1, 17),  # Cyton with Daisy, and the synthetic board
}
_TIME_UNITS = (1.0, 1e-3, 1e-6, 1e-9)  # seconds in which stamps are written
_FEWEST_STAMPS = 32  # from which a rate is measured
_LONGEST_BURST = 1.5  # seconds between two deliveries
_CATCHING_UP = 5.0  # seconds of samples within which a sender makes up for a stall
_STEP_BACK = 0.5  # seconds by which stamps fall only if their clock was set
_ROUNDING = 0.005  # seconds over a whole recording, within which a round rate stands
_UNEVEN = 0.05  # seconds from their stamps, past which samples are said to be badly timed


def from_columns(
    path: Path,
    names: Sequence[str],
    columns: Sequence[FloatArray],
    rate: float | None,
    *,
    how_to_add_rate: str,
    notes: Sequence[Note] = (),
) -> Signals:
    """``names`` are "" where the file gives none. The time stamps, if there are any, win over ``rate``."""
    import mne

    kinds = _kinds(names, columns)
    rate = rate or _sidecar_rate(path)
    measured = (measure_times(column, rate) for column, kind in zip(columns, kinds, strict=True) if kind == "timestamp")
    times = next(filter(None, measured), ColumnTimes(rate) if rate else None)
    if times is None:
        raise SpellerError(f"{path.name} gives neither its sampling rate nor a column of times. {how_to_add_rate}")
    check_rate(path.name, times.rate)
    eeg = [index for index, kind in enumerate(kinds) if not kind]
    triggers = [index for index, kind in enumerate(kinds) if kind == "trigger" and np.nan_to_num(columns[index]).any()]
    if not eeg:
        raise SpellerError(f"{path.name} has no column of EEG. Name each such column by its electrode, such as Cz.")
    labels = [names[index] or f"Ch{number}" for number, index in enumerate(eeg, 1)]
    labels += [names[index] or f"Marker {index + 1}" for index in triggers]
    data = np.array([*(columns[index] for index in eeg), *(np.nan_to_num(columns[index]) for index in triggers)], float)
    types = ["eeg"] * len(eeg) + ["stim"] * len(triggers)
    info = mne.create_info(list(tidy_labels(labels, len(labels))), times.rate, types, verbose="error")
    raw = mne.io.RawArray(data, info, verbose="error")
    onsets, texts = [sample / times.rate for sample, _ in notes], [text for _, text in notes]
    raw.set_annotations(mne.Annotations(onsets, 0, texts), verbose="error")
    return Signals(raw, times.gaps, warnings=tuple(f"The time stamps of {path.name} {text}" for text in times.doubts))


def _kinds(names: Sequence[str], columns: Sequence[FloatArray]) -> list[str]:
    """Each column's role, or "" for EEG: by its name, and failing that by its values."""
    named = [
        "timestamp" if _SAYS_TIME.fullmatch(name) else role for name, role in zip(names, roles(names), strict=True)
    ]
    kinds = [kind or _by_values(column) for kind, column in zip(named, columns, strict=True)]
    eeg = [index for index, name in enumerate(names) if _SAYS_EEG.match(name) and not kinds[index]]
    if not any(names) and (eeg := _brainflow_eeg(kinds, columns)):
        kinds = [*("" if index in eeg else "auxiliary" for index in range(len(kinds) - 2)), "timestamp", "trigger"]
    if len(eeg) < 2:
        return kinds
    return [kind or ("" if index in eeg else "auxiliary") for index, kind in enumerate(kinds)]


def _brainflow_eeg(kinds: list[str], columns: Sequence[FloatArray]) -> list[int]:
    """The columns of EEG, if the table is laid out as BrainFlow's; otherwise none."""
    if len(kinds) < 4 or kinds[-2] != "timestamp" or np.nanmax(columns[-2]) < _UNIX_TIME:
        return []
    eeg = _BRAINFLOW.get(len(kinds), range(1, len(kinds) - 2))
    return list(eeg) if kinds[0] == "counter" or 0 in eeg else []  # packets are counted first, except by the Unicorn


def _by_values(column: FloatArray) -> str:
    values = column[np.isfinite(column)]
    if len(values) < 2:
        return "empty"
    steps, is_whole = np.diff(values), bool((values == np.rint(values)).all())
    rises, falls = np.mean(steps > 0), np.mean(steps < 0)
    if is_whole and np.median(values) < _UNIX_TIME and rises > 0.4 and np.mean((steps >= 0) & (steps <= 2)) > 0.95:
        return "counter"
    silent = 1 - np.count_nonzero(values) / len(column)
    if is_whole and _LEAST_SILENT < silent < 1 and 0 <= values.min() <= values.max() < _LARGEST_CODE:
        return "trigger"
    eighths = values[len(values) // 16 :: max(len(values) // 8, 1)]
    if (np.diff(eighths) > 0).all() and (falls < 0.1 * rises or np.median(values) > _UNIX_TIME):
        return "timestamp"
    return ""


def _sidecar_rate(path: Path) -> float | None:
    """SamplingFrequency in the JSON file of the same name, as in BIDS."""
    with suppress(SpellerError, ValueError, KeyError, TypeError, RecursionError, OverflowError):
        return float(json.loads(read_text(path.with_suffix(".json"), limit=MAX_SETTINGS_FILE))["SamplingFrequency"])
    return None


@dataclass(frozen=True)
class ColumnTimes:
    """How a table's samples lie in time."""

    rate: float
    gaps: tuple[Gap, ...] = ()
    doubts: tuple[str, ...] = ()  # each completes "The time stamps of FILE ..."


def measure_times(stamps: FloatArray, declared: float | None) -> ColumnTimes | None:
    """None if ``stamps`` give no rate that EEG could have, in any unit from seconds to nanoseconds."""
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) < _FEWEST_STAMPS:
        return None
    stamps = median_filter(np.interp(np.arange(len(stamps)), known, stamps[known]), 5, mode="mirror")  # no strays
    stride = len(stamps) // 8
    rough = float(np.median(stamps[stride:] - stamps[:-stride])) / stride
    unit = next((unit for unit in _TIME_UNITS if 0.9 / MAX_RATE < rough * unit < 1.1 / MIN_RATE), None)
    if unit is None or (rough == 1 and declared not in (None, 1000)):  # the second counts samples
        return None
    steps, doubts = np.diff(stamps) * unit, []
    if (back := steps < -_STEP_BACK).any():
        steps[back] = rough * unit
        doubts.append("step back, and the samples there are taken to follow each other.")
    times = np.append(0, np.cumsum(steps))
    usual = float(steps[np.abs(steps) < _LONGEST_BURST].mean())
    anchors = np.flatnonzero(np.append(steps > usual / 2, True))  # of a burst, the last stamp is the true one
    if usual <= 0 or len(anchors) < 3 or (period := _period(times, anchors, usual)) <= 0:
        return None
    period, gaps, error = _fit(times, anchors, _after_gaps(times, period), period)
    rate = 1 / period
    rate = next((r for r in (declared, round(rate)) if r and abs(1 / r - period) * len(times) < _ROUNDING), rate)
    if declared and abs(1 / rate - 1 / declared) * len(times) > _UNEVEN:
        doubts.append(f"give {rate:.6g} Hz, which is used in place of the {declared:g} Hz that it declares.")
    if error > _UNEVEN:
        doubts.append(f"are uneven: samples may lie {error:.2g} s from their true times.")
    return ColumnTimes(float(rate), gaps, tuple(doubts))


def _period(times: FloatArray, anchors: Integers, usual: float) -> float:
    """A first estimate, which gaps do not move."""
    steps = np.diff(times)
    typical = float(np.median(steps))
    even = np.abs(steps - typical) < 0.3 * typical
    if even.mean() > 0.8 and typical > usual / 2:
        return float(steps[np.abs(steps - typical) < 0.6 * typical].mean())
    stride = int(np.clip(len(anchors) / (usual * len(times)), 1, len(anchors) // 2))  # about a second
    earlier, later = anchors[:-stride], anchors[stride:]
    return float(np.median((times[later] - times[earlier]) / (later - earlier)))


def _after_gaps(times: FloatArray, period: float) -> list[int]:
    """The samples from which on the stamps stay later than their count explains."""
    late = times - period * np.arange(len(times))
    second = max(round(1 / period), 2)
    floors = np.minimum.reduceat(late, np.arange(0, len(late), second))
    noise = float(np.percentile(np.abs(np.diff(floors)), 25)) if len(floors) > 1 else 0.0
    tolerance = max(0.6 * period, 12 * noise)
    ahead = round(_CATCHING_UP * second) | 1
    coming = minimum_filter1d(late, ahead, origin=-(ahead // 2), mode="nearest")
    found = [0]
    for sample in (np.flatnonzero(np.diff(late) > 0.6 * period) + 1).tolist():
        if coming[sample] - late[max(found[-1], sample - second) : sample].min() > tolerance:
            found.append(sample)
    return found[1:]


def _fit(times: FloatArray, anchors: Integers, edges: list[int], period: float) -> tuple[float, tuple[Gap, ...], float]:
    """Parallel lines through the stretches between ``edges``: their slope, the gaps, and the worst lasting error."""
    pieces = np.split(anchors, np.searchsorted(anchors, edges))
    starts = [start for start, piece in zip([0, *edges], pieces, strict=True) if len(piece)]
    pieces = [piece for piece in pieces if len(piece)]
    centred = np.concatenate([piece - piece.mean() for piece in pieces])
    if centred.any():
        period = float(centred @ (times[anchors] - period * anchors) / (centred @ centred)) + period
    residuals = [times[piece] - period * piece for piece in pieces]
    levels = [float(np.median(residual)) for residual in residuals]
    gaps, level = [], levels[0]
    for start, following in zip(starts[1:], levels[1:], strict=True):
        if following - level > 0.6 * period:
            gaps.append(Gap(start, following - level))
            level = following
    errors = np.concatenate([residual - level for residual, level in zip(residuals, levels, strict=True)])
    parts = np.array_split(errors, max(1, min(len(errors), round(len(times) * period / _CATCHING_UP))))
    return period, tuple(gaps), max(abs(float(np.median(part))) for part in parts)
