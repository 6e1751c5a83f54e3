"""From a stream's stamps and arrival times to even, strictly increasing times on the local clock, all in seconds.

``Aligner`` does this with two parts: ``Delays`` follows how late the stamps arrive, and ``Spacer`` evens out stamps
that jitter or come in bursts. Gaps stay gaps.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.eeg.filtering import BREAK

EVEN = 0.05  # the share of a period by which the steps of regular stamps may vary
LONGEST_BURST = 1.5
LONGEST_HOLD = 10.0  # for a sender to catch up after a stall

NEAR = 10.0  # stamps that start further than this from the local clock are on another one
WARM_UP = 1.5  # to measure regular stamps; others take half as long again ...
LONGEST_WARM_UP = 4.5  # ... and long bursts up to this
SAME_RATE = 0.001  # the relative difference below which the declared rate stands
SLEW = 0.05  # seconds a second by which the shift between the clocks may change
DRIFT = 0.04  # stamps that steadily part so far from their arrivals were counted, not read from the clock


class Delays:
    """The floor under arrival minus stamp: a line beneath each second's least delay, so that clocks may drift."""

    def __init__(self) -> None:
        self.newest = 0.0  # arrival
        self.trend: float | None = None  # the delay gained each second, once that can be said
        self.drift = 0.0  # the delay gained in all while the trend was steady, which a step or a stall is not
        self._lows: deque[tuple[float, float]] = deque(maxlen=30)  # (arrival, delay)
        self._opened = -np.inf
        self._counted: float | None = None  # the arrival up to which ``drift`` is summed
        self._slope = 0.0
        self._floor = (0.0, np.inf)  # a point on the line

    def add(self, arrival: float, delay: float) -> None:
        """Take one delay. Arrivals come in order."""
        self.newest = arrival
        if arrival - self._opened >= 1:
            self._fit()
            self._opened = arrival
            self._lows.append((arrival, delay))
        elif delay < self._lows[-1][1]:
            self._lows[-1] = (arrival, delay)
        if delay < self.least(arrival):
            self._floor = (arrival, delay)

    def least(self, arrival: float) -> float:
        """The floor at this time."""
        return self._floor[1] + self._slope * (arrival - self._floor[0])

    def _fit(self) -> None:
        """Theil and Sen's slope, if four fifths of the pairs agree on its sign."""
        if len(self._lows) < 5:
            return
        at, delay = np.array(self._lows).T
        a, b = np.triu_indices(len(at), 1)
        slopes = (delay[b] - delay[a]) / (at[b] - at[a])
        low, self.trend, high = np.percentile(slopes, (25, 50, 75)).tolist()
        self._slope = self.trend if abs(np.sign(slopes).mean()) > 0.6 else 0.0
        if len(at) >= 10:
            is_steady = high - low < abs(self.trend) / 2
            self.drift += is_steady * self.trend * float(at[-1] - (self._counted or at[0]))
            self._counted = float(at[-1])
        lowest = np.argmin(delay - self._slope * (at - at[0]))
        self._floor = (float(at[lowest]), float(delay[lowest]))


@dataclass(frozen=True)
class Rhythm:
    """How a stream is stamped."""

    period: float  # between samples
    period_error: float  # the relative error that ``period`` may have
    inner: float  # the usual step between stamps: about 0 in a burst that is stamped on arrival
    noise: float  # the standard deviation of the anchors' stamps
    regular: bool

    def anchors(self, stamps: FloatArray) -> BoolArray:
        """Which stamps tell their sample's time: in bursts, only the last of each. The newest is taken to."""
        if abs(self.inner / self.period - 1) < 0.005:
            return np.ones(len(stamps), bool)
        return np.append(_burst_ends(np.diff(stamps), self.inner, self.period), True)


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

    ends = np.flatnonzero(_burst_ends(steps, inner, mean))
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
    error = 4 * max(noise, 0.003 if len(ends) < 20 else 0.0) / np.sqrt(x @ x) / period  # a few may agree by chance
    return Rhythm(period, float(error), inner, noise, False)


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


def _burst_ends(steps: FloatArray, inner: float, period: float) -> BoolArray:
    """Which steps end a burst."""
    return np.abs(steps - inner) > (EVEN * inner if inner > 0 else 0.5 * period)


def _gaps(steps: FloatArray, period: float) -> BoolArray:
    """Which steps could be lost samples in a regular stream."""
    periods = steps / period
    return (periods > 1.5) & ((np.abs(periods - np.round(periods)) <= EVEN) | (steps > BREAK))


