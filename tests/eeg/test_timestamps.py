import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from speller.eeg.filtering import BREAK
from speller.eeg.timestamps import Aligner
from speller.events import Command, Samples, Source, SourceEnded
from tests.helpers import selections, simulated
from tests.sender import UNIX, Habits, markers_of

START = 5000.0  # the local clock at the first sample
POLL = 0.01

STAMPED = {
    "clean": Habits(),
    "jitter": Habits(jitter=0.004),
    "short bursts": Habits(burst=0.036, stamps="arrival"),
    "half-second bursts": Habits(burst=0.5, stamps="arrival"),
    "one-second bursts": Habits(burst=1.0, stamps="arrival"),
    "short back-dated bursts": Habits(burst=0.04, stamps="back-dated"),
    "one-second back-dated bursts": Habits(burst=1.0, stamps="back-dated"),
}
MISHAPS = {
    "nothing": {},
    "Unix time": {"clock": UNIX},
    "a clock from boot that runs fast": {"clock": -START, "pace": 1.0005},
    "2 % too fast": {"declared": 0.98},
    "half the rate": {"declared": 2.0},
    "double the rate": {"declared": 0.5},
    "a step back": {"step": (8.0, -2.0)},
    "a step forward": {"step": (8.0, 2.0)},
    "a step back at the start": {"step": (1.0, -2.0)},
    "an hour's step in Unix time": {"clock": UNIX, "step": (8.0, 3600.0)},
    "a stall": {"stall": (7.0, 10.0)},
    "a stall in Unix time": {"clock": UNIX, "stall": (7.0, 10.0)},
}
SPELLED = {
    "Unix time with losses": Habits(clock=UNIX, losses=0.03, burst=0.048),
    "bursts at half the rate": Habits(burst=0.5, stamps="arrival", declared=2.0),
    "jitter, no rate and a step back": Habits(jitter=0.004, declared=0.0, step=(8.0, -2.0)),
    "back-dated and stalled": Habits(burst=0.1, stamps="back-dated", stall=(7.0, 9.0)),
}


class Aligned:
    """What an aligner makes of a sender, when it is asked every 10 ms."""

    def __init__(self, habits, *, seconds=20.0, rate=250.0, seed=0, markers=0.0):
        aligner, pulls = Aligner(habits.declared * rate), {}
        packets = list(habits.packets(round(seconds * rate), rate, seed))
        for arrival, _, stamps in packets:
            pulls.setdefault(int(arrival / POLL) + 1, []).append(START + stamps)
        ticks = sorted({*pulls, *range(0, max(pulls), 20)})
        parts = []
        for tick in ticks:
            aligner.compare(markers)
            parts.append(aligner.push(np.concatenate(pulls.get(tick, [[]])), START + tick * POLL))
        self.held = len(rest := aligner.flush()) / rate
        self.times = np.concatenate([*parts, rest]) - START
        self.numbers = np.concatenate([numbers for _, numbers, _ in packets])
        self.errors = self.times - self.numbers / rate
        self.rate, self.notices = aligner.rate, " ".join(aligner.notices())


@pytest.mark.parametrize("mishap", MISHAPS)
@pytest.mark.parametrize("stamped", STAMPED)
def test_every_sample_gets_its_true_time(stamped, mishap):
    habits = replace(STAMPED[stamped], **MISHAPS[mishap])
    result = Aligned(habits)
    assert np.abs(result.errors).max() < 0.025
    assert 0.002 < np.diff(result.times).min() <= np.diff(result.times).max() < 0.03
    assert result.rate == pytest.approx(250, rel=0.005)
    assert result.held < 1.1
    assert ("arrival times" in result.notices) == bool(habits.clock)
    assert ("measured rate" in result.notices) == (habits.declared != 1)
    assert ("stepped" in result.notices) == bool(habits.step[1])


@pytest.mark.parametrize("rate", [32.0, 125.0, 256.0, 1000.0])
@pytest.mark.parametrize(
    "habits", [Habits(), Habits(late=0.2), Habits(losses=0.05), Habits(stall=(5, 8)), Habits(silence=(5, 8))]
)
def test_regular_stamps_pass_unchanged(habits, rate):
    result = Aligned(habits, rate=rate, seconds=10)
    assert np.abs(result.errors).max() < 1e-9
    assert (result.rate, result.notices, result.held) == (rate, "", 0)


@pytest.mark.parametrize("stamped", ["clean", "jitter", "short bursts", "half-second bursts"])
def test_a_rate_of_zero_is_measured(stamped):
    result = Aligned(replace(STAMPED[stamped], declared=0.0))
    assert result.rate == pytest.approx(250, rel=0.005)
    assert np.abs(result.errors).max() < 0.015
    assert "declares no rate" in result.notices


@pytest.mark.parametrize("clock", [0.0, UNIX])
@pytest.mark.parametrize("stamps", [{}, {"jitter": 0.002}, {"stamps": "arrival"}, {"stamps": "back-dated"}])
def test_lost_packets_stay_gaps(stamps, clock):
    result = Aligned(Habits(burst=12 / 256, losses=0.04, clock=clock, **stamps), rate=256.0)
    gaps = np.diff(result.numbers) > 1
    assert gaps.sum() > 5
    assert np.array_equal(np.diff(result.times) > 0.025, gaps)
    assert np.abs(result.errors).max() < 0.015
    assert result.rate == 256


