"""Running the product as a user does, and small simulated recordings."""

import json
import subprocess
import sys
import time
from dataclasses import replace

import mne
import numpy as np

from speller.app.plan import Plan
from speller.events import Resumed, Selection
from speller.paradigm.loading import listening, load_protocol, override
from speller.paradigm.presentation import Design
from speller.paradigm.sequences import generate
from speller.recording.recording import RecordedTrial, Recording
from speller.session.loop import Block
from speller.session.session import Session
from speller.simulation.brain import Brain
from speller.storage.folder import SessionFolder

SPELLER = [sys.executable, "-m", "speller"]


def speller(*arguments, **options):
    return subprocess.run([*SPELLER, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options)


def start(*arguments, **options):
    pipe = subprocess.PIPE
    return subprocess.Popen([*SPELLER, *map(str, arguments)], stdout=pipe, stderr=pipe, text=True, **options)


def lines(output, event="selection"):
    return [line for line in map(json.loads, output.splitlines()) if line["event"] == event]


def symbols(output):
    return [line["symbol"] for line in lines(output)]


def until(condition, seconds=90):
    """Wait for something that is bound to happen."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def simulated(
    text="HELLO",
    *,
    profile="strong",
    seed=0,
    rounds=20,
    rate=250.0,
    channels=8,
    soa=0.125,
    lead=3.0,
    grid=None,
    gains=(),
):
    """A copy-spelling recording, in microvolts. ``gains`` scale the response in the first trials."""
    grid, rng = grid or load_protocol("copy").layout.grid(), np.random.default_rng(seed)
    brain = Brain(profile, seed=seed, rate=rate, channels=channels)
    trials, now = [], lead
    for target in text:
        flashed = tuple(tuple(grid.symbols_in(group)) for group in generate(Design(repetitions=rounds), grid, rng))
        onsets = now + soa * np.arange(len(flashed))
        for onset, group in zip(onsets, flashed, strict=True):
            brain.flash(onset, target in group, gains[len(trials)] if len(trials) < len(gains) else 1.0)
        trials.append(RecordedTrial(tuple(onsets.tolist()), flashed, target))
        now = onsets[-1] + 1.5
    return Recording("simulated", brain.channels, rate, brain.read(now + 1)[1], tuple(trials))


def first_trials(recording, count):
    """The start of a recording, up to two seconds after a trial."""
    stop = round((recording.trials[count - 1].onsets[-1] + 2) * recording.rate)
    return replace(recording, data=recording.data[:stop], trials=recording.trials[:count], boundaries=())


def save(recording, folder, name="sim"):
    """Write NAME_eeg.fif and its events table."""
    raw = mne.io.RawArray(recording.data.T, mne.create_info(list(recording.channels), recording.rate, "eeg"), verbose=0)
    raw.save(folder / f"{name}_eeg.fif", verbose="error")
    rows = [
        f"{onset:.5f}\t{number}\t{' '.join(group)}\t{trial.target or 'n/a'}\n"
        for number, trial in enumerate(recording.trials, 1)
        for onset, group in zip(trial.onsets, trial.flashed, strict=True)
    ]
    (folder / f"{name}_events.tsv").write_text("onset\ttrial\tflashed\ttarget\n" + "".join(rows), encoding="utf-8")
    return folder / f"{name}_eeg.fif"


def outputs(inputs, **decoder):
    """All that a listening session makes of ``inputs``."""
    session = Session(override(listening(), {"decoder": decoder}))
    return [output for event in inputs for output in session.feed(event)]


def selections(inputs, **decoder):
    return [output for output in outputs(inputs, **decoder) if isinstance(output, Selection)]


def plan_of(protocol, folder, *, trials=None, asked=0, **details):
    """The plan of a session of one block, whose folder is there already."""
    return Plan((Block(protocol, trials, asked),), out=folder.path, **details)


def logged(path, *files, participant="P01", simulated=False, **changes):
    """The folder of a listening session, with a log for each list of inputs."""
    protocol = override(listening(), changes)
    folder = SessionFolder.create(path, protocol, participant=participant, simulated=simulated)
    session = Session(protocol)
    for inputs in files:
        writer = folder.new_log()
        for event in inputs:
            for each in (event, *session.feed(event)):
                writer.write(each)
        writer.close()
        session.feed(Resumed())
    return folder
