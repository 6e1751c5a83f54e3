"""The calibrated speller to compare with: block-Toeplitz LDA on the paper's features, with early stopping."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import softmax

from speller.analysis.forecast.person import FlashSupply
from speller.analysis.replay import selections_with_epochs
from speller.arrays import BoolArray, FloatArray
from speller.decoding import RunningCovariance
from speller.engine.decoders.interface import Decoder, Observation, Scores
from speller.engine.decoders.paper import PaperDecoder
from speller.events import Command, Input, Marker, Source, SourceEnded
from speller.paradigm.loading import listening
from speller.paradigm.markers import encode
from speller.recording.recording import NON_TARGET, TARGET

CALIBRATION_TRIALS = 5


@dataclass(frozen=True)
class Classifier:
    """An epoch x is attended with the log likelihood ratio ``weights`` · x + ``offset``."""

    weights: FloatArray  # (n_channels, n_lags)
    offset: float


def calibrate(supply: FlashSupply) -> Classifier:
    """Train on the first trials, with their labels. The scale comes from scores with each trial left out."""
    trials = [epochs for _, epochs in selections_with_epochs(listening(), _labelled(supply), lenient=True) if epochs]
    data, labels = [trial.data for trial in trials], [trial.flashed[:, 0] for trial in trials]
    covariance = RunningCovariance(*data[0].shape[1:])
    for epochs in data:
        covariance.update(epochs)
    whitener = covariance.whitener("toeplitz")

    def train(epochs: Sequence[FloatArray], attended: Sequence[BoolArray]) -> FloatArray:
        x, y = np.concatenate(epochs), np.concatenate(attended)
        return whitener.solve((x[y].mean(axis=0) - x[~y].mean(axis=0))[None])[0]

    held_out = [
        np.tensordot(epochs, train(data[:left] + data[left + 1 :], labels[:left] + labels[left + 1 :]))
        for left, epochs in enumerate(data)
    ]
    scores, attended = np.concatenate(held_out), np.concatenate(labels)
    high, low = scores[attended].mean(), scores[~attended].mean()
    slope = max(high - low, 0.0) / (np.var(scores - np.where(attended, high, low)) or 1.0)
    return Classifier(slope * train(data, labels), float(-slope * (high + low) / 2))


def _labelled(supply: FlashSupply) -> Iterator[Input]:
    recording = supply.recording
    yield from (Source(recording.name, recording.channels, recording.rate, recording.kinds), Command("start"))
    for trial in range(CALIBRATION_TRIALS):
        onsets, attended = supply.onsets[supply.trial == trial].tolist(), supply.attended[supply.trial == trial]
        yield Marker(onsets[0], encode({"event": "trial_start", "symbols": [TARGET, NON_TARGET]}))
        for onset, is_attended in zip(onsets, attended, strict=True):
            yield Marker(onset, encode({"event": "flash", "symbols": [TARGET if is_attended else NON_TARGET]}))
        yield Marker(onsets[-1], encode({"event": "trial_end"}))
        yield from supply.eeg_until(onsets[-1] + 1)
    yield SourceEnded()


class CalibratedDecoder(Decoder):
    """Adds up the evidence of the flashes whose epochs are whole. It has the prior and the stopping rule of ours."""

    classifier: ClassVar[Classifier]
    version = 1
    lags = PaperDecoder.lags
    afterwards = float(lags[-1])
    gives_probabilities = True
    prefilter = staticmethod(PaperDecoder.prefilter)

    def check(self, observation: Observation) -> Scores | FloatArray:
        result = self.decide(observation)
        is_enough = result.evidence.max() >= observation.needed(int(result.evidence.argmax()), self.settings.stop)
        return result if is_enough else result.evidence

    def decide(self, observation: Observation) -> Scores:
        whole = observation.onsets + self.lags[-1] <= observation.until + 1e-9
        ratios = np.tensordot(observation.epochs(self.lags), self.classifier.weights) + self.classifier.offset
        scores = (ratios * whole) @ observation.flashed
        probabilities = softmax(scores + (0 if observation.prior is None else np.log(observation.prior)))
        symbol, sure = int(probabilities.argmax()), float(probabilities.max())
        return Scores(symbol, probabilities, scores, probability=sure, hindsight=[probabilities])

    def amend(self, observation: Observation) -> list[FloatArray]:
        return self.decide(observation).hindsight

    def reset(self) -> None:
        """It learns nothing after its calibration."""


def calibrated_decoder(classifier: Classifier) -> type[Decoder]:
    """A class of decoder that uses ``classifier``, to pass to a session."""
    return type("Calibrated", (CalibratedDecoder,), {"classifier": classifier})
