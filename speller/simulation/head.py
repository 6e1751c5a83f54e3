"""What makes up a simulated head's EEG: its electrodes, the background, and the components of the responses.

The background is 1/f activity, alpha, blinks, mains and sensor noise.
"""

import math
import zlib
from collections import Counter, deque
from dataclasses import dataclass

import numpy as np
from scipy import signal

from speller.arrays import FloatArray
from speller.electrodes import flat_positions

PINK_DENSITY = 2.8  # µV/√Hz at 1 Hz
SENSOR_DENSITY = 0.09  # µV/√Hz
ALPHA_RMS = 5.0  # µV over each occipital source
BLINK_PEAK, BLINK_SECONDS, BLINKS_A_SECOND = 120.0, 0.35, 0.2  # µV at Fpz
MAINS_HZ, MAINS_PEAK = 50.0, 3.0  # µV
BLOCK_SECONDS = 8

# A cap of n channels has the first n.
CHANNELS = tuple(
    """Fz Cz Pz Oz P3 P4 PO7 PO8 O1 O2 C3 C4 F3 F4 P7 P8 Fp1 Fp2 F7 F8 T7 T8 CP1 CP2 FC1 FC2 CP5 CP6 FC5 FC6 PO3 PO4
    POz CPz FCz AFz P1 P2 P5 P6 CP3 CP4 C1 C2 C5 C6 FC3 FC4 F1 F2 F5 F6 AF3 AF4 AF7 AF8 FT7 FT8 TP7 TP8 Fpz Iz TP9
    TP10""".split()  # noqa: SIM905
)

MAP_SHIFT = 0.07  # head radii; the standard deviation of a map's centre from person to person

LOUDNESS_SPREAD = 0.25  # standard deviation of the logarithm of the sensory response, from stimulus to stimulus
STRIKING_SPREAD = 0.12  # and that of its P3a, in P300s
RARITY = 0.15  # the P3a that is added for each halving of how often it comes, in P300s
RECENT = 36  # stimuli from which that is judged


class Salience:
    """The seed fixes how each stimulus strikes this person."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._recent: deque[str] = deque(maxlen=RECENT)

    def of(self, stimulus: str) -> tuple[float, float]:
        """For the next stimulus: the size of its sensory response, beside the usual, and that of its P3a."""
        rng = np.random.default_rng([self._seed, zlib.crc32(stimulus.encode())])
        loudness, striking = rng.lognormal(0, LOUDNESS_SPREAD), abs(rng.normal(0, STRIKING_SPREAD))
        self._recent.append(stimulus)
        counts = Counter(self._recent)
        halvings = math.log2(max(counts.values()) / counts[stimulus])
        return loudness, striking + RARITY * halvings


@dataclass(frozen=True)
class Wave:
    """A raised cosine in time, times a map of the scalp."""

    peak: float  # µV if sensory; relative to the P300 otherwise
    latency: float  # s
    duration: float  # s; twice the width at half height
    jitter: float  # s; standard deviation from flash to flash
    sites: tuple[str, ...]
    width: float  # head radii


VISUAL = (Wave(1.5, 0.10, 0.09, 0, ("Oz",), 0.6), Wave(-1.5, 0.16, 0.12, 0, ("PO7", "PO8"), 0.55))
AUDITORY = (Wave(-2.5, 0.10, 0.10, 0, ("FCz",), 0.8), Wave(2.0, 0.19, 0.14, 0, ("Cz",), 0.7))
# What attention adds: an early negative wave, and the P300.
WITH_GAZE = (Wave(-1.0, 0.21, 0.15, 0.012, ("PO7", "PO8"), 0.5), Wave(1.0, 0.36, 0.34, 0.03, ("CPz",), 0.75))
WITHOUT_GAZE = (Wave(-0.5, 0.24, 0.20, 0.02, ("FCz",), 0.7), Wave(1.0, 0.43, 0.38, 0.04, ("CPz",), 0.75))
STRIKING = Wave(1.0, 0.31, 0.24, 0.02, ("Cz",), 0.75)  # the P3a, to a stimulus that stands out or is rare


@dataclass(frozen=True)
class OwnWave:
    """One person's version of a wave."""

    onset: float  # s
    jitter: float
    shape: FloatArray  # (n_samples, n_channels)


def own_waves(
    waves: tuple[Wave, ...], electrodes: FloatArray, rate: float, pace: float, person: np.random.Generator
) -> list[OwnWave]:
    """With this person's scalp maps, and latencies that are ``pace`` times the usual."""
    own = []
    for wave in waves:
        centres = [position(site) + person.normal(0, MAP_SHIFT, 3) for site in wave.sites]
        scalp = sum(patch(electrodes, centre, wave.width) for centre in centres)
        course = np.sin(np.pi * np.arange(0, 1, 1 / (wave.duration * rate))) ** 2
        own.append(OwnWave(pace * wave.latency - wave.duration / 2, wave.jitter, wave.peak * np.outer(course, scalp)))
    return own


