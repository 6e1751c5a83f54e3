"""The joint decoder's constants. One set serves every recording."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import butter

from speller.arrays import FloatArray

RATE, HIGH_PASS = 32.0, 2.0  # Hz
LAGS = np.arange(26) / RATE  # seconds after a flash at which it may have a response


def prefilter(rate: float) -> FloatArray:
    """The causal filter, as second-order sections, that EEG at ``rate`` passes before it is resampled to 32 Hz.

    The high-pass is of first order because a short autoregression cannot flatten the edge of a steeper one.
    """
    return np.vstack([butter(1, HIGH_PASS, "highpass", fs=rate, output="sos"), butter(4, 10.0, fs=rate, output="sos")])


@dataclass(frozen=True)
class Tuning:
    """Changing one of these is for measuring what it adds."""

    order: int = 8  # past samples in the autoregression
    components: int = 24  # spatial components at most
    shrinkage: float = 0.02  # of the background's covariance while EEG is scarce: towards white noise,
    taper: float = 0.7  # towards short lags,
    decoupling: float = 3.0  # and towards independent components
    tail: float = 2.0  # degrees of freedom of the noise; large values stop damping artefacts
    common: float = 0.015  # the prior variance, at each lag, of the whitened response to every flash
    opening: float = 1.0  # the size of the first flash's own response, which is startling whatever it lights
    energy: float = 6.0  # the expected sum of squares of a whitened target response
    peak: float = 0.3  # seconds after the flash at which it is largest
    smoothness: float = 0.022  # seconds
    template: float = 0.75  # the length of the literature's response; 0 leaves it out
    blur: float = 0.25  # by which its scalp map is shrunk towards the background's, in variances of a channel
    refractory: float = 0.7  # the share of the response that an immediate repeat loses
    recovery: float = 0.55  # seconds
    rested: float = 0.6  # the energy of the slow wave that grows with recovery, as a share of ``energy``
    temper: float = 1.0  # multiplies all log evidence
    idle: float = 0.03  # the prior probability of attending nothing
    window: int = 20  # recent trials that can still be revised
    forgetting: float = 0.99  # the weight that settled trials and the background keep at each new trial
    texts: int = 128  # sampled
    sweeps: int = 1  # over the window, at each trial
    challenger: bool = True  # try a fresh start at each trial
    seed: int = 0

    def strength(self, rest: FloatArray) -> FloatArray:
        """The size of a response, from 0 to 1, ``rest`` seconds after the one before."""
        return 1 - self.refractory * np.exp(-rest / self.recovery)
