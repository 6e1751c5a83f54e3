"""The EEG of a simulated participant: flashes in, samples out, on any clock."""

import math
from typing import Literal

import numpy as np

from speller.arrays import FloatArray
from speller.errors import SpellerError
from speller.simulation.head import (
    AUDITORY,
    CHANNELS,
    STRIKING,
    VISUAL,
    WITH_GAZE,
    WITHOUT_GAZE,
    BackgroundEEG,
    OwnWave,
    Salience,
    own_waves,
    position,
)

Profile = Literal["strong", "typical", "weak", "absent"]

# Size of the P300 in microvolts, set with benchmarks/profiles.py to real people's quartiles of typing speed.
P300_PEAKS: dict[Profile, float] = {"strong": 12.5, "typical": 9.3, "weak": 7.7, "absent": 0.0}
# A listener's, beside a viewer's. Set with benchmarks/listeners.py, so that the paper's UMM does as well as on AMUSE.
LISTENING = 0.62
SILENT_SECONDS = 0.04  # no response starts sooner after its flash
AMPLITUDE_SPREAD = 0.25  # standard deviation of the logarithm, from flash to flash
LOWEST_RATE = 32.0
N200_USE, N200_RECOVERY = 0.6, 0.35  # the share of a store that each N200 uses up, and the seconds that refill it
P300_HALF = 0.8  # other flashes since the last attended one, at which the P300 has gained half of what it can
P300_LEAST = 0.3  # its size straight after another, beside the largest
BLINK, BLINK_MISSES = 0.45, 0.25  # seconds after an attended flash within which so many go unnoticed, with no P300
NEIGHBOUR_N200, NEIGHBOUR_P300 = 0.2, 0.06  # for each lit neighbour: the share of an N200, and the chance of a P300
MOST_NEIGHBOURS = 2.0  # more add nothing


