"""The simulated profiles' typing speed, measured as that of real people is. All figures are simulated.

    python benchmarks/profiles.py MESSAGES [--people 4] [--first-seed 0] [--sizes MICROVOLTS...]

Each simulated person copies 16 letters with 180 row and column flashes at an SOA of 188 ms, as most of the real people
did. That recording then goes through the forecast. --sizes tries other sizes of the P300.
"""

import argparse
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from speller.analysis.forecast.study import ForecastSettings, forecast_recording, read_messages
from speller.paradigm.loading import load_protocol
from speller.paradigm.presentation import Design
from speller.paradigm.sequences import generate
from speller.recording.recording import RecordedTrial, Recording
from speller.simulation import brain
from speller.simulation.participant import Participant, Person

DESIGN, TRIALS, PAUSE = Design(kind="row-column", repetitions=15, soa=0.188), 16, 3.0


def copy_spelling(seed: int) -> Recording:
    layout, rng = load_protocol("copy").layout, np.random.default_rng(seed)
    participant, grid, trials, now = Participant(Person("typical", seed), layout), layout.grid(), [], PAUSE
    for target in rng.choice(grid.symbols, TRIALS).tolist():
        flashed = tuple(tuple(grid.symbols_in(group)) for group in generate(DESIGN, grid, rng))
        onsets = (now + DESIGN.soa * np.arange(len(flashed))).tolist()
        participant.see(now, {"event": "cue", "symbol": target})
        participant.see(now, {"event": "trial_start"})
        for onset, group in zip(onsets, flashed, strict=True):
            participant.see(onset, {"event": "flash", "symbols": group})
        trials.append(RecordedTrial(tuple(onsets), flashed, target))
        now = onsets[-1] + PAUSE

    return Recording(f"person {seed}", participant.brain.channels, Person.rate, participant.read(now)[1], tuple(trials))


def speed(size: float, seed: int, settings: ForecastSettings) -> float:
    brain.P300_PEAKS["typical"] = size
    return forecast_recording(copy_spelling(seed), settings)["joint"].summary()["characters_per_minute"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("messages", type=Path)
    parser.add_argument("--people", type=int, default=4)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--sizes", type=float, nargs="+", default=[size for size in brain.P300_PEAKS.values() if size])
    options, protocol = parser.parse_args(), load_protocol("free")
    settings = ForecastSettings(protocol, read_messages(options.messages, protocol.layout))
    seeds = range(options.first_seed, options.first_seed + options.people)
    for size in options.sizes:
        speeds = Parallel(-1)(delayed(speed)(size, seed, settings) for seed in seeds)
        print(f"{size} µV: {np.mean(speeds):.1f} characters a minute ({min(speeds)} to {max(speeds)})", flush=True)


if __name__ == "__main__":
    main()
