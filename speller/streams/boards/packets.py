"""Finding lost samples from a board's package numbers."""

from collections import Counter

import numpy as np

from speller.arrays import FloatArray

LEAST_PACKETS = 8  # from which a rule is learned
AGREEMENT = 0.5  # the share of them that must follow it
SLACK = 0.1  # seconds by which a loss may exceed the time that the stamps leave for it
LONGEST_LOSS = 2.0  # seconds; a longer one is plain from the stamps alone


class PacketCounter:
    """Learns from a board's ``first`` numbers how it counts, which BrainFlow's descriptions leave out.

    A Cyton adds 1 for each sample, a Daisy adds 2, a Muse adds 1 for each 12 samples, and each wraps at its own
    number. A jump counts as a loss only if the stamps leave time for it, since numbers also jump when a packet is
    damaged or of another kind. Numbers that follow no rule find no loss.
    """

    def __init__(self, first: FloatArray, rate: float) -> None:
        self._period = 1 / rate
        self._step, self.packet = _rule(first)  # the samples in a packet; both are 0 if there is no rule
        self._lowest, self._highest = np.inf, -np.inf
        self._last: tuple[float, float] | None = None  # number and stamp

    def lost_before(self, numbers: FloatArray, stamps: FloatArray) -> np.ndarray:
        """How many samples were lost just before each of these. All three have shape (n_samples,)."""
        lost = np.zeros(len(numbers), int)
        if not self.packet or not len(numbers) or not np.isfinite(numbers).all():
            return lost
        number, stamp = self._last or (numbers[0], stamps[0])
        before, stamped_before = np.append(number, numbers[:-1]), np.append(stamp, stamps[:-1])
        self._last = float(numbers[-1]), float(stamps[-1])
        self._lowest, self._highest = min(self._lowest, numbers.min()), max(self._highest, numbers.max())
        changes = numbers - before
        for index in np.flatnonzero((changes != 0) & (changes != self._step)):
            seconds = self._skipped(changes[index]) * self.packet * self._period
            due = stamped_before[index] + self._period * np.arange(1, len(stamps) - index + 1)
            if 0 < seconds <= min(np.max(stamps[index:] - due) + SLACK, LONGEST_LOSS):
                lost[index] = round(seconds / self._period)
        return lost

    def _skipped(self, change: float) -> float:
        """Packets. Until the highest and the lowest number have been seen, a wrap counts too few, never too many."""
        if change < 0:
            change += self._highest - self._lowest + self._step
        return change / self._step - 1 if change % self._step == 0 else 0.0


def _rule(numbers: FloatArray) -> tuple[float, int]:
    """The usual step from one number to the next, and the usual count of samples that share one."""
    changes = np.diff(numbers)
    places = np.flatnonzero(changes)
    seen = list(zip(changes[places[1:]].tolist(), np.diff(places).tolist(), strict=True))
    if len(seen) >= LEAST_PACKETS:
        (step, packet), count = Counter(seen).most_common(1)[0]
        if step > 0 and count >= AGREEMENT * len(seen):
            return step, packet
    return 0.0, 0
