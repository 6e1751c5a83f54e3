"""The paper's UMM, as the engine's decoder."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from speller.arrays import BoolArray, FloatArray
from speller.decoding import UMM, JointUMM
from speller.decoding.joint.tuning import HIGH_PASS, move_high_pass
from speller.eeg.filtering import band_pass
from speller.engine.decoders.interface import Decoder, Observation, ResponseTest, Scores
from speller.engine.decoders.joint import continuous
from speller.paradigm.protocol import Decoding

BAND = (0.5, 8.0)  # Hz
FIRST_ODDS, LEAST_ODDS, MOST_ODDS = 4.5, -3.0, 6.0  # log odds that the learned means find a response
WORST_TRIAL = -2.0  # the most that one trial counts against them
MARGIN = 1.4  # by which the z of a usable response exceeds the largest z of noise


class PaperDecoder(Decoder):
    """UMM on the features of its authors' example: 0.5-8 Hz, 27 samples from 0.05 to 0.7 s."""

    version = 1
    lags = np.linspace(0.05, 0.7, 27)
    options = ("mean", "covariance", "pool", "forgetting")

    def __init__(self, settings: Decoding, channels: Sequence[str]) -> None:
        super().__init__(settings, channels)
        self._umm = UMM(
            mean=settings.mean, covariance=settings.covariance, pool=settings.pool, forgetting=settings.forgetting
        )
        self._odds = FIRST_ODDS  # when abstaining, it selects nothing while these are negative
        self._single_trials = JointUMM(channels)  # for the diagnosis only
        self._declined: deque[bool] = deque(maxlen=self._umm.history)

    @staticmethod
    def prefilter(rate: float) -> FloatArray:
        return band_pass(*BAND, rate)

    def decide(self, observation: Observation) -> Scores:
        epochs, flashed = observation.epochs(self.lags), observation.flashed
        testable = flashed.any(axis=0) & ~flashed.all(axis=0)
        learned = WORST_TRIAL
        if self._umm.means is not None and testable.any():
            learned = _log_bayes_factor(np.tensordot(epochs, self._umm.lda()[0]), flashed[:, testable])
            self._odds = float(np.clip(self._odds + max(learned, WORST_TRIAL), LEAST_ODDS, MOST_ODDS))
        result = self._umm.decode(epochs, flashed)
        self._declined.append(bool(self.settings.abstain) and self._odds < 0)
        distances = result.distances - result.distances.min()
        return Scores(
            symbol=None if self._declined[-1] else result.symbol,
            evidence=distances / (distances.max() or 1),
            scores=result.distances[testable],
            instant_scores=result.instant_distances[testable],
            response=self._test(observation, result.symbol, learned),
        )

    def reanalyse(self) -> list[int | None]:
        pairs = zip(self._umm.reanalyse(), self._declined, strict=True)
        return [None if declined else symbol for symbol, declined in pairs]

    def responses(self) -> tuple[FloatArray, FloatArray] | None:
        return self._umm.means

    def reset(self) -> None:
        self._umm.reset()

    def _test(self, observation: Observation, chosen: int, learned: float) -> ResponseTest:
        """Wrong means hide a response from UMM, so the joint model's test of a single trial gives a second opinion."""
        eeg, onsets, flashed = continuous(observation)
        eeg = move_high_pass(eeg, BAND[0], HIGH_PASS)
        alone = self._single_trials.weigh_alone(eeg, onsets, flashed, observation.stimuli)
        misfit = alone.response - float(alone.scores[chosen])
        if self._odds < 0 < misfit:  # a weak contradiction counts in full while the learned means find nothing
            misfit = max(misfit, -learned)
        return ResponseTest(learned, alone.response, 0.0 if self.settings.mean == "instant" else misfit)


def _log_bayes_factor(outputs: FloatArray, flashed: BoolArray) -> float:
    """For a response, from the ``outputs`` (n_flashes,) of a classifier that has not seen the trial.

    A symbol's z is the correlation of its flashes with the outputs, over the spread of that correlation when the
    outputs are shifted in time. The Bayes factor is the mean over symbols of exp(μz - μ²/2), with μ the z that a
    usable response gives: √(2 ln n_symbols) + MARGIN.
    """
    spectra = np.fft.rfft((flashed - flashed.mean(axis=0)) / flashed.std(axis=0), axis=0).conj()
    shifted = np.fft.irfft(np.fft.rfft(outputs - outputs.mean())[:, None] * spectra, len(outputs), axis=0)
    z = shifted[0] / (shifted.std() or 1.0)
    expected = np.sqrt(2 * np.log(len(z))) + MARGIN
    return float(logsumexp(expected * z - expected**2 / 2) - np.log(len(z)))
