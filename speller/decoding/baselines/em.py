"""Expectation maximisation, after Kindermans, Verstraeten and Schrauwen (2012)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from speller.arrays import BoolArray, FloatArray
from speller.decoding.covariance import to_features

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