class Brain:
    """One person's EEG, sampled at ``start + k / rate`` seconds. The seed fixes the person and the noise."""

    def __init__(
        self, profile: Profile, *, seed: int, start: float = 0.0, rate: float = 250.0, channels: int = 8
    ) -> None:
        if profile not in P300_PEAKS:
            raise SpellerError(f'There is no profile "{profile}". Choose from: {", ".join(P300_PEAKS)}.')
        if not 1 <= channels <= len(CHANNELS):
            raise SpellerError(f"The simulator cannot give {channels} channels. Choose 1 to {len(CHANNELS)}.")
        if not LOWEST_RATE <= rate < math.inf:
            raise SpellerError(f"The simulator cannot sample at {rate:g} Hz. Choose {LOWEST_RATE:g} Hz or more.")
        if seed < 0:
            raise SpellerError(f"The seed is {seed}. Choose 0 or more.")
        self.channels: tuple[str, ...] = CHANNELS[:channels]
        self.rate = float(rate)
        self._start = start
        self._peak = P300_PEAKS[profile]

        person, noise, self._rng = np.random.default_rng(seed).spawn(3)
        electrodes = np.array([position(name) for name in self.channels])
        pace = person.uniform(0.92, 1.08)
        self._visual, self._with_gaze, self._auditory, self._without_gaze, (self._striking,) = (
            own_waves(waves, electrodes, self.rate, pace, person)
            for waves in (VISUAL, WITH_GAZE, AUDITORY, WITHOUT_GAZE, (STRIKING,))
        )
        self._salience = Salience(seed)
        self._last_attended = -math.inf
        self._store = 1.0  # of the N200, just after the last attended flash
        self._others = math.inf  # flashes since then

        self._background = BackgroundEEG(electrodes, self.rate, noise)
        self._block = self._background.block()
        self._responses: dict[int, FloatArray] = {}  # by block number; dropped once read
        self._next = 0  # the first sample not yet read

    def flash(self, time: float, attended: bool, gain: float = 1.0, neighbours: float = 0.0) -> None:
        """Add the response to a flash at ``time``. Tell flashes in the order of their times.

        Every flash evokes a visual response. An attended one adds N200 and P300, scaled by ``gain``, and one that
        lights ``neighbours`` of the attended key adds a little of them. A flash told up to 40 ms late loses nothing;
        one told later loses the part already read.
        """
        for wave in self._visual:
            self._add(time + wave.onset, wave.shape)
        sizes = self._attended_sizes(time) if attended else self._unattended_sizes(min(neighbours, MOST_NEIGHBOURS))
        for size, wave in zip(sizes, self._with_gaze, strict=True):
            self._evoke(time, wave, size, gain * self._peak)

    def stimulus(self, time: float, name: str, attended: bool, gain: float = 1.0, *, heard: bool) -> None:
        """As ``flash``, for one stimulus that is heard, or seen where the eyes rest. No part of it needs gaze.

        Each ``name`` has a response of its own. Attention adds a fronto-central negativity and a late P300.
        """
        loudness, striking = self._salience.of(name)
        for wave in self._auditory if heard else self._visual:
            self._add(time + wave.onset, loudness * wave.shape)
        share = LISTENING if heard else 1.0
        self._evoke(time, self._striking, striking, share * P300_PEAKS["typical"])
        sizes = self._attended_sizes(time) if attended else self._unattended_sizes(0.0)
        for size, wave in zip(sizes, self._without_gaze, strict=True):
            self._evoke(time, wave, size, gain * share * self._peak)

    def read(self, until: float) -> tuple[FloatArray, FloatArray]:
        """All unread samples up to and including ``until``: times (n,) in seconds, data (n, n_channels) in µV."""
        first, size = self._next, self._background.size
        stop = max(first, math.floor((until - self._start) * self.rate + 1e-6) + 1)
        data = np.empty((stop - first, len(self.channels)))
        while self._next < stop:
            number, offset = divmod(self._next, size)
            count = min(stop - self._next, size - offset)
            part = data[self._next - first : self._next - first + count]
            part[:] = self._block[offset : offset + count]
            if number in self._responses:
                part += self._responses[number][offset : offset + count]
            self._next += count
            if offset + count == size:
                self._block = self._background.block()
                self._responses.pop(number, None)
        return self._start + np.arange(first, stop) / self.rate, data

    def _attended_sizes(self, time: float) -> tuple[float, float]:
        """The N200 draws on a store that refills with time. The P300 grows with the flashes waited through."""
        gap = time - self._last_attended
        n200 = 1 - (1 - self._store) * math.exp(-gap / N200_RECOVERY)
        p300 = 1 - (1 - P300_LEAST) * P300_HALF / (P300_HALF + self._others)
        is_missed = gap < BLINK and self._rng.random() < BLINK_MISSES
        self._last_attended, self._store, self._others = time, n200 * (1 - N200_USE), 0
        return n200, 0.0 if is_missed else p300

    def _unattended_sizes(self, neighbours: float) -> tuple[float, float]:
        self._others += 1
        is_mistaken = neighbours > 0 and self._rng.random() < NEIGHBOUR_P300 * neighbours
        return NEIGHBOUR_N200 * neighbours, float(is_mistaken)

    def _evoke(self, time: float, wave: OwnWave, size: float, microvolts: float) -> None:
        """Add a wave whose size and latency vary from one time to the next."""
        if size:
            size *= self._rng.lognormal(-(AMPLITUDE_SPREAD**2) / 2, AMPLITUDE_SPREAD)
            onset = time + max(SILENT_SECONDS, self._rng.normal(wave.onset, wave.jitter))
            self._add(onset, microvolts * size * wave.shape)

    def _add(self, onset: float, shape: FloatArray) -> None:
        first, size = round((onset - self._start) * self.rate), self._background.size
        sample, stop = max(first, self._next), first + len(shape)
        while sample < stop:
            number, offset = divmod(sample, size)
            count = min(stop - sample, size - offset)
            if number not in self._responses:
                self._responses[number] = np.zeros_like(self._block)
            self._responses[number][offset : offset + count] += shape[sample - first : sample - first + count]
            sample += count
