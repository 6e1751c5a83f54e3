"""A whole UMM decision against the covariance step of toeplitzlda, on simulated epochs and one BLAS thread.

    uv pip install --no-deps toeplitzlda blockmatrix    # they ask for numpy below 2, but run on 2
    python benchmarks/umm_speed.py [--channels 64]

Exits with status 1 if the two covariances differ or the decision is under 25 times faster.
"""

import argparse
import copy
import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from speller.arrays import BoolArray, FloatArray
from speller.decoding import UMM, RunningCovariance
from speller.decoding.covariance import to_features

REQUIRED_SPEED_UP = 25


def cpu_ms(work: Callable[[], object]) -> float:
    """Processor time of one call on one BLAS thread, which other programs on a busy machine barely change."""
    with threadpool_limits(1):
        start = time.process_time()
        work()
        return 1e3 * (time.process_time() - start)


def simulated_session(
    n_channels: int = 31, n_times: int = 27, n_flashes: int = 68, n_trials: int = 63, n_symbols: int = 32
) -> tuple[FloatArray, BoolArray]:
    """Correlated noise (n_trials, n_flashes, n_channels, n_times) and flashes (n_trials, n_flashes, n_symbols)."""
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(n_trials, n_flashes, n_channels, n_times)).cumsum(axis=-1)
    return rng.normal(size=(n_channels, n_channels)) @ noise, rng.random((n_trials, n_flashes, n_symbols)) < 16 / 68


def toeplitzlda_covariance(epochs: FloatArray, *, invert: bool = True) -> FloatArray:
    """Fit toeplitzlda's estimator to ``epochs`` (n_epochs, n_channels, n_times). By default it also inverts."""
    try:
        from toeplitzlda.classification.covariance import ToepTapLW
    except ImportError:
        sys.exit("toeplitzlda is missing. Install it with: uv pip install --no-deps toeplitzlda blockmatrix")
    from sklearn.utils.validation import validate_data

    estimator: Any = ToepTapLW(n_channels=epochs.shape[1], store_precision=invert)
    estimator._validate_data = partial(validate_data, estimator)  # a method that scikit-learn no longer has
    return estimator.fit(to_features(epochs)).covariance_


def toeplitzlda_ms(epochs: FloatArray, *, invert: bool = True, repeats: int = 1) -> float:
    """Median processor time of ``toeplitzlda_covariance``, in milliseconds."""
    toeplitzlda_covariance(epochs[:8, :2, :2])  # imports are not timed
    return median(cpu_ms(partial(toeplitzlda_covariance, epochs, invert=invert)) for _ in range(repeats))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--channels", type=int, default=31)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    epochs, flashed = simulated_session(options.channels)
    pooled = np.concatenate(list(epochs))

    umm, running = UMM(), RunningCovariance(*epochs.shape[2:])
    session = [cpu_ms(partial(umm.decode, *trial)) for trial in zip(epochs[:-1], flashed[:-1], strict=True)]
    ours, theirs, uninverted = [], [], []
    for _ in range(options.rounds):  # interleaved, so that both meet the same load
        ours += [cpu_ms(partial(copy.deepcopy(umm).decode, epochs[-1], flashed[-1])) for _ in range(5)]
        theirs.append(toeplitzlda_ms(pooled))
        uninverted.append(toeplitzlda_ms(pooled, invert=False))

    for trial in epochs:
        running.update(trial)
    reference = toeplitzlda_covariance(pooled, invert=False)
    error = np.abs(running.matrix() - reference).max() / np.abs(reference).max()
    decision = median(ours)
    print("{} trials of {} flashes, {} channels by {} samples; median processor time".format(*epochs.shape))
    print(f"UMM decision, trials 2-11          {median(session[1:11]):8.1f} ms")
    print(f"UMM decision, last trial           {decision:8.1f} ms")
    print(f"toeplitzlda covariance step        {median(theirs):8.1f} ms  ({median(theirs) / decision:.0f} times)")
    print(
        f"  without its matrix inversion     {median(uninverted):8.1f} ms  ({median(uninverted) / decision:.0f} times)"
    )
    print(f"Largest relative difference of the covariances: {error:.0e}")
    return int(error > 1e-9 or median(theirs) < REQUIRED_SPEED_UP * decision)


if __name__ == "__main__":
    sys.exit(main())
