"""Live sessions in real processes, with no window, for systems that lack X11."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

from speller.analysis.replay import replay
from tests.helpers import lines, simulated, speller, start, symbols
from tests.sender import Stream, markers_of, play, unique

pytestmark = pytest.mark.skipif(sys.platform == "linux", reason="test_faults.py does this there, with windows")

QUIET = ("--no-panel", "--no-report", "--json")


@contextmanager
def amplifier(text):
    """Plays a trial over LSL once a session listens. Gives the options that find it."""
    recording, done, name = simulated(text, rounds=5, rate=125), threading.Event(), unique("live")
    stream = Stream(np.concatenate([recording.data, recording.data[::-1]] * 4), recording.rate)
    with ThreadPoolExecutor(1) as pool:
        playing = pool.submit(play, {name: (stream, 1)}, f"{name}-markers", markers_of(recording), done)
        try:
            yield ["--stream", name, "--markers", f"{name}-markers"]
        finally:
            done.set()
    playing.result()


def test_a_killed_session_leaves_no_process_and_no_lock_and_resumes(tmp_path):
    folder = tmp_path / "séance 1"
    with amplifier("H") as streams, start("listen", *streams, *QUIET, "--out", folder) as running:
        try:
            before = next(line for line in running.stdout if lines(line))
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
