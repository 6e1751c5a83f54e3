"""When each sample of the stream reaches the ear."""

from collections import deque
from statistics import median

from speller.display.sound.samples import RATE

WINDOW = 100  # blocks, which make a second: a device that drifts by 100 ppm is followed within 0.05 ms


class StreamClock:
    """The median of the device's recent estimates, each of which may be off by a block or more."""

    def __init__(self) -> None:
        self._origins: deque[float] = deque(maxlen=WINDOW)  # the time of sample 0, by each estimate

    def observe(self, position: int, time: float, *, after_gap: bool = False) -> None:
        """The device expects to play this sample at ``time``. A gap in its output voids all earlier estimates."""
        if after_gap:
            self._origins.clear()
        self._origins.append(time - position / RATE)

    def time_of(self, position: int) -> float:
        """On the clock of the estimates."""
        return median(self._origins) + position / RATE
