"""Stamps and arrival times in, strictly increasing times on the local clock out. All times are in seconds."""

import numpy as np

from speller.arrays import FloatArray
from speller.eeg.timestamps.delays import Delays
from speller.eeg.timestamps.spacing import Rhythm, Spacer, measure

NEAR = 10.0  # stamps that start further than this from the local clock are on another one
WARM_UP = 1.5  # to measure regular stamps; others take half as long again ...
LONGEST_WARM_UP = 4.5  # ... and long bursts up to this
SAME_RATE = 0.001  # the relative difference below which the declared rate stands
SLEW = 0.05  # seconds a second by which the shift between the clocks may change
DRIFT = 0.04  # stamps that steadily part so far from their arrivals were counted, not read from the clock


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
        if abs(rhythm.period * self._declared - 1) > max(SAME_RATE, min(rhythm.doubt, 0.1)):
            self.rate = float(f"{1 / rhythm.period:.5g}")
            self._say_rate(self.rate)
        burst = float(np.median(np.diff([at for _, at in self._early]))) if len(self._early) > 1 else 0.0
        self._spacer = Spacer(rhythm, burst=burst)
        if not rhythm.regular:
            self._recheck = arrival + 60
            if abs(rhythm.period * self._declared - 1) < min(rhythm.doubt, 0.1):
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
