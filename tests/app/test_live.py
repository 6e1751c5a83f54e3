"""Live sessions in real processes, with no window, for systems that lack X11."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import psutil
import pylsl
import pytest

from speller.analysis.replay import replay
from tests.helpers import lines, simulated, speller, start, symbols
from tests.sender import eeg_outlet, marker_outlet, markers_of, send_markers, unique

pytestmark = pytest.mark.skipif(sys.platform == "linux", reason="test_faults.py does this there, with windows")

QUIET = ("--no-panel", "--no-report", "--json")


def play(name, recording, done):
    """Unlike the sender's, it does not list the connections of its process, which Wine cannot."""
    data = np.concatenate([recording.data, recording.data[::-1]] * 4).astype("f4")
    eeg, events = eeg_outlet(name, data.shape[1], recording.rate), marker_outlet(f"{name}-markers")
    while not (eeg.have_consumers() and events.have_consumers()) and not done.wait(0.1):
        pass
    began, markers, sent = pylsl.local_clock(), markers_of(recording), 0
    while not done.wait(0.05):
        due = min(len(data), int((pylsl.local_clock() - began) * recording.rate))
        send_markers(events, markers, began, pylsl.local_clock())
        if due > sent:
            eeg.push_chunk(data[sent:due], (began + np.arange(sent, due) / recording.rate).tolist())
            sent = due


@contextmanager
def amplifier(text):
    """Plays a trial over LSL once a session listens. Gives the options that find it."""
    recording, done, name = simulated(text, rounds=5, rate=125), threading.Event(), unique("live")
    with ThreadPoolExecutor(1) as pool:
        playing = pool.submit(play, name, recording, done)
        try:
            yield ["--stream", name, "--markers", f"{name}-markers"]
        finally:
            done.set()
    playing.result()


def test_a_killed_session_leaves_no_process_and_no_lock_and_resumes(tmp_path):
    folder = tmp_path / "séance 1"
    with amplifier("H") as streams, start("listen", *streams, *QUIET, "--out", folder) as running:
        try:
            before = next((line for line in running.stdout if lines(line)), "")
            assert before, running.stderr.read()
            children = psutil.Process(running.pid).children()
        finally:
            running.kill()
    _, alive = psutil.wait_procs(children, timeout=5)
    assert children
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
    with amplifier("I") as streams:
        after = speller("listen", *streams, *QUIET, "--resume", folder, "--trials", 2)
    assert (symbols(before), symbols(after.stdout)[-1:]) == (["H"], ["I"]), after.stderr
    assert replay(folder).summary["text"] == "HI"
