"""What is assumed of the target response before any EEG is seen. Its form is that of the ERP literature."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import sosfilt

from speller.arrays import FloatArray
from speller.decoding.joint.background import Background, whiten
from speller.decoding.joint.memory import CHANGES, TRUST, RememberedResponse, delayed
from speller.decoding.joint.tuning import LAGS, RATE, Tuning, prefilter
from speller.electrodes import flat_positions

MAIN_SHAPES, RESTED_SHAPES = 14, 6  # waveforms kept of the 26 lags
SHAPES = MAIN_SHAPES + RESTED_SHAPES
STIMULUS_SHAPES = 7  # of each part of what a stimulus evokes by itself
DELAYS = {-0.06: 0.06, -0.03: 0.22, 0.0: 0.3, 0.03: 0.2, 0.06: 0.1, 0.1: 0.05, 0.15: 0.04, 0.2: 0.03}  # s: probability
_EARLIEST, _SPREAD = 0.02, 0.6  # the main envelope is a bell over the logarithm of the lag plus so many seconds
_SENSORY, _LATER = (0.17, 0.4), (0.42, 0.4)  # peaks and spreads of such bells, for a stimulus's own response
_LATER_SMOOTHNESS = 0.04  # seconds
_SLOW_PEAK, _SLOW_WIDTH, _SLOW_SMOOTHNESS = 0.45, 0.25, 0.07  # seconds, of the rested wave
_N200, _P300 = (0.21, 0.04), (0.36, 0.07)  # peak and width in seconds
_P300_SIZE = 0.7  # beside the N200's
_FRONTAL_NEGATIVITY, _LATE_P300 = (0.23, 0.045), (0.42, 0.09)  # without gaze
_FRONTAL_SIZE = 0.5  # beside that P300's
_PO7, _PO8, _FCZ, _CZ, _PZ = (-2.4, -3.2), (2.4, -3.2), (0.0, 1.0), (0.0, 0.0), (0.0, -2.0)
_NARROW, _BROAD = 1.2, 2.6  # widths of scalp maps
_AVERAGE_SITE = 0.7  # its share of a broad map
_STEPS = 4  # of 10 % from Cz to Fpz, the unit of the templates' maps
ROUGHNESS = 0.003  # a ridge that keeps a template out of shapes that the prior hardly has
MEMORY_BLUR = 0.001  # as Tuning.blur, for a remembered scalp map, which is a far better guess
EITHER_POLARITY = 0.5  # the probability of an upside-down response at which polarity says nothing


@dataclass(frozen=True)
class Shapes:
    """Two matrices R, (n_lags, n_shapes), such that R Rᵀ is a prior covariance over lags."""

    main: FloatArray  # of the response to an attended flash
    rested: FloatArray  # of a slow wave that is added as the time since the last attended flash grows
    stimulus: FloatArray  # of what a stimulus evokes by itself: the sensory part, and beside it the later one


def shapes(tuning: Tuning) -> Shapes:
    """The main response is smooth, rises fast to its peak and fades slowly. The rested one is smoother and later.

    A stimulus's own response has an early, sensory part and a smaller, later one.
    """
    late = np.exp(-0.5 * ((LAGS - _SLOW_PEAK) / _SLOW_WIDTH) ** 2)
    main = _covariance(_envelope(tuning.peak, _SPREAD), tuning.smoothness)
    rested = tuning.rested * _covariance(late, _SLOW_SMOOTHNESS)
    sensory = tuning.sensory * _covariance(_envelope(*_SENSORY), tuning.smoothness)
    later = tuning.late * _covariance(_envelope(*_LATER), _LATER_SMOOTHNESS)
    stimulus = np.hstack([_root(sensory, STIMULUS_SHAPES), _root(later, STIMULUS_SHAPES)])
    return Shapes(_root(main, MAIN_SHAPES), _root(rested, RESTED_SHAPES), stimulus)


def templates(channels: Sequence[str], tuning: Tuning) -> tuple[FloatArray, FloatArray]:
    """The responses that the literature reports, prefiltered, (n_templates, n_lags, n_channels), and their shares.

    With gaze, an N200 over both sides of the occiput, with its positive pole at the vertex, comes before a parietal
    P300. Without it, the negativity is fronto-central, and the P300 is later. Each comes at every delay.
    A channel with no 10-20 name gets an average site's share.
    """
    places = _STEPS * flat_positions(channels)
    occiput = np.maximum(_around(places, _PO7, _NARROW), _around(places, _PO8, _NARROW))
    n200 = np.nan_to_num(_around(places, _CZ, _BROAD) - occiput)
    frontal = np.nan_to_num(_around(places, _FCZ, _BROAD))
    parietal = np.nan_to_num(_around(places, _PZ, _BROAD), nan=_AVERAGE_SITE)
    kinds = (
        (1 - tuning.gaze_free, {_N200: n200, _P300: _P300_SIZE * parietal}),
        (tuning.gaze_free, {_FRONTAL_NEGATIVITY: -_FRONTAL_SIZE * frontal, _LATE_P300: parietal}),
    )
    responses, shares = [], []
    for share, waves in kinds:
        for delay, probability in DELAYS.items() if share else ():
            responses.append(sum(np.outer(_wave(*wave, delay), scalp) for wave, scalp in waves.items()))
            shares.append(share * probability)
    return np.array(responses), np.array(shares)


def _envelope(peak: float, spread: float) -> FloatArray:
    return np.exp(-0.5 * (np.log((LAGS + _EARLIEST) / peak) / spread) ** 2)


def _covariance(envelope: FloatArray, smoothness: float) -> FloatArray:
    covariance = np.outer(envelope, envelope) * np.exp(-0.5 * ((LAGS[:, None] - LAGS) / smoothness) ** 2)
    return covariance / np.trace(covariance)


def _root(covariance: FloatArray, count: int) -> FloatArray:
    values, vectors = np.linalg.eigh(covariance)
    return vectors[:, -count:] * np.sqrt(values[-count:])


def _wave(peak: float, width: float, delay: float) -> FloatArray:
    times = np.arange(8 * len(LAGS)) / (8 * RATE)
    return sosfilt(prefilter(8 * RATE), np.exp(-0.5 * ((times - peak - delay) / width) ** 2))[::8]


def _around(places: FloatArray, centre: tuple[float, float], width: float) -> FloatArray:
    return np.exp(-0.5 * np.square(places - centre).sum(axis=1) / width**2)


class PriorMeans:
    """No response, each template, each upside down, and what may have become of a remembered response."""

    def __init__(self, channels: Sequence[str], tuning: Tuning) -> None:
        self._channels, self._tuning = tuple(channels), tuning
        self._main = shapes(tuning).main
        self._templates, self._shares = templates(channels, tuning)

    def whitened(
        self, whitener: FloatArray, background: Background, remembered: RememberedResponse | None
    ) -> tuple[FloatArray, FloatArray]:
        """As weights of the main shapes, (n_means, n_components, n_shapes), and their log probabilities."""
        tuning = self._tuning
        templates, lengths = self._in_shapes(self._templates @ background.plausible_maps(tuning.blur), whitener)
        templates *= tuning.template / lengths
        shares = (1 - tuning.no_template) * self._shares
        means = np.concatenate([np.zeros_like(templates[:1]), templates, -templates])
        odds = np.r_[tuning.no_template, (1 - tuning.inverted) * shares, tuning.inverted * shares]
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
        if self._tuning.inverted == EITHER_POLARITY:
            return np.concatenate([changed, -changed]), EITHER_POLARITY * np.r_[shares, shares]
        return changed, shares

    def _in_shapes(self, responses: FloatArray, whitener: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Responses (n, n_lags, n_channels), whitened, as weights of the main shapes; and their lengths, never 0."""
        main = self._main
        fit = main @ np.linalg.inv(main.T @ main + ROUGHNESS * np.eye(main.shape[1]))
        white = whiten(np.pad(responses, ((0, 0), (self._tuning.order, 0), (0, 0))), whitener)
        weights = white.transpose(0, 2, 1) @ fit
        lengths = np.linalg.norm(weights @ main.T, axis=(1, 2), keepdims=True)
        return weights, np.where(lengths > 0, lengths, 1)
