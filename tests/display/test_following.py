"""A window that follows another clock."""

import pytest

from speller.display.pacing import SHORTEST_SOA, Follower, Refresh
from speller.paradigm.grid import Grid
from speller.paradigm.playback import Scene

GRID = Grid(1, 6, tuple("ABCDEF"), tuple("ABCDEF"))
FRAME = 1 / 60


class Monitor:
    """At 60 Hz, on a clock of its own. Drawing the cell ``slow`` stalls it."""

    def __init__(self, slow):
        self.now, self.lit, self.counting, self._slow = 0.0, {}, [], slow

    def sleep(self, seconds):
        self.now += seconds

    def draw(self, scene):
        self._scene = scene
        self.now += 0.43 if scene.lit == (self._slow,) else 0.002

    def flip(self):
        self.now = (self.now // FRAME + 1) * FRAME + 1e-9
        self.lit |= dict.fromkeys(self._scene.lit, self.now)
        self.counting += [self.now] * bool(self._scene.countdown)
        return self.now


def follow(slow=None):
    monitor = Monitor(slow)
    follower, onsets = Follower(lambda: monitor.now, monitor.sleep), [1.003 + 0.175 * cell for cell in range(6)]
    follower.counted({"event": "trial_start"})
    for cell, onset in enumerate(onsets):
        follower.show(Scene(GRID, lit=(cell,)), onset)
        follower.show(Scene(GRID), onset + 0.1)
    while monitor.now < 3:
        follower.advance(monitor, Refresh(FRAME))
    return monitor.lit, onsets, follower.counted({"event": "trial_end"})


def test_each_scene_shows_at_the_refresh_nearest_to_its_sound():
    shown, onsets, end = follow()
    assert list(shown.values()) == pytest.approx(onsets, abs=FRAME / 2)
    assert (end["frames"], end["late_frames"]) == (6, 0)


def test_a_countdown_keeps_moving_and_delays_no_flash():
    monitor = Monitor(None)
    follower = Follower(lambda: monitor.now, monitor.sleep)
    follower.show(Scene(GRID, countdown=2.0), 0.1)
    follower.show(Scene(GRID, lit=(0,)), 2.1)
    while monitor.now < 3:
        follower.advance(monitor, Refresh(FRAME))
    assert len(monitor.counting) > 30
    assert max(monitor.counting) < monitor.lit[0] == pytest.approx(2.1, abs=FRAME / 2)


def test_a_stall_leaves_scenes_out_and_never_flashes_faster():
    shown, onsets, end = follow(slow=1)
    assert list(shown) == [0, 1, 3, 4, 5]
    assert shown[3] - shown[1] >= SHORTEST_SOA
    assert shown[5] == pytest.approx(onsets[5], abs=FRAME / 2)
    assert (end["frames"], end["late_frames"]) == (6, 3)
