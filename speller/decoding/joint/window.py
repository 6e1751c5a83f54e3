"""The recent trials as one whitener sees them, and the restart that explains them afresh.

Changing one symbol at a time cannot escape a solution that is consistent but wrong, such as a response that is upside
down, one flash late, or only what a loud stimulus evokes by itself. A restart can.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import entr, logsumexp

from speller.arrays import FloatArray
from speller.decoding.joint.prior import SHAPES
from speller.decoding.joint.regression import fitted_variances, precision
from speller.decoding.joint.texts import Particles, ParticleState, Start, Terms
from speller.decoding.joint.tuning import Tuning

FEW_PARTICLES, MARGIN = 32, 10.0  # particles in a restart, and the log probability by which they must win
RARELY = 4.0  # the log odds against a stimulus that evokes by itself what attention would
SUSPECT = 3.0  # times louder that a stimulus would be if nothing were attended, from which that is weighed


@dataclass(frozen=True)
class Sums:
    """B and G for the target response's weights, followed by those of the stimuli's own responses."""

    sums: FloatArray  # Bᵀ: (..., n_components, n_weights)
    grams: FloatArray  # (..., n_weights, n_weights)

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(self.sums + other.sums, self.grams + other.grams)

    def averaged(self, shares: FloatArray) -> "Sums":
        """The mean over the trial's options, which have the probabilities ``shares`` (n_options,)."""
        return Sums(np.tensordot(shares, self.sums, 1), np.tensordot(shares, self.grams, 1))

    def scaled(self, sizes: FloatArray, weight: float) -> "Sums":
        """For weights measured in ``sizes``, which may be more than it has, and counted ``weight`` times."""
        sums, grams = widened(self.sums, len(sizes)), widened(self.grams, len(sizes), axes=2)
        return Sums((weight * sizes).astype(sums.dtype) * sums, weight * np.outer(sizes, sizes) * grams)


@dataclass(frozen=True)
class WhitenedWindow:
    """The statistics by which particles are weighed, with the stimuli's own responses integrated out."""

    whitener: FloatArray  # scaled to leave noise of variance 1
    sizes: FloatArray  # the prior's standard deviation of each weight, in which all that follows is measured
    means: FloatArray  # the hypotheses for the target response's mean, (n_means, n_components, n_shapes)
    log_odds: FloatArray  # (n_means,)
    variances: FloatArray  # the prior variance of each block of own responses, beside the usual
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

    def particles(self, state: ParticleState) -> Particles:
        """The particles of ``state``, which may cover only the first trials."""
        return Particles(self.start, self.terms[: len(state.choices)], state)

    def no_trials(self, size: int) -> ParticleState:
        """``size`` particles that cover no trial yet."""
        return Particles.empty(self.start, size).state()

    def before_last(self, state: ParticleState) -> tuple[Particles, FloatArray | float]:
        """The particles without the newest trial, and the log weight that each had before that showed the stimuli."""
        particles = self.particles(state)
        if not self.variances.size:
            return particles, 0.0
        return particles, self.without_last().particles(state).log_weights() - particles.log_weights()

    def with_trial(self, trial: Sums, log_prior: FloatArray) -> "WhitenedWindow":
        """The window with one more trial."""
        return replace(self, trials=(*self.trials, trial), log_priors=(*self.log_priors, log_prior))

    def without_last(self) -> "WhitenedWindow":
        """The window without its newest trial."""
        return replace(self, trials=self.trials[:-1], log_priors=self.log_priors[:-1])

    def unsettled(self) -> "WhitenedWindow":
        """The window without the running sums of the older trials."""
        return replace(self, settled=Sums(np.zeros_like(self.settled.sums), np.zeros_like(self.settled.grams)))

    def only_last(self) -> "WhitenedWindow":
        """The window as if its newest trial were the only one."""
        return replace(self.unsettled(), trials=self.trials[-1:], log_priors=self.log_priors[-1:])

    def with_fitted_variances(self, state: ParticleState | None) -> "WhitenedWindow":
        """With each stimulus as loud as it seems if the texts are right, or with None if nothing was attended."""
        if not self.variances.size:
            return self
        known = self._at_rest
        if state:
            mean = widened(self.means[state.means].mean(axis=0), known.sums.shape[1])
            known = replace(self.settled, sums=self.settled.sums + mean)
            for trial, posterior in zip(self.trials, state.posteriors, strict=True):
                known += trial.averaged(posterior)
        return replace(self, variances=fitted_variances(known.sums, known.grams, self.variances))

    def resting_evidence(self) -> float:
        """The log evidence of its trials if nothing was attended, given the settled ones, against pure background."""
        return self._evidence(self._at_rest) - self._evidence(self.settled) if self.variances.size else 0.0

    def _evidence(self, known: Sums) -> float:
        width = len(known.grams)
        gram = known.grams + precision(self.variances)
        whole = Start(widened(self.means, width), self.log_odds, known.sums, gram, np.zeros((width, 0)))
        return float(logsumexp(whole.log_evidence()))

    @cached_property
    def _at_rest(self) -> Sums:
        return sum((Sums(trial.sums[-1], trial.grams[-1]) for trial in self.trials), self.settled)

    @cached_property
    def _integrated(self) -> tuple[Start, list[Terms]]:
        """With A the own responses' part of F, A = L Lᵀ: H = G L⁻ᵀ, and each B loses H L⁻¹ times their part of b."""
        resting = self._at_rest
        root = np.linalg.cholesky((resting.grams + precision(self.variances))[SHAPES:, SHAPES:])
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


