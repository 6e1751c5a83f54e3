import numpy as np
import pytest

from speller.engine.monitor import SignalMonitor
from speller.events import Samples, Source
from speller.simulation.brain import Brain


def view(change):
    brain = Brain("typical", seed=0)
    times, data = brain.read(10)
    return SignalMonitor(Source("amp", brain.channels, brain.rate)).push(Samples(times, change(times, data)))


def test_faults_are_named():
    def spoil(times, data):
        data[:, 0] = -187500
        data[:, 1] *= 100
        data[:, 2] += 300 * np.sin(2 * np.pi * 60 * times)
        return data

    assert [channel.reason for channel in view(spoil).channels] == ["flat", "very noisy", "strong 60 Hz", *[""] * 5]


@pytest.mark.parametrize("unit", [1e-6, 1e-3])
def test_the_view_is_in_microvolts_whatever_the_unit(unit):
    np.testing.assert_allclose(view(lambda _, data: data * unit).data, view(lambda _, data: data).data, atol=1e-6)


def test_bad_channels_leave_the_scale_alone_and_bring_no_nan():
    def spoil(times, data):
        data[:, 0], data[:, 1], data[:, 2], data[:, 3], data[:, 4] = np.nan, np.inf, times, times * 250 % 256, 7
        return data * [1, 1, 1, 1, 1, 1e-6, 1e-6, 1e-6]

    signal = view(spoil)
    assert [channel.grade for channel in signal.channels] == ["bad"] * 2 + ["excluded"] * 2 + ["bad"] + ["good"] * 3
    assert np.isfinite(signal.data).all()
    np.testing.assert_allclose(signal.data[:, 5:], view(lambda _, data: data).data[:, 5:], atol=1e-6)


def test_the_operator_overrides_labels_and_clean_channels_are_good_from_the_start():
    times, data = Brain("typical", seed=0, channels=4).read(3)
    monitor = SignalMonitor(Source("amp", ("TP9", "AF7", "Right AUX", "Left AUX"), 250))
    monitor.choose("af7", False)
    monitor.choose("Left AUX", True)
    monitor.choose("unknown", False)
    signals = [monitor.push(Samples(times[at : at + 5], data[at : at + 5])) for at in range(0, len(times), 5)]
    grades = {tuple(channel.grade for channel in signal.channels) for signal in signals if signal}
    assert grades == {("good", "excluded", "excluded", "good")}
