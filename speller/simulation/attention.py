"""A simulated person's attention, which lapses now and then and tires with time. All times are in seconds."""

import math

import numpy as np

BETWEEN_LAPSES, LAPSE = 45.0, 2.0  # on average, in a fresh person
TIRING = 1800.0  # after which about two thirds of the fatigue have set in
TIRED_SIZE, TIRED_LAPSES = 0.75, 2.5  # of the response, and of the rate of lapses, beside a fresh person's


class Attention:
    """Fatigue counts from the first time that is asked about."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._start: float | None = None
        self._lapse = (-math.inf, -math.inf)  # the present or next one

    def at(self, time: float) -> float:
        """What the response to a flash is scaled by: 0 in a lapse. Ask in the order of time."""
        if self._start is None:
            self._start = time
        fatigue = 1 - math.exp(-(time - self._start) / TIRING)
        while self._lapse[1] < time:
            between = self._rng.exponential(BETWEEN_LAPSES / (1 + (TIRED_LAPSES - 1) * fatigue))
            begins = max(self._lapse[1], self._start) + between
            self._lapse = begins, begins + self._rng.exponential(LAPSE)
        return 0.0 if time >= self._lapse[0] else 1 - (1 - TIRED_SIZE) * fatigue
