"""The joint decoder's speed and memory, on simulated EEG and one BLAS thread.

    uv pip install --no-deps toeplitzlda blockmatrix
    python benchmarks/joint_speed.py

Every trial runs to 68 flashes of a 6x6 grid, with a weak response: the slowest case, as no trial is ever sure.
"""

import pickle
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np
from umm_speed import cpu_ms, simulated_session, toeplitzlda_ms

from speller.eeg.filtering import FilteredEEG
from speller.engine.decoders.interface import Observation
from speller.engine.decoders.joint import JointDecoder
from speller.paradigm.loading import load_protocol
from speller.paradigm.presentation import Design
from speller.paradigm.protocol import Decoding
from speller.paradigm.sequences import generate
from speller.simulation.brain import Brain

FLASHES, SOA = 68, 0.125


def trials(brain: Brain) -> Iterator[Observation]:
    grid, rng, now = load_protocol("copy").layout.grid(), np.random.default_rng(0), 4.0
    eeg = FilteredEEG(JointDecoder.prefilter(brain.rate), rate=brain.rate, channels=len(brain.channels))
    while True:
        flashed = np.array([np.isin(range(36), group) for group in generate(Design(repetitions=12), grid, rng)])
        onsets = now + SOA * np.arange(FLASHES)
        for onset, attended in zip(onsets, flashed[:, rng.integers(36)], strict=False):
            brain.flash(onset, attended)
        eeg.forget(now - 5)
        eeg.append(*brain.read(now := onsets[-1] + 2))
        yield Observation(eeg, onsets, flashed[:FLASHES], onsets[-1] + 0.8)


def session(channels: int, length: int) -> tuple[np.ndarray, dict[int, int]]:
    """Milliseconds of a check and of the end of each trial, and bytes of state at some trials."""
    brain = Brain("weak", seed=0, channels=channels)
    decoder, times, sizes = JointDecoder(Decoding(), brain.channels), [], {}
    for number, trial in enumerate(islice(trials(brain), length), 1):
        times.append([cpu_ms(partial(work, trial)) for work in (decoder.check, decoder.decide)])
        if number % 60 == 0:
            sizes[number] = len(pickle.dumps(decoder))
    return np.array(times), sizes


def main() -> None:
    print("| Channels | Trials | Check, ms (median, most) | End of trial, ms (median, most) | State, MB |")
    ends = {}
    for channels, length in ((32, 600), (64, 60)):
        times, sizes = session(channels, length)
        for first, last in {(1, 60): 0, (41, 60): 0, (length - 19, length): 0}:
            middle, most = np.median(times[first - 1 : last], axis=0), times[first - 1 : last].max(axis=0)
            figures = " | ".join(f"{a:.1f}, {b:.1f}" for a, b in zip(middle, most, strict=True))
            print(f"| {channels} | {first}-{last} | {figures} | {sizes[last] / 1e6:.1f} |")
        ends[channels] = middle[1]
    theirs = toeplitzlda_ms(np.concatenate(list(simulated_session(32)[0])), repeats=3)
    print(f"toeplitzlda's step at 32 channels: {theirs:.0f} ms, {theirs / ends[32]:.0f} times the end of a trial")


if __name__ == "__main__":
    main()
