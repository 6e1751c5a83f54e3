"""What is assumed of the target response before any EEG is seen. Its form is that of the ERP literature."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import sosfilt

from speller.arrays import FloatArray
from speller.decoding.joint.tuning import LAGS, RATE, Tuning, prefilter
from speller.electrodes import flat_positions

MAIN_SHAPES, RESTED_SHAPES = 14, 6  # waveforms kept of the 26 lags
SHAPES = MAIN_SHAPES + RESTED_SHAPES
DELAYS = {-0.06: 0.06, -0.03: 0.22, 0.0: 0.3, 0.03: 0.2, 0.06: 0.1, 0.1: 0.05, 0.15: 0.04, 0.2: 0.03}  # s: probability
UNLIKE, REVERSED = 0.2, 0.07  # probabilities that the response is like no template, and that it is upside down
_EARLIEST, _SPREAD = 0.02, 0.6  # the main envelope is a bell over the logarithm of the lag plus so many seconds
_SLOW_PEAK, _SLOW_WIDTH, _SLOW_SMOOTHNESS = 0.45, 0.25, 0.07  # seconds, of the rested wave
_N200, _P300 = (0.21, 0.04), (0.36, 0.07)  # peak and width in seconds
_P300_SIZE = 0.7  # beside the N200's
_PO7, _PO8, _CZ, _PZ = (-2.4, -3.2), (2.4, -3.2), (0.0, 0.0), (0.0, -2.0)
_NARROW, _BROAD = 1.2, 2.6  # widths of scalp maps
_AVERAGE_SITE = 0.7  # its share of a broad map
_STEPS = 4  # of 10 % from Cz to Fpz, the unit of the templates' maps


@dataclass(frozen=True)
class Shapes:
    """Two matrices R, (n_lags, n_shapes), such that R Rᵀ is a prior covariance over lags."""

    main: FloatArray  # of the response to an attended flash
    rested: FloatArray  # of a slow wave that is added as the time since the last attended flash grows


def shapes(tuning: Tuning) -> Shapes:
    """The main response is smooth, rises fast to its peak and fades slowly. The rested one is smoother and later."""
    envelope = np.exp(-0.5 * (np.log((LAGS + _EARLIEST) / tuning.peak) / _SPREAD) ** 2)
    late = np.exp(-0.5 * ((LAGS - _SLOW_PEAK) / _SLOW_WIDTH) ** 2)
    rested = np.sqrt(tuning.rested) * _root(late, _kernel(_SLOW_SMOOTHNESS), RESTED_SHAPES)
    return Shapes(_root(envelope, _kernel(tuning.smoothness), MAIN_SHAPES), rested)


def templates(channels: Sequence[str]) -> FloatArray:
    """The response at each delay, prefiltered: (n_delays, n_lags, n_channels).

    An N200 over both sides of the occiput, with its positive pole at the vertex, comes before a parietal P300.
    A channel with no 10-20 name gets an average site's share.
    """
    places = _STEPS * flat_positions(channels)
    occiput = np.maximum(_around(places, _PO7, _NARROW), _around(places, _PO8, _NARROW))
    n200 = np.nan_to_num(_around(places, _CZ, _BROAD) - occiput)
    p300 = _P300_SIZE * np.nan_to_num(_around(places, _PZ, _BROAD), nan=_AVERAGE_SITE)
    return np.array([np.outer(_wave(*_N200, late), n200) + np.outer(_wave(*_P300, late), p300) for late in DELAYS])


def log_odds() -> FloatArray:
    """The log probability of each prior mean: none, each template, and each template upside down."""
    delays = (1 - UNLIKE) * np.array(list(DELAYS.values()))
    return np.log(np.r_[UNLIKE, (1 - REVERSED) * delays, REVERSED * delays])


def _kernel(width: float) -> FloatArray:
    return np.exp(-0.5 * ((LAGS[:, None] - LAGS) / width) ** 2)


def _root(envelope: FloatArray, kernel: FloatArray, count: int) -> FloatArray:
    covariance = np.outer(envelope, envelope) * kernel
    values, vectors = np.linalg.eigh(covariance / np.trace(covariance))
    return vectors[:, -count:] * np.sqrt(values[-count:])


def _wave(peak: float, width: float, delay: float) -> FloatArray:
    times = np.arange(8 * len(LAGS)) / (8 * RATE)
    return sosfilt(prefilter(8 * RATE), np.exp(-0.5 * ((times - peak - delay) / width) ** 2))[::8]


def _around(places: FloatArray, centre: tuple[float, float], width: float) -> FloatArray:
    return np.exp(-0.5 * np.square(places - centre).sum(axis=1) / width**2)
