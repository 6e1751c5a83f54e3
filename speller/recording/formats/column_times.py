"""The rate and the gaps that a column of time stamps shows, though they jitter or come in bursts."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, minimum_filter1d

from speller.arrays import FloatArray
from speller.limits import MAX_RATE, MIN_RATE
from speller.recording.flashes import Integers
from speller.recording.gaps import Gap

_UNITS = (1.0, 1e-3, 1e-6, 1e-9)  # seconds in which stamps are written
_FEWEST = 32  # stamps from which a rate is measured
_LONGEST_BURST = 1.5  # seconds between two deliveries
_CATCHING_UP = 5.0  # seconds of samples within which a sender makes up for a stall
_STEP_BACK = 0.5  # seconds by which stamps fall only if their clock was set
_SAME = 0.005  # seconds over a whole recording, within which a round rate stands
_UNEVEN = 0.05  # seconds from their stamps, past which samples are said to be badly timed


@dataclass(frozen=True)
class ColumnTimes:
    """How a table's samples lie in time."""

    rate: float
    gaps: tuple[Gap, ...] = ()
    doubts: tuple[str, ...] = ()  # each completes "The time stamps of FILE ..."


def measure_times(stamps: FloatArray, declared: float | None) -> ColumnTimes | None:
    """None if ``stamps`` give no rate that EEG could have, in any unit from seconds to nanoseconds."""
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) < _FEWEST:
        return None
    stamps = median_filter(np.interp(np.arange(len(stamps)), known, stamps[known]), 5, mode="mirror")  # no strays
    stride = len(stamps) // 8
    rough = float(np.median(stamps[stride:] - stamps[:-stride])) / stride
    unit = next((unit for unit in _UNITS if 0.9 / MAX_RATE < rough * unit < 1.1 / MIN_RATE), None)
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
    rate = next((r for r in (declared, round(rate)) if r and abs(1 / r - period) * len(times) < _SAME), rate)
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
    return float(
        np.median((times[anchors[stride:]] - times[anchors[:-stride]]) / (anchors[stride:] - anchors[:-stride]))
    )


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
