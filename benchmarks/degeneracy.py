"""Hits, false alarms and delay of the degeneracy detector on real recordings, and what resetting gains.

    python benchmarks/degeneracy.py RECORDINGS

RECORDINGS is searched for *_eeg.fif files with events tables; those with a trial that has no target are left out.
A run is one recording at one number of flashes. Decoded without resets, it is degenerate with at most 25% of its
symbols right, and good with at least 75%. Delay is the number of the trial at which a degenerate run is flagged.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from threadpoolctl import threadpool_limits

from speller.analysis.replay import trial_epochs
from speller.arrays import BoolArray, FloatArray
from speller.decoding import UMM

Trial = tuple[FloatArray, BoolArray, int | None]


@dataclass
class Run:
    trials: int = 0
    right: int = 0
    alarm: int | None = None  # the first trial flagged, from 1
    plain_alarm: int | None = None  # the same for a plain comparison of the two cumulative confidences


def decode(trials: Sequence[Trial], *, reset: bool) -> Run:
    umm, run = UMM(), Run(len(trials))
    for number, (epochs, flashed, target) in enumerate(trials, 1):
        result = umm.decode(epochs, flashed)
        run.right += result.symbol == target
        if number >= 5 and result.cumulative <= result.cumulative_instant:
            run.plain_alarm = run.plain_alarm or number
        if result.degenerate:
            run.alarm = run.alarm or number
            if reset:
                umm.reset()
    return run


def row(label: str, recordings: Sequence[Sequence[Trial]]) -> str:
    runs = [decode(trials, reset=False) for trials in recordings]
    with_resets = sum(
        decode(trials, reset=True).right if run.alarm else run.right
        for trials, run in zip(recordings, runs, strict=True)
    )
    bad = [run for run in runs if run.right <= 0.25 * run.trials]
    good = [run for run in runs if run.right >= 0.75 * run.trials]
    between = [run for run in runs if 0.25 * run.trials < run.right < 0.75 * run.trials]
    delays = [run.alarm for run in bad if run.alarm]
    cells = [
        label,
        *(f"{sum(bool(run.alarm) for run in group)} of {len(group)}" for group in (bad, good, between)),
        f"{median(delays):g}" if delays else "-",
        f"{sum(run.right for run in runs)} of {sum(run.trials for run in runs)}",
        str(with_resets),
        ", ".join(str(sum(bool(run.plain_alarm) for run in group)) for group in (bad, good)),
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("recordings", type=Path)
    folder = parser.parse_args().recordings
    paths = [
        path
        for path in sorted(folder.rglob("*_eeg.fif"))
        if all(target is not None for _, _, target in trial_epochs(path))
    ]
    if not paths:
        parser.error(f"{folder} holds no *_eeg.fif recording with a target in every trial.")
    print(f"{len(paths)} recordings\n")
    print("| Flashes | Hits | False alarms | Others flagged | Median delay | Right | With resets | Plain rule |")
    print("|---" * 8 + "|")
    with threadpool_limits(1):
        for flashes in (None, 60, 36):
            print(row(str(flashes or "all"), [list(trial_epochs(path, flashes=flashes)) for path in paths]), flush=True)


if __name__ == "__main__":
    main()
