"""UMM: unsupervised mean-difference maximisation (Sosulski and Tangermann, 2023), its confidence and its alarm."""

import io
import json
import math
import os
import zipfile
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self, get_args

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.decoding.covariance import CovarianceKind, RunningCovariance, Whitener
from speller.files import write_atomically

MeanKind = Literal["confidence", "instant", "optimistic"]
Pool = Literal["all", "trial"]

_FORMAT = 1
_SETTINGS = ("mean", "covariance", "pool", "forgetting", "history")

MAX_CONFIDENCE = 100.0
_TIE = 1e-9  # distances closer than this fraction differ by rounding only


def winner(distances: FloatArray) -> int:
    """Index of the largest of ``distances`` (n_symbols,); the first one in a tie."""
    best = distances.max()
    return int(np.argmax(distances >= best - _TIE * abs(best)))


def confidence(distances: FloatArray) -> float:
    """Lead of the best symbol over the runner-up, in standard deviations of the losers.

    ``distances`` has shape (n_symbols,). A tie, or fewer than two symbols, gives 0. A single loser has no spread,
    so with two symbols the lead is measured in units of the loser's distance. The result is at most 100.
    """
    ranked = np.sort(np.asarray(distances, dtype=float))
    if len(ranked) < 2:
        return 0.0
    lead = ranked[-1] - ranked[-2]
    if lead <= _TIE * abs(ranked[-1]):
        return 0.0
    spread = ranked[:-1].std() if len(ranked) > 2 else abs(ranked[0])
    return float(lead / max(spread, lead / MAX_CONFIDENCE))


@dataclass(kw_only=True)
class DegeneracyDetector:
    """Fires when confidence accumulates too slowly, compared with the instantaneous confidence.

    The paper's sign of wrong means is that the two cumulative confidences stay together. On row-column designs they
    do so in good sessions too, so the instantaneous one counts only in part, and a fixed margin makes up the rest.
    With c the confidence and c₁ the instantaneous confidence, each trial gives

        shortfall ← clip(shortfall + margin + instant_weight · log(1 + c₁) - log(1 + c), 0, 2 · threshold)

    and the detector fires while shortfall ≥ threshold. This is a CUSUM test: the lower limit stops a long good spell
    from hiding a bad one, and the upper limit lets the alarm clear when the means recover.
    """

    margin: float = 0.45
    instant_weight: float = 0.25
    threshold: float = 1.5
    shortfall: float = 0.0

    def update(self, confidence: float, instant_confidence: float) -> bool:
        """Take one trial's two confidences; return whether the means now look degenerate.

        Equal confidences show that no learned mean took part (a first trial, or the instant mean), and are ignored.
        """
        if confidence != instant_confidence:
            step = self.margin + self.instant_weight * math.log1p(instant_confidence) - math.log1p(confidence)
            self.shortfall = min(max(self.shortfall + step, 0.0), 2 * self.threshold)
        return self.shortfall >= self.threshold

    def reset(self) -> None:
        """Forget all trials."""
        self.shortfall = 0.0


@dataclass(frozen=True, eq=False)
class UMMResult:
    """The decision on one trial. Cumulative sums run from the last reset and include this trial."""

    symbol: int
    """Column of ``flashed``. In a tie it is the first of the best, and the confidence is 0."""
    distances: FloatArray
    """Squared Mahalanobis distance between the class means, (n_symbols,); 0 for a symbol lit never or always."""
    confidence: float
    instant_confidence: float
    """The confidence from this trial's means alone."""
    cumulative: float
    cumulative_instant: float
    degenerate: bool
    """The learned means look wrong; ``UMM.reset`` is the remedy."""
    instant_distances: FloatArray
    """The distances from this trial's means alone."""


@dataclass
class _Trial:
    """What re-analysis needs of a past trial."""

    differences: FloatArray  # target minus non-target mean for each symbol, (n_symbols, n_channels, n_times)
    testable: BoolArray  # symbols that were lit in some flashes and not in others
    symbol: int = 0
    weight: float = 0.0  # its present share of the learned sums


