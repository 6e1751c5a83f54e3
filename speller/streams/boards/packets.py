"""Finding lost samples from a board's package numbers."""

from collections import Counter

import numpy as np

from speller.arrays import FloatArray

LEARNED_FROM = 24  # changes of the number
AGREEMENT = 0.6  # the share of them that must be alike
SLACK = 0.1  # seconds by which a loss may exceed the time that the stamps leave for it
LONGEST_LOSS = 2.0  # seconds; a longer one is plain from the stamps alone


class PacketCounter:
    """Learns how a board counts, which BrainFlow's descriptions leave out.

    A Cyton adds 1 for each sample, a Daisy adds 2, a Muse adds 1 for each 12 samples, and each wraps at its own
    number. A jump counts as a loss only if the stamps leave time for it, since numbers also jump when a packet is
    damaged or of another kind. Numbers that follow no rule find no loss.
    """

    def __init__(self, rate: float) -> None:
        self._period = 1 / rate
        self._seen: list[tuple[float, int]] = []  # the first changes: their size, and the samples since the last
        self._step, self._repeats = 0.0, 0  # 0 while there is no rule
        self._lowest, self._highest = np.inf, -np.inf
        self._last: tuple[float, float] | None = None  # number and stamp
        self._changed_at = 0  # the newest change, in samples from the start of the next chunk

    def lost_before(self, numbers: FloatArray, stamps: FloatArray) -> np.ndarray:
        """How many samples were lost just before each of these. All three have shape (n_samples,)."""
        lost = np.zeros(len(numbers), int)
        if not len(numbers) or not np.isfinite(numbers).all():
            return lost
        number, stamp = self._last or (numbers[0], stamps[0])
        before, stamped_before = np.append(number, numbers[:-1]), np.append(stamp, stamps[:-1])
        self._last = float(numbers[-1]), float(stamps[-1])
        self._lowest, self._highest = min(self._lowest, numbers.min()), max(self._highest, numbers.max())
        changes = numbers - before
        self._learn(changes)
        if not self._step:
            return lost
        for index in np.flatnonzero((changes != 0) & (changes != self._step)):
            seconds = self._skipped(changes[index]) * self._repeats * self._period
            due = stamped_before[index] + self._period * np.arange(1, len(stamps) - index + 1)
            if 0 < seconds <= min(np.max(stamps[index:] - due) + SLACK, LONGEST_LOSS):
                lost[index] = round(seconds / self._period)
        return lost

    def _skipped(self, change: float) -> float:
        """Packets. Until the highest and the lowest number have been seen, a wrap counts too few, never too many."""
        if change < 0:
            change += self._highest - self._lowest + self._step
        return change / self._step - 1 if change % self._step == 0 else 0.0

    def _learn(self, changes: FloatArray) -> None:
        if len(self._seen) >= LEARNED_FROM:
            return
        for index in np.flatnonzero(changes).tolist():
            self._seen.append((float(changes[index]), index - self._changed_at))
            self._changed_at = index
        self._changed_at -= len(changes)
        if len(self._seen) >= LEARNED_FROM:
            (step, repeats), count = Counter(self._seen).most_common(1)[0]
            if step > 0 and count >= AGREEMENT * len(self._seen):
                self._step, self._repeats = step, repeats
