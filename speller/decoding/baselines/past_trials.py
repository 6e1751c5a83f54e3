"""The trials so far, which the unsupervised baselines go over again after each new one."""

import numpy as np

from speller.arrays import BoolArray, FloatArray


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
