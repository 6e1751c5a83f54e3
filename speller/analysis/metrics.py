"""The field's measures of a speller."""

from math import log2

from scipy.stats import binomtest


def bits_per_selection(symbols: float, accuracy: float) -> float:
    """Wolpaw's B = log₂ N + P log₂ P + (1 - P) log₂((1 - P) / (N - 1)), and 0 at or below chance.

    It assumes that all N ``symbols`` are equally likely, and so are all errors.
    """
    if symbols < 2 or accuracy <= 1 / symbols:
        return 0.0
    errors = (1 - accuracy) * log2((1 - accuracy) / (symbols - 1)) if accuracy < 1 else 0.0
    return max(0.0, log2(symbols) + accuracy * log2(accuracy) + errors)


def bits_per_minute(symbols: float, accuracy: float, trials: int, seconds: float) -> float:
    """B · 60 · trials / seconds, where ``seconds`` includes the pauses between trials but no interruption."""
    return bits_per_selection(symbols, accuracy) * 60 * trials / seconds if seconds > 0 else 0.0


def accuracy_interval(correct: int, scored: int) -> tuple[float, float]:
    """Wilson's 95 % interval for the share of right selections."""
    if not scored:
        return 0.0, 1.0
    interval = binomtest(min(correct, scored), scored).proportion_ci(method="wilson")
    return float(interval.low), float(interval.high)
