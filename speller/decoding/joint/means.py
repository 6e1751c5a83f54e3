"""The hypotheses for the mean of the target response, before any of this session's EEG is weighed."""

from collections.abc import Sequence

import numpy as np

from speller.arrays import FloatArray
from speller.decoding.joint import prior as literature
from speller.decoding.joint.background import Background, whiten
from speller.decoding.joint.memory import CHANGES, TRUST, RememberedResponse, delayed
from speller.decoding.joint.tuning import Tuning

ROUGHNESS = 0.003  # a ridge that keeps a template out of shapes that the prior hardly has
MEMORY_BLUR = 0.001  # as Tuning.blur, for a remembered scalp map, which is a far better guess
EVEN = 0.5  # the probability of an upside-down response at which polarity says nothing


class PriorMeans:
    """No response, each template, each upside down, and what may have become of a remembered response."""

    def __init__(self, channels: Sequence[str], tuning: Tuning) -> None:
        self._channels, self._tuning = tuple(channels), tuning
        self._main = literature.shapes(tuning).main
        self._templates, self._shares = literature.templates(channels, tuning)

    def whitened(
        self, whitener: FloatArray, background: Background, remembered: RememberedResponse | None
    ) -> tuple[FloatArray, FloatArray]:
        """As weights of the main shapes, (n_means, n_components, n_shapes), and their log probabilities."""
        tuning = self._tuning
        templates, lengths = self._in_shapes(self._templates @ background.plausible_maps(tuning.blur), whitener)
        templates *= tuning.template / lengths
        shares = (1 - tuning.unlike) * self._shares
        means = np.concatenate([np.zeros_like(templates[:1]), templates, -templates])
        odds = np.r_[tuning.unlike, (1 - tuning.reversed) * shares, tuning.reversed * shares]
        if remembered:
            changed, shares = self._changed(remembered, whitener, background)
            means, odds = np.concatenate([means, changed]), np.r_[(1 - TRUST) * odds, TRUST * shares]
        return means, np.log(odds)

    def _changed(
        self, remembered: RememberedResponse, whitener: FloatArray, background: Background
    ) -> tuple[FloatArray, FloatArray]:
        response = remembered.on(self._channels, background) @ background.plausible_maps(MEMORY_BLUR)
        changed, lengths = self._in_shapes(np.array([delayed(response, delay) for _, delay in CHANGES]), whitener)
        sizes, shares = np.array([size for size, _ in CHANGES])[:, None, None], np.array(list(CHANGES.values()))
        changed = changed * sizes * np.minimum(1, remembered.length / lengths)
        if self._tuning.reversed == EVEN:
            return np.concatenate([changed, -changed]), EVEN * np.r_[shares, shares]
        return changed, shares

    def _in_shapes(self, responses: FloatArray, whitener: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Responses (n, n_lags, n_channels), whitened, as weights of the main shapes; and their lengths, never 0."""
        main = self._main
        fit = main @ np.linalg.inv(main.T @ main + ROUGHNESS * np.eye(main.shape[1]))
        white = whiten(np.pad(responses, ((0, 0), (self._tuning.order, 0), (0, 0))), whitener)
        weights = white.transpose(0, 2, 1) @ fit
        lengths = np.linalg.norm(weights @ main.T, axis=(1, 2), keepdims=True)
        return weights, np.where(lengths > 0, lengths, 1)
