"""The posterior over texts, as particles: each is a text and a prior mean. The response is integrated out.

In these coordinates each component's response has the prior N(m, I). With b = m + Σ B and F = I + Σ G, summed over a
text's trials, its log evidence is (tr(b F⁻¹ bᵀ) - |m|² - C log det F) / 2 for C components.
Where stimuli have responses of their own, F loses what those could explain as well: (Σ H)(Σ H)ᵀ.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.special import logsumexp, softmax

from speller.arrays import FloatArray, IntArray

SURE_OF_SPREAD = 3.0  # weights' worth of belief in the prior variance that the response has now


@dataclass(frozen=True)
class Terms:
    """One trial's terms for each option: the symbols, then attending nothing, whose terms are 0."""

    sums: FloatArray  # Bᵀ: (n_options, n_components, n_shapes)
    grams: FloatArray  # (n_options, n_shapes, n_shapes)
    overlaps: FloatArray  # H: (n_options, n_shapes, n_own)
    log_prior: FloatArray  # (n_options,)


@dataclass(frozen=True)
class Start:
    """What is known before the first trial of a text: a choice of prior means, and the sums of settled trials."""

    means: FloatArray  # (n_means, n_components, n_shapes)
    log_odds: FloatArray  # (n_means,)
    sums: FloatArray  # (n_components, n_shapes)
    gram: FloatArray  # I + Σ G
    overlap: FloatArray  # Σ H: (n_shapes, n_own)

    def log_evidence(self) -> FloatArray:
        """The joint log probability of each mean and the settled trials."""
        return self.log_odds + _evidence(self.means + self.sums, _net(self.gram, self.overlap)[None], self.means)


@dataclass(frozen=True)
class ParticleState:
    """The particles' choices, which are all of them that outlasts a change of whitener."""

    means: IntArray  # each text's prior mean, (n_particles,)
    choices: tuple[IntArray, ...] = ()  # for each trial, each text's option
    posteriors: tuple[FloatArray, ...] = ()  # for each trial, each option's probability

    def without_last(self) -> "ParticleState":
        """With its newest trial left out."""
        return ParticleState(self.means, self.choices[:-1], self.posteriors[:-1])