@pytest.mark.parametrize("clock", [0.0, UNIX])
@pytest.mark.parametrize("stamped", STAMPED)
def test_a_silence_stays_one_break(stamped, clock):
    result = Aligned(replace(STAMPED[stamped], silence=(8.0, 10.0), clock=clock))
    assert np.sum(np.diff(result.times) > BREAK) == 1
    assert np.abs(result.errors).max() < 0.025


@pytest.mark.parametrize("pace", [1e3, 1e9, 250.0, 0.0])
def test_stamps_in_other_units_or_without_meaning(pace):
    result = Aligned(Habits(clock=UNIX, pace=pace))
    assert np.abs(result.errors).max() < 0.02
    assert "arrival times" in result.notices


@pytest.mark.parametrize("speed", [0.5, 1.5, 20.0])
def test_stamps_that_start_near_the_clock_stay_trusted(speed):
    stamps = START + np.delete(np.arange(30_000), np.s_[20_000:20_500]) / 250
    aligner, chunks = Aligner(250.0), stamps.reshape(-1, 25)
    times = [aligner.push(chunk - 77, START + (number + 1) / 10 / speed, 77.0) for number, chunk in enumerate(chunks)]
    assert np.abs(np.concatenate(times) - stamps).max() < 1e-9
    assert (aligner.rate, aligner.notices()) == (250, [])


@pytest.mark.parametrize("pace", [0.98, 0.999, 1.004])
def test_counted_stamps_that_drift_from_the_markers_give_way_to_arrivals(pace):
    result = Aligned(Habits(pace=pace, declared=1 / pace), seconds=70)
    assert np.abs(result.errors[-5000:]).max() < 0.015
    assert np.diff(result.times).min() > 0
    assert "arrival times" in result.notices


@pytest.mark.parametrize("markers", [None, 0.019])
def test_stamps_that_may_drift_with_the_markers_stay_trusted(markers):
    result = Aligned(Habits(pace=0.98, declared=1 / 0.98), seconds=40, markers=markers)
    assert np.abs(result.times - 0.98 * result.numbers / 250).max() < 1e-9


def test_stamps_far_off_pace_get_a_warning():
    assert "true sampling rate" in Aligned(Habits(pace=0.5, declared=2.0)).notices


@pytest.mark.parametrize("when", range(2, 16))
def test_a_change_of_latency_is_no_drift(when):
    aligner, rng = Aligner(250.0), np.random.default_rng(when)
    for chunk in START + np.arange(10_000).reshape(-1, 25) / 250:
        aligner.compare(0.0)
        aligner.push(chunk, chunk[-1] + 0.2 * (chunk[0] > START + when) + rng.exponential(0.005))
    assert aligner.notices() == []


def test_a_step_is_not_undone_twice_when_lsl_measures_it():
    aligner, true = Aligner(1000.0), START + np.arange(20_000) / 1000
    rng, times = np.random.default_rng(0), []
    for chunk in true.reshape(-1, 20):
        offset = 2.0 * (chunk[0] > START + 12) + rng.normal(0, 0.001)
        times.append(aligner.push(chunk - 2.0 * (chunk >= START + 8), chunk[-1] + 0.002, offset))
    assert np.abs(np.concatenate(times) - true).max() < 0.005
    assert np.diff(np.concatenate(times)).min() > 0


def test_an_hour_brings_no_drift_and_no_growth():
    habits = Habits(burst=1.0, stamps="back-dated", clock=UNIX, pace=1.0001, declared=1.0003, wobble=0.004)
    aligner, worst, done, sizes = Aligner(32 * habits.declared), 0.0, 0, []
    for number, (arrival, _, stamps) in enumerate(habits.packets(32 * 3600, 32.0)):
        times = aligner.push(stamps, arrival)
        worst = max(worst, np.abs(times - (done + np.arange(len(times))) / 32).max(initial=0))
        done += len(times)
        if number % 600 == 100:
            sizes.append(len(pickle.dumps(aligner)))
    assert done + len(aligner.flush()) == 32 * 3600
    assert worst < 0.05
    assert max(sizes) < 2 * sizes[0]


@pytest.mark.parametrize("jitter", [0.0, 0.003])
@pytest.mark.parametrize("place", [0, 104, 1004, 1009])
@pytest.mark.parametrize("wild", [np.nan, 0.0, UNIX, 1e19])
def test_a_wild_stamp_loses_no_sample_and_no_order(wild, place, jitter):
    true = START + np.arange(3000) / 250
    stamps = true + np.random.default_rng(0).normal(0, jitter, 3000)
    stamps[place] = wild
    aligner = Aligner(250.0)
    parts = [aligner.push(stamps[start : start + 10], true[start + 9]) for start in range(0, 3000, 10)]
    times = np.concatenate([*parts, aligner.flush()])
    assert np.diff(times).min() > 0
    assert np.abs(times - true)[-100:].max() < 0.03


@cache
def spelled(case, decoder):
    recording = simulated("HI")
    inputs = recording.inputs()
    if case:
        result = Aligned(SPELLED[case], seconds=len(recording.data) / recording.rate)
        source, samples = Source("amp", recording.channels, result.rate), recording.data[result.numbers]
        inputs = [source, Command("start"), *markers_of(recording), Samples(result.times, samples), SourceEnded()]
    return [selection.symbol for selection in selections(inputs, name=decoder)]


@pytest.mark.parametrize("decoder", ["umm", "joint"])
@pytest.mark.parametrize("case", SPELLED)
def test_the_text_is_that_of_the_clean_stream(case, decoder):
    assert spelled(case, decoder) == spelled(None, decoder) == ["H", "I"]
