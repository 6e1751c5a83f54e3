"""Even times for samples whose stamps jitter or come in bursts. Gaps stay gaps. All times are in seconds."""

from dataclasses import dataclass

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.eeg.filtering import BREAK

EVEN = 0.05  # the share of a period by which the steps of regular stamps may vary
LONGEST_BURST = 1.5
LONGEST_HOLD = 10.0  # for a sender to catch up after a stall


@dataclass(frozen=True)
class Rhythm:
    """How a stream is stamped."""

    period: float  # between samples
    doubt: float  # the relative error that ``period`` may have
    inner: float  # the usual step between stamps: about 0 in a burst that is stamped on arrival
    noise: float  # the standard deviation of the anchors' stamps
    regular: bool

    def anchors(self, stamps: FloatArray) -> BoolArray:
        """Which stamps tell their sample's time: in bursts, only the last of each. The newest is taken to."""
        if abs(self.inner / self.period - 1) < 0.005:
            return np.ones(len(stamps), bool)
        return np.append(_ends(np.diff(stamps), self.inner, self.period), True)


def measure(stamps: FloatArray) -> Rhythm | None:
    """The rhythm of a few seconds of ``stamps``, whatever gaps and clock steps they hold. None if they stand still."""
    steps = np.diff(stamps)
    mean = float(steps[(steps > 0) & (steps < LONGEST_BURST)].sum()) / max(len(steps), 1)
    if len(steps) < 8 or mean <= 0:
        return None
    clumped = np.mean(np.abs(steps) < 0.2 * mean) > 0.4
    inner = 0.0 if clumped else float(np.median(steps))
    if inner > 0:
        even = np.abs(steps - inner) <= EVEN * inner
        odd = steps[~even & ~_gaps(steps, inner)]
        is_sparse = np.sum(~even) > 2 and mean > 1.6 * inner  # bursts, dated back at too high a rate
        if even.mean() > 0.5 and not is_sparse and (len(odd) == 0 or (len(odd) == 1 and odd[0] < -0.05)):
            period = float(steps[even].mean())
            return Rhythm(period, 0.0, period, 0.0, True)

    ends = np.flatnonzero(_ends(steps, inner, mean))
    if len(ends) < 3:
        ends = np.append(ends, len(steps)) if len(ends) else np.array([0, len(steps)])
    spans, counts = np.diff(stamps[ends]), np.diff(ends)
    stride = max(1, len(ends) // 20)
    period = float(np.median((stamps[ends[stride:]] - stamps[ends[:-stride]]) / (ends[stride:] - ends[:-stride])))
    excess = np.abs(spans - period * counts)
    noise = 1.05 * float(np.median(excess))  # each excess is the difference of two errors
    kept = excess <= max(6 * noise, 0.005)

    # One slope through all the unbroken stretches, each with its own intercept.
    stretch = np.append(0, np.cumsum(~kept))
    x, y = (v - (np.bincount(stretch, v) / np.bincount(stretch))[stretch] for v in (ends, stamps[ends] - stamps[0]))
    if (period := float(x @ y / (x @ x))) <= 0:
        return None
    noise = max(noise, float(np.std(y - period * x)))
    doubt = 4 * max(noise, 0.003 if len(ends) < 20 else 0.0) / np.sqrt(x @ x) / period  # a few may agree by chance
    return Rhythm(period, float(doubt), inner, noise, False)


class Spacer:
    """Passes regular stamps unchanged, and lays all others on an even grid that follows their anchors.

    With e the anchors' median distance from the grid, each step is ``period * (1 + e / tau)``, and the period
    changes by ``e / (4 tau^2)`` of itself a second: a critically damped loop, which does not drift.
    Samples stamped well after their place wait. If later ones are back on the grid they were only late;
    otherwise samples were lost before them.
    """

    def __init__(self, rhythm: Rhythm, *, burst: float) -> None:
        """``burst`` is the usual time between arrivals."""
        self.period, self.regular = rhythm.period, rhythm.regular
        self._rhythm, self._noise = rhythm, rhythm.noise
        self._hold, self._tau = max(0.3, 2.2 * burst), max(1.5, 3 * burst)
        self._stamps: FloatArray = np.empty(0)
        self._arrivals: FloatArray = np.empty(0)
        self._last: float | None = None
        self._errors: list[FloatArray] = []
        self._slew = self._unsteered = 0.0

    @property
    def tolerance(self) -> float:
        """How far a stamp may lie from its place without meaning anything."""
        return max(0.012, 1.5 * self.period, 2.5 * self._noise)

    def add(self, stamps: FloatArray, arrival: float) -> None:
        """Take the stamps of samples that came together."""
        self._stamps = np.concatenate([self._stamps, stamps])
        self._arrivals = np.concatenate([self._arrivals, np.full(len(stamps), arrival)])

    def take(self, now: float) -> FloatArray:
        """The times of the oldest samples, as far as they are settled. At an infinite ``now``, all are."""
        parts: list[FloatArray] = [np.empty(0)]
        while len(self._stamps):
            times = self._unchanged() if self.regular else self._gridded(now)
            if not len(times):
                break
            parts.append(times)
            self._stamps, self._arrivals = self._stamps[len(times) :], self._arrivals[len(times) :]
            self._last = float(times[-1])
        return np.concatenate(parts)

    def _unchanged(self) -> FloatArray:
        steps = np.diff(self._stamps, prepend=self._stamps[0] - self.period if self._last is None else self._last)
        fine = np.abs(steps - self.period) <= EVEN * self.period
        if not fine.all():
            fine |= _gaps(steps, self.period) & (self._stamps <= np.minimum.accumulate(self._stamps[::-1])[::-1])
        if fine.all():
            return self._stamps
        self.regular = False
        return self._stamps[: np.argmin(fine)] if fine[0] else self._gridded(-np.inf)

    def _gridded(self, now: float) -> FloatArray:
        step = self.period * (1 + self._slew)
        ahead = step * np.arange(1, len(self._stamps) + 1)
        anchors = np.flatnonzero(self._rhythm.anchors(self._stamps))
        starts = (self._stamps - ahead)[anchors]  # where each anchor would put the sample before these
        if self._last is None:
            self._last = self._level(starts, anchors)
        errors = starts - self._last
        if errors.min() > self.tolerance:
            waited = now - self._arrivals[0]
            catching_up = errors[-1] < errors[len(errors) // 2] - 2 * self.tolerance
            if waited < self._hold or (catching_up and waited < LONGEST_HOLD):
                return np.empty(0)
            gap = max(self._level(errors, anchors), float(errors.min()))
            self._last, errors = self._last + gap, errors - gap
        count = int(np.flatnonzero(errors <= self.tolerance)[-1]) + 1
        count = min(count, int(np.searchsorted(anchors, self._tau / 2 / step)) + 1)  # steer within a backlog too
        times = self._last + ahead[: anchors[count - 1] + 1]
        self._steer(errors[:count], len(times) * step)
        return times

    def _level(self, values: FloatArray, anchors: np.ndarray) -> float:
        """The value at the first anchors, leaving out those that were only late."""
        first = values[: max(3, int(np.searchsorted(anchors, 0.1 / self.period)))]
        return min(float(np.median(first)), float(values.min()) + self.tolerance)

    def _steer(self, errors: FloatArray, seconds: float) -> None:
        self._errors.append(errors[errors <= 2 * self.tolerance])
        self._unsteered += seconds
        if self._unsteered < 0.4:
            return
        recent, seconds = np.concatenate(self._errors), min(self._unsteered, self._tau)
        self._errors, self._unsteered = [], 0.0
        if not len(recent):
            return
        error = float(np.median(recent))
        self._slew = max(error / self._tau, -0.7)
        self.period *= 1 + max(error, -2 * self.tolerance) * seconds / (4 * self._tau**2)
        self._noise += 0.03 * (1.25 * min(float(np.abs(recent).mean()), self.tolerance / 2) - self._noise)


def _ends(steps: FloatArray, inner: float, period: float) -> BoolArray:
    """Which steps end a burst."""
    return np.abs(steps - inner) > (EVEN * inner if inner > 0 else 0.5 * period)


def _gaps(steps: FloatArray, period: float) -> BoolArray:
    """Which steps could be lost samples in a regular stream."""
    periods = steps / period
    return (periods > 1.5) & ((np.abs(periods - np.round(periods)) <= EVEN) | (steps > BREAK))
