import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.display.pacing import Pacer, measure_refresh, real_durations
from speller.paradigm.grid import Grid
from speller.paradigm.playback import SETTLE, Alert, EndTrial, Playback, Quit, RunTrial, Scene, Step
from speller.paradigm.presentation import Design

SCENE = Scene(Grid(1, 2, ("A", "B"), ("A", "B")))
DESIGN = Design(flash=0.1, soa=0.25)


class Monitor:
    """A screen and its clock. With no rate, a flip takes 4 ms and does not wait."""

    def __init__(self, rate, jitter=0.0):
        self.rate, self.jitter, self.now = rate, jitter, 0.0
        self.rng = np.random.default_rng(0)
        self.scene, self.flips, self.markers, self.polls = None, [], [], []

    def sleep(self, seconds):
        self.now += seconds

    def draw(self, scene):
        self.scene = scene
        self.now += 0.001

    def flip(self):
        self.now = (self.now * self.rate + 1e-6) // 1 / self.rate + 1 / self.rate if self.rate else self.now + 0.004
        self.now += self.rng.uniform(0, self.jitter)
        self.flips.append((self.now, self.scene))
        return self.now

    def play(self, orders, design=DESIGN, each_poll=lambda playback: None):
        refresh = measure_refresh(self.flip, self.sleep)
        self.flips.clear()
        self.flash, self.soa = real_durations(design, refresh.period)
        playback = Playback(SCENE, flash=self.flash, soa=self.soa)
        for order in orders:
            playback.obey(order)

        def poll():
            self.polls.append(self.now)
            each_poll(playback)

        def mark(marker, time):
            self.markers.append((time, marker))

        Pacer(self, refresh, poll=poll, mark=mark, clock=lambda: self.now, sleep=self.sleep).play(playback)
        return np.array([time for time, marker in self.markers if marker["event"] == "flash"])