def position(name: str) -> FloatArray:
    """Unit vector (right, front, up) of an electrode, with Fpz, T7, Oz and T8 on the equator."""
    (flat,) = flat_positions([name])
    radius = np.linalg.norm(flat)
    from_top = radius * np.pi / 2
    return np.append(flat * np.sin(from_top) / (radius or 1.0), np.cos(from_top))


def patch(electrodes: FloatArray, centre: FloatArray, width: float) -> FloatArray:
    """Scalp map exp(-distance² / 2 width²), 1 at ``centre``, for electrodes of shape (n, 3). Units are head radii."""
    distances = np.linalg.norm(electrodes - centre / np.linalg.norm(centre), axis=1)
    return np.exp(-0.5 * (distances / width) ** 2)


class BackgroundEEG:
    """An endless signal, made in blocks of ``size`` samples so that it does not depend on how it is read."""

    def __init__(self, electrodes: FloatArray, rate: float, rng: np.random.Generator) -> None:
        self.size = round(BLOCK_SECONDS * rate)
        self._rate, self._rng, self._made = rate, rng, 0
        count = len(electrodes)

        self._alpha = _alpha_filter(rng.uniform(9, 11), rate)
        self._alpha_state = np.zeros((len(self._alpha), 2, 2))
        self._alpha_maps = np.array([patch(electrodes, position(name), 0.7) for name in ("PO3", "PO4")])

        distances = np.linalg.norm(electrodes - electrodes[:, None], axis=2)
        correlation = 0.2 + 0.65 * np.exp(-0.5 * (distances / 0.9) ** 2) + 0.15 * np.exp(-distances / 0.5)
        self._mixing = np.linalg.cholesky(correlation).T
        self._pink = _pink_filter(rate)
        self._pink_state = np.zeros((len(self._pink), count, 2))

        phase = np.linspace(0, 1, round(BLINK_SECONDS * rate))
        self._blink = BLINK_PEAK * np.sin(np.pi * phase**0.7) ** 2  # the lids close faster than they open
        self._blink_map = np.exp(-np.linalg.norm(electrodes - position("Fpz"), axis=1) / 0.55)
        self._blink_tail = np.zeros(len(self._blink))

        # An amplifier's anti-alias filter removes mains above half the rate.
        self._mains_map = MAINS_PEAK * rng.uniform(0.5, 1.5, count) * (rate > 2 * MAINS_HZ)
        self.block()  # lets the filters settle

    def block(self) -> FloatArray:
        """The next samples; shape (size, n_channels), in microvolts."""
        normal, count = self._rng.standard_normal, len(self._mixing)
        pink, self._pink_state = signal.sosfilt(self._pink, normal((count, self.size)), zi=self._pink_state)
        alpha, self._alpha_state = signal.sosfilt(self._alpha, normal((2, self.size)), zi=self._alpha_state)
        mains = np.sin(2 * np.pi * MAINS_HZ / self._rate * (self._made + np.arange(self.size)))
        self._made += self.size
        sources = np.vstack([pink, alpha, self._blinks(), mains])
        maps = np.vstack([self._mixing, self._alpha_maps, self._blink_map, self._mains_map])
        return sources.T @ maps + SENSOR_DENSITY * np.sqrt(self._rate / 2) * normal((self.size, count))

    def _blinks(self) -> FloatArray:
        trace = np.concatenate([self._blink_tail, np.zeros(self.size)])
        for onset in self._rng.integers(self.size, size=self._rng.poisson(BLINKS_A_SECOND * BLOCK_SECONDS)):
            trace[onset : onset + len(self._blink)] += self._rng.uniform(0.7, 1.3) * self._blink
        self._blink_tail = trace[self.size :]
        return trace[: self.size]


def _pink_filter(rate: float) -> FloatArray:
    """Turns unit white noise into a 1/f power spectrum above 0.1 Hz, by alternating poles and zeros."""
    corners = 0.1 * 6.0 ** np.arange(np.ceil(np.log(rate / 0.1) / np.log(6)))
    poles, zeros = (np.exp(-2 * np.pi * hertz / rate) for hertz in (corners, corners * np.sqrt(6)))
    gain = abs(signal.freqz_zpk(zeros, poles, 1, worN=[1.0], fs=rate)[1][0])
    return signal.zpk2sos(zeros, poles, PINK_DENSITY * np.sqrt(rate / 2) / gain)


def _alpha_filter(peak: float, rate: float) -> FloatArray:
    """Turns unit white noise into a rhythm 1.5 Hz wide, which waxes and wanes."""
    sections = signal.butter(2, [peak - 0.75, peak + 0.75], "bandpass", fs=rate, output="sos")
    sections[0, :3] *= ALPHA_RMS / np.linalg.norm(signal.sosfilt(sections, signal.unit_impulse(round(4 * rate))))
    return sections
