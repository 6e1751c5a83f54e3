"""Hits, false alarms and delay of the diagnosis "degenerate" on real recordings, and what resetting gains.

    python benchmarks/degeneracy.py RECORDINGS [--decoder joint]

RECORDINGS holds a folder for each data set; the one named "idle" is left out. A run is one recording at one number of
flashes. Decoded without resets, it is bad with at most 25% of its symbols right, and good with at least 75%.
"""

import argparse
from pathlib import Path
from statistics import median

from speller.analysis.replay import replay
from speller.events import Selection


def right(run: list[Selection]) -> int:
    return sum(selection.symbol == selection.target for selection in run)


def first_alarm(run: list[Selection]) -> int | None:
    return next((selection.trial for selection in run if selection.degenerate), None)


def row(paths: list[Path], settings: dict) -> str:
    runs = [replay(path, settings).selections for path in paths]
    with_resets = [
        replay(path, settings | {"auto_reset": True}).selections if first_alarm(run) else run
        for path, run in zip(paths, runs, strict=True)
    ]
    bad = [run for run in runs if right(run) <= 0.25 * len(run)]
    good = [run for run in runs if right(run) >= 0.75 * len(run)]
    between = [run for run in runs if 0.25 * len(run) < right(run) < 0.75 * len(run)]
    delays = [trial for run in bad if (trial := first_alarm(run))]
    cells = [
        str(settings["flashes"] or "all"),
        *(f"{sum(bool(first_alarm(run)) for run in group)} of {len(group)}" for group in (bad, good, between)),
        f"{median(delays):g}" if delays else "-",
        f"{sum(map(right, runs))}, {sum(map(right, with_resets))}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--decoder", default="umm")
    options = parser.parse_args()
    paths = [path for path in sorted(options.recordings.rglob("*_eeg.fif")) if path.parent.name != "idle"]
    if not paths:
        parser.error(f"{options.recordings} holds no *_eeg.fif recording.")
    print(f"{len(paths)} recordings\n")
    print("| Flashes | Bad runs flagged | Good | Others | Median first alarm | Right without and with resets |")
    for flashes in (None, 60, 36):
        print(row(paths, {"name": options.decoder, "flashes": flashes}), flush=True)


if __name__ == "__main__":
    main()
