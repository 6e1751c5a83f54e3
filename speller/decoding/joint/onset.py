"""When attention began in a trial: one more unknown, beside the symbol.

Flashes from before then say nothing about the symbol. Weighing every pair of a symbol and a first attended flash with
the response integrated out would take too long, so the pairs are weighed with the response as it is now believed to be.
Each symbol then enters the regression with the attention that it expects at each flash, and an offset makes up the
difference to its sum over all onsets. The offset is exact once the response is known.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import softmax

from speller.arrays import BoolArray, FloatArray
from speller.decoding.joint.background import whiten
from speller.decoding.joint.prior import MAIN_SHAPES, Shapes
from speller.decoding.joint.regression import Stretch

COMPONENTS = 4  # the response's strongest, which hold nearly all of it
GLANCING = 0.8  # the probability that a person responds to some flashes while searching, as the gaze passes over keys
_TINY = 1e-12


@dataclass(frozen=True)
class FlashEvidence:
    """Heights h of the response's two parts at each flash, laid end to end, have the log likelihood h·x - hᵀAh / 2."""

    matches: FloatArray  # x: (2 n_flashes,)
    overlaps: sparse.csr_array  # A

    def log_likelihoods(self, heights: FloatArray) -> FloatArray:
        """For each column of ``heights``, (2, n_flashes, n_symbols)."""
        heights = heights.reshape(len(self.matches), -1)
        return (heights * (self.matches[:, None] - 0.5 * (self.overlaps @ heights))).sum(axis=0)

    def from_each_flash(self, heights: FloatArray) -> FloatArray:
        """The same if the heights count only from each flash on: (n_flashes, n_symbols)."""
        pairs, count = self.overlaps, heights.shape[1]
        rows = np.repeat(np.arange(2 * count), np.diff(pairs.indptr))
        share = np.heaviside(pairs.indices % count - rows % count, 0.5)  # a pair goes to its earlier flash
        later = sparse.csr_array((pairs.data * share, pairs.indices, pairs.indptr), shape=pairs.shape)
        flat = heights.reshape(2 * count, -1)
        steps = (flat * (self.matches[:, None] - later @ flat)).reshape(heights.shape).sum(axis=0)
        return steps[::-1].cumsum(axis=0)[::-1]

    def of_each_flash(self, heights: FloatArray) -> FloatArray:
        """The same if one flash alone had the two ``heights``: (n_flashes,)."""
        count = len(self.matches) // 2
        energies = heights**2 @ self.overlaps.diagonal().reshape(2, count)
        energies += 2 * heights.prod() * self.overlaps.diagonal(count)
        return heights @ self.matches.reshape(2, count) - 0.5 * energies


@dataclass(frozen=True)
class KnownResponse:
    """The response as it is believed to be before a trial."""

    whitener: FloatArray
    strongest: FloatArray  # the whitened EEG's combinations that hold most of it: (n_components, COMPONENTS)
    waves: FloatArray  # its main and rested parts in those: (2, n_lags, COMPONENTS)
    shapes: Shapes

    @classmethod
    def of(cls, whitener: FloatArray, weights: FloatArray, shapes: Shapes) -> "KnownResponse":
        """``weights`` are those of the ``shapes`` after the ``whitener``: (n_shapes, n_components)."""
        waves = np.array([shapes.main @ weights[:MAIN_SHAPES], shapes.rested @ weights[MAIN_SHAPES:]])
        strongest = np.linalg.svd(waves.reshape(-1, waves.shape[2]), full_matrices=False)[2][:COMPONENTS].T
        return cls(whitener, strongest, waves @ strongest, shapes)


