"""Whether a decoder without probabilities is finding any response."""

import numpy as np
from scipy.special import logsumexp

from speller.arrays import BoolArray, FloatArray

START, LEAST, MOST = 4.5, -3.0, 6.0  # log odds of a response; bounded, as it may come and go
WORST = -2.0  # the most that one trial counts against it
MARGIN = 1.4  # by which the z of a usable response exceeds the largest z of noise


class Presence:
    """Tests each trial with a classifier learned from earlier trials only, which finds nothing in noise."""

    def __init__(self) -> None:
        self._log_odds = START

    @property
    def absent(self) -> bool:
        """The last few trials are better explained by no response."""
        return self._log_odds < 0

    def update(self, scores: FloatArray, flashed: BoolArray) -> None:
        """Weigh a trial: the classifier's ``scores`` (n_flashes,), and ``flashed`` (n_flashes, n_symbols).

        A symbol's z is the correlation of its flashes with the scores, over the spread of that correlation when the
        scores are shifted in time. The Bayes factor is the mean over symbols of exp(μz - μ²/2), with μ the z that a
        usable response gives: √(2 ln n_symbols) + MARGIN.
        """
        lit = flashed[:, flashed.any(axis=0) & ~flashed.all(axis=0)].astype(float)
        if not lit.size:
            return
        spectra = np.fft.rfft((lit - lit.mean(axis=0)) / lit.std(axis=0), axis=0).conj()
        shifted = np.fft.irfft(np.fft.rfft(scores - scores.mean())[:, None] * spectra, len(scores), axis=0)
        z = shifted[0] / (shifted.std() or 1.0)
        expected = np.sqrt(2 * np.log(len(z))) + MARGIN
        factor = logsumexp(expected * z - expected**2 / 2) - np.log(len(z))
        self._log_odds = float(np.clip(self._log_odds + max(factor, WORST), LEAST, MOST))
