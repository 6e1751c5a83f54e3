import json
import pickle

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from speller.engine.timing import TimingMonitor
from speller.events import Samples, Source
from speller.paradigm.presentation import Design
from speller.paradigm.protocol import Timing

SOURCE = Source("amp", ("Cz", "Photo"), 250.0)


def light(lag=0.04, *, rate=250, soa=0.125, flash=0.075, jitter=0.0, noise=0.05, high_pass=0, hum=0, seed=0, trials=2):
    """Each trial's onsets, and the times and values of a photodiode."""
    rng = np.random.default_rng(seed)
    onsets = [2 + trial * (40 * soa + 2) + rng.uniform(0, 0.1) + soa * np.arange(40) for trial in range(trials)]
    fine = np.zeros(round((onsets[-1][-1] + 2) * 4000))
    for start in np.concatenate(onsets) + lag + rng.normal(0, jitter, 40 * trials):
        fine[round(start * 4000) : round((start + flash) * 4000)] = 1
    if high_pass:
        fine = lfilter(*butter(1, high_pass, "highpass", fs=4000), fine)
    times = np.arange(0, len(fine) / 4000, 1 / rate)
    values = np.interp(times, np.arange(len(fine)) / 4000, fine) + hum * np.sin(100 * np.pi * times)
    return onsets, times, values + rng.normal(0, noise, len(times))


def watch(onsets, times, values, chunk=100, reach=0.7):
    keeper = TimingMonitor(Timing(photodiode="photo", latency=0.011))
    keeper.open(SOURCE)
    notices, waiting = [], [trial.tolist() for trial in onsets]
    for trial in waiting:
        keeper.read(trial[0] - 1, {"event": "trial_start"})
    for start in range(0, len(times), chunk):
        part = slice(start, start + chunk)
        keeper.push(Samples(times[part], np.column_stack([0 * times[part], values[part]])))
        while waiting and waiting[0][-1] + reach <= times[part][-1]:
            notices += keeper.trial_done(waiting[0], waiting.pop(0)[-1] + reach, None)
    return keeper, notices


@pytest.mark.parametrize("lag", [-0.02, 0.0, 0.04, 0.125, 0.19, 0.25])
@pytest.mark.parametrize("gain", [1e-3, -5000])
@pytest.mark.parametrize(
    "kind",
    [
        {},
        {"high_pass": 1},
        {"high_pass": 10, "rate": 1000},
        {"soa": 0.1, "flash": 0.05, "hum": 0.5},
        {"soa": 4 / 60, "flash": 2 / 60},
        {"soa": 0.25, "flash": 0.1, "rate": 125},
        {"noise": 0.2, "jitter": 0.004},
    ],
)
def test_the_lag_is_measured_whatever_the_photodiode(lag, gain, kind):
    onsets, times, values = light(lag, **kind)
    keeper, notices = watch(onsets, times, gain * (values + 40))
    assert keeper.lag == pytest.approx(lag, abs=0.005)
    assert [notice.level for notice in notices] == ["info"]


def test_jitter_is_measured():
    measured = watch(*light(jitter=0.005, rate=1000, trials=5))[0].summary()["photodiode"]
    assert measured["jitter"] == pytest.approx(0.005, abs=0.001)
    assert measured["lag"] == pytest.approx(0.04, abs=0.002)


@pytest.mark.parametrize("kind", ["flat", "noise", "drift", "hum", "ramp"])
def test_without_flashes_the_setting_stays(kind):
    onsets, times, _ = light(soa=0.1, trials=10)
    noise = np.random.default_rng(0).normal(size=len(times))
    values = {"flat": 0 * times, "noise": noise, "drift": noise.cumsum(), "hum": np.sin(377 * times), "ramp": times}
    keeper, [notice] = watch(onsets, times, values[kind])
    assert keeper.lag == 0.011
    assert "shows no flashes" in notice.text