def restart(
    particles: Particles, window: WhitenedWindow, tuning: Tuning, rng: np.random.Generator, *, is_due: bool
) -> tuple[Particles, WhitenedWindow] | None:
    """Better particles and their window, if any. They are sought if ``is_due``, or if a stimulus is suspect."""
    unsettled = window.unsettled()
    loud = unsettled.with_fitted_variances(None)
    has_recurred = len(window.trials) > 1  # in one trial, a loud stimulus and a strong response look the same
    is_suspect = has_recurred and (loud.variances > SUSPECT * window.variances).any()
    if not (tuning.restarts and (is_due or is_suspect)):
        return None
    to_beat = particles.fit() + window.resting_evidence()
    for fresh in (unsettled, loud) if is_suspect else (unsettled,):
        if better := _fresh_particles(fresh, to_beat, tuning.particles, rng):
            return better, fresh
    resting = _resting_particles(loud, to_beat, particles.state()) if is_suspect and tuning.may_never_attend else None
    return (resting, loud) if resting else None


def _fresh_particles(fresh: WhitenedWindow, to_beat: float, size: int, rng: np.random.Generator) -> Particles | None:
    """``size`` particles grown from nothing, newest trial first, if they explain the trials clearly better."""
    candidates = Particles.empty(fresh.start, FEW_PARTICLES)
    for trial in reversed(fresh.terms):
        candidates.extend(trial, rng)
    if candidates.fit() + fresh.resting_evidence() < to_beat + MARGIN:
        return None
    state, copies = candidates.state(), np.arange(size) % FEW_PARTICLES
    choices = tuple(options[copies] for options in reversed(state.choices))
    better = fresh.particles(ParticleState(state.means[copies], choices, state.posteriors[::-1]))
    better.sweep(rng)
    return better


def _resting_particles(fresh: WhitenedWindow, to_beat: float, state: ParticleState) -> Particles | None:
    """Particles in which nothing was attended, if that is clearly better than all texts like ``state`` together."""
    if fresh.resting_evidence() < to_beat + sum(entr(posterior).sum() for posterior in state.posteriors) + RARELY:
        return None
    means = fresh.no_trials(len(state.means)).means
    choices = tuple(np.full_like(means, len(prior) - 1) for prior in fresh.log_priors)
    return fresh.particles(ParticleState(means, choices, tuple(np.eye(len(prior))[-1] for prior in fresh.log_priors)))
