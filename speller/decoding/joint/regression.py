"""One trial as a regression: what each symbol, if attended, would add to the whitened EEG.

Stimuli that come one at a time also evoke responses by themselves: one to every stimulus alike, one to being rare, and
one to each stimulus. Each has an early and a late block of ``STIMULUS_SHAPES`` weights, and each block has a prior
variance, which is measured in units of the usual one.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from speller.arrays import BoolArray, FloatArray
from speller.decoding.joint.background import whiten
from speller.decoding.joint.prior import SHAPES, STIMULUS_SHAPES, Shapes
from speller.decoding.joint.tuning import LAGS, RATE, Tuning

QUIET, QUIET_TO_TYPICAL = 0.15, 3.0  # where artefacts fill most of a trial, this quantile tells the typical power
AROUND = 5  # samples over which power is taken, or more if that gives fewer values than
FEWEST_VALUES = 25  # so many: with one channel, every peak would look like an artefact
LONG_AGO = 1e3  # seconds
NOISE_PRIOR = 60  # samples' worth of belief that a trial is as noisy as the others
USUAL_DEFICIT = 0.25  # the share of its recovery that an attended flash lacks in a usual design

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


@dataclass(frozen=True)
class Stretch:
    """A trial's EEG and flashes, with all of the regression that is the same whatever was attended."""

    eeg: FloatArray  # (order + n_samples, n_channels), starting ``order`` samples before the first flash
    weights: FloatArray  # (n_samples,)
    positions: FloatArray  # of the flashes, in samples
    flashed: BoolArray  # (n_flashes, n_symbols)
    heights: FloatArray  # of the response's main and rested parts for each symbol: (2, n_flashes, n_symbols)
    common: FloatArray  # the design of the responses that all flashes and the first evoke: (n_columns, n_samples)

    @classmethod
    def of(
        cls,
        eeg: FloatArray,
        onsets: FloatArray,
        flashed: BoolArray,
        whitener: FloatArray,
        shapes: Shapes,
        tuning: Tuning,
    ) -> "Stretch":
        """``onsets`` are in seconds from the first sample of ``eeg``."""
        first = int(onsets[0] * RATE + 1e-6)
        eeg = np.pad(eeg, ((tuning.order, max(0, first + 8 - len(eeg))), (0, 0)))[first:]
        weights = _weights(whiten(eeg, whitener), np.count_nonzero(eeg[tuning.order :], axis=1) > 0, tuning.tail)
        rests = _rests(onsets, flashed)
        parts = flashed * tuning.strength(rests), flashed * (USUAL_DEFICIT - np.exp(-rests / tuning.recovery))
        positions, length = onsets * RATE - first, len(weights)
        every_flash = sliding_window_view(_trains(positions, np.ones((len(onsets), 1)), length)[0], length)
        (first_flash,) = _design(positions[:1], np.ones((1, 1)), length, shapes.main)
        common = np.vstack([np.sqrt(tuning.common) * every_flash, tuning.first_flash * first_flash])
        return cls(eeg, weights, positions, flashed, np.array([part - part.mean() for part in parts]), common)

    def weighted(self, design: FloatArray) -> FloatArray:
        """XᵀW for a ``design`` Xᵀ, (n_columns, n_samples), with the common responses integrated out."""
        explained = (design @ self._common_fit) @ self.common.astype(np.float32)
        weighted = np.subtract(design, explained, out=explained)
        weighted *= self.weights.astype(np.float32)
        return weighted

    def power(self, white: FloatArray, shapes: FloatArray) -> FloatArray:
        """Each component's weighted sum of squares at the frequencies where a response can be."""
        rooted, spread = white * np.sqrt(self.weights)[:, None], shapes @ shapes.T
        products = [np.einsum("tc,tc->c", rooted[lag:], rooted[: len(rooted) - lag]) for lag in range(4)]
        return np.array([1, *(2 * spread.trace(lag) / spread.trace() for lag in (1, 2, 3))]) @ products

    def noise(self, white: FloatArray, shapes: FloatArray) -> float:
        """The variance of its whitened EEG at those frequencies, where the usual trial's is 1."""
        return float((self.power(white, shapes).mean() + NOISE_PRIOR) / (np.count_nonzero(self.weights) + NOISE_PRIOR))

    @cached_property
    def _common_fit(self) -> FloatArray:
        weighted = self.common * self.weights
        return np.linalg.solve(weighted @ self.common.T + np.eye(len(self.common)), weighted).T.astype(np.float32)


