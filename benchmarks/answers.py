"""How often `yesno` answers rightly, wrongly or not at all: when attended, in reversed polarity, and from noise.

    python benchmarks/answers.py [--people 12] [--questions 5] [--rows noise ...] [RECORDING...]

With no recordings the people are simulated, and half of them listen. A recording must show a few symbols one at a time.
In each of its trials the target and one other symbol become Yes and No, and the rest become fillers. Its noise is the
same EEG with the stimuli shuffled, so that none is attended.
"""

import argparse
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from listeners import attending

from speller.analysis.replay import replay_recording
from speller.paradigm.loading import load_protocol, override
from speller.recording.readers import expand, read
from speller.recording.recording import Recording
from speller.simulation.participant import Person

ANSWERS = ("YES", "NO")
ROWS = ("attended", "reversed", "noise")
NOISY = 5  # times as many people, or shuffles, for noise: a rate under 1 % takes hundreds of questions to show


def simulated(row: str, seed: int, questions: int) -> Recording:
    protocol = override(load_protocol("yesno"), {"present": ("seen", "heard")[seed % 2]})
    return attending(protocol, Person("absent" if row == "noise" else "typical", seed), questions)


def relabelled(row: str, seed: int, path: Path) -> Recording:
    recording, rng, trials = read(path), np.random.default_rng(seed), []
    for trial in recording.trials:
        stimuli = [symbol for (symbol,) in trial.flashed]
        other = rng.choice(sorted(set(stimuli) - {trial.target}))
        meanings = dict(zip((trial.target, other), rng.permutation(ANSWERS).tolist(), strict=True))
        stimuli = rng.permutation(stimuli).tolist() if row == "noise" else stimuli
        flashed = tuple((meanings[stimulus],) if stimulus in meanings else () for stimulus in stimuli)
        named = {"stimuli": tuple(stimuli), "symbols": ANSWERS, "target": meanings[trial.target]}
        trials.append(replace(trial, flashed=flashed, **named))
    return replace(recording, trials=tuple(trials))


def outcomes(row: str, seed: int, source: Path | int) -> list[tuple[str, int]]:
    """What became of each question, and its stimuli. ``source`` is a recording, or a number of simulated questions."""
    recording = relabelled(row, seed, source) if isinstance(source, Path) else simulated(row, seed, source)
    recording = replace(recording, data=-recording.data) if row == "reversed" else recording
    selections = replay_recording(recording, load_protocol("yesno").decoding.model_dump()).selections
    is_right = [row != "noise" and selection.symbol == selection.target for selection in selections]
    return [
        ("none" if selection.symbol is None else "right" if right else "wrong", selection.flashes)
        for selection, right in zip(selections, is_right, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("recordings", type=Path, nargs="*")
    parser.add_argument("--people", type=int, default=12)
    parser.add_argument("--questions", type=int, default=5, help="for each simulated person")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    options = parser.parse_args()
    sources = expand(options.recordings) if options.recordings else [options.questions] * options.people
    print("| EEG | Questions | Right | Wrong | No answer | Mean stimuli |")
    for row in options.rows:
        people = enumerate(sources * (NOISY if row == "noise" else 1))
        runs = Parallel(-1)(delayed(outcomes)(row, seed, source) for seed, source in people)
        parts = {"real": runs} if options.recordings else {"seen": runs[::2], "heard": runs[1::2]}
        for name, part in parts.items():
            kinds, flashes = zip(*(outcome for run in part for outcome in run), strict=True)
            counts = " | ".join(str(Counter(kinds)[kind]) for kind in ("right", "wrong", "none"))
            print(f"| {name}, {row} | {len(kinds)} | {counts} | {np.mean(flashes):.0f} |", flush=True)


if __name__ == "__main__":
    main()
