"""Learning from label proportions (Hübner et al. 2017), and its mix with EM (Verhoeven et al. 2017)."""

from collections.abc import Sequence

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.decoding.baselines.em import PastTrials
from speller.decoding.covariance import RunningCovariance, to_features

DENSE, SPARSE = 3 / 8, 2 / 18  # the shares of the symbols that Hübner's two kinds of flash light
STEPS = 5  # of the mix after each trial


def is_dense(flashed: BoolArray) -> BoolArray:
    """For each flash, whether it is of the kind that lights more symbols."""
    return np.asarray(flashed.mean(axis=1) > (DENSE + SPARSE) / 2)


def has_hubner_design(trials: Sequence[BoolArray]) -> bool:
    """Whether every trial mixes flashes that light about 3/8 and about 1/9 of the symbols, in like numbers."""
    dense = [is_dense(flashed) for flashed in trials]
    if not dense or any(kind.all() or not kind.any() for kind in dense):
        return False
    kinds, shares = np.concatenate(dense), np.concatenate([flashed.mean(axis=1) for flashed in trials])
    return bool(np.all(np.abs(shares - np.where(kinds, DENSE, SPARSE)) < 0.09) and 0.3 < kinds.mean() < 0.7)


class LabelProportions:
    """The mean of each kind of flash is π μ₊ + (1 - π) μ₋, with π known: two equations for the two class means.

    It selects by w = Σ⁻¹ (μ₊ - μ₋), with Σ the shrinkage covariance of all epochs so far.
    """

    def __init__(self) -> None:
        self._history = PastTrials()
        self._epochs: list[FloatArray] = []
        self._covariance: RunningCovariance | None = None

    def decode(self, epochs: FloatArray, flashed: BoolArray) -> int:
        """Learn from this trial and the earlier ones, and select its symbol."""
        self._history.add(flashed)
        self._epochs.append(epochs)
        self._covariance = self._covariance or RunningCovariance(*epochs.shape[1:])
        self._covariance.update(epochs)
        x = np.concatenate(self._epochs)
        z = to_features(self._covariance.whitener("shrinkage").whiten(x - x.mean(axis=0)))
        target, other = self._means(z, unmixing(self._history.flashed))
        return int(np.argmax((z[-len(epochs) :] - (target + other) / 2) @ (target - other) @ flashed))

    def _means(self, z: FloatArray, weights: FloatArray) -> FloatArray:
        """μ₊ and μ₋ of the whitened features ``z``."""
        return weights @ z


class Mix(LabelProportions):
    """Each class mean is (1 - γ) μ_EM + γ μ_LLP, and EM's next step starts from that mix.

    γ = (1 + (V_EM - V_LLP) / ‖μ_EM - μ_LLP‖²) / 2, within 0 to 1, where V is an estimate's variance summed over the
    whitened features. V_EM inverts the diagonal of the observed information: what known labels would give, less
    what is lost by not knowing the symbols.
    """

    def __init__(self) -> None:
        super().__init__()
        self._mixing = np.zeros((2, 0))  # the weights of the earlier epochs in the last trial's means

    def _means(self, z: FloatArray, weights: FloatArray) -> FloatArray:
        noise = np.maximum(z.var(axis=0), 1e-12)
        llp, llp_variance = weights @ z, np.sum(weights**2, axis=1) * noise.sum()
        means = self._mixing @ z[: self._mixing.shape[1]] if self._mixing.size else llp
        for _ in range(STEPS):
            direction = means[0] - means[1]
            output = (z - means.mean(axis=0)) @ direction
            posteriors, _ = self._history.posteriors(output * (direction @ direction) / max(output.var(), 1e-12))
            chances = self._history.chances(posteriors)
            classes = np.stack([chances, 1 - chances])
            counts = np.maximum(classes.sum(axis=1, keepdims=True), 1e-9)
            em = classes @ z / counts
            lost = np.stack([self._lost(z - mean, posteriors) for mean in em]) / noise
            em_variance = np.sum(noise / np.maximum(counts - lost, 1), axis=1)
            gap = np.maximum(np.sum((em - llp) ** 2, axis=1), 1e-12)
            gamma = np.clip((1 + (em_variance - llp_variance) / gap) / 2, 0, 1)[:, None]
            self._mixing = (1 - gamma) * classes / counts + gamma * weights
            means = self._mixing @ z
        return means

    def _lost(self, residuals: FloatArray, posteriors: list[FloatArray]) -> FloatArray:
        """For each feature, the variance over the symbols of the residuals' sum in a symbol's flashes, over trials."""
        lost = np.zeros(residuals.shape[1])
        for rows, lit, posterior in zip(self._history.split(residuals), self._history.flashed, posteriors, strict=True):
            sums = lit.T @ rows
            lost += posterior @ (sums - posterior @ sums) ** 2
        return lost


def unmixing(trials: Sequence[BoolArray]) -> FloatArray:
    """Weights (2, n_flashes of all trials) whose sums over the epochs estimate μ₊ and μ₋."""
    dense = np.concatenate([is_dense(flashed) for flashed in trials])
    averages = np.stack([dense / dense.sum(), ~dense / np.sum(~dense)])
    shares = averages @ np.concatenate([flashed.mean(axis=1) for flashed in trials])
    return np.asarray(np.linalg.solve(np.column_stack([shares, 1 - shares]), averages), dtype=float)
