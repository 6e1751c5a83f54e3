"""The whole demo, with all its processes, on a virtual screen."""

import json
import os
import signal
import subprocess

import numpy as np
import pylsl
import pytest
from PIL import ImageGrab
from Xlib import X, display, protocol

from speller.app.presenting import PANEL_WIDTH
from speller.display.geometry import cell_rects, window_rect
from speller.events import Marker, Summary
from speller.paradigm.loading import load_protocol
from speller.storage.folder import SessionFolder
from tests.helpers import lines, speller, start, symbols, until

GRID = load_protocol("demo").layout.grid()


def look(screen):
    """When a picture was begun, the symbols lit in it, and when it had been taken."""
    began, picture, ended = pylsl.local_clock(), ImageGrab.grab(xdisplay=screen), pylsl.local_clock()
    window = window_rect((1366, 768), PANEL_WIDTH)
    picture = picture.crop(window.box).convert("L")
    brightest = [np.max(picture.crop(cell.box)) for cell in cell_rects(window.size, GRID)]
    return began, {symbol for symbol, value in zip(GRID.cells, brightest, strict=True) if value > 220}, ended


def flashes(folder):
    markers = [(e.time, json.loads(e.text)) for e in SessionFolder(folder).read() if isinstance(e, Marker)]
    return [(time, set(marker["symbols"])) for time, marker in markers if marker["event"] == "flash"]


def within_flashes(seen, folder):
    """What was lit and what was marked, for each picture that was taken wholly within a flash."""
    marked = flashes(folder)
    return [(lit, shown) for t, shown in marked for began, lit, ended in seen if t + 0.03 < began < ended < t + 0.22]


def close(window):
    """What a window manager sends when the close button is clicked."""
    server = display.Display()
    target = server.create_resource_object("window", int(window))
    data = (32, [server.intern_atom("WM_DELETE_WINDOW"), X.CurrentTime, 0, 0, 0])
    target.send_event(
        protocol.event.ClientMessage(window=target, client_type=server.intern_atom("WM_PROTOCOLS"), data=data)
    )
    server.sync()
    server.close()


def test_the_demo_spells_and_its_markers_match_the_pixels(windows, screen, quick, tmp_path):
    out = tmp_path / "session"
    slow = quick.read_text().replace("flash = 0.1", "flash = 0.25, soa = 0.3")  # time for a picture on a busy machine
    quick.write_text(slow)
    demo = windows("demo", quick, "--text", "HI", "--profile", "strong", "--seed", 1, "--out", out, "--yes", "--json")
    demo.window("Speller panel")
    until(lambda: flashes(out))
    seen = []
    while len(within_flashes(seen, out)) < 10 and demo.process.poll() is None:
        seen += [look(screen) for _ in range(20)]
    result = demo.finish()

    assert result.returncode == 0, result.stderr
    assert lines(result.stdout, "summary")[0]["text"] == "HI"
    replayed = lines(speller("replay", out, "--json").stdout)
    for key in ("symbol", "confidence", "flashes"):
        assert [line[key] for line in replayed] == [line[key] for line in lines(result.stdout)]
    caught = within_flashes(seen, out)
    assert caught
    assert all(lit == shown for lit, shown in caught)


@pytest.mark.parametrize(
    "how", ["Speller", *(pytest.param(how, marks=pytest.mark.long) for how in ("Speller panel", "Ctrl-C"))]
)
def test_closing_leaves_no_process_and_a_whole_recording(windows, quick, tmp_path, how):
    demo = windows("demo", quick, "--text", "HELLO WORLD", "--out", tmp_path / "session", "--json", "--no-report")
    demo.window("Speller panel")
    until(lambda: flashes(tmp_path / "session"))
    assert len(demo.family()) >= 5
    os.killpg(demo.process.pid, signal.SIGINT) if how == "Ctrl-C" else close(demo.window(how))
    result = demo.finish()
    assert result.returncode == 0, result.stderr
    assert "Traceback" not in result.stderr
    assert isinstance(list(SessionFolder(tmp_path / "session").read())[-1], Summary)


@pytest.mark.long
def test_new_session_leads_from_a_finished_demo_to_the_start_window(windows, quick, tmp_path):
    demo = windows("demo", quick, "--text", "H", "--profile", "strong", "--seed", 1, "--out", tmp_path / "session")
    panel = demo.window("Speller panel")
    until((tmp_path / "session/report.html").exists)
    height = display.Display().create_resource_object("window", int(panel)).get_geometry().height
    middle_button = map(str, (PANEL_WIDTH // 2, height - 20))
    subprocess.run(["xdotool", "mousemove", "--window", panel, *middle_button, "click", "1"], check=True)
    assert any("Its report is" in line for line in demo.process.stderr)  # by then, the session's windows have closed
    close(demo.window("Speller"))
    assert demo.finish().returncode == 0


@pytest.mark.long
def test_run_waits_for_space_and_spells_from_the_simulated_amplifier(windows, quick, tmp_path):
    amplifier = start("simulate", "--profile", "strong", "--name", "rehearsal")
    try:
        out = tmp_path / "session"
        run = windows("run", quick, "--stream", "rehearsal", "--text", "Y", "--no-panel", "--out", out, "--json")
        until(lambda: any(isinstance(event, Marker) for event in SessionFolder(out).read()))
        assert not flashes(out)
        subprocess.run(["xdotool", "windowfocus", run.window("Speller"), "key", "space"], check=True)
        output = run.process.stdout.readline() + run.process.stdout.readline()  # the selection and the summary
        subprocess.run(["xdotool", "key", "Escape"], check=True)
        assert run.finish().returncode == 0
    finally:
        amplifier.kill()
        amplifier.communicate()
    assert symbols(output) == ["Y"]
    assert SessionFolder(out).about()["simulated"]
    assert lines(output, "summary")[0]["simulated"]
