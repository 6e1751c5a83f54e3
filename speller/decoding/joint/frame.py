"""The recent trials as one whitener sees them, with the stimuli's own responses integrated out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import logsumexp

from speller.arrays import FloatArray
from speller.decoding.joint import own
from speller.decoding.joint.prior import SHAPES
from speller.decoding.joint.texts import Sample, Start, Terms, Texts


@dataclass(frozen=True)
class Sums:
    """B and G for the target response's weights, followed by those of the stimuli's own responses."""

    sums: FloatArray  # Bᵀ: (..., n_components, n_weights)
    grams: FloatArray  # (..., n_weights, n_weights)

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(self.sums + other.sums, self.grams + other.grams)

    def averaged(self, shares: FloatArray) -> "Sums":
        """Over its options."""
        return Sums(np.tensordot(shares, self.sums, 1), np.tensordot(shares, self.grams, 1))

    def scaled(self, sizes: FloatArray, weight: float) -> "Sums":
        """For weights measured in ``sizes``, which may be more than it has, and counted ``weight`` times."""
        sums, grams = widened(self.sums, len(sizes)), widened(self.grams, len(sizes), axes=2)
        return Sums((weight * sizes).astype(sums.dtype) * sums, weight * np.outer(sizes, sizes) * grams)


@dataclass(frozen=True)
class Frame:
    """All that texts are weighed by."""

    whitener: FloatArray  # scaled to leave noise of variance 1
    sizes: FloatArray  # the prior's standard deviation of each weight, in which all that follows is measured
    means: FloatArray  # the hypotheses for the target response's mean, (n_means, n_components, n_shapes)
    log_odds: FloatArray  # (n_means,)
    loudness: FloatArray  # the prior variance of each block of own responses, beside the usual
    settled: Sums
    trials: tuple[Sums, ...]  # each with an axis for its options
    log_priors: tuple[FloatArray, ...]

    @property
    def start(self) -> Start:
        """What is known before the first trial's option is."""
        return self._integrated[0]

    @property
    def terms(self) -> list[Terms]:
        """What each option of each trial adds to that."""
        return self._integrated[1]

    def texts(self, sample: Sample) -> Texts:
        """A sample that covers the first trials, or all."""
        return Texts(self.start, self.terms[: len(sample.choices)], sample)

    def no_trials(self, size: int) -> Sample:
        """So many texts, of no trials."""
        return Texts.empty(self.start, size).sample()

    def before_last(self, sample: Sample) -> tuple[Texts, FloatArray | float]:
        """The texts of all trials but the newest, and the log weight that each had before that showed the stimuli."""
        texts = self.texts(sample)
        if not self.loudness.size:
            return texts, 0.0
        return texts, self.without_last().texts(sample).log_weights() - texts.log_weights()

    def with_trial(self, trial: Sums, log_prior: FloatArray) -> "Frame":
        """With one more."""
        return replace(self, trials=(*self.trials, trial), log_priors=(*self.log_priors, log_prior))

    def without_last(self) -> "Frame":
        """With its newest trial left out."""
        return replace(self, trials=self.trials[:-1], log_priors=self.log_priors[:-1])

    def unsettled(self) -> "Frame":
        """With the settled trials left out."""
        return replace(self, settled=Sums(np.zeros_like(self.settled.sums), np.zeros_like(self.settled.grams)))

    def only_last(self) -> "Frame":
        """As if there had been no other trial."""
        return replace(self.unsettled(), trials=self.trials[-1:], log_priors=self.log_priors[-1:])

    def with_fitted_loudness(self, sample: Sample | None) -> "Frame":
        """With each stimulus as loud as it seems if the texts are right, or with None if nothing was attended."""
        if not self.loudness.size:
            return self
        known = self._at_rest
        if sample:
            mean = widened(self.means[sample.means].mean(axis=0), known.sums.shape[1])
            known = replace(self.settled, sums=self.settled.sums + mean)
            for trial, posterior in zip(self.trials, sample.posteriors, strict=True):
                known += trial.averaged(posterior)
        return replace(self, loudness=own.fitted_loudness(known.sums, known.grams, self.loudness))

    def resting_evidence(self) -> float:
        """The log evidence of its trials if nothing was attended, given the settled ones, against pure background."""
        return self._evidence(self._at_rest) - self._evidence(self.settled) if self.loudness.size else 0.0

    def _evidence(self, known: Sums) -> float:
        width = len(known.grams)
        gram = known.grams + own.precision(self.loudness)
        whole = Start(widened(self.means, width), self.log_odds, known.sums, gram, np.zeros((width, 0)))
        return float(logsumexp(whole.log_evidence()))

    @cached_property
    def _at_rest(self) -> Sums:
        return sum((Sums(trial.sums[-1], trial.grams[-1]) for trial in self.trials), self.settled)

    @cached_property
    def _integrated(self) -> tuple[Start, list[Terms]]:
        """With A the own responses' part of F, A = L Lᵀ: H = G L⁻ᵀ, and each B loses H L⁻¹ times their part of b."""
        resting = self._at_rest
        root = np.linalg.cholesky((resting.grams + own.precision(self.loudness))[SHAPES:, SHAPES:])
        inverse = solve_triangular(root, np.eye(len(root)), lower=True).T
        seen = resting.sums[:, SHAPES:] @ inverse

        def split(part: Sums) -> tuple[FloatArray, FloatArray, FloatArray]:
            overlaps = part.grams[..., :SHAPES, SHAPES:] @ inverse
            sums = part.sums[..., :SHAPES] - (seen @ overlaps.swapaxes(-1, -2)).astype(part.sums.dtype)
            return sums, np.ascontiguousarray(part.grams[..., :SHAPES, :SHAPES]), overlaps

        sums, gram, overlap = split(self.settled)
        start = Start(self.means, self.log_odds, sums, gram + np.eye(SHAPES), overlap)
        return start, [Terms(*split(trial), prior) for trial, prior in zip(self.trials, self.log_priors, strict=True)]


def widened(array: FloatArray, width: int, axes: int = 1) -> FloatArray:
    """With zeros at the end of its last ``axes``."""
    missing = width - array.shape[-1]
    return np.pad(array, [(0, 0)] * (array.ndim - axes) + [(0, missing)] * axes) if missing else array
