"""A session's real timing, in seconds: SOAs, late frames, gaps in the sound, and the lag from marker to light.

The lag is measured with a photodiode, or else roughly estimated from the response.
"""

import math
import re
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks

from speller.arrays import FloatArray
from speller.events import Notice, Response, Samples, Source
from speller.paradigm.markers import Payload
from speller.paradigm.presentation import Design
from speller.paradigm.protocol import Timing

LATE_SHARE, LATE_COUNT = 0.05, 10  # late frames are reported once they pass both
UNDERRUNS = 3  # gaps in the sound that are worth a warning
JITTER = 0.01  # the standard deviation of the lag that is worth a warning
LATE_RESPONSE = 0.1  # worth suggesting --latency
_AGREEING = 4  # trials in a row whose estimates of latency must lie ...
_AGREEMENT = 0.05  # ... this close together
_LATE_MARKERS, _LONGEST_TRIAL = 35.0, 900.0  # of the photodiode's signal, kept at least and at most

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


class TimingMonitor:
    """Watches markers and the photodiode. Memory does not grow with the session.

    ``lag`` is what to add to the markers' times. ``design`` lets it say what rounding to whole frames changed.
    """

    def __init__(self, settings: Timing, design: Design | None = None) -> None:
        self.channel = ""  # the photodiode's
        self.lag = settings.latency
        self._settings, self._design = settings, design
        self._column: int | None = None
        self._trace = Trace()
        self._undecided: deque[float] = deque(maxlen=1000)  # the starts of trials
        self._last_flash: float | None = None
        self._soas, self._lags = _Spread(), _Spread()
        self._trial_lags: deque[float] = deque(maxlen=5)
        self._estimates: deque[float | None] = deque(maxlen=_AGREEING)
        self._estimate: float | None = None
        self._frames = self._late = 0
        self._screen: dict[str, Any] | None = None
        self._sound: dict[str, Any] | None = None
        self._underruns = 0
        self._one_at_a_time = False  # then there is no N200 at the back of the head, by which to judge the latency
        self._said: set[str] = set()

    def problem_with(self, source: Source) -> str:
        """Why this stream cannot serve, with the fix; empty if it can."""
        wanted = self._settings.photodiode.strip()
        if not wanted or self._find(source) is not None:
            return ""
        return (
            f'The stream "{source.name}" has no channel "{wanted}" for the photodiode. Found: '
            f"{', '.join(source.channels)}. Choose another --stream, or give --photodiode one of them or its number."
        )

    def open(self, source: Source) -> list[Notice]:
        """Follow the photodiode in a new stream, if that has it."""
        self._column, self._trace = self._find(source), Trace()
        if self._column is None:
            return []
        self.channel = source.channels[self._column]
        return self._once("channel", f"{self.channel} is the photodiode, and is not decoded.", info=True)

    def _find(self, source: Source) -> int | None:
        """The photodiode's column, by name in any case or by number from 1."""
        wanted = self._settings.photodiode.strip().casefold()
        names = [name.strip().casefold() for name in source.channels]
        numbers = [str(number) for number in range(1, len(names) + 1)]
        return next((keys.index(wanted) for keys in (names, numbers) if wanted and wanted in keys), None)

    def push(self, samples: Samples) -> None:
        """Take samples with all the source's channels."""
        if self._column is not None and len(samples.times):
            now = samples.times[0]
            needed = min(now - _LATE_MARKERS, self._undecided[0] - LEAD if self._undecided else now)
            self._trace.forget(max(needed, now - _LONGEST_TRIAL))
            self._trace.append(samples.times, samples.data[:, self._column])

    def read(self, time: float, marker: Payload) -> list[Notice]:
        """Take an accepted marker. Fields that are missing or of the wrong type are ignored."""
        self._one_at_a_time |= "present" in marker or "stimulus" in marker
        match marker["event"]:
            case "flash":
                if self._last_flash is not None:
                    self._soas.add(time - self._last_flash)
                self._last_flash = time
            case "trial_start":
                self._last_flash = None
                self._undecided.append(time)
            case "pause":
                self._last_flash = None
            case "trial_end":
                notices = self._count_frames(_number(marker.get("frames")), _number(marker.get("late_frames")))
                return notices + self._count_underruns(_number(marker.get("underruns")))
            case "sound":
                device = marker.get("device")
                figures = {key: _number(marker.get(key)) for key in ("rate", "channels", "latency", "soa")}
                self._sound = {"device": device if isinstance(device, str) else None, **figures}
            case "screen":
                return self._read_screen(marker)
        return []

    def trial_done(self, onsets: list[float], until: float, response: Response | None) -> list[Notice]:
        """After a decision. ``onsets`` are the markers' own times, without the lag; no sample after ``until`` counts.

        ``response`` is what the decoder has learned so far.
        """
        while self._undecided and onsets and self._undecided[0] <= onsets[0]:
            self._undecided.popleft()
        notices = self._measure(onsets, until) if self._column is not None and onsets else []
        return notices if self._trial_lags or self._one_at_a_time else notices + self._judge(response)

    def summary(self) -> dict[str, Any]:
        """Plain JSON, in seconds; None where nothing was measured."""
        soas, lags = self._soas.summary(), self._lags.summary()
        diode = {"channel": self.channel, "flashes": lags["count"], "lag": lags["mean"], "jitter": lags["sd"]}
        return {
            "soa": soas,
            "frames": self._frames,
            "late_frames": self._late,
            "screen": self._screen,
            "sound": self._sound and self._sound | {"underruns": self._underruns},
            "photodiode": diode if self.channel else None,
            "lag": self.lag,
            "latency_estimate": None if self._trial_lags else self._estimate,
        }

    def _read_screen(self, marker: Payload) -> list[Notice]:
        rate, flash, soa = (_number(marker.get(key)) for key in ("rate", "flash", "soa"))
        vsync, size = marker.get("vsync"), marker.get("size")
        self._screen = {
            "rate": rate,
            "vsync": vsync if isinstance(vsync, bool) else None,
            "flash": flash,
            "soa": soa,
            "size": [_number(side) for side in size[:2]] if isinstance(size, list) else None,
        }
        if vsync is False:
            return self._once(
                "vsync",
                "No vsync: flashes follow the clock, and may be a frame late. Turn it on, and use full screen.",
            )
        if not (rate and flash and soa):
            return []
        text = f"At {rate:.0f} Hz, a flash lasts {1000 * flash:.0f} ms and the SOA is {1000 * soa:.0f} ms"
        if design := self._design:
            if max(abs(flash - design.flash), abs(soa - design.soa)) < 0.0005:
                return []
            text += f", not {1000 * design.flash:.0f} and {1000 * design.soa:.0f} ms"
        return self._once(text, f"{text}: both are whole frames.", info=True)

    def _count_frames(self, frames: float | None, late: float | None) -> list[Notice]:
        if frames is None or late is None or not 0 <= late <= frames:
            return []
        self._frames, self._late = self._frames + int(frames), self._late + int(late)
        if self._late < LATE_COUNT or self._late <= LATE_SHARE * self._frames:
            return []
        return self._once(
            "frames", f"{self._late} of {self._frames} frames came late. Close other programs, and use full screen."
        )

    def _count_underruns(self, underruns: float | None) -> list[Notice]:
        self._underruns += max(0, int(underruns or 0))
        if self._underruns < UNDERRUNS:
            return []
        return self._once("underruns", f"The sound had {self._underruns} gaps within trials. Close other programs.")

    def _measure(self, onsets: list[float], until: float) -> list[Notice]:
        lags = flash_lags(*self._trace.between(onsets[0] - LEAD, until), np.array(onsets))
        if lags is None:
            return self._once(
                "dark",
                f"The photodiode on {self.channel} shows no flashes, so the lag stays at {1000 * self.lag:.0f} ms. "
                "Check that it covers the patch in the window's corner, and that this is its channel.",
            )
        if not len(lags):
            return []
        self._said.discard("dark")
        for lag in lags.tolist():
            self._lags.add(lag)
        self._trial_lags.append(float(np.median(lags)))
        self.lag = round(sorted(self._trial_lags)[(len(self._trial_lags) - 1) // 2], 4)
        text = f"The light comes {1000 * self.lag:.0f} ms after its marker, with {1000 * lags.std():.1f} ms of jitter."
        if lags.std() > JITTER:
            return self._once("jitter", f"{text} The lag is applied, but the jitter blurs the response: check vsync.")
        return self._once("lag", f"{text} This lag is now applied.", info=True)

    def _judge(self, response: Response | None) -> list[Notice]:
        self._estimates.append(
            lateness(response.times, response.channels, response.target - response.nontarget) if response else None
        )
        clear = [estimate for estimate in self._estimates if estimate is not None]
        if len(clear) < _AGREEING or max(clear) - min(clear) > _AGREEMENT:
            return []
        self._estimate = round(median(clear), 2)
        if self._estimate <= LATE_RESPONSE:
            return []
        return self._once(
            "latency",
            f"The response comes roughly {1000 * self._estimate:.0f} ms later than is usual. If the amplifier or the "
            f"screen lags, try --latency {self.lag + self._estimate:.2f}, or measure the lag with a photodiode.",
        )

    def _once(self, topic: str, text: str, *, info: bool = False) -> list[Notice]:
        if topic in self._said or len(self._said) > 100:
            return []
        self._said.add(topic)
        return [Notice(text, "info" if info else "warning")]


class _Spread:
    """Running mean, standard deviation and extremes (Welford)."""

    def __init__(self) -> None:
        self._count, self._mean, self._squares, self._least, self._most = 0, 0.0, 0.0, math.inf, -math.inf

    def add(self, value: float) -> None:
        if _number(value) is None:
            return
        self._count += 1
        step = value - self._mean
        self._mean += step / self._count
        self._squares += step * (value - self._mean)
        self._least, self._most = min(self._least, value), max(self._most, value)

    def summary(self) -> dict[str, float | None]:
        deviation = math.sqrt(max(0, self._squares) / max(1, self._count))
        figures = {"mean": self._mean, "sd": deviation, "min": self._least, "max": self._most}
        return {"count": self._count} | {key: round(x, 6) if self._count else None for key, x in figures.items()}


def _number(value: object) -> float | None:
    """``value`` if it is a number of sane size: markers may come from any program."""
    return value if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e9 else None
