"""From one distance per symbol to a choice and a confidence, and the paper's sign of degeneracy."""

import math
from dataclasses import dataclass

import numpy as np

from speller.arrays import FloatArray

MAX_CONFIDENCE = 100.0
_TIE = 1e-9  # distances closer than this fraction differ by rounding only


def winner(distances: FloatArray) -> int:
    """Index of the largest of ``distances`` (n_symbols,); the first one in a tie."""
    best = distances.max()
    return int(np.argmax(distances >= best - _TIE * abs(best)))


def confidence(distances: FloatArray) -> float:
    """Lead of the best symbol over the runner-up, in standard deviations of the losers.

    ``distances`` has shape (n_symbols,). A tie, or fewer than two symbols, gives 0. A single loser has no spread,
    so with two symbols the lead is measured in units of the loser's distance. The result is at most 100.
    """
    ranked = np.sort(np.asarray(distances, dtype=float))
    if len(ranked) < 2:
        return 0.0
    lead = ranked[-1] - ranked[-2]
    if lead <= _TIE * abs(ranked[-1]):
        return 0.0
    spread = ranked[:-1].std() if len(ranked) > 2 else abs(ranked[0])
    return float(lead / max(spread, lead / MAX_CONFIDENCE))


@dataclass(kw_only=True)
class DegeneracyDetector:
    """Fires when confidence accumulates too slowly, compared with the instantaneous confidence.

    The paper's sign of wrong means is that the two cumulative confidences stay together. On row-column designs they
    do so in good sessions too, so the instantaneous one counts only in part, and a fixed margin makes up the rest.
    With c the confidence and c₁ the instantaneous confidence, each trial gives

        shortfall ← clip(shortfall + margin + instant_weight · log(1 + c₁) - log(1 + c), 0, 2 · threshold)

    and the detector fires while shortfall ≥ threshold. This is a CUSUM test: the lower limit stops a long good spell
    from hiding a bad one, and the upper limit lets the alarm clear when the means recover.
    """

    margin: float = 0.45
    instant_weight: float = 0.25
    threshold: float = 1.5
    shortfall: float = 0.0

    def update(self, confidence: float, instant_confidence: float) -> bool:
        """Take one trial's two confidences; return whether the means now look degenerate.

        Equal confidences show that no learned mean took part (a first trial, or the instant mean), and are ignored.
        """
        if confidence != instant_confidence:
            step = self.margin + self.instant_weight * math.log1p(instant_confidence) - math.log1p(confidence)
            self.shortfall = min(max(self.shortfall + step, 0.0), 2 * self.threshold)
        return self.shortfall >= self.threshold

    def reset(self) -> None:
        """Forget all trials."""
        self.shortfall = 0.0