class Aligner:
    """Times the samples of one stream, in order and without losing any.

    It holds the first seconds back to measure ``rate`` (Hz; None until then). From there on it undoes steps of
    the sender's clock, spaces the samples evenly, and shifts them to the local clock: by LSL's offset if the
    stamps began near that clock, and otherwise by the least delay with which they arrive.
    """

    def __init__(self, declared: float) -> None:
        self.rate: float | None = None
        self._declared = declared
        self._notices: list[str] = []
        self._early: list[tuple[FloatArray, float]] = []
        self._spacer: Spacer | None = None
        self._delays = Delays()
        self._foreign = self._warned = False
        self._scale = 1.0  # seconds in a unit of the stamps; 0 if they are of no use
        self._offset: float | None = None  # LSL's newest
        self._trusted = 0.0  # the same, without its jumps
        self._stepped = 0.0  # the sum of the clock's steps
        self._raw = 0.0  # the newest stamp, as sent
        self._stamp: float | None = None  # the same, in seconds and without steps
        self._shifted: tuple[float, float] | None = None  # the newest time before its shift, and that shift
        self._recheck = np.inf  # when to compare the rates again
        self._quiet_until = -np.inf  # no notice of a step before then

    def push(self, stamps: FloatArray, arrival: float, offset: float = 0.0) -> FloatArray:
        """Take the ``stamps`` (n,), perhaps none, that have come by ``arrival``, and LSL's clock ``offset``.

        Returns the times of the oldest samples that have none yet: maybe fewer than n, or more.
        """
        if self._offset is None or abs(offset - self._offset) < 0.1:  # a jump is a step, and shows in the stamps
            self._trusted += offset - (self._offset or 0.0)
        self._offset = offset
        if len(stamps):
            stamps = self._finite(stamps)
            if self._spacer:
                self._add(self._spacer, stamps, arrival)
            else:
                self._early.append((stamps, arrival))
        if not self._spacer and self._early and (len(stamps) or arrival - self._early[0][1] >= LONGEST_WARM_UP):
            self._begin(arrival - self._early[0][1])
        if self._spacer and self.rate and arrival > self._recheck:
            self._recheck = np.inf
            if abs(self._spacer.period * self.rate - 1) > 3 * SAME_RATE:
                self._say_rate(1 / self._spacer.period)
        return self._take(arrival)

    def compare(self, markers: float | None) -> None:
        """Distrust stamps that drift from the clock while the markers do not. ``markers`` is their ``Delays.trend``.

        If both drift, one program plays them at its own pace, and they still fit each other.
        """
        trend = self._delays.trend or 0.0
        if self._foreign or self._warned or markers is None or abs(self._delays.drift) < DRIFT:
            return
        if abs(markers) >= abs(trend) / 3:
            return
        fault = f"The EEG's stamps run {abs(trend):.2%} too {'slow' if trend > 0 else 'fast'}"
        self._foreign, self._warned = abs(trend) < SLEW, True
        self._notices.append(
            f"{fault}, so its timing now rests on arrival times."
            if self._foreign
            else f"{fault} to match the markers. Set the true sampling rate in the amplifier's program."
        )

    def flush(self) -> FloatArray:
        """The times of all samples still held, for when no more will come. A mere handful cannot be timed."""
        if not self._spacer and self._early:
            self._begin(np.inf)
        return self._take(np.inf)

    def notices(self) -> list[str]:
        """What the experimenter should know, each said once."""
        notices, self._notices = self._notices, []
        return notices

    def _finite(self, stamps: FloatArray) -> FloatArray:
        """A stamp that is no time at all repeats the one before it."""
        if not (good := np.abs(stamps) < (1e11 / self._scale if self._spacer and self._scale else 1e20)).all():
            stamps = np.append(self._raw, stamps)[np.maximum.accumulate(good * np.arange(1, len(stamps) + 1))]
        if not self._spacer and not self._early and len(stamps) > 1 and abs(stamps[1] - stamps[0]) > 1e3:
            stamps = np.append(stamps[1], stamps[1:])  # nothing before the very first could show it to be wild
        self._raw = float(stamps[-1])
        return stamps

    def _begin(self, waited: float) -> None:
        overdue = waited >= LONGEST_WARM_UP
        if waited < WARM_UP or (len(self._early) < 5 and not overdue):
            return
        first, arrival = self._early[0]
        self._foreign = bool(np.abs(first + self._trusted - arrival).min() > NEAR)
        self._scale = self._unit() if self._foreign else 1.0
        if not (rhythm := self._measure()) and overdue:
            self._foreign, self._scale = True, 0.0
            rhythm = self._measure()
        if not rhythm or (not rhythm.regular and waited < 1.5 * WARM_UP):
            return

        if self._foreign:
            self._notices.append("The EEG is not stamped on the LSL clock, so its timing now rests on arrival times.")
        self.rate = self._declared
        if abs(rhythm.period * self._declared - 1) > max(SAME_RATE, min(rhythm.period_error, 0.1)):
            self.rate = float(f"{1 / rhythm.period:.5g}")
            self._say_rate(self.rate)
        burst = float(np.median(np.diff([at for _, at in self._early]))) if len(self._early) > 1 else 0.0
        self._spacer = Spacer(rhythm, burst=burst)
        if not rhythm.regular:
            self._recheck = arrival + 60
            if abs(rhythm.period * self._declared - 1) < min(rhythm.period_error, 0.1):
                self._spacer.period = 1 / self._declared
        for stamps, at in self._early:
            self._add(self._spacer, stamps, at)
        self._early = []

    def _say_rate(self, rate: float) -> None:
        declared = f"{self._declared:g} Hz" if self._declared else "no rate"
        self._notices.append(f"The EEG stream declares {declared} but sends {rate:.5g} Hz. The measured rate is used.")

    def _unit(self) -> float:
        """Seconds, or a thousandth of them and so on, if the stamps keep pace with the arrivals in that unit."""
        ends = np.array([(at, stamps[-1]) for stamps, at in self._early])
        stride = max(1, len(ends) // 4)
        spans = ends[stride:] - ends[:-stride]
        pace = np.median(spans[:, 1] / np.maximum(spans[:, 0], 1e-9)) if len(spans) else 1.0
        return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 0.7 < pace * unit < 1.4), 0.0)

    def _seconds(self, stamps: FloatArray, arrival: float) -> FloatArray:
        return stamps * self._scale if self._scale else np.full(len(stamps), arrival)

    def _measure(self) -> Rhythm | None:
        return measure(np.concatenate([self._seconds(*pull) for pull in self._early]))

    def _add(self, spacer: Spacer, stamps: FloatArray, arrival: float) -> None:
        stamps = self._seconds(stamps, arrival) - self._stepped
        if self._stamp is not None:
            self._undo_step(spacer, stamps, self._stamp, arrival)
        self._stamp = float(stamps[-1])
        self._delays.add(arrival, arrival - self._stamp)
        spacer.add(stamps, arrival)

    def _undo_step(self, spacer: Spacer, stamps: FloatArray, before: float, arrival: float) -> None:
        """At a step the stamps jump and the arrivals do not. At a gap both jump, and at a stall only the arrivals."""
        jump = stamps[-1] - before - len(stamps) * spacer.period
        if abs(jump) < max(0.05, 3 * spacer.tolerance):
            return
        usual = self._delays.least(arrival)
        early = usual - (arrival - stamps[-1])
        off_pace = not self._foreign and abs(usual - self._trusted) > 1  # its arrivals prove nothing
        if (jump > 0 and off_pace) or (early / jump < 0.5 and not (off_pace and spacer.regular)):
            return
        steps = np.diff(stamps, prepend=before)
        place = int(np.argmax(steps * np.sign(jump)))
        size = steps[place] - spacer.period if spacer.regular else jump
        if abs(early - size) > 1 and not off_pace:  # samples were lost as well
            size = early
        stamps[place:] -= size
        self._stepped += float(size)
        if arrival > self._quiet_until:
            self._quiet_until = arrival + 10
            way = "forward" if size > 0 else "back"
            self._notices.append(f"The EEG's clock stepped {way} by {abs(size):.2f} s. Its times were corrected.")

    def _take(self, now: float) -> FloatArray:
        times = self._spacer.take(now) if self._spacer else np.empty(0)
        if not len(times):
            return times
        wanted = self._delays.least(self._delays.newest) if self._foreign else self._trusted
        since, shift = self._shifted or (times[0], wanted)
        room = SLEW * (times - since)
        shifts = shift + np.clip(wanted - shift, -room, room)
        self._shifted = float(times[-1]), float(shifts[-1])
        return times + shifts