def flash_evidence(stretch: Stretch, response: KnownResponse) -> FlashEvidence:
    """How well the response matches the EEG after each flash. Each is shared by two samples, as in the regression."""
    white = whiten(stretch.eeg, response.whitener)
    precision = 1 / stretch.noise(white, response.shapes.main)
    white, waves = white @ response.strongest, response.waves
    whole = np.floor(stretch.positions).astype(int)
    late = (stretch.positions - whole)[:, None, None]
    on_time, delayed = (np.pad(waves, ((0, 0), ends, (0, 0)))[:, None] for ends in ((0, 1), (1, 0)))
    values = (1 - late) * on_time + late * delayed  # (2, n_flashes, n_lags + 1, n_components)
    samples = whole[:, None] + np.arange(values.shape[2])
    is_inside = (samples >= 0) & (samples < len(white))
    samples = samples * is_inside
    values *= is_inside[:, :, None]
    matches = np.einsum("pflc,flc->pf", values, stretch.weighted(white.T).T[samples])
    columns = np.broadcast_to(samples[:, :, None] * white.shape[1] + np.arange(white.shape[1]), values.shape)
    rooted = values * np.sqrt(stretch.weights[samples])[:, :, None]
    starts = np.arange(matches.size + 1) * values[0, 0].size
    design = sparse.csr_array((rooted.ravel(), columns.ravel(), starts), shape=(matches.size, white.size))
    return FlashEvidence(precision * matches.ravel(), precision * (design @ design.T))


@dataclass(frozen=True)
class Onset:
    """What a trial's EEG says about the beginning of attention."""

    attention: FloatArray  # that each flash was attended, if each symbol was: (n_flashes, n_symbols)
    log_prior: FloatArray  # of the symbols with their offsets, and then of attending nothing, or nothing yet
    scores: FloatArray | None = None  # which with ``log_prior`` give each option's probability, by the known response
    likelihoods: FloatArray | None = None  # as Pace.after takes them; None unless that response was found

    @classmethod
    def expected(cls, found_by: FloatArray, log_prior: FloatArray) -> "Onset":
        """From the pace alone. ``found_by`` is the probability that the key is found by each flash."""
        found = max(found_by[-1], _TINY)
        attention = np.repeat(found_by[:, None] / found, len(log_prior) - 1, axis=1)
        symbols = log_prior[:-1] + np.log(found)
        return cls(attention, np.append(symbols, np.log1p(-np.exp(symbols).sum())))

    @classmethod
    def inferred(
        cls, found_by: FloatArray, log_prior: FloatArray, stretch: Stretch, response: KnownResponse
    ) -> "Onset":
        """From the EEG as well."""
        evidence = flash_evidence(stretch, response)
        searching = _searching(evidence, stretch.heights, stretch.flashed)
        likelihoods = evidence.from_each_flash(stretch.heights) + (searching[:-1] - searching[-1])[:, None]
        joint = likelihoods + np.log(np.maximum(np.diff(found_by, prepend=0), _TINY))[:, None]
        attention = softmax(joint, axis=0).cumsum(axis=0)
        symbols = log_prior[:-1] + np.logaddexp.reduce(joint)
        scores = evidence.log_likelihoods(stretch.heights * attention)
        with_offsets = np.append(symbols - scores, cls.expected(found_by, log_prior).log_prior[-1])
        if np.logaddexp.reduce(symbols) <= 0:
            return cls(attention, with_offsets, np.append(scores, 0.0))
        each_flash = np.append(np.logaddexp.reduce(likelihoods + log_prior[:-1], axis=1), 0.0)
        return cls(attention, with_offsets, np.append(scores, 0.0), softmax(each_flash) + _TINY)


def _searching(evidence: FlashEvidence, heights: FloatArray, flashed: BoolArray) -> FloatArray:
    """The log likelihood of the flashes before each, and then of all, if the person was still searching.

    That is either plain background, or responses to flashes at random, as often as a key is lit. So one stray response
    cannot select a key that happened to be lit.
    """
    share = float(flashed.mean())
    if not 0 < share < 1:
        return np.zeros(len(flashed) + 1)
    lit, unlit = (evidence.of_each_flash(heights[:, places].mean(axis=1)) for places in (flashed, ~flashed))
    glancing = np.logaddexp(np.log(share) + lit, np.log1p(-share) + unlit).cumsum()
    return np.append(0.0, np.logaddexp(np.log1p(-GLANCING), np.log(GLANCING) + glancing))