class UMM:
    """Selects the symbol whose flashes differ most from the other flashes: argmax of Δμ Σ⁻¹ Δμᵀ. Needs no labels.

    ``mean``: Δμ comes from this trial alone ("instant"), or is averaged with that of earlier selections, equally
    ("optimistic") or by their confidence. ``covariance``: tapered block-Toeplitz, or shrinkage only. ``pool``: Σ comes
    from all trials or from this one. ``forgetting``: each trial multiplies the weight of earlier ones by this, in
    the means and the covariance. ``history``: how many trials ``reanalyse`` covers.
    """

    def __init__(
        self,
        *,
        mean: MeanKind = "confidence",
        covariance: CovarianceKind = "toeplitz",
        pool: Pool = "all",
        forgetting: float = 1.0,
        history: int = 100,
    ) -> None:
        _check_choice("mean", mean, get_args(MeanKind))
        _check_choice("covariance", covariance, get_args(CovarianceKind))
        _check_choice("pool", pool, get_args(Pool))
        if not 0 < forgetting <= 1:
            raise ValueError(f"forgetting must be above 0 and at most 1, not {forgetting}.")
        if history < 0:
            raise ValueError(f"history must be 0 or more, not {history}.")
        self.mean, self.covariance, self.pool = mean, covariance, pool
        self.forgetting, self.history = float(forgetting), int(history)
        self._pooled: RunningCovariance | None = None
        self._trials: deque[_Trial] = deque(maxlen=self.history)
        self._detector = DegeneracyDetector()
        self._sums = np.zeros((2, 0, 0))  # weighted sums of the target and non-target means
        self._weight = self._cumulative = self._cumulative_instant = 0.0

    def decode(self, epochs: FloatArray, flashed: BoolArray) -> UMMResult:
        """Decide one trial, and learn from it.

        ``epochs`` is (n_flashes, n_channels, n_times), in any unit; ``flashed`` is (n_flashes, n_symbols). The numbers
        of flashes and symbols may change between trials. Bad input raises ``ValueError`` and changes nothing.
        """
        epochs, flashed = np.asarray(epochs, dtype=float), np.asarray(flashed, dtype=bool)
        self._check(epochs, flashed)
        pooled = self._pooled or self._start(*epochs.shape[1:])
        pooled.update(epochs)
        self._sums *= self.forgetting
        self._weight *= self.forgetting
        for past in self._trials:
            past.weight *= self.forgetting

        trial = _contrast(epochs, flashed)
        whitener = pooled.whitener(self.covariance)
        distances, alone = self._distances(whitener, trial, self._sums[0] - self._sums[1], self._weight)
        trial.symbol = _select(distances, trial.testable)
        certainty, instant = confidence(distances[trial.testable]), confidence(alone[trial.testable])

        if trial.testable.any():
            trial.weight = 1.0 if self.mean == "optimistic" else min(certainty, 1.0)
            lit = flashed[:, trial.symbol]
            self._sums += trial.weight * np.stack([epochs[lit].mean(axis=0), epochs[~lit].mean(axis=0)])
            self._weight += trial.weight
        self._trials.append(trial)
        self._cumulative += certainty
        self._cumulative_instant += instant
        # With two symbols the confidence is a relative lead, which shrinks as even good means gain weight.
        comparable = trial.testable.sum() > 2
        degenerate = self._detector.update(certainty if comparable else instant, instant)
        distances.setflags(write=False)
        return UMMResult(
            trial.symbol, distances, certainty, instant, self._cumulative, self._cumulative_instant, degenerate, alone
        )

    def reset(self) -> None:
        """Drop the learned means, the cumulative sums and the detector's state. The covariance and history stay."""
        self._sums[:] = 0.0
        self._weight = self._cumulative = self._cumulative_instant = 0.0
        self._detector.reset()
        for trial in self._trials:
            trial.weight = 0.0

    @property
    def means(self) -> tuple[FloatArray, FloatArray] | None:
        """The learned target and non-target responses, each (n_channels, n_times); None until there are any."""
        if not self._weight:
            return None
        return self._sums[0] / self._weight, self._sums[1] / self._weight

    def reanalyse(self) -> list[int]:
        """Decide the last ``history`` trials again, oldest first, without changing the state.

        Each is decoded with the present covariance and the means learned from all the other trials.
        """
        if self._pooled is None:
            return []
        whitener = self._pooled.whitener(self.covariance)
        symbols = []
        for trial in self._trials:
            others = self._sums[0] - self._sums[1] - trial.weight * trial.differences[trial.symbol]
            distances, _ = self._distances(whitener, trial, others, self._weight - trial.weight)
            symbols.append(_select(distances, trial.testable))
        return symbols

    def lda(self) -> tuple[FloatArray, float]:
        """Weights w = Σ⁻¹ (μ₊ - μ₋), (n_channels, n_times), and a bias b for single epochs.

        ``(w * epoch).sum() + b`` is positive where the epoch is nearer to the target than to the non-target mean.
        """
        if self._pooled is None or (means := self.means) is None:
            raise ValueError("No means have been learned yet: decode a trial first.")
        target, nontarget = means
        weights = self._pooled.whitener(self.covariance).solve((target - nontarget)[None])[0]
        return weights, -float(np.sum(weights * (target + nontarget)) / 2)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the settings and the whole state to ``path``, as NumPy's npz. An existing file is replaced whole."""
        header = {
            "format": _FORMAT,
            "settings": {name: getattr(self, name) for name in _SETTINGS},
            "totals": [self._weight, self._cumulative, self._cumulative_instant, self._detector.shortfall],
            "trials": [[trial.symbol, trial.weight] for trial in self._trials],
        }
        arrays: dict[str, Any] = {"header": json.dumps(header), "sums": self._sums}
        if self._pooled is not None:
            arrays |= self._pooled.state()
        for index, trial in enumerate(self._trials):
            arrays |= {f"differences_{index}": trial.differences, f"testable_{index}": trial.testable}
        content = io.BytesIO()
        np.savez(content, **arrays)
        write_atomically(Path(path), content.getvalue(), keep_mode=True)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """A decoder that carries on exactly where the saved one stopped. Any other file raises ``ValueError``."""
        try:
            with open(path, "rb") as file, np.load(file, allow_pickle=False) as arrays:
                header = json.loads(str(arrays["header"]))
                if header["format"] != _FORMAT:
                    raise ValueError(f"it has format {header['format']}, and this version reads format {_FORMAT}")
                umm = cls(**header["settings"])
                umm._weight, umm._cumulative, umm._cumulative_instant, umm._detector.shortfall = header["totals"]
                if (sums := arrays["sums"]).size:
                    umm._start(*sums.shape[1:]).restore(dict(arrays))
                    umm._sums[:] = sums
                for index, (symbol, weight) in enumerate(header["trials"]):
                    umm._trials.append(
                        _Trial(arrays[f"differences_{index}"], arrays[f"testable_{index}"], symbol, weight)
                    )
        except (EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
            raise ValueError(f"{os.fspath(path)} is not a usable UMM state: {error}") from error
        return umm

    def _start(self, n_channels: int, n_times: int) -> RunningCovariance:
        forgetting = self.forgetting if self.pool == "all" else 0.0
        self._sums = np.zeros((2, n_channels, n_times))
        self._pooled = RunningCovariance(n_channels, n_times, forgetting=forgetting)
        return self._pooled

    def _distances(
        self, whitener: Whitener, trial: _Trial, learned: FloatArray, weight: float
    ) -> tuple[FloatArray, FloatArray]:
        """Each symbol's distance, with and without earlier trials. ``learned`` sums Δμ with total ``weight``."""
        white = whitener.whiten(np.concatenate([trial.differences, learned[None]]))
        distances = alone = np.square(white[:-1]).sum(axis=(1, 2))
        instant = confidence(alone[trial.testable])
        if self.mean != "instant" and weight > 0:
            # Weighting a tied trial by its confidence of 0 would discard it, although the learned means can decide it.
            share = instant if self.mean == "confidence" and instant > 0 else 1.0
            blended = (white[-1] + share * white[:-1]) / (weight + share)
            distances = np.square(blended).sum(axis=(1, 2)) * trial.testable
        return distances, alone

    def _check(self, epochs: FloatArray, flashed: BoolArray) -> None:
        if epochs.ndim != 3 or not epochs.size:
            raise ValueError(f"epochs must be (n_flashes, n_channels, n_times) and not empty, not {epochs.shape}.")
        if flashed.ndim != 2 or len(flashed) != len(epochs) or not flashed.size:
            raise ValueError(f"flashed must be ({len(epochs)}, n_symbols), a row an epoch, not {flashed.shape}.")
        if self._pooled is not None and epochs.shape[1:] != self._sums.shape[1:]:
            raise ValueError(f"Epochs were {self._sums.shape[1:]} (channels, samples) and are now {epochs.shape[1:]}.")
        if not np.isfinite(epochs).all():
            raise ValueError("epochs hold NaN or infinity: drop those flashes first.")


def _contrast(epochs: FloatArray, flashed: BoolArray) -> _Trial:
    """For each symbol, the mean of the epochs that lit it minus the mean of the others."""
    lit = flashed.sum(axis=0)
    unlit = len(flashed) - lit
    testable = (lit > 0) & (unlit > 0)
    contrasts = np.where(flashed, 1 / np.maximum(lit, 1), -1 / np.maximum(unlit, 1)) * testable
    # Contrasts sum to 0, so taking away one epoch changes nothing, except that constant channels give exactly 0.
    return _Trial(np.tensordot(contrasts.T, epochs - epochs[0], axes=1), testable)


def _select(distances: FloatArray, testable: BoolArray) -> int:
    return winner(np.where(testable, distances, -1.0))


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