def trial(flashes):
    return [RunTrial(SCENE, 1.0, ((0,), (1,)) * (flashes // 2)), Quit()]


@pytest.mark.parametrize(
    ("rate", "lit", "soa"), [(59.94, 6, 15), (60, 6, 15), (75, 8, 19), (144, 14, 36), (165, 17, 41)]
)
def test_flashes_last_whole_frames_and_do_not_drift(rate, lit, soa):
    monitor = Monitor(rate, jitter=0.0004)
    onsets = monitor.play(trial(200))
    assert (monitor.flash, monitor.soa) == pytest.approx((lit / rate, soa / rate), rel=0.003)
    assert onsets - onsets[0] == pytest.approx(np.arange(200) * soa / rate, abs=0.0005)
    assert sum(bool(scene.lit) for _, scene in monitor.flips) == 200 * lit
    assert all(dict(monitor.flips)[onset].lit for onset in onsets[:5])
    assert monitor.markers[-1][1] == {"event": "trial_end", "frames": len(monitor.flips), "late_frames": 0}


def test_the_clock_paces_exactly_and_flips_only_for_changes():
    monitor = Monitor(None, jitter=0.001)
    onsets = monitor.play(trial(200), Design(flash=0.08, soa=0.215))
    assert onsets - onsets[0] == pytest.approx(np.arange(200) * 0.215, abs=0.0015)
    assert np.diff([time for time, _ in monitor.flips])[1:-1:2] == pytest.approx(0.08, abs=0.0015)
    assert monitor.markers[-1][1] == {"event": "trial_end", "frames": 402, "late_frames": 0}
    assert np.diff(monitor.polls).max() < 0.03


@pytest.mark.parametrize("rate", [None, 60, 75, 144, 165])
def test_a_stall_is_counted_and_never_made_up(rate):
    monitor, stalls = Monitor(rate), [4.0]

    def stall(playback):
        if stalls and monitor.now > stalls[0]:
            stalls.clear()
            monitor.sleep(0.7)

    intervals = np.diff(monitor.play(trial(40), each_poll=stall))
    assert len(intervals) == 39
    assert np.sort(intervals)[:-1] == pytest.approx(monitor.soa)
    assert monitor.markers[-1][1]["late_frames"] == 1


@pytest.mark.parametrize("later", [None, 75, 144])
def test_flashes_keep_their_pace_when_the_screen_stops_setting_it(later):
    monitor = Monitor(60)

    def change(playback):
        monitor.rate = later if monitor.now > 4 else 60

    intervals = np.diff(monitor.play(trial(60), each_poll=change))
    assert intervals.min() > 0.25 - 1.5 / 60
    assert intervals.mean() > 0.2495


def test_jitter_never_takes_the_soa_under_60_ms():
    onsets = Monitor(None, jitter=0.006).play(trial(200), Design(flash=0.03, soa=0.06))
    assert np.diff(onsets).min() >= 0.06


@pytest.mark.parametrize("rate", [None, 60])
def test_a_trial_ends_early_on_order(rate):
    monitor = Monitor(rate)
    onsets = monitor.play(trial(40), each_poll=lambda playback: len(monitor.markers) == 4 and playback.obey(EndTrial()))
    assert len(onsets) == 3
    assert monitor.markers[-1][1]["event"] == "trial_end"


@pytest.mark.parametrize("rate", [None, 60])
@pytest.mark.parametrize("lead", [0.3, 0.6, 2.0, 10.0])
def test_a_countdown_changes_no_marker_and_is_over_before_the_flashes(rate, lead):
    plain, counting = Monitor(rate), Monitor(rate)
    onsets = plain.play([RunTrial(SCENE, lead, ((0,), (1,))), Quit()])
    assert counting.play([RunTrial(SCENE, lead, ((0,), (1,)), counts_down=True), Quit()]) == pytest.approx(onsets)
    assert [marker for _, marker in counting.markers[:-1]] == [marker for _, marker in plain.markers[:-1]]
    assert counting.markers[-1][1]["late_frames"] == 0
    assert not any(scene.countdown for _, scene in plain.flips)
    start, first = counting.flips[0]
    assert first.countdown == pytest.approx(max(0, lead - SETTLE))
    moving = [time for time, scene in counting.flips if scene.countdown]
    assert not first.countdown or np.diff([*moving, start + first.countdown]).max() < 0.15


@pytest.mark.parametrize("rate", [None, 60])
def test_a_countdown_stops_at_once_when_its_trial_is_ended(rate):
    monitor, orders = Monitor(rate), [RunTrial(SCENE, 10.0, ((0,),), counts_down=True), Quit()]
    onsets = monitor.play(orders, each_poll=lambda playback: monitor.now > 3 and playback.obey(EndTrial()))
    assert len(onsets) == 0
    assert max(time for time, scene in monitor.flips if scene.countdown) < 3.05
    assert monitor.markers[-1][0] < 3.1 + SETTLE
    assert monitor.markers[-1][1]["late_frames"] == 0


def test_an_alert_waits_for_the_end_of_the_flashes_and_shows_on_a_still_scene():
    monitor, coming = Monitor(None), [(2.0, Alert("Check the cap.")), (6.0, Alert("")), (7.0, Quit())]

    def order(playback):
        if coming and monitor.now > coming[0][0]:
            playback.obey(coming.pop(0)[1])

    onsets = monitor.play(trial(10)[:1], each_poll=order)
    assert onsets[0] < 2.0 < onsets[-1]
    *during, shown, withdrawn = (scene.alert for _, scene in monitor.flips)
    assert (set(during), shown, withdrawn) == ({""}, "Check the cap.", "")


def test_waiting_for_orders_neither_redraws_nor_spins():
    monitor = Monitor(None)
    monitor.play([Step(SCENE, 0.0)], each_poll=lambda playback: monitor.now > 10 and playback.obey(Quit()))
    assert len(monitor.flips) == 1
    assert len(monitor.polls) < 1300


@pytest.mark.parametrize("cost", [0.0, 0.004, 1 / 60])
def test_a_steady_renderer_is_not_taken_for_a_screen(cost):
    monitor = Monitor(None)

    def flip():
        monitor.sleep(cost)
        return monitor.now

    assert measure_refresh(flip, monitor.sleep).period is None


@given(st.floats(24, 500), st.floats(0.06, 1), st.floats(0.1, 0.99))
def test_rounding_leaves_a_lit_frame_an_unlit_frame_and_60_ms(rate, soa, share):
    flash, real = real_durations(Design(flash=share * soa, soa=soa), 1 / rate)
    assert real >= 0.06 - 1e-9
    assert 1 <= round(flash * rate) < round(real * rate)


def test_half_frames_round_alike_whatever_the_measuring_error():
    for rate in (59.9, 60.0, 60.1):
        assert real_durations(Design(flash=0.075, soa=0.125), 1 / rate) == pytest.approx((5 / rate, 8 / rate))
