"""What is assumed of the target response before any EEG is seen. All of it is from the ERP literature."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import sosfilt

from speller.arrays import FloatArray
from speller.decoding.joint.tuning import LAGS, RATE, Tuning, prefilter
from speller.electrodes import flat_positions

SHAPES = 15  # waveforms kept of the 26 lags
DELAYS = {-0.08: 0.1, -0.04: 0.25, 0.0: 0.3, 0.04: 0.2, 0.08: 0.07, 0.14: 0.04, 0.2: 0.04}  # seconds: probability
UNLIKE, REVERSED = 0.2, 0.07  # probabilities that the response is like no template, and that it is upside down
_STEPS = 4  # of 10 % from Cz to Fpz, the unit of the templates' maps


def shapes(tuning: Tuning) -> FloatArray:
    """R, (n_lags, SHAPES), such that R Rᵀ is the prior covariance over lags: smooth, and largest near 0.33 s."""
    envelope = np.exp(-0.5 * ((LAGS - 0.33) / 0.2) ** 2)
    covariance = np.outer(envelope, envelope) * np.exp(-0.5 * ((LAGS[:, None] - LAGS) / tuning.smoothness) ** 2)
    values, vectors = np.linalg.eigh(covariance / np.trace(covariance))
    return vectors[:, -SHAPES:] * np.sqrt(values[-SHAPES:])


def templates(channels: Sequence[str]) -> FloatArray:
    """A centro-parietal P300 after an occipital N200, prefiltered, at each delay: (n_delays, n_lags, n_channels).

    A channel with no 10-20 name gets an average site's share.
    """
    places = _STEPS * flat_positions(channels)
    p300 = np.nan_to_num(_around(places, (0, -1), 2.6), nan=0.7)
    n200 = np.nan_to_num(np.maximum(_around(places, (-2.4, -3.2), 1.3), _around(places, (2.4, -3.2), 1.3)))
    return np.array(
        [np.outer(_wave(0.3 + late, 0.06), p300) - 0.5 * np.outer(_wave(0.19 + late, 0.03), n200) for late in DELAYS]
    )


def log_odds() -> FloatArray:
    """The log probability of each prior mean: none, each template, and each template upside down."""
    delays = (1 - UNLIKE) * np.array(list(DELAYS.values()))
    return np.log(np.r_[UNLIKE, (1 - REVERSED) * delays, REVERSED * delays])


def _wave(peak: float, width: float) -> FloatArray:
    times = np.arange(8 * len(LAGS)) / (8 * RATE)
    return sosfilt(prefilter(8 * RATE), np.exp(-0.5 * ((times - peak) / width) ** 2))[::8]


def _around(places: FloatArray, centre: tuple[float, float], width: float) -> FloatArray:
    return np.exp(-0.5 * np.square(places - centre).sum(axis=1) / width**2)
