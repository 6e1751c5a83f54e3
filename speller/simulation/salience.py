"""What a stimulus evokes by itself in a simulated person, whether or not it is attended."""

import math
import zlib
from collections import Counter, deque

import numpy as np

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
