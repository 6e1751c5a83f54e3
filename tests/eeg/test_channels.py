import numpy as np
import pytest

from speller.eeg.channels.judge import ChannelJudge
from speller.eeg.channels.labels import roles
from speller.eeg.filtering import FilteredEEG, band_pass
from speller.simulation.brain import Brain

TIMES, EEG = Brain("typical", seed=0).read(30)
NOISE, INDEX = np.random.default_rng(0).normal(size=len(TIMES)), np.arange(len(TIMES))


def stream(data):
    eeg = FilteredEEG(band_pass(0.5, 8, 250), rate=250, channels=data.shape[1])
    eeg.append(TIMES, data)
    return eeg, ChannelJudge([f"Ch{number}" for number in range(data.shape[1])])


def reasons(data):
    eeg, channels = stream(data)
    return channels.judge(eeg, 5, 15).reasons


def test_labels():
    other = "Timestamp COUNTER Interpolate HardwareMarker Markers STI014 AccX acc_y Gyro-Z CQ_AF3 TRG AUX1 hEOG ECG"
    assert all(roles(["Cz", "Right AUX", "Battery Level", "Validation Indicator", *other.split()])[1:])
    assert not any(roles(["FP1", "T5", "TP10", "AFz", "A1", "EEG 001", "EXG Channel 0", "", "Ch1", "POz", "CCP5h"]))
    assert roles(["a", "b", "c"], ["EEG", "stim", "ACC"]) == ["", "trigger", "motion"]


def test_labels_that_leave_no_eeg_are_not_believed():
    assert roles(["AUX1", "AUX2", "Trigger"]) == ["", "", "trigger"]
    assert roles(["a", "b", "c"], ["misc", "misc", "stim"]) == ["", "", "trigger"]


@pytest.mark.parametrize("unit", [1, 1e-6, 44.7])
@pytest.mark.parametrize(
    ("signal", "reason"),
    [
        (INDEX, "counter or clock"),
        (INDEX % 16, "counter or clock"),
        (1.7e9 + TIMES + 1e-4 * NOISE, "counter or clock"),
        (INDEX % 170 == 0, "trigger or status"),
        (INDEX // 31 * 7 % 12, "trigger or status"),
        (500 * (INDEX % 170 < 25) + 3 * NOISE, "trigger or status"),
        (0 * INDEX - 187500, "flat"),
        (np.where(TIMES > 12, 0, EEG[:, 0]), "flat"),
        (1 + 0.01 * NOISE, "too weak for EEG"),
        (1e4 * NOISE, "very noisy"),
        (EEG[:, 0] * 0.9 + 1e5 * (TIMES > 14.5), "huge jump"),
        (np.where(INDEX % 3, 10 * NOISE, np.nan), "no data"),
        (EEG[:, 2], "same as Ch2"),
        (np.where(TIMES > 15, np.nan, 20 * NOISE), ""),
    ],
)
def test_each_kind_of_signal_is_named_in_any_unit(signal, reason, unit):
    assert reasons(np.c_[EEG, signal] * unit) == ("",) * 8 + (reason,)


@pytest.mark.parametrize(
    "data",
    [
        np.rint(EEG / 4),
        EEG - EEG.mean(axis=1, keepdims=True),
        EEG + 75000 + 300 * TIMES[:, None],
        EEG + 5000 * np.sin(2 * np.pi * 60 * TIMES)[:, None],
        EEG[INDEX // 2 * 2],
        np.where(NOISE[:, None] > 2, np.nan, EEG),
    ],
)
def test_awkward_eeg_is_kept(data):
    assert not any(reasons(data))


def test_a_lost_channel_is_estimated_from_the_others_and_one_never_seen_is_zero():
    data = np.c_[EEG, INDEX]
    data[TIMES > 16, 3] = -187500
    eeg, channels = stream(data)
    channels.learn(eeg, channels.judge(eeg, 5, 15), 5)
    times = np.linspace(18, 28, 300)
    repaired, true = channels.repair(eeg, channels.judge(eeg, 18, 28)).at(times), stream(EEG)[0].at(times)
    assert np.corrcoef(repaired[:, 3], true[:, 3])[0, 1] > 0.7
    np.testing.assert_array_equal(repaired[:, :3], true[:, :3])
    assert not repaired[:, 8].any()
