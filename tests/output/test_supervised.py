import os
import signal
import sys
import threading
from queue import SimpleQueue

import pytest

from speller.app import mains, supervisor
from speller.events import Notice, Summary
from speller.paradigm.loading import load_protocol
from speller.storage.folder import SessionFolder
from tests.helpers import plan_of, until
from tests.output.scripted import engine, idle

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs X11")


def run(tmp_path, monkeypatch, fate=None):
    """A session whose engine follows a script. ``fate`` is a signal for the output process."""
    monkeypatch.setattr(mains, "engine", engine)
    monkeypatch.setattr(mains, "display", idle)
    monkeypatch.setattr(supervisor, "FROZEN", 3)
    protocol, events, children = load_protocol("free"), [], SimpleQueue()
    folder = SessionFolder.create(tmp_path / "session", protocol, participant="", simulated=False)

    def report(event):
        events.append(event)
        if len(events) == 1:
            children.put(output := session._children["output"])
            threading.Thread(target=once_running, args=[output, session._beats_due["output"]]).start()
        if isinstance(event, Notice):
            session._tell("engine", "finish")

    def once_running(output, first_beat_due):
        until(lambda: session._beats_due["output"] != first_beat_due)
        if fate:
            os.kill(output.process.pid, fate)
        else:
            session._tell("engine", "finish")

    session = supervisor.Supervisor(plan_of(protocol, folder, panel=False, unattended=True), report)
    session.run()
    assert isinstance(events[-1], Summary)
    return [event.text for event in events if isinstance(event, Notice)], children.get().exitcode


def test_the_last_words_are_said(screen, sound, tmp_path, monkeypatch):
    assert run(tmp_path, monkeypatch) == ([], 0)
    assert sound.stat().st_size > 10_000


@pytest.mark.parametrize("fate", ["SIGKILL", "SIGSTOP"])
@pytest.mark.long
def test_spelling_outlives_the_output(screen, sound, tmp_path, monkeypatch, fate):
    (notice,), code = run(tmp_path, monkeypatch, getattr(signal, fate))
    assert "Spelling goes on" in notice
    assert code == -signal.SIGKILL
