"""Processes and streams that fail in the middle of a live session."""

import json
import os
import signal
from contextlib import contextmanager, suppress

import psutil
import pylsl
import pytest
import pyxdf

from speller.events import Marker, Samples
from speller.storage.folder import SessionFolder
from tests.helpers import lines, speller, start, symbols, until

pytestmark = pytest.mark.long


def role(running, name):
    """The child that has loaded a telling file."""
    signs = {"display": "libGLU", "panel": "QtWidgets", "engine": ".xdf"}
    for process in psutil.Process(running.process.pid).children():
        with suppress(psutil.Error):
            files = " ".join(file.path for file in (*process.memory_maps(), *process.open_files()))
            if name == next((owner for owner, sign in signs.items() if sign in files), None):
                return process
    return None


def markers(folder, event):
    found = [json.loads(e.text) for e in SessionFolder(folder).read() if isinstance(e, Marker)]
    return [marker for marker in found if marker["event"] == event]


@contextmanager
def amplifier(name, *options):
    process = start("simulate", "--profile", "strong", "--seed", 1, "--name", name, *options)
    try:
        yield process
    finally:
        process.terminate()
        process.communicate()


def test_spelling_goes_on_while_a_dead_or_frozen_panel_returns(windows, quick, tmp_path):
    out = tmp_path / "session"
    demo = windows(
        "demo", quick, "--text", "ON AND ON " * 9, "--profile", "strong", "--out", out, "--json", "--no-report"
    )
    demo.window("Speller panel")
    for fault in (signal.SIGKILL, signal.SIGSTOP):
        done = len(markers(out, "selection"))
        until(lambda done=done: len(markers(out, "selection")) > done)
        old = role(demo, "panel")
        old.send_signal(fault)
        until(lambda old=old: role(demo, "panel") not in (None, old) and not old.is_running())
        demo.window("Speller panel")
    assert not markers(out, "pause")
    demo.process.terminate()
    result = demo.finish()
    assert (result.returncode, result.stderr.count("was started again")) == (0, 2)


@pytest.mark.parametrize("victim", ["engine", "display"])
def test_a_death_stops_the_flashing_and_closes_the_recording(windows, quick, tmp_path, victim):
    demo = windows("demo", quick, "--text", "HELLO", "--no-panel", "--out", tmp_path / "session")
    until(lambda: markers(tmp_path / "session", "flash"))
    role(demo, victim).kill()
    result = demo.finish()
    assert result.returncode == 1
    assert f"The {victim} stopped" in result.stderr
    assert all("footer" in stream for stream in pyxdf.load_xdf(tmp_path / "session" / "recording-001.xdf")[0])


def test_a_lost_stream_and_then_a_kill_lose_nothing(windows, quick, tmp_path):
    out, options = (
        tmp_path / "session",
        ["--stream", "fragile", "--no-panel", "--no-report", "--yes", "--json", "--local-only"],
    )
    with amplifier("fragile"):
        run = windows("run", quick, "--text", "YES", "--out", out, *options)
        until(lambda: len(markers(out, "flash")) > 5)
    until(lambda: markers(out, "pause"))
    with amplifier("fragile"):  # with another source id
        until(lambda: markers(out, "selection") and len(markers(out, "cue")) > 2)
        killed = pylsl.local_clock()
        os.killpg(run.process.pid, signal.SIGKILL)
        before = run.finish()
        assert killed - [e for e in SessionFolder(out).read() if isinstance(e, Samples)][-1].times[-1] < 1
        after = windows("run", "--resume", out, *options[:-1]).finish()

    assert "is gone" in before.stderr
    assert after.returncode == 0, after.stderr
    shown = lines(before.stdout) + lines(after.stdout)
    assert [(line["trial"], line["target"]) for line in shown] == [(1, "Y"), (2, "E"), (3, "S")]
    assert lines(after.stdout, "summary")[0]["text"] == "YES"
    assert symbols(speller("replay", out, "--json").stdout) == [line["symbol"] for line in shown]
    assert not any({"text", "symbol"} & marker.keys() for marker in markers(out, "selection") + markers(out, "cue"))


def test_the_simulator_writes_freely_in_a_private_session_whose_markers_tell_nothing(windows, quick, tmp_path):
    out, protocol = tmp_path / "session", tmp_path / "free.toml"
    protocol.write_text(quick.read_text().replace('"copy"', '"free"').replace('"classic"', '"english"'))
    with amplifier("private", "--text", "XQZ"):
        options = ["--stream", "private", "--no-panel", "--no-report", "--yes", "--json", "--private", "--trials", 2]
        result = windows("run", protocol, "--no-prior", "--stop", 0.98, "--out", out, *options).finish()
    assert lines(result.stdout, "summary")[0]["text"] == "XQ", result.stderr
    sent = markers(out, "trial_start") + markers(out, "selection")
    assert {key for marker in sent for key in marker} == {"event", "symbols", "trial", "private"}
