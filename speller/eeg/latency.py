"""The lag from marker to flash, in seconds: measured with a photodiode, or roughly estimated from the response."""

import re
from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks

from speller.arrays import FloatArray

# For the photodiode
EARLIEST, LATEST = -0.1, 0.3  # the lags that are searched
_TICK = 0.001  # the signal is interpolated to this step; the next three are in ticks
_WIDTH = 20  # averaged on each side of an edge
_WANDER = 20  # how far one flash's edge may lie from the usual lag
_QUIET = 300  # before the earliest lag of the first flash, to measure the noise
_MARGIN = (_WIDTH + _WANDER + 2) * _TICK
LEAD = _QUIET * _TICK - EARLIEST + _MARGIN  # of signal needed before the first flash
FEWEST = 6  # flashes
_CLEAR_EDGE = 5.0  # an edge's height, in standard deviations of the noise

# For the estimate from the response
USUAL_N200 = 0.27  # an N200 near 0.22 s, through either decoder's causal filter
_RISE = 0.11  # so long before its peak, the N200 has not begun
_CLEAR_N200 = 3.5  # its size, in units of the RMS before it
_WILD = 5.0  # channels with so many times the median RMS are left out
_OCCIPITAL = re.compile(r"O[12Z]|PO[789]|PO10|P[78]|T[56]", re.IGNORECASE)


class Trace:
    """The recent samples of one channel. Those that are not finite are dropped."""

    def __init__(self) -> None:
        self._chunks: deque[FloatArray] = deque()  # each (2, n): times and values

    def append(self, times: FloatArray, values: FloatArray) -> None:
        """Add samples: both (n,), with ``times`` increasing."""
        if (good := np.isfinite(values)).any():
            self._chunks.append(np.array([times[good], values[good]], dtype=float))

    def forget(self, before: float) -> None:
        """Free the chunks that end before this time."""
        while self._chunks and self._chunks[0][0, -1] < before:
            self._chunks.popleft()

    def between(self, start: float, stop: float) -> tuple[FloatArray, FloatArray]:
        """Times and values, both ends included."""
        both = np.concatenate([np.empty((2, 0)), *self._chunks], axis=1)
        times, values = both[:, (both[0] >= start) & (both[0] <= stop)]
        return times, values


def flash_lags(times: FloatArray, values: FloatArray, onsets: FloatArray) -> FloatArray | None:
    """From marker to light, for each flash of one trial that can be judged and that showed.

    The result is empty if the samples are too few to tell, and None if they show no flashes.
    Only the edges of the signal are used, so its unit, offset, polarity and AC coupling do not matter.

    The mean over flashes has a rising and a falling edge in every SOA, which all look alike. The true lag is the
    earliest of them that the trial's first flash shows too, since the patch is dark before that flash.
    """
    onsets = onsets[onsets + LATEST + _MARGIN <= times[-1]] if len(times) else onsets[:0]
    if len(onsets) < FEWEST or not _whole(times, onsets[0] - LEAD, onsets[0] + LATEST):
        return np.empty(0)
    grid = np.arange(onsets[0] - LEAD, onsets[-1] + LATEST + _MARGIN, _TICK)
    steps = _steps(np.interp(grid, times, values - np.median(values)))
    starts = np.rint((onsets + EARLIEST - grid[0]) / _TICK).astype(int)
    noise = np.sqrt(np.mean(steps[starts[0] - _QUIET : starts[0] - _WIDTH] ** 2))
    mean = steps[starts[:, None] + np.arange(round((LATEST - EARLIEST) / _TICK))].mean(axis=0)
    for peak in find_peaks(np.abs(mean), height=0.6 * np.abs(mean).max())[0]:
        near = starts[:, None] + peak + np.arange(-_WANDER, _WANDER + 1)
        edges = np.sign(mean[peak]) * steps[near]
        heights, places = edges.max(axis=1), edges.argmax(axis=1)
        height = np.median(heights)
        shown = (heights > 0.65 * height) & (places > 0) & (places < 2 * _WANDER)
        if shown[0] and shown.mean() >= 0.7 and height > _CLEAR_EDGE * noise:
            lags: FloatArray = grid[near[:, 0] + places] - _TICK / 2 - onsets
            return lags[shown]
    return None


def _steps(signal: FloatArray) -> FloatArray:
    """At each tick, the mean of the next ``_WIDTH`` ticks less that of those before."""
    sums = np.concatenate([[0], np.cumsum(signal)])
    return np.pad(sums[2 * _WIDTH :] - 2 * sums[_WIDTH:-_WIDTH] + sums[: -2 * _WIDTH], _WIDTH) / _WIDTH


def _whole(times: FloatArray, start: float, stop: float) -> bool:
    """Whether no gap from ``start`` to ``stop`` could hide an edge."""
    inside = times[(times > start) & (times < stop)]
    return bool(np.diff(inside, prepend=start, append=stop).max() < 2 * _WIDTH * _TICK)


def lateness(times: FloatArray, channels: Sequence[str], difference: FloatArray) -> float | None:
    """By how much the N200 comes later than usual; None if there is no clear one.

    ``difference`` is target less non-target, (n_channels, n_times), in any unit. Labels help but are not needed.
    The landmark is the N200, as the P300's latency varies more between people. It is the first wave in which the
    channels differ much from each other, because it is negative at the back of the head only.
    """
    if len(channels) < 3 or not np.isfinite(difference).all():
        return None
    sizes = difference.std(axis=1)
    kept = (sizes > 0) & (sizes <= _WILD * np.median(sizes))
    if kept.sum() < 3:
        return None
    fine = np.arange(times[0], times[-1], 0.005)
    waves = CubicSpline(times, difference[kept], axis=1)(fine)
    back = np.array([bool(_OCCIPITAL.fullmatch(name)) for name in channels])[kept]
    waves -= waves[:, fine < USUAL_N200 - _RISE].mean(axis=1, keepdims=True)
    labelled = back.any() and not back.all()
    wave = waves[~back].mean(axis=0) - waves[back].mean(axis=0) if labelled else waves.std(axis=0)
    peaks = find_peaks(wave, height=0.6 * wave.max())[0]
    if not len(peaks):
        return None
    before = wave[fine < fine[peaks[0]] - _RISE]
    noise = waves[:, : len(before)].std(axis=0) if len(before) >= 10 else None
    if noise is None or wave[peaks[0]] < _CLEAR_N200 * max(np.sqrt(np.mean(before**2)), np.sqrt(np.mean(noise**2))):
        return None
    return float(fine[peaks[0]] - USUAL_N200)
