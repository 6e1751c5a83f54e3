"""`speller listen` on real LSL streams, which all play at once. They carry real EEG if there is any."""

import os
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pylsl
import pytest
from mne_lsl.player import PlayerLSL

from speller.analysis.replay import replay
from speller.events import Marker
from speller.paradigm.marker_map import load_marker_map
from speller.recording.readers import read
from tests.amplifiers import AMPLIFIERS
from tests.helpers import first_trials, lines, save, selections, simulated, speller, start, symbols
from tests.sender import Stream, marker_outlet, markers_of, play, send_markers, unique, wait_for

pytestmark = pytest.mark.long

TRIALS = 2
LEAD = 8.0  # seconds for the listener to find the player
QUIET = ("--no-panel", "--no-report", "--json")
CASES = [(sender, decoder) for sender in [*AMPLIFIERS, "player"] for decoder in ("umm", "joint")]


@pytest.fixture(scope="module")
def recording():
    """In microvolts."""
    if "SPELLER_RECORDINGS" not in os.environ:
        return simulated("HI", channels=16)
    whole = read(Path(os.environ["SPELLER_RECORDINGS"]) / "bigp3bci" / "j01_eeg.fif")
    return first_trials(replace(whole, data=whole.data * 1e6), TRIALS)


@pytest.fixture(scope="module")
def senders(recording):
    """The clean recording and the stream of each."""
    return {name: imitate(recording) for name, imitate in AMPLIFIERS.items()} | {"player": (recording, None)}


def play_with_mne(name, recording, folder, done):
    """MNE-LSL's player waits for nobody, so its file starts with other EEG. One sample tells where it has got to."""
    lead = 0.9 * recording.data[: round(LEAD * recording.rate)][::-1]
    data = np.concatenate([lead, recording.data, lead])
    file = save(replace(recording, data=data * 1e-6), folder)
    events, markers = marker_outlet(f"{name}-markers"), markers_of(recording)
    wait_for([(events, 2)], done)
    with PlayerLSL(file, chunk_size=16, name=name, source_id=name, annotations=False):
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=60)[0])
        sample, stamp = inlet.pull_sample(60)
        inlet.close_stream()
        place = np.abs(data - np.multiply(sample, 1e6)).sum(axis=1).argmin()
        while not done.wait(0.02):
            send_markers(events, markers, stamp + (len(lead) - place) / recording.rate, pylsl.local_clock())


@pytest.fixture(scope="module")
def heard(senders, recording, tmp_path_factory):
    """The finished command of each case."""
    folder, done, listeners = tmp_path_factory.mktemp("amplifiers"), threading.Event(), {}
    names, shared = {sender: unique(sender) for sender in senders}, unique("markers")
    streams = {names[sender]: (senders[sender][1], 2) for sender in AMPLIFIERS}
    with ThreadPoolExecutor(2) as pool:
        playing = [
            pool.submit(play, streams, shared, markers_of(recording), done),
            pool.submit(play_with_mne, names["player"], recording, folder, done),
        ]
        try:
            for sender, decoder in CASES:
                markers = f"{names[sender]}-markers" if sender == "player" else shared
                options = ["--stream", names[sender], "--markers", markers, "--decoder", decoder, "--trials", TRIALS]
                out = folder / f"{sender}-{decoder}"
                listeners[sender, decoder] = start("listen", *options, *QUIET, "--out", out)
            deadline = time.monotonic() + 200
            outputs = {case: run.communicate(timeout=deadline - time.monotonic()) for case, run in listeners.items()}
        finally:
            done.set()
            for listener in listeners.values():
                listener.kill()
                listener.wait()
    for sender in playing:
        sender.result()
    return {case: subprocess.CompletedProcess([], listeners[case].returncode, *outputs[case]) for case in CASES}


@pytest.mark.parametrize(("sender", "decoder"), CASES)
def test_the_text_is_that_of_the_clean_recording(heard, senders, sender, decoder):
    live, clean = heard[sender, decoder], selections(senders[sender][0].inputs(), name=decoder)
    assert live.returncode == 0, live.stderr
    assert len(clean) == TRIALS
    assert min(selection.confidence for selection in clean) > 0.5, "a close call turns on a millisecond of timing"
    assert symbols(live.stdout) == [selection.symbol for selection in clean], live.stderr


def test_a_clean_stream_gives_the_confidences_of_replay(heard, recording):
    replayed = [selection.confidence for selection in selections(recording.inputs(), name="umm")]
    assert [line["confidence"] for line in lines(heard["player", "umm"].stdout)] == pytest.approx(replayed, abs=0.1)


def test_only_unix_stamps_bring_a_word_on_arrival_times(heard):
    assert {sender for (sender, _), live in heard.items() if "arrival times" in live.stderr} == {"muse"}


def test_a_trial_is_decided_though_its_end_is_lost_with_the_marker_stream(tmp_path):
    recording, done, name = simulated("H", rounds=12), threading.Event(), unique("orphan")
    stream = Stream(np.concatenate([recording.data, recording.data[::-1], recording.data]), recording.rate)
    markers = markers_of(recording)[:-1]
    with ThreadPoolExecutor(1) as pool:
        pool.submit(play, {name: (stream, 1)}, f"{name}-markers", markers, done, hang_up=True)
        try:
            options = ["--stream", name, "--markers", f"{name}-markers", "--trials", 1, "--out", tmp_path / "s"]
            live = speller("listen", *options, *QUIET)
        finally:
            done.set()
    assert symbols(live.stdout) == [s.symbol for s in replay(tmp_path / "s").selections] == ["H"], live.stderr


def test_a_map_makes_another_programs_codes_spell(tmp_path):
    recording, done, name = simulated("H", rounds=8, gains=[3]), threading.Event(), unique("coded")
    (trial,) = recording.trials
    groups = list(dict.fromkeys(trial.flashed))
    rows = [f'{code} = "{" ".join(group)}"' for code, group in enumerate(groups, 1)]
    (tmp_path / "map.toml").write_text("\n".join(["[flashes]", *rows]))
    codes = [Marker(time, f"S{groups.index(lit) + 1}") for time, lit in zip(trial.onsets, trial.flashed, strict=True)]
    stream = Stream(np.concatenate([recording.data, recording.data[::-1]]), recording.rate)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(play, {name: (stream, 1)}, f"{name}-markers", codes, done)
        try:
            options = ["--stream", name, "--markers", f"{name}-markers", "--trials", 1, "--out", tmp_path / "s"]
            live = speller("listen", "--map", tmp_path / "map.toml", *options, *QUIET)
        finally:
            done.set()
    assert symbols(live.stdout) == [s.symbol for s in replay(tmp_path / "s", again=True).selections] == ["H"], (
        live.stderr
    )
    assert load_marker_map(tmp_path / "s" / "markers.toml") == load_marker_map(tmp_path / "map.toml")
