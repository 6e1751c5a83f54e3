"""The paper's UMM on simulated listeners, in trials like those of AMUSE. All figures are simulated.

    python benchmarks/listeners.py [--people 21] [--trials 40] [--first-seed 0] [--shares SHARE...] [--decoder umm]

Each trial has 90 tones, 15 of each of six, 175 ms apart, and a target drawn at random. --shares tries other sizes of a
listener's response beside a viewer's.
"""

import argparse

import numpy as np
from joblib import Parallel, delayed

from speller.analysis.replay import replay_recording
from speller.paradigm.loading import load_protocol, override
from speller.paradigm.protocol import Protocol
from speller.paradigm.sequences import generate
from speller.paradigm.steps import trial_grid
from speller.recording.recording import RecordedTrial, Recording
from speller.simulation import brain
from speller.simulation.participant import Participant, Person

ROUNDS, PAUSE = 15, 5.0


def attending(protocol: Protocol, person: Person, count: int) -> Recording:
    """``count`` whole trials of a protocol whose stimuli come one at a time, with targets drawn at random."""
    grid, rng = trial_grid(protocol, group=0), np.random.default_rng(person.seed)
    participant, trials, now = Participant(person, protocol.layout), [], PAUSE
    for target in rng.choice(grid.symbols, count).tolist():
        cells = [cell for (cell,) in generate(protocol.design, grid, rng)]
        flashed = tuple((grid.cells[cell],) if grid.cells[cell] else () for cell in cells)
        stimuli = tuple(map(grid.stimulus, cells))
        onsets = (now + protocol.design.soa * np.arange(len(cells))).tolist()
        participant.see(now, {"event": "cue", "symbol": target})
        participant.see(now, {"event": "trial_start", "present": protocol.present})
        for onset, symbols, stimulus in zip(onsets, flashed, stimuli, strict=True):
            participant.see(onset, {"event": "flash", "symbols": list(symbols), "stimulus": stimulus})
        trials.append(RecordedTrial(tuple(onsets), flashed, target, stimuli=stimuli))
        now = onsets[-1] + PAUSE
    return Recording("simulated", participant.brain.channels, person.rate, participant.read(now)[1], tuple(trials))


def accuracy(share: float, seed: int, options: argparse.Namespace) -> float:
    brain.LISTENING = share
    protocol = override(load_protocol("auditory"), {"design": {"repetitions": ROUNDS}})
    recording = attending(protocol, Person("typical", seed), options.trials)
    summary = replay_recording(recording, {"name": options.decoder}).summary
    return 100 * summary["correct"] / summary["scored"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--people", type=int, default=21)
    parser.add_argument("--trials", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--shares", type=float, nargs="+", default=[brain.LISTENING])
    parser.add_argument("--decoder", default="umm")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.people)
    for share in options.shares:
        right = np.array(Parallel(-1)(delayed(accuracy)(share, seed, options) for seed in seeds))
        below = np.count_nonzero(right < 100 / 6)
        print(f"{share}: {right.mean():.1f} % right, median {np.median(right):.1f} %, {below} below chance", flush=True)


if __name__ == "__main__":
    main()
