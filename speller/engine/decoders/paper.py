"""The paper's UMM, as the engine's decoder."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from speller.arrays import FloatArray
from speller.decoding import UMM
from speller.eeg.filtering import band_pass
from speller.engine.decoders.interface import Decoder, DecoderResult, Observation
from speller.engine.decoders.presence import Presence
from speller.paradigm.protocol import Decoding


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
        self._abstain, self._presence = bool(settings.abstain), Presence()
        self._declined: deque[bool] = deque(maxlen=self._umm.history)

    @staticmethod
    def prefilter(rate: float) -> FloatArray:
        return band_pass(0.5, 8, rate)

    def decide(self, observation: Observation) -> DecoderResult:
        epochs = observation.epochs(self.lags)
        if self._umm.means is not None:
            self._presence.update(np.tensordot(epochs, self._umm.lda()[0]), observation.flashed)
        result = self._umm.decode(epochs, observation.flashed)
        self._declined.append(self._abstain and self._presence.absent)
        distances = result.distances - result.distances.min()
        return DecoderResult(
            None if self._declined[-1] else result.symbol,
            distances / (distances.max() or 1),
            result.confidence,
            result.instant_confidence,
            result.cumulative,
            result.cumulative_instant,
            result.degenerate,
            no_response=self._presence.absent,
        )

    def reanalyse(self) -> list[int | None]:
        pairs = zip(self._umm.reanalyse(), self._declined, strict=True)
        return [None if declined else symbol for symbol, declined in pairs]

    def responses(self) -> tuple[FloatArray, FloatArray] | None:
        return self._umm.means

    def reset(self) -> None:
        self._umm.reset()
