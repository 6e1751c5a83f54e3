"""How long a person takes to find a key, learned with no labels.

Their search times are log-normal, with a median and a spread that are weighed on a grid. Now and then they stop to
think, which takes much longer. All times are seconds from when the keys appear.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, softmax

from speller.arrays import FloatArray

MEDIANS = np.geomspace(0.25, 16, 49)[:, None]
SPREADS = np.array([0.1, 0.17, 0.26, 0.37, 0.5, 0.65, 0.85])  # standard deviations of the logarithm
USUAL_MEDIAN, USUAL_SPREAD = 2.0, 0.45  # assumed of a stranger,
STRANGER, ACQUAINTED = 0.6, 0.2  # and how far off, in the logarithm, that and a remembered pace may be
SAME_PACE = 0.8  # the probability that a remembered pace still holds
THINKING, THINKING_MEDIAN, THINKING_SPREAD = 0.03, 10.0, 1.0  # the share of such searches, and their times
TIMES = np.geomspace(0.1, 600, 240)  # at which the distribution is tabulated
FORGETTING = 0.97  # the weight that earlier trials keep at each new one
READY = 0.2  # the share of searches that should be over when the flashes begin
PAUSES = np.arange(0.8, 10.01, 0.05)  # to choose from. The shortest still lets the last trial's responses arrive


@dataclass(frozen=True)
class SearchTime:
    """A log-normal distribution: its median in seconds, and the standard deviation of its logarithm."""

    median: float
    spread: float


@dataclass(frozen=True)
class Pace:
    """The belief about a person's search times. Both arrays are logarithms, (n_medians, n_spreads)."""

    prior: FloatArray
    evidence: FloatArray
    remembered: SearchTime | None = None

    @classmethod
    def assumed(cls, remembered: SearchTime | None = None) -> "Pace":
        """Before the first trial."""
        prior = _around(SearchTime(USUAL_MEDIAN, USUAL_SPREAD), STRANGER)
        if remembered:
            prior = (1 - SAME_PACE) * prior + SAME_PACE * _around(remembered, ACQUAINTED)
        return cls(np.log(prior), np.zeros_like(prior), remembered)

    def found_by(self, times: FloatArray) -> FloatArray:
        """The probability that the key is found by each of the ``times``."""
        return np.interp(np.log(times), np.log(TIMES), self._distribution)

    def after(self, times: FloatArray, likelihoods: FloatArray) -> "Pace":
        """With one more trial, whose flashes came at ``times``.

        ``likelihoods`` are those of its EEG if each flash was the first to be attended, and last, if none was.
        """
        shares = np.diff(_found_by(times), axis=0, prepend=0, append=1)
        return replace(self, evidence=FORGETTING * self.evidence + np.log(np.tensordot(likelihoods, shares, 1)))

    def pause(self) -> float:
        """The time to leave before the first flash.

        Flashes during a search cost less than a wait after it, but they blur when attention began.
        """
        return round(float(PAUSES[np.abs(self.found_by(PAUSES) - READY).argmin()]), 2)

    def search_time(self) -> SearchTime | None:
        """The posterior means, taken in the logarithm. Until a trial has shown anything, what was remembered."""
        if not self.evidence.any():
            return self.remembered
        posterior = self._posterior()
        return SearchTime(*(float(np.exp((posterior * np.log(values)).sum())) for values in (MEDIANS, SPREADS)))

    @cached_property
    def _distribution(self) -> FloatArray:
        return np.tensordot(_found_by(TIMES), self._posterior(), 2)

    def _posterior(self) -> FloatArray:
        return softmax(self.prior + self.evidence)


def _around(centre: SearchTime, width: float) -> FloatArray:
    distances = np.log(MEDIANS / centre.median) ** 2 + np.log(SPREADS / centre.spread) ** 2
    return softmax(-0.5 * distances / width**2)


def _found_by(times: FloatArray) -> FloatArray:
    """The distribution function for each point of the grid: (n_times, n_medians, n_spreads)."""
    times = times[:, None, None]
    thinking = ndtr(np.log(times / THINKING_MEDIAN) / THINKING_SPREAD)
    return (1 - THINKING) * ndtr(np.log(times / MEDIANS) / SPREADS) + THINKING * thinking
