"""The joint decoder's constants. One set serves every recording."""

from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np
from scipy.signal import butter, lfilter

from speller.arrays import FloatArray

RATE, HIGH_PASS = 32.0, 2.0  # Hz
LAGS = np.arange(26) / RATE  # seconds after a flash at which it may have a response
# What differs for stimuli that come one at a time. Attention may need no gaze, and then adds a slower and later
# response, which is often weak and recovers over seconds. The response that all stimuli share is large.
ONE_AT_A_TIME: dict[str, Any] = {
    "gaze_free": 0.4,
    "peak": 0.35,
    "smoothness": 0.026,
    "least_energy": 2.0,
    "recovery": 1.4,
    "refractory": 0.6,
    "rested": 1.0,
    "common": 0.3,
    "first_flash": 3.0,
    "tail": 3.0,
}


def prefilter(rate: float) -> FloatArray:
    """The causal filter, as second-order sections, that EEG at ``rate`` passes before it is resampled to 32 Hz.

    The high-pass is of first order because a short autoregression cannot flatten the edge of a steeper one.
    """
    return np.vstack([butter(1, HIGH_PASS, "highpass", fs=rate, output="sos"), butter(4, 10.0, fs=rate, output="sos")])


def move_high_pass(eeg: FloatArray, old: float, new: float) -> FloatArray:
    """EEG (n_samples, n_channels) at 32 Hz, with the corner of a first-order high-pass moved from ``old`` Hz."""
    old_pole, new_pole = np.exp(-2 * np.pi * np.array([old, new]) / RATE)
    return lfilter([1, -old_pole], [1, -new_pole], eeg, axis=0)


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
    first_flash: float = 1.0  # the size of the first flash's own response, which is startling whatever it lights
    energy: float = 6.0  # the expected sum of squares of a whitened target response
    least_energy: float = inf  # to which that may be fitted down, as trials show the response to be weaker
    peak: float = 0.3  # seconds after the flash at which it is largest
    smoothness: float = 0.022  # seconds
    template: float = 0.75  # the length of the literature's response; 0 leaves it out
    blur: float = 0.25  # by which its scalp map is shrunk towards the background's, in variances of a channel
    no_template: float = 0.2  # the probability that the response is like no template,
    inverted: float = 0.07  # and that it is upside down; at 0.5 the EEG's polarity changes no result
    gaze_free: float = 0.0  # the share of the templates that need no gaze
    sensory: float = 0.012  # the usual energy of what one stimulus evokes by itself, as a share of ``energy``: early,
    late: float = 0.004  # and later
    shared: float = 200.0  # beside that, the energy of what they all evoke alike,
    rare: float = 300.0  # and of what being rare adds
    refractory: float = 0.7  # the share of the response that an immediate repeat loses
    recovery: float = 0.55  # seconds
    rested: float = 0.6  # the energy of the slow wave that grows with recovery, as a share of ``energy``
    temper: float = 1.0  # multiplies all log evidence
    idle: float = 0.03  # the prior probability of attending nothing
    window: int = 20  # recent trials that can still be revised
    forgetting: float = 0.99  # the weight that settled trials and the background keep at each new trial
    particles: int = 128  # texts in the sample of the posterior
    sweeps: int = 1  # over the window, at each trial
    restarts: bool = True  # try to explain the window afresh
    may_never_attend: bool = False  # also weigh that a stimulus is merely loud, and nothing was ever attended
    seed: int = 0

    def for_one_at_a_time(self) -> "Tuning":
        """With the settings that differ for such stimuli."""
        return replace(self, **ONE_AT_A_TIME)

    def strength(self, rest: FloatArray) -> FloatArray:
        """The size of a response, from 0 to 1, ``rest`` seconds after the one before."""
        return 1 - self.refractory * np.exp(-rest / self.recovery)
