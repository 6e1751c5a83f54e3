"""What stimuli that come one at a time evoke by themselves, attended or not.

There is a response to every stimulus alike, one to being rare, and one to each stimulus. Each has an early and a late
block of ``STIMULUS_SHAPES`` weights, and each block has a prior variance, which is measured in units of the usual one.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.decoding.joint.prior import SHAPES, STIMULUS_SHAPES
from speller.decoding.joint.tuning import Tuning

MOST_STIMULI = 12  # that each get a response of their own
RARE = np.log(6)  # how much rarer than the others, in log frequency, a stimulus is that gets the whole response to that
LOUDEST = 1e3  # the most that a block's prior variance may be, beside the usual
CLEARLY_LOUD = 10.0  # the log evidence that a larger variance must gain; a symbol attended often can mimic a little
_SEEN_BEFORE = 2  # times that each stimulus counts as having come, before any has
_ROUNDS = 5  # of the fixed point for those variances


def is_one_at_a_time(flashed: BoolArray) -> bool:
    """Whether symbols were lit, and never two together."""
    return bool(np.count_nonzero(flashed, axis=1).max() == 1)


@dataclass(frozen=True)
class Stimuli:
    """The stimuli that have a response of their own, in the order in which they first came."""

    names: tuple[Hashable, ...] = ()

    def with_names(self, names: Sequence[Hashable]) -> "Stimuli":
        """With those that are new, while there is room."""
        return Stimuli(tuple(dict.fromkeys([*self.names, *names]))[:MOST_STIMULI])

    def heights(self, names: Sequence[Hashable], flashed: BoolArray, tuning: Tuning) -> FloatArray:
        """How much of each response each flash evokes: (n_flashes, n_responses)."""
        if not self.names:
            return np.zeros((len(names), 0))
        each = np.array([[name == known for known in self.names] for name in names], float)
        shown = [(name, row.tobytes()) for name, row in zip(names, flashed, strict=True)]
        surprise = _rarity(shown) if flashed.shape[1] <= MOST_STIMULI else _rarity_so_far(shown)
        rare = np.sqrt(tuning.rare) * (surprise - surprise.mean()) / RARE
        return np.column_stack([np.full(len(names), np.sqrt(tuning.shared)), rare, each])


def implied_names(flashed: BoolArray) -> list[Hashable]:
    """For stimuli that nobody named: each of a few symbols is one, and flashes that light none are another."""
    has_few = flashed.shape[1] < MOST_STIMULI
    return [(int(row.argmax()) if has_few else "symbol") if row.any() else None for row in flashed]


def _rarity(seen: Sequence[Hashable]) -> FloatArray:
    """The log of how much rarer each is than the commonest."""
    counts = Counter(seen)
    return np.log([max(counts.values()) / counts[stimulus] for stimulus in seen])


def _rarity_so_far(seen: Sequence[Hashable]) -> FloatArray:
    """The same among the earlier flashes alone. With many symbols, a response may make its symbol come more often."""
    counts: Counter[Hashable] = Counter()
    ratios = []
    for stimulus in seen:
        ratios.append((max(counts.values(), default=0) + _SEEN_BEFORE) / (counts[stimulus] + _SEEN_BEFORE))
        counts[stimulus] += 1
    return np.log(ratios)


def extended_variances(variances: FloatArray, width: int) -> FloatArray:
    """``variances``, and the usual one for each further block of ``width`` weights."""
    return np.pad(variances, (0, (width - SHAPES) // STIMULUS_SHAPES - len(variances)), constant_values=1.0)


def precision(variances: FloatArray) -> FloatArray:
    """The prior's precision for the target response, and for blocks with ``variances`` times the usual variance."""
    return np.diag(np.r_[np.ones(SHAPES), np.repeat(1 / variances, STIMULUS_SHAPES)])


def fitted_variances(sums: FloatArray, gram: FloatArray, variances: FloatArray) -> FloatArray:
    """The variances that make the EEG likeliest, where they are clearly above the usual; otherwise that.

    They are MacKay's fixed point, sought from ``variances``. ``sums`` is b, (n_components, n_weights); ``gram`` is Σ G.
    """
    for _ in range(_ROUNDS):
        means, covariances = _blocks(sums, gram, variances)
        determined = STIMULUS_SHAPES - covariances.trace(axis1=1, axis2=2) / variances
        energies = np.square(means).sum(axis=2).mean(axis=1)
        variances = np.clip(energies / np.maximum(determined, 1e-9), 1, LOUDEST)
    return np.where(_gains(*_blocks(sums, gram, variances), variances) > CLEARLY_LOUD, variances, 1.0)


def _blocks(sums: FloatArray, gram: FloatArray, variances: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each block's posterior means, (n_blocks, n_components, n_shapes), and covariance."""
    covariance = np.linalg.inv(gram + precision(variances))
    means, places = sums @ covariance, np.arange(SHAPES, len(gram)).reshape(-1, STIMULUS_SHAPES)
    return means[:, places].transpose(1, 0, 2), covariance[places[:, :, None], places[:, None, :]]


def _gains(means: FloatArray, covariances: FloatArray, variances: FloatArray) -> FloatArray:
    """The log evidence that each block would lose if it alone had the usual variance."""
    added = (1 - 1 / variances)[:, None, None]
    narrowing = np.eye(STIMULUS_SHAPES) + added * covariances
    misfit = (added * means @ np.linalg.inv(narrowing) * means).sum(axis=(1, 2))
    spread = np.linalg.slogdet(narrowing)[1] - STIMULUS_SHAPES * np.log(variances)
    return 0.5 * (misfit + means.shape[1] * spread)
