"""A listener's whole session."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from speller.app.launch import launch
from speller.app.plan import demo_plan
from speller.events import Marker, Selection
from speller.storage.folder import SessionFolder
from tests.helpers import lines, start, until
from tests.sound_server import flashes_heard

BUNDLED = Path(__file__).parents[3] / "sessions" / "auditory.toml"


def markers_in(folder):
    return [(event.time, json.loads(event.text)) for event in folder.read() if isinstance(event, Marker)]


@pytest.mark.long
def test_a_live_demo_selects_by_ear_after_its_device_has_changed(server, tmp_path):
    brief = BUNDLED.read_text().replace("[sound]", "[sound]\npractice = false\ngroups = false")
    brief = brief.replace('"free"', '"copy"')  # which needs no language model and no output process
    (tmp_path / "brief.toml").write_text(brief.replace('"tones"', '{ base = "tones", repetitions = 9 }'))
    options = ["--profile", "strong", "--seed", 0, "--stop", 1, "--no-abstain", "--trials", 1, "--no-panel"]
    folder = SessionFolder(tmp_path / "out")
    server.plug_in(name="first")
    with start("demo", tmp_path / "brief.toml", *options, "--no-report", "--json", "--out", folder.path) as demo:
        try:
            until(lambda: folder.logs() and b'"flash"' in folder.logs()[0].read_bytes())
            server.plug_in()
            with server.record() as tape:
                server.unplug("first")
                output, remarks = demo.communicate(timeout=200)
        finally:
            demo.kill()
    assert demo.returncode == 0, remarks
    assert "The session pauses, as there is no sound" in remarks
    (selection,) = lines(output)
    assert (selection["symbol"][:5], selection["flashes"]) == ("GROUP", 54)  # none of the trial that was cut
    assert lines(output, "summary")[0]["timing"]["sound"]["device"] == "headphones"
    markers = markers_in(folder)
    starts = [number for number, (_, marker) in enumerate(markers) if marker["event"] == "trial_start"]
    assert [markers[number][1]["trial"] for number in starts] == [1, 1]
    _, errors = flashes_heard(tape, folder.protocol(), markers[starts[-1] :])
    assert len(errors) == 54
    assert abs(np.median(errors)) < folder.protocol().design.soa / 2  # each marker names the sound that was played


def test_the_headless_demo_needs_no_sound_library_and_no_voice(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)  # so that importing it fails
    monkeypatch.setenv("PATH", "")
    events, changes = [], {"present": "heard", "design": {"repetitions": 3}}
    launch(replace(demo_plan("yesno", changes, trials=1), out=tmp_path / "out", headless=True), events.append)
    assert sum(isinstance(event, Selection) for event in events) == 1
