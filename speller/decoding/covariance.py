"""The covariance of all epochs so far, with Ledoit-Wolf shrinkage and in block-Toeplitz form, and its factorisations.

Features are ordered by time, then channel: index = time * n_channels + channel.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.blas import dgemm, dsymv, dsyrk
from scipy.linalg.lapack import dtrtri

from speller.arrays import BoolArray, FloatArray

CovarianceKind = Literal["toeplitz", "shrinkage"]

_MIN_SHRINKAGE = 1e-6  # keeps the estimate invertible where Ledoit-Wolf gives 0, as it does for two epochs
_FLAT = 1e-20  # a variance below this fraction of the largest mean square is rounding error
_SUMS = ("weights", "origin", "mean", "scatter", "third", "fourth")


def to_features(epochs: FloatArray) -> FloatArray:
    """(..., n_channels, n_times) to (..., n_times * n_channels)."""
    return epochs.swapaxes(-1, -2).reshape(*epochs.shape[:-2], -1)


def to_epochs(features: FloatArray, n_channels: int) -> FloatArray:
    """(..., n_times * n_channels) to (..., n_channels, n_times)."""
    return features.reshape(*features.shape[:-1], -1, n_channels).swapaxes(-1, -2)


def block_toeplitz(lags: FloatArray) -> FloatArray:
    """The symmetric matrix whose block (t + k, t) is ``lags[k]``; ``lags`` is (n_times, n_channels, n_channels)."""
    n_times, n_channels, _ = lags.shape
    blocks = np.concatenate([lags[:0:-1].transpose(0, 2, 1), lags])
    lag = np.subtract.outer(np.arange(n_times), np.arange(n_times))
    return blocks[lag + n_times - 1].transpose(0, 2, 1, 3).reshape(n_times * n_channels, -1)


class Whitener(ABC):
    """A covariance Σ, factorised once. Both methods take and return shape (n, n_channels, n_times)."""

    @abstractmethod
    def whiten(self, epochs: FloatArray) -> FloatArray:
        """W x for each epoch x, where WᵀW = Σ⁻¹: sums of squares become squared Mahalanobis distances."""

    @abstractmethod
    def solve(self, epochs: FloatArray) -> FloatArray:
        """Σ⁻¹ x for each epoch x."""


class DenseWhitener(Whitener):
    """Any positive definite ``matrix`` (n_features, n_features), by Cholesky factorisation."""

    def __init__(self, matrix: FloatArray) -> None:
        self._factor = cholesky(matrix.T, lower=True, check_finite=False)

    def whiten(self, epochs: FloatArray) -> FloatArray:
        white = solve_triangular(self._factor, to_features(epochs).T, lower=True, check_finite=False)
        return to_epochs(white.T, epochs.shape[1])

    def solve(self, epochs: FloatArray) -> FloatArray:
        solved = cho_solve((self._factor, True), to_features(epochs).T, check_finite=False)
        return to_epochs(solved.T, epochs.shape[1])


class ToeplitzWhitener(Whitener):
    """``block_toeplitz(lags)``, by Whittle's block Levinson recursion, without building the matrix.

    Each sample is replaced by the error of its best linear prediction from the samples before it, scaled to unit
    covariance. For T samples of C channels this takes 3 T² C³ operations; Cholesky takes T³ C³ / 3.
    """

    def __init__(self, lags: FloatArray) -> None:
        n_times, c, _ = lags.shape
        # Filters over samples 0..k that give the error of predicting the last one (forward) or the first (backward).
        # Both are kept transposed and grow in place: forward towards the top, backward towards the bottom.
        forward, backward = np.zeros((2, n_times * c, c))
        forward[-c:] = backward[:c] = np.eye(c)
        forward_error, backward_error = lags[0].copy(), lags[0].copy()
        forward_root = backward_root = _inverse_root(lags[0])
        ahead = lags[1:].reshape(-1, c)
        self._filters = [(forward[-c:].copy(), forward_root)]
        for k in range(1, n_times):
            old_forward, old_backward = forward[-k * c :], backward[: k * c]
            cross = ahead[: k * c].T @ old_forward
            forward_gain = backward_root.T @ (backward_root @ cross)
            backward_gain = forward_root.T @ (forward_root @ cross.T)
            forward_step, backward_step = old_backward @ forward_gain, old_forward @ backward_gain
            forward[-(k + 1) * c : -c] -= forward_step
            backward[c : (k + 1) * c] -= backward_step
            forward_error -= cross.T @ forward_gain
            backward_error -= cross @ backward_gain
            forward_root, backward_root = _inverse_root(forward_error), _inverse_root(backward_error)
            self._filters.append((forward[-(k + 1) * c :].copy(), forward_root))

    def whiten(self, epochs: FloatArray) -> FloatArray:
        features = to_features(epochs)
        return np.stack([features[:, : len(taps)] @ taps @ root.T for taps, root in self._filters], axis=-1)

    def solve(self, epochs: FloatArray) -> FloatArray:
        white = self.whiten(epochs)
        solved = np.zeros((len(epochs), epochs[0].size))
        for time, (taps, root) in enumerate(self._filters):
            solved[:, : len(taps)] += white[:, :, time] @ root @ taps.T
        return to_epochs(solved, epochs.shape[1])


def _inverse_root(matrix: FloatArray) -> FloatArray:
    """L⁻¹, where L Lᵀ = ``matrix``."""
    return dtrtri(np.linalg.cholesky(matrix), lower=True)[0]


class RunningCovariance:
    """Pools epochs of shape (n_channels, n_times), in time and memory that do not grow with their number.

    With S the sample covariance, the shrinkage estimate is (1 - γ) S + γ diag(S), where γ is Ledoit and Wolf's
    intensity for the standardised features. It is exactly what a fit to all the epochs at once gives: third and
    fourth moments are kept, so that old epochs are standardised by the present mean and variance too.
    Each update multiplies the weight of earlier epochs by ``forgetting``; 0 keeps only the last update.
    """

    def __init__(self, n_channels: int, n_times: int, *, forgetting: float = 1.0) -> None:
        self.n_channels, self.n_times, self.forgetting = n_channels, n_times, forgetting
        size = n_channels * n_times
        self._weights = np.zeros(2)  # Σ w and Σ w²
        self._origin = np.zeros(size)  # x is measured from the first update's mean, so offsets cost no precision
        self._mean = np.zeros(size)
        # BLAS updates these in place through their transposes. The symmetric ones fill their lower triangle only.
        self._scatter = np.zeros((size, size))  # Σ w (x - mean)(x - mean)ᵀ
        self._third = np.zeros((size, size))  # Σ w x² xᵀ
        self._fourth = np.zeros((size, size))  # Σ w x² x²ᵀ

    def update(self, epochs: FloatArray) -> None:
        """Add ``epochs`` (n_epochs, n_channels, n_times)."""
        features = to_features(np.asarray(epochs, dtype=float))
        if not self.forgetting * self._weights[0]:
            self._origin = features.mean(axis=0)
        x = features - self._origin
        keep, n, mean, squares = self.forgetting, len(x), x.mean(axis=0), x * x
        old = keep * self._weights[0]
        shift = mean - self._mean
        centred = np.vstack([x - mean, np.sqrt(old * n / (old + n)) * shift])  # the last row joins the two means
        dsyrk(1.0, centred.T, beta=keep, c=self._scatter.T, overwrite_c=True)
        dgemm(1.0, x.T, squares.T, trans_b=True, beta=keep, c=self._third.T, overwrite_c=True)
        dsyrk(1.0, squares.T, beta=keep, c=self._fourth.T, overwrite_c=True)
        self._mean += shift * n / (old + n)
        self._weights = self._weights * [keep, keep**2] + n

    def shrinkage(self) -> float:
        """γ = (E‖z‖⁴ - ‖R‖²) / (n ‖R - I‖²), at most 1, for standardised epochs z with correlation matrix R.

        Flat features are left out. With forgetting, n is the effective number of epochs, (Σ w)² / Σ w².
        """
        variance, live = self._variance()
        total, c = self._weights[0], self.n_channels
        precision = np.divide(1.0, variance, out=np.zeros_like(variance), where=live)
        triangle = 0.0
        for stop in range(c, len(variance) + 1, c):  # in strips, which stay in the cache
            rows = slice(stop - c, stop)
            triangle += precision[rows] @ (np.square(self._scatter[rows, :stop]) @ precision[:stop])
        n_live = int(live.sum())
        off_diagonal = 2 * (triangle / total**2 - n_live)
        if off_diagonal <= 1e-12 * n_live:
            return 1.0
        # ‖z‖² = precision · x² + linear · x + constant; its square, summed over epochs, expands into the moments.
        linear, constant = -2 * precision * self._mean, precision @ self._mean**2
        varying = (
            precision @ dsymv(1.0, self._fourth.T, precision)
            + 2 * precision @ (self._third @ linear)
            + linear @ dsymv(1.0, self._scatter.T, linear)
        ) / total + (linear @ self._mean) ** 2
        fourth_moment = varying + 2 * constant * (n_live - constant) + constant**2
        n_effective = total**2 / self._weights[1]
        intensity = (fourth_moment - off_diagonal - n_live) / (n_effective * off_diagonal)
        return float(np.clip(intensity, _MIN_SHRINKAGE, 1.0))

    def lags(self) -> FloatArray:
        """The block-Toeplitz estimate as (n_times, n_channels, n_channels): [k] is cov(x(t + k), x(t)).

        Blocks of the shrinkage estimate are averaged along each lag k, then weighted by (T - k) / T.
        """
        t, c = self.n_times, self.n_channels
        variance, live = self._variance()
        blocks = self._scatter.reshape(t, c, t, c)
        lags = np.zeros((t, c, c))
        for time in range(t):
            lags[: time + 1] += blocks[time, :, time::-1].transpose(1, 0, 2)
        lags *= (1 - self.shrinkage()) / (t * self._weights[0])
        lags[0] += lags[0].T.copy()
        diagonal = _mute_flat(variance.reshape(t, c).mean(axis=0), live.reshape(t, c).sum(axis=0) > 0)
        np.fill_diagonal(lags[0], diagonal)
        return lags

    def matrix(self, kind: CovarianceKind = "toeplitz") -> FloatArray:
        """The estimate as (n_features, n_features), with feature index = time * n_channels + channel."""
        if kind == "toeplitz":
            return block_toeplitz(self.lags())
        diagonal = _mute_flat(*self._variance())
        matrix = self._scatter + self._scatter.T
        matrix *= (1 - self.shrinkage()) / self._weights[0]
        np.fill_diagonal(matrix, diagonal)
        return matrix

    def whitener(self, kind: CovarianceKind = "toeplitz") -> Whitener:
        """The estimate, factorised. Later updates do not change it."""
        return ToeplitzWhitener(self.lags()) if kind == "toeplitz" else DenseWhitener(self.matrix(kind))

    def state(self) -> dict[str, FloatArray]:
        """The running sums by name (not copies), for ``restore``."""
        return {name: getattr(self, f"_{name}") for name in _SUMS}

    def restore(self, state: Mapping[str, FloatArray]) -> Self:
        """Take over a copy of another estimator's ``state()``."""
        for name, array in self.state().items():
            if state[name].shape != array.shape:
                raise ValueError(f"The covariance's {name} has shape {state[name].shape}, not {array.shape}.")
            array[...] = state[name]
        return self

    def _variance(self) -> tuple[FloatArray, BoolArray]:
        """Each feature's variance, and whether it is more than rounding error."""
        if not self._weights[0]:
            raise ValueError("There is no covariance yet: add epochs with update() first.")
        variance = self._scatter.diagonal() / self._weights[0]
        return variance, variance > _FLAT * np.max(variance + (self._origin + self._mean) ** 2)


def _mute_flat(variance: FloatArray, live: BoolArray) -> FloatArray:
    """Give flat features the largest variance, so that they can be inverted and count for nothing."""
    return np.where(live, variance, variance.max() if live.any() else 1.0)
