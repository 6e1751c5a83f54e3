"""A learned response in a form that outlasts its session, and the hypotheses that it gives in another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvalsh

from speller.arrays import FloatArray
from speller.decoding.joint.background import Background
from speller.decoding.joint.pace import SearchTime
from speller.decoding.joint.tuning import LAGS

TRUST = 0.6  # the prior probability that the remembered response is still this person's, in one of these ways:
CHANGES = {(0.9, 0.0): 0.35, (0.55, 0.0): 0.35, (0.55, -0.025): 0.15, (0.55, 0.025): 0.15}  # (size, delay in s): share
SAME_UNIT = 4.0  # the factor by which the background's amplitude may differ without the unit being another
SAME_CONTACT = 1.7  # the factor by which one channel's may differ from that without its contact being another
BACKGROUND_WEIGHT = 1500.0  # samples
_RIDGE, _TINY = 0.01, 1e-6


@dataclass(frozen=True, eq=False)
class RememberedResponse:
    """What the joint decoder learned of a person, with no labels. It is in the unit of their prefiltered EEG."""

    channels: tuple[str, ...]
    response: FloatArray  # (n_lags, n_channels)
    covariances: FloatArray  # of the background at each lag, (order + 1, n_channels, n_channels)
    length: float  # of the whitened response, which is how far it stood out
    search: SearchTime | None = None  # None unless they have spelled freely

    def on(self, channels: Sequence[str], background: Background) -> FloatArray:
        """The response on another cap, (n_lags, n_channels), which has this ``background``.

        A channel that is new gets its regression on the known ones, and so adds nothing. With none known it is all 0.
        """
        known, old, _, gain = self._match(channels, background)
        if not known:
            return np.zeros((len(LAGS), len(channels)))
        covariance = background.products[0]
        measured = self.response[:, old] * (1.0 if 1 / SAME_UNIT < gain < SAME_UNIT else gain)
        among = covariance[np.ix_(known, known)]
        response = measured @ np.linalg.solve(among + _RIDGE * np.diag(np.diag(among)), covariance[known])
        response[:, known] = measured
        return response

    def steadied(self, channels: Sequence[str], background: Background) -> Background:
        """A new session's ``background``, with a few seconds' worth of the remembered one added.

        The first seconds alone give a poor whitener. Unless every live channel is known, nothing is added.
        """
        known, old, ratios, gain = self._match(channels, background)
        if not known or len(known) < np.count_nonzero(np.diag(background.products[0])):
            return background
        changes = ratios / np.median(ratios)
        scales = gain * np.where(np.abs(np.log(changes)) < np.log(SAME_CONTACT), 1.0, changes)
        products, lags = background.products.copy(), range(len(background.products))
        added = self.covariances[np.ix_(lags, old, old)] * np.outer(scales, scales)
        products[np.ix_(lags, known, known)] += BACKGROUND_WEIGHT * added
        return Background(products, background.count + BACKGROUND_WEIGHT)

    def _match(self, channels: Sequence[str], background: Background) -> tuple[list[int], list[int], FloatArray, float]:
        """The channels that have a signal now and had one then: their places now and then, and how much each grew.

        The last value is how much the EEG grew in most directions, which an artefact common to all channels is not.
        """
        now = np.sqrt(np.diag(background.products[0]) / max(background.count, 1))
        then = np.sqrt(np.diag(self.covariances[0]))
        places = {name.casefold(): place for place, name in enumerate(self.channels) if then[place] > 0}
        known = [index for index, name in enumerate(channels) if name.casefold() in places and now[index] > 0]
        old = [places[channels[index].casefold()] for index in known]
        if not known:
            return known, old, now[known], 1.0
        present, past = background.products[0][np.ix_(known, known)], self.covariances[0][np.ix_(old, old)]
        growth = eigvalsh(*(c + _TINY * np.diag(np.diag(c)) for c in (present / background.count, past)))
        return known, old, now[known] / then[old], float(np.sqrt(np.median(growth)))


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
