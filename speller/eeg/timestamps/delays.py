"""How late a stream's stamps arrive, and how that changes. All times are in seconds."""

from collections import deque

import numpy as np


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
