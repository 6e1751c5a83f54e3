"""A learned response in a form that outlasts its session, and the hypotheses that it gives in another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from speller.arrays import FloatArray
from speller.decoding.joint.background import Background
from speller.decoding.joint.tuning import LAGS

TRUST = 0.6  # the prior probability that the remembered response is still this person's, in one of these ways:
CHANGES = {(0.9, 0.0): 0.35, (0.55, 0.0): 0.35, (0.55, -0.025): 0.15, (0.55, 0.025): 0.15}  # (size, delay in s): share
SAME_UNIT = 4.0  # the factor by which the background's amplitude may differ without the unit being another
_RIDGE = 0.01


@dataclass(frozen=True, eq=False)
class RememberedResponse:
    """What the joint decoder learned of a person, with no labels. It is in the unit of their prefiltered EEG."""

    channels: tuple[str, ...]
    response: FloatArray  # (n_lags, n_channels)
    amplitudes: FloatArray  # of the background, (n_channels,); 0 for a channel that had no signal
    length: float  # of the whitened response, which is how far it stood out

    def on(self, channels: Sequence[str], background: Background) -> FloatArray:
        """The response on another cap, (n_lags, n_channels), which has this ``background``.

        A channel that is new gets its regression on the known ones, and so adds nothing. With none known it is all 0.
        """
        covariance = background.products[0] / max(background.count, 1)
        amplitudes = np.sqrt(np.diag(covariance))
        places = {name.casefold(): place for place, name in enumerate(self.channels) if self.amplitudes[place] > 0}
        known = [index for index, name in enumerate(channels) if name.casefold() in places and amplitudes[index] > 0]
        if not known:
            return np.zeros((len(LAGS), len(channels)))
        old = [places[channels[index].casefold()] for index in known]
        ratio = float(np.median(amplitudes[known] / self.amplitudes[old]))
        measured = self.response[:, old] * (1.0 if 1 / SAME_UNIT < ratio < SAME_UNIT else ratio)
        among = covariance[np.ix_(known, known)]
        response = measured @ np.linalg.solve(among + _RIDGE * np.diag(np.diag(among)), covariance[known])
        response[:, known] = measured
        return response


def delayed(response: FloatArray, seconds: float) -> FloatArray:
    """``response``, (n_lags, n_channels), so much later."""
    return np.column_stack([np.interp(LAGS - seconds, LAGS, channel, left=0, right=0) for channel in response.T])


def unwhiten(white: FloatArray, whitener: FloatArray, background: Background) -> FloatArray:
    """The response at the channels that the ``whitener`` turns into ``white``, (n_lags, n_components)."""
    patterns = background.products[0] @ whitener[0]
    lift = np.linalg.pinv(whitener[0].T @ patterns) @ patterns.T
    response = np.zeros((len(white), whitener.shape[1]))
    for lag in range(len(white)):
        carried = sum(response[lag - back] @ whitener[back] for back in range(1, min(lag + 1, len(whitener))))
        response[lag] = (white[lag] - carried) @ lift
    return response
