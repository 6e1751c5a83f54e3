import json
import os
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest

from speller.display.geometry import cell_rects, window_rect
from tests.display.plays import GRID

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Xvfb and xdotool")

PLAYS = [sys.executable, str(Path(__file__).with_name("plays.py"))]


def run(play, **options):
    done = subprocess.run([*PLAYS, play], capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_the_pixels_at_each_marker_are_its_symbols(screen):
    first, *markers = run("flashes")
    assert (
        first.items() >= {"event": "screen", "vsync": False, "flash": 0.075, "soa": 0.125, "size": [886, 688]}.items()
    )
    flashes = [marker for marker in markers if marker["event"] == "flash"]
    assert [flash["symbols"] for flash in flashes] == [["A", "F", "L"], ["B", "C"], ["H"], ["yes", "B"], ["no"]]
    assert all(marker["lit"] == (marker["symbols"] if marker in flashes else []) for marker in markers)
    assert all(marker["patch"] == ([255] if marker in flashes else [0]) for marker in markers)
    assert [marker["frames"] for marker in markers if marker["event"] == "trial_end"] == [9, 6]


@pytest.mark.long
def test_the_countdown_shrinks_above_the_keys_and_is_gone_at_the_first_flash(screen):
    looks = run("countdown")
    events = [look["event"] for look in looks]
    assert [event for event in events if event != "between"] == ["trial_start", "flash", "trial_end"]
    assert [look["box"] for look in looks[events.index("flash") - 1 :][:2]] == [None, None]
    bars = [look["box"] for look in looks if look["box"]]
    lengths = [right - left for left, _, right, _ in bars]
    shrinking = lengths[lengths.index(max(lengths)) :]  # once it has faded in
    assert shrinking == sorted(shrinking, reverse=True)
    assert shrinking[-1] < shrinking[0] / 2
    assert max(bottom for *_, bottom in bars) < cell_rects((886, 688), GRID)[0].top


def test_space_starts_and_escape_stops_mid_trial(screen):
    with subprocess.Popen([*PLAYS, "endless"], stdout=subprocess.PIPE, text=True) as child:
        try:
            markers = map(json.loads, child.stdout)
            assert next(markers)["size"] == [1366, 768]
            subprocess.run(["xdotool", "search", "--name", "^Speller$"], check=True, capture_output=True)
            subprocess.run(["xdotool", "mousemove", "300", "300", "key", "space"], check=True)
            assert any(marker["event"] == "space" for marker in markers)
            assert any(marker["event"] == "flash" for marker in markers)
            subprocess.run(["xdotool", "key", "Escape"], check=True)
            assert child.wait(timeout=30) == 0
            assert "trial_end" not in [marker["event"] for marker in markers]
        finally:
            child.kill()


@pytest.mark.long
def test_memory_stays_flat_as_text_and_labels_change(screen):
    megabytes = [marker["megabytes"] for marker in run("changes")]
    growth = sorted(after - before for before, after in pairwise(megabytes[45:]))
    # A leak grows at each change. The software renderer takes a few buffers of its own when the machine is busy.
    assert sum(growth[:-8]) < 4  # keeping every picture takes about 300


def test_raising_closes_the_window_and_a_wrong_screen_is_named(screen):
    *_, left, error = run("interrupted")
    assert left == {"event": "left", "windows": 0}
    assert "no screen 7. Found: 0 (1366x768)" in error["message"]


@pytest.fixture
def two_screens():
    """The DISPLAY of a desktop with 1366x768 on the left and 2560x1440 on the right."""
    if not shutil.which("xrandr"):
        pytest.skip("needs xrandr, from x11-xserver-utils")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "3926x1440x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            name = ":" + server.stdout.readline().strip()
            for monitor in (["*left", "1366/300x768/170+0+0", "screen"], ["right", "2560/300x1440/170+1366+0", "none"]):
                subprocess.run(["xrandr", "--display", name, "--setmonitor", *monitor], check=True, capture_output=True)
            yield name
        finally:
            server.terminate()


@pytest.mark.long
def test_the_grid_fits_its_own_screen_even_with_no_home(two_screens, tmp_path):
    def box(size, left, top):
        first, *_, last = cell_rects(size, GRID)
        return [left + first.left, top + first.top, left + last.box[2], top + last.box[3]]

    (home := tmp_path / "file").touch()  # nobody can write into this, not even root
    *shown, error = run("whole_grid", env=os.environ | {"DISPLAY": two_screens, "HOME": str(home)})
    place = window_rect((2560, 1440), 480)
    expected = [box((1366, 768), 0, 0), box((2560, 1440), 1366, 0), box(place.size, 1366, place.top)]
    assert [each["box"] for each in shown] == expected
    assert "no screen 2. Found: 0 (1366x768), 1 (2560x1440)" in error["message"]


@pytest.mark.long
def test_an_alert_shows_only_where_the_panel_cannot_be_seen(screen, two_screens):
    assert [each["alert"] for each in run("alerts")] == [True, False, True]
    assert [each["alert"] for each in run("alerts", env=os.environ | {"DISPLAY": two_screens})] == [False, False, True]


def test_no_display_is_a_plain_error():
    [error] = run("flashes", env={name: value for name, value in os.environ.items() if name != "DISPLAY"})
    assert "needs a display with OpenGL" in error["message"]