@dataclass(frozen=True)
class Regression:
    """With X an option's design, W the samples' weights and Z the whitened EEG: B = XᵀWZ and G = XᵀWX.

    The options are the symbols, then attending nothing. Each design has the target response's columns, then those of
    the stimuli's own responses, which are the same in all. The response common to all flashes, and that to the first,
    are integrated out for each trial on its own.
    """

    stretch: Stretch
    weighted: FloatArray  # XᵀW of the target response: (n_options, n_shapes, n_samples)
    stimulus: FloatArray  # and of the stimuli's own: (n_own, n_samples)
    grams: FloatArray  # G: (n_options, n_shapes + n_own, n_shapes + n_own)

    def sums(self, white: FloatArray) -> FloatArray:
        """Bᵀ for each option: (n_options, n_components, n_shapes + n_own)."""
        white = white.astype(np.float32)
        target = (self.weighted.reshape(-1, len(white)) @ white).reshape(*self.weighted.shape[:2], -1)
        stimulus = np.broadcast_to(self.stimulus @ white, (len(target), len(self.stimulus), white.shape[1]))
        return np.concatenate([target, stimulus], axis=1).transpose(0, 2, 1)

    def lag_sums(self, shares: FloatArray) -> FloatArray:
        """Bᵀ before whitening, averaged over options with ``shares``: (order + 1, n_channels, n_shapes + n_own)."""
        design = np.vstack([np.tensordot(shares, self.weighted, 1), self.stimulus])
        return sliding_window_view(self.stretch.eeg, design.shape[1], axis=0)[::-1] @ design.T


def regress(stretch: Stretch, stimulus_heights: FloatArray, shapes: Shapes, attention: FloatArray) -> Regression:
    """``stimulus_heights`` is (n_flashes, n_responses). ``attention`` scales each flash's response for each symbol."""
    positions, length, (main, rested) = stretch.positions, len(stretch.weights), stretch.heights * attention
    parts = _design(positions, main, length, shapes.main), _design(positions, rested, length, shapes.rested)
    design = np.concatenate(parts, axis=1)
    design = np.concatenate([design, np.zeros_like(design[:1])])
    stimulus = _design(positions, stimulus_heights, length, shapes.stimulus).reshape(-1, length)
    columns = design.reshape(-1, length)
    weighted, weighted_stimulus = np.split(stretch.weighted(np.vstack([columns, stimulus])), [len(columns)])
    weighted = weighted.reshape(design.shape)
    between = weighted @ stimulus.T
    among = np.broadcast_to(weighted_stimulus @ stimulus.T, (len(design), len(stimulus), len(stimulus)))
    grams = np.block([[weighted @ design.transpose(0, 2, 1), between], [between.transpose(0, 2, 1), among]])
    return Regression(stretch, weighted, weighted_stimulus, grams.astype(float))


def _rests(onsets: FloatArray, flashed: BoolArray) -> FloatArray:
    """At each flash, the seconds since each symbol was last lit: (n_flashes, n_symbols)."""
    latest = np.maximum.accumulate(np.where(flashed, onsets[:, None], -LONG_AGO))
    return onsets[:, None] - np.vstack([np.full(flashed.shape[1], -LONG_AGO), latest[:-1]])


def _design(positions: FloatArray, heights: FloatArray, length: int, shapes: FloatArray) -> FloatArray:
    """Each shape, placed at each flash with each column of ``heights``: (n_columns, n_shapes, n_samples)."""
    trains = _trains(positions, heights, length).astype(np.float32)
    windows = sliding_window_view(trains, length, axis=1)  # (columns, lags reversed, samples)
    return shapes[::-1].T.astype(np.float32) @ np.ascontiguousarray(windows)


def _trains(positions: FloatArray, heights: FloatArray, length: int) -> FloatArray:
    """A pulse train for each column of ``heights``, with each pulse shared by two samples, after a lead of zeros."""
    trains, samples = np.zeros((length + len(LAGS) + 1, heights.shape[1])), np.floor(positions).astype(int)
    late = (positions - samples)[:, None]
    np.add.at(trains, np.minimum(samples + len(LAGS) - 1, len(trains) - 1), heights * (1 - late))
    np.add.at(trains, np.minimum(samples + len(LAGS), len(trains) - 1), heights * late)
    return np.ascontiguousarray(trains[:-2].T)


def _weights(white: FloatArray, present: BoolArray, tail: float) -> FloatArray:
    """Student's t weights, from the power around each sample."""
    power = np.square(white).mean(axis=1)
    typical = min(np.quantile(power[present], (0.5, QUIET)) * (1, QUIET_TO_TYPICAL)) if present.any() else 0.0
    width = max(AROUND, FEWEST_VALUES // white.shape[1])
    return present * (tail + 1) / (tail + np.abs(uniform_filter1d(power, width)) / (typical or 1))
