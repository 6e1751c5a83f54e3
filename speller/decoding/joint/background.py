"""The background EEG as a vector autoregression, and the filter that makes it white. It needs no labels."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from speller.arrays import FloatArray
from speller.decoding.covariance import block_toeplitz
from speller.decoding.joint.tuning import Tuning

LOUDEST = 3.0  # stretches of more than so many typical amplitudes are turned down before they are counted
CALMER = 2.0  # the factor between the amplitudes of two stretches, beyond which the louder is taken for an artefact
QUIET = 0.25  # the share of a stretch's seconds, the quietest, that set its typical amplitude
SECOND = 32  # samples
EMPTY, USUAL_COMPONENT = 1e-6, 0.1  # variances of principal components, where each channel has 1


@dataclass(frozen=True)
class Background:
    """Running sums of lag products: ``products[k]`` is Σ y(t) y(t - k)ᵀ, (n_channels, n_channels)."""

    products: FloatArray
    count: float = 0.0

    def with_eeg(self, eeg: FloatArray, forgetting: float) -> "Background":
        """The sums after another stretch of EEG, (n_samples, n_channels). Rows of zeros are missing samples."""
        eeg = eeg[eeg.any(axis=1)]
        if len(eeg) <= len(self.products):
            return self
        typical = _quiet_amplitudes(eeg)
        known = np.sqrt(np.diag(self.products[0]) / max(self.count, 1))
        both = (known > 0) & (typical > 0)
        calming = float(np.median(typical[both] / known[both])) if both.any() else 1.0
        if calming < 1 / CALMER:  # the EEG so far was an amplifier settling, or someone moving
            forgetting *= (CALMER * calming) ** 4
        typical = np.where(known > 0, np.minimum(typical, CALMER * known), typical)
        if not typical.any():
            return self
        loudness = np.sqrt(np.square(eeg[:, typical > 0] / typical[typical > 0]).mean(axis=1))
        eeg = eeg / np.maximum(1, uniform_filter1d(maximum_filter1d(loudness, 9), 9) / LOUDEST)[:, None]
        products = np.array([eeg[lag:].T @ eeg[: len(eeg) - lag] for lag in range(len(self.products))])
        return Background(forgetting * self.products + products, forgetting * self.count + len(eeg))

    def plausible_maps(self, blur: float) -> FloatArray:
        """(n_channels, n_channels): shrinks a guessed scalp map towards maps that this head and cap do produce.

        Whitening would otherwise blow up the guess's errors in the directions that hold almost no EEG.
        """
        covariance = self.products[0]
        if not covariance.any():
            return covariance
        scale = np.median(np.diag(covariance)[np.diag(covariance) > 0])
        return np.linalg.solve(covariance + blur * scale * np.eye(len(covariance)), covariance)

    def whitener(self, tuning: Tuning) -> FloatArray:
        """Taps W, (order + 1, n_channels, n_components), such that Σₖ y(t - k) W[k] is white.

        They are solved from the block-Toeplitz covariance of the strongest principal components. While EEG is scarce,
        its long lags and its terms between components are mostly chance, and a filter that trusted them would cancel
        the response along with the background. So both are shrunk, in ways that keep the matrix positive definite.
        """
        taps, channels, _ = self.products.shape
        spread = np.sqrt(np.diag(self.products[0]) / max(self.count, 1))
        if not spread.any():
            return np.zeros((taps, channels, 1))
        scale = np.divide(1, spread, out=np.zeros(channels), where=spread > 1e-9 * spread.max())
        values, vectors = np.linalg.eigh(self.products[0] / self.count * np.outer(scale, scale))
        wanted = min(tuning.components, 12 + int(self.count / 200))  # fewer while there is little EEG to fit them
        kept = np.flatnonzero(values > EMPTY)[-wanted:]
        projection = scale[:, None] * vectors[:, kept]
        floor = min(1.0, float(np.median(values[kept])) / USUAL_COMPONENT)  # lower beside a large common artefact
        size = projection.shape[1]
        scarcity = taps * size / self.count  # coefficients to fit for each sample
        fading = np.exp(-tuning.taper * scarcity * np.arange(taps))[:, None, None]
        coupling = np.where(np.eye(size), 1, 1 / (1 + tuning.decoupling * scarcity))
        lagged = fading * coupling * (projection.T @ self.products @ projection) / self.count
        toeplitz = block_toeplitz(lagged.transpose(0, 2, 1))
        toeplitz += floor * tuning.shrinkage * (scarcity + 1e-4) * np.eye(len(toeplitz))
        rows = linalg.cho_solve(linalg.cho_factor(toeplitz), np.eye(len(toeplitz), size))
        values, vectors = np.linalg.eigh(rows[:size])
        return projection @ (rows @ (vectors / np.sqrt(values)) @ vectors.T).reshape(taps, size, size)


def _quiet_amplitudes(eeg: FloatArray) -> FloatArray:
    """Each channel's standard deviation where there is no artefact, even if most of the time there is one."""
    seconds = eeg[: len(eeg) // SECOND * SECOND].reshape(-1, SECOND, eeg.shape[1]) if len(eeg) >= SECOND else eeg[None]
    quiet = np.quantile(np.sqrt(np.square(seconds).mean(axis=1)), QUIET, axis=0)
    return np.minimum(1.48 * np.median(np.abs(eeg), axis=0), 1.3 * quiet)


def whiten(eeg: FloatArray, whitener: FloatArray) -> FloatArray:
    """Filter (..., n_samples, n_channels). The first ``order`` samples only serve as the past of the others."""
    order, length = len(whitener) - 1, eeg.shape[-2]
    white = eeg[..., order:, :] @ whitener[0]
    for lag in range(1, order + 1):
        white += eeg[..., order - lag : length - lag, :] @ whitener[lag]
    return white