def test_chunks_and_later_samples_change_nothing():
    onsets, times, values = light(jitter=0.003)
    values[np.random.default_rng(0).random(len(values)) < 0.02] = np.nan
    whole = watch(onsets, times, values, len(times), reach=0)[0].summary()
    assert whole["photodiode"]["flashes"] > 60
    values[times > onsets[-1][-1]] = 1e6
    assert watch(onsets, times, values, 7, reach=0)[0].summary() == whole


def test_a_gap_over_the_first_flash_gives_no_wrong_lag():
    onsets, times, values = light(trials=1)
    kept = np.abs(times - onsets[0][0] - 0.06) > 0.07
    keeper, notices = watch(onsets, times[kept], values[kept])
    assert (keeper.lag, notices) == (0.011, [])


def test_memory_stays_flat():
    short, long = (len(pickle.dumps(watch(*light(trials=trials))[0])) for trials in (10, 40))
    assert long < 1.1 * short


@pytest.mark.parametrize("name", ["PHOTO", "2"])
def test_the_channel_is_found_by_name_or_number(name):
    keeper = TimingMonitor(Timing(photodiode=name))
    keeper.open(SOURCE)
    assert keeper.channel == "Photo"


@pytest.mark.parametrize("name", ["AUX", "0", "3"])
def test_a_missing_channel_lists_the_others(name):
    assert "Found: Cz, Photo" in TimingMonitor(Timing(photodiode=name)).problem_with(SOURCE)


def test_soas_are_within_trials_and_late_frames_warn_once():
    keeper, notices = TimingMonitor(Timing()), []
    for start in (0, 10, 20):
        keeper.read(start, {"event": "trial_start"})
        for onset in (1, 1.1, 1.3):
            keeper.read(start + onset, {"event": "flash"})
        notices += keeper.read(start + 2, {"event": "trial_end", "frames": 60, "late_frames": 6})
    summary = keeper.summary()
    assert summary["soa"] == {"count": 6, "mean": 0.15, "sd": 0.05, "min": 0.1, "max": 0.2}
    assert (summary["frames"], summary["late_frames"]) == (180, 18)
    assert [notice.text[:16] for notice in notices] == ["12 of 120 frames"]


def test_the_sound_is_summed_up_and_its_gaps_warn_once():
    keeper = TimingMonitor(Timing())
    facts = {"device": "USB", "rate": 48000, "channels": 2, "latency": 0.06, "soa": 0.2}
    assert keeper.summary()["sound"] is None
    keeper.read(0, {"event": "sound", **facts})
    notices = [keeper.read(1, {"event": "trial_end", "underruns": gaps}) for gaps in (2, "many", 2, 2)]
    assert [len(each) for each in notices] == [0, 0, 1, 0]
    assert keeper.summary()["sound"] == facts | {"underruns": 6}


def test_the_screen_is_reported_once_and_only_if_it_matters():
    keeper, screen = TimingMonitor(Timing(), Design()), {"event": "screen", "vsync": True}
    assert keeper.read(0, screen | {"rate": 120, "flash": 0.075, "soa": 0.125}) == []
    [rounded] = keeper.read(0, screen | {"rate": 60, "flash": 5 / 60, "soa": 8 / 60})
    assert "83 ms and the SOA is 133 ms, not 75 and 125" in rounded.text
    assert [len(keeper.read(0, screen | {"vsync": False})) for _ in range(2)] == [1, 0]


@pytest.mark.parametrize("junk", [None, "x", [np.nan], np.nan, np.inf, 10**400, True], ids=lambda x: repr(x)[:9])
def test_other_programs_markers_cannot_spoil_the_summary(junk):
    keeper = TimingMonitor(Timing(), Design())
    for event in ("screen", "trial_end"):
        keeper.read(0, dict.fromkeys(["rate", "vsync", "flash", "soa", "size", "frames"], junk) | {"event": event})
    assert json.loads(json.dumps(keeper.summary(), allow_nan=False))["frames"] == 0
