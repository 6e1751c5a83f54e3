"""The components of a simulated person's responses, and what a stimulus evokes whether or not it is attended."""

import math
import zlib
from collections import Counter, deque
from dataclasses import dataclass

import numpy as np

from speller.arrays import FloatArray
from speller.simulation.head import patch, position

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
