import json
import os
import shutil
import subprocess
import sys

import pytest

from speller.panel.desktop import matched

SHOW = """
import json
import pyglet
from PyQt6.QtWidgets import QApplication
from speller.panel.window import Panel, run_panel

def receive():
    (panel,) = (each for each in QApplication.topLevelWidgets() if isinstance(each, Panel) and each.isVisible())
    places.append(panel.mapToGlobal(panel.rect().topRight()).x() + 1)
    raise EOFError

app, places = QApplication([]), []
for screen, covered in ((0, True), (1, True), (1, False)):
    run_panel(receive, print, screen=screen, covered=covered)
print(json.dumps([places, [screen.x + screen.width for screen in pyglet.canvas.get_display().get_screens()]]))
"""


def test_screens_are_matched_by_place_whatever_their_order_and_scale():
    names, corners = ["main", "right", "left"], [(0, 0), (1280, 0), (-960, 100)]
    assert matched(names, corners, [(-1920, 200), (0, 0), (2560, 0)]) == ["left", "main", "right"]
    assert matched(names, corners, [(2560, 0), (-1920, 200), (0, 0)]) == ["right", "left", "main"]
    assert matched(names, corners, []) == names


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("xrandr"), reason="needs Xvfb and xrandr")
def test_the_panel_opens_on_the_screen_that_the_grid_leaves_free():
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "2390x768x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            env = os.environ | {"DISPLAY": ":" + server.stdout.readline().strip(), "QT_QPA_PLATFORM": "xcb"}
            for monitor in (["left", "1366/300x768/170+0+0", "none"], ["*right", "1024/300x768/170+1366+0", "screen"]):
                subprocess.run(["xrandr", "--setmonitor", *monitor], check=True, capture_output=True, env=env)
            done = subprocess.run([sys.executable, "-c", SHOW], capture_output=True, text=True, env=env, timeout=120)
        finally:
            server.terminate()
    assert done.returncode == 0, done.stderr
    panels, grids = json.loads(done.stdout)
    assert sorted(grids) == [1366, 2390]
    assert panels == [grids[1], grids[0], grids[1]]