class Particles:
    """Equally weighted texts. When one trial is weighed, the others' G and H are their averages over all texts."""

    def __init__(self, start: Start, trials: list[Terms], state: ParticleState) -> None:
        self._start, self._trials = start, list(trials)
        self._means, self._choices, self.posteriors = state.means, list(state.choices), list(state.posteriors)
        self._sums, self._gram = (start.means + start.sums).astype(np.float32)[state.means], start.gram.copy()
        self._overlap = start.overlap.copy()
        self._squares: FloatArray | None = None  # bᵀb of each text, which all checks of a trial share
        for index in range(len(trials)):
            self._count(index, +1)

    @classmethod
    def empty(cls, start: Start, size: int) -> "Particles":
        """``size`` particles that cover no trial yet."""
        return cls(start, [], ParticleState(_spread(softmax(start.log_evidence()), size, 0.5)))

    def state(self) -> ParticleState:
        """The state to keep."""
        return ParticleState(self._means, tuple(self._choices), tuple(self.posteriors))

    def response(self) -> FloatArray:
        """The posterior mean of the response: (n_components, n_shapes)."""
        return self._sums.mean(axis=0) @ self._covariance()

    def spread(self) -> float:
        """The prior variance of the response that would make the texts likeliest: one step of MacKay's rule."""
        covariance = self._covariance()
        departures = self._sums @ covariance - self._start.means[self._means]
        determined = len(covariance) - covariance.trace()
        return float((np.square(departures).sum(axis=2).mean() + SURE_OF_SPREAD) / (determined + SURE_OF_SPREAD))

    def log_weights(self) -> FloatArray:
        """The part of each text's log evidence that changes with the EEG: (n_particles, 1)."""
        return 0.5 * (self._sums @ self._covariance() * self._sums).sum(axis=(1, 2))[:, None]

    def predict(self, trial: Terms, counted: FloatArray | float = 0.0) -> FloatArray:
        """Each option's log likelihood in a new trial, against attending nothing. ``counted`` is as in ``extend``."""
        scores = self._likelihoods(trial) - counted
        best = scores.max(axis=0)
        means = best + np.log(np.exp(scores - best).mean(axis=0))
        return means - means[-1]

    def extend(self, trial: Terms, rng: np.random.Generator, counted: FloatArray | float = 0.0) -> None:
        """Add a trial: draw texts and their next options together. ``counted`` is log weight that they already have."""
        joint = softmax(self._likelihoods(trial) + trial.log_prior - counted)
        kept, options = np.divmod(_spread(joint.ravel(), len(joint), rng.random()), joint.shape[1])
        self._means, self._sums = self._means[kept], self._sums[kept]
        self._choices = [choices[kept] for choices in self._choices] + [options]
        self._trials.append(trial)
        self.posteriors.append(joint.sum(axis=0))
        self._count(-1, +1)

    def log_total(self, trial: Terms) -> FloatArray:
        """The log weight that each text gains from a new trial, whatever was attended: (n_particles, 1)."""
        return logsumexp(self._likelihoods(trial) + trial.log_prior, axis=1, keepdims=True)

    def sweep(self, rng: np.random.Generator) -> None:
        """Draw the prior mean and the options of up to 12 trials again, given the rest. Unsure ones come first."""
        means, inverse = self._start.means.astype(np.float32), self._covariance()
        self._sums -= means[self._means]
        shrunk = means @ inverse
        odds = self._start.log_odds + 0.5 * ((shrunk - means) * means).sum(axis=(1, 2))
        self._means = _draw(softmax(odds + _flat(self._sums) @ _flat(shrunk).T, axis=1), rng)
        self._sums, self._squares = self._sums + means[self._means], None
        due = [i for i, posterior in enumerate(self.posteriors) if posterior.max() < 0.998 or rng.random() < 0.25]
        for index in sorted(rng.permutation(due[:-4])[:8].tolist() + due[-4:]):
            trial = self._trials[index]
            self._count(index, -1)
            scores = self._likelihoods(trial) + trial.log_prior
            conditional = np.exp(scores - scores.max(axis=1, keepdims=True))
            conditional /= conditional.sum(axis=1, keepdims=True)
            self._choices[index], self.posteriors[index] = _draw(conditional, rng), conditional.mean(axis=0)
            self._count(index, +1)

    def fit(self) -> float:
        """The joint log probability of a text and its trials, given the start, averaged over the texts."""
        chosen = list(zip(self._trials, self._choices, strict=True))
        grams = _net(
            self._start.gram + sum(trial.grams[options] for trial, options in chosen),
            self._start.overlap + sum(trial.overlaps[options] for trial, options in chosen),
        )
        priors = self._start.log_odds[self._means] + sum(trial.log_prior[options] for trial, options in chosen)
        joint = priors + _evidence(self._sums, grams, self._start.means[self._means])
        return float(joint.mean() - logsumexp(self._start.log_evidence()))

    def _count(self, index: int, sign: int) -> None:
        trial, self._squares = self._trials[index], None
        (np.add if sign > 0 else np.subtract)(self._sums, trial.sums[self._choices[index]], out=self._sums)
        self._gram += sign * (self.posteriors[index] @ _flat(trial.grams)).reshape(self._gram.shape)
        self._overlap += sign * np.tensordot(self.posteriors[index], trial.overlaps, 1)

    def _covariance(self) -> FloatArray:
        return np.linalg.inv(_net(self._gram, self._overlap))

    def _likelihoods(self, trial: Terms) -> FloatArray:
        """The change in log evidence for each text and option, multiplied out so that it takes two products."""
        grams, sums = _net(self._gram + trial.grams, self._overlap + trial.overlaps), self._sums
        inverses, half_log_dets = _inverted(grams)
        responses = trial.sums @ inverses
        alone = 0.5 * (responses * trial.sums).sum(axis=(1, 2)) - sums.shape[1] * half_log_dets
        linear = _flat(sums) @ _flat(responses).astype(np.float32).T
        if self._squares is None:
            self._squares = _flat(np.ascontiguousarray(sums.transpose(0, 2, 1)) @ sums)
        scores = alone + linear + 0.5 * self._squares @ _flat(inverses - inverses[-1]).astype(np.float32).T
        return scores - scores[:, -1:]


def _net(grams: FloatArray, overlaps: FloatArray) -> FloatArray:
    """F = I + Σ G - (Σ H)(Σ H)ᵀ, from I + Σ G (..., n_shapes, n_shapes) and Σ H (..., n_shapes, n_own)."""
    return grams - overlaps @ overlaps.swapaxes(-1, -2)


def _evidence(sums: FloatArray, grams: FloatArray, means: FloatArray) -> FloatArray:
    fit = (sums @ np.linalg.inv(grams) * sums - means**2).sum(axis=(1, 2))
    return 0.5 * fit - sums.shape[1] * _half_log_det(grams)


def _inverted(matrices: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The inverses of positive definite matrices, and half their log determinants, from one factorisation."""
    roots = np.linalg.cholesky(matrices)
    inverse_roots = np.array([dtrtri(root, lower=True)[0] for root in roots])
    return inverse_roots.transpose(0, 2, 1) @ inverse_roots, np.log(roots.diagonal(0, 1, 2)).sum(axis=1)


def _half_log_det(matrices: FloatArray) -> FloatArray:
    return np.log(np.linalg.cholesky(matrices).diagonal(0, 1, 2)).sum(axis=1)


def _flat(arrays: FloatArray) -> FloatArray:
    return arrays.reshape(len(arrays), -1)


def _spread(probabilities: FloatArray, size: int, phase: float) -> IntArray:
    """Systematic resampling."""
    return np.minimum(np.searchsorted(probabilities.cumsum(), (np.arange(size) + phase) / size), len(probabilities) - 1)


def _draw(probabilities: FloatArray, rng: np.random.Generator) -> IntArray:
    """Draw a column for each row of ``probabilities`` (n_particles, n_options)."""
    totals = probabilities.cumsum(axis=1)
    return (totals < rng.random((len(totals), 1)) * totals[:, -1:]).sum(axis=1)
