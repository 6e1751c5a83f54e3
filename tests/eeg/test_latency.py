from dataclasses import replace

import numpy as np
import pytest

from speller.engine.timing import TimingMonitor, lateness
from speller.events import Response
from speller.paradigm.protocol import Timing
from speller.recording.readers import read
from tests.helpers import first_trials, outputs

TIMES, CHANNELS = np.linspace(0.05, 0.7, 27), ("Fz", "Cz", "Pz", "PO7", "Oz")


def erp(delay):
    n200, p300 = (np.exp(-0.5 * ((TIMES - peak - delay) / 0.04) ** 2) for peak in (0.27, 0.43))
    noise = np.random.default_rng(0).normal(0, 0.1, (5, 27))
    return np.outer([1, 1, 0, -3, -3], n200) + np.outer([2, 4, 4, 2, 2], p300) + noise


@pytest.mark.parametrize("channels", [CHANNELS, tuple("12345")])
@pytest.mark.parametrize("delay", [0, 0.1, 0.2])
def test_the_n200_is_found_with_or_without_labels(channels, delay):
    assert lateness(TIMES, channels, 1e-6 * erp(delay)) == pytest.approx(delay, abs=0.02)


@pytest.mark.parametrize("difference", [0 * erp(0), np.nan * erp(0), np.random.default_rng(0).normal(size=(5, 27))])
def test_no_response_gives_no_estimate(difference):
    assert lateness(TIMES, CHANNELS, difference) is None


def test_the_suggestion_comes_once_and_includes_the_setting():
    keeper, response = TimingMonitor(Timing(latency=0.05)), Response(TIMES, CHANNELS, erp(0.2), 0 * erp(0))
    [notice] = [notice for _ in range(9) for notice in keeper.trial_done([], 0, response)]
    assert "--latency 0.25" in notice.text
    assert keeper.lag == 0.05


def test_a_response_that_needs_no_gaze_is_not_taken_for_a_lag():
    keeper, response = TimingMonitor(Timing()), Response(TIMES, CHANNELS, erp(0.2), 0 * erp(0))
    keeper.read(0, {"event": "trial_start", "present": "heard"})
    assert not any(keeper.trial_done([], 0, response) for _ in range(9))


@pytest.mark.parametrize("decoder", ["umm", "joint"])
def test_real_eeg_that_lags_is_noticed(recordings, decoder):
    recording = first_trials(read(recordings / "akimpech/p04_eeg.fif"), 6)
    early = tuple(replace(trial, onsets=tuple(t - 0.2 for t in trial.onsets)) for trial in recording.trials[1:])
    keeper = TimingMonitor(Timing())
    for output in outputs(replace(recording, trials=early).inputs(), name=decoder):
        if isinstance(output, Response):
            keeper.trial_done([], 0, output)
    assert keeper.summary()["latency_estimate"] == pytest.approx(0.2, abs=0.05)
