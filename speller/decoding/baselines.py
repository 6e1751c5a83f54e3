"""The decoders that UMM is measured against, for ``speller compare``: supervised LDA, EM, LLP and their mix.

They are not part of the public API. All take ``epochs`` (n_flashes, n_channels, n_times) and ``flashed``
(n_flashes, n_symbols) for each trial. EM follows Kindermans, Verstraeten and Schrauwen (2012), learning from label
proportions follows Hübner et al. (2017), and the mix follows Verhoeven et al. (2017).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from speller.arrays import BoolArray, FloatArray
from speller.decoding.covariance import RunningCovariance, to_features

DENSE, SPARSE = 3 / 8, 2 / 18  # the shares of the symbols that Hübner's two kinds of flash light
MIX_STEPS = 5  # of the mix after each trial

PAIRS = 5  # of random starts, w and -w
STEPS = 3  # of EM for each start after each trial
FIRST_ALPHA, MOST_ALPHA = 100.0, 200.0  # without a bound, α grows until w is 0
MOST_BETA = 1e3  # with fewer flashes than features, the fit can be exact


class PastTrials:
    """Which symbols each flash lit. Trials may differ in their numbers of flashes and symbols."""

    def __init__(self) -> None:
        self.flashed: list[BoolArray] = []

    def add(self, flashed: BoolArray) -> None:
        """Append a trial."""
        self.flashed.append(flashed)

    def split(self, values: FloatArray) -> list[FloatArray]:
        """``values`` (n_flashes of all trials, ...), by trial."""
        return np.split(values, np.cumsum([len(lit) for lit in self.flashed[:-1]], dtype=int))

    def posteriors(self, ratios: FloatArray) -> tuple[list[FloatArray], float]:
        """Each trial's probabilities of the symbols, from each flash's log p(x | target) - log p(x | non-target).

        Also the log likelihood of all trials under a uniform prior, relative to no flash being a target.
        """
        posteriors, likelihood = [], 0.0
        for ratio, lit in zip(self.split(ratios), self.flashed, strict=True):
            scores = ratio @ lit
            odds = np.exp(scores - scores.max())
            posteriors.append(odds / odds.sum())
            likelihood += scores.max() + np.log(odds.mean())
        return posteriors, likelihood

    def chances(self, posteriors: list[FloatArray]) -> FloatArray:
        """The probability that each flash was a target."""
        return np.concatenate([lit @ posterior for lit, posterior in zip(self.flashed, posteriors, strict=True)])


@dataclass(frozen=True)
class _Model:
    """w·x + bias ~ N(y, 1/β), with y = 1 for a target and -1 otherwise, under the prior w ~ N(0, I/α)."""

    weights: FloatArray
    bias: float = 0.0
    alpha: float = FIRST_ALPHA
    beta: float = 1.0


class ExpectationMaximisation:
    """Ridge regression onto labels that are hidden, but tied together by one attended symbol a trial.

    Several starts learn side by side, and the likeliest selects. After each trial, the less likely of each pair
    starts again from the negative of the other, since EM alone cannot tell which class is the target.
    """

    def __init__(self, *, seed: int = 0) -> None:
        self._rng = np.random.default_rng(seed)
        self._history = PastTrials()
        self._features: list[FloatArray] = []
        self._models: list[_Model] = []

    def decode(self, epochs: FloatArray, flashed: BoolArray) -> int:
        """Learn from this trial and the earlier ones, and select its symbol."""
        self._history.add(flashed)
        self._features.append(to_features(epochs))
        x = np.concatenate(self._features)
        x -= x.mean(axis=0)
        spread = x.std(axis=0)
        x /= np.where(spread > 1e-10 * spread.max(), spread, np.inf)
        ridge = _Ridge(x)
        if not self._models:
            starts = self._rng.standard_normal((PAIRS, x.shape[1])) / np.sqrt(x.shape[1])
            self._models = [_Model(weights) for weights in starts]
        best, choice = -np.inf, 0
        for pair, model in enumerate(self._models):
            fits = [self._fit(start, x, ridge) for start in (model, replace(model, weights=-model.weights))]
            likelihood, symbol, self._models[pair] = max(fits, key=lambda fit: fit[0])
            if likelihood > best:
                best, choice = likelihood, symbol
        return choice

    def _fit(self, model: _Model, x: FloatArray, ridge: "_Ridge") -> tuple[float, int, _Model]:
        """The log likelihood after STEPS of EM, the newest trial's symbol, and the model."""
        output = x @ model.weights + model.bias
        for _ in range(STEPS):
            labels = 2 * self._history.chances(self._history.posteriors(2 * model.beta * output)[0]) - 1
            weights, bias = ridge.solve(labels, model.alpha / model.beta), float(labels.mean())
            output = x @ weights + bias
            error = float(np.mean(output**2 - 2 * output * labels + 1))  # E (output - y)², as y² = 1
            alpha = len(weights) / max(float(weights @ weights), len(weights) / MOST_ALPHA)
            model = _Model(weights, bias, alpha, 1 / max(error, 1 / MOST_BETA))
        posteriors, likelihood = self._history.posteriors(2 * model.beta * output)
        likelihood += (len(x) * np.log(model.beta) - model.beta * np.sum((output + 1) ** 2)) / 2
        return likelihood, int(posteriors[-1].argmax()), model


class _Ridge:
    """(XᵀX + λI)⁻¹ Xᵀy for any y and λ, from one eigendecomposition of the smaller of XᵀX and XXᵀ."""

    def __init__(self, x: FloatArray) -> None:
        self._x, self._wide = x, x.shape[0] < x.shape[1]
        self._values, self._vectors = eigh(x @ x.T if self._wide else x.T @ x, driver="evd")

    def solve(self, y: FloatArray, penalty: float) -> FloatArray:
        right = y if self._wide else y @ self._x
        solved = self._vectors @ (right @ self._vectors / (self._values + penalty))
        return solved @ self._x if self._wide else solved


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
        for _ in range(MIX_STEPS):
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


def leave_one_trial_out(
    epochs: Sequence[FloatArray], flashed: Sequence[BoolArray], targets: Sequence[int | None]
) -> list[int | None]:
    """Each trial's symbol by w = Σ⁻¹ (μ₊ - μ₋), with the means taken from the other trials that have a target.

    Σ is the block-Toeplitz covariance of all epochs, which needs no targets. None where there is nothing to train on.
    """
    shape = epochs[0].shape[1:]
    covariance = RunningCovariance(*shape)
    sums, counts = np.zeros((len(epochs), 2, *shape)), np.zeros((len(epochs), 2))
    for trial, (x, lit, target) in enumerate(zip(epochs, flashed, targets, strict=True)):
        covariance.update(x)
        if target is not None:
            classes = np.stack([lit[:, target], ~lit[:, target]]).astype(float)
            sums[trial], counts[trial] = np.tensordot(classes, x, 1), classes.sum(axis=1)
    whitener = covariance.whitener("toeplitz")
    choices: list[int | None] = []
    for trial, (x, lit) in enumerate(zip(epochs, flashed, strict=True)):
        others = np.arange(len(epochs)) != trial
        count = counts[others].sum(axis=0)
        if not count.all():
            choices.append(None)
            continue
        means = sums[others].sum(axis=0) / count[:, None, None]
        weights = whitener.solve(means[:1] - means[1:])[0]
        choices.append(int(np.argmax(np.tensordot(x - means.mean(axis=0), weights) @ lit)))
    return choices
