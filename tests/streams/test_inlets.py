import time

import numpy as np
import pylsl
import pytest

from speller.errors import SpellerError
from speller.events import Notice, Samples, Source
from speller.streams.inlets import EEGInlet, MarkerInlet
from speller.streams.lsl import LostError
from tests.helpers import until
from tests.sender import UNIX, eeg_outlet, marker_outlet, unique


def found(outlet):
    return pylsl.resolve_byprop("name", outlet.get_info().name(), timeout=30)[0]


def drained(inlet):
    """All that an inlet gives before it says that the sender is gone."""
    events, deadline = [], time.monotonic() + 30
    while time.monotonic() < deadline:
        try:
            events += inlet.pull()
        except LostError:
            return events
        time.sleep(0.01)
    pytest.fail("the loss was never noticed")


def briefly(data, *, declared=250.0, rate=250.0, clock=0.0, **description):
    """The events and stamps of a sender that ends before the inlet has finished measuring."""
    outlet = eeg_outlet(unique("brief"), data.shape[1], declared, **description)
    inlet, events = EEGInlet(found(outlet)), []
    stamps = pylsl.local_clock() - np.arange(len(data))[::-1] / rate
    outlet.push_chunk(data, (stamps + clock).tolist())
    for _ in range(30):
        time.sleep(0.02)
        events += inlet.pull()
    del outlet
    return events + drained(inlet), stamps


@pytest.mark.parametrize(
    ("sent", "dtype", "kept"), [("int16", "i2", "f4"), ("int32", "i4", "f8"), ("double64", "f8", "f8")]
)
def test_all_that_was_received_is_handed_over_raw_before_the_loss(sent, dtype, kept):
    data = np.random.default_rng(0).uniform(-30_000, 30_000, (1500, 2)).astype(dtype)
    (source, *chunks), stamps = briefly(data, format=sent)
    assert (source.channels, source.rate, source.kinds) == (("Ch1", "Ch2"), 250, ())
    assert {chunk.data.dtype for chunk in chunks} == {np.dtype(kept)}
    assert np.array_equal(np.concatenate([chunk.data for chunk in chunks]), data)
    assert np.concatenate([chunk.times for chunk in chunks]) == pytest.approx(stamps, abs=0.01, rel=0)


def test_a_careless_stream_is_tidied_and_reported(capsys):
    data = np.full((100, 3), np.nan, "f4")
    events, stamps = briefly(data, declared=0.0, clock=UNIX, labels=("FP1", "EEG T5-REF"), kinds=("EEG", "EOG"))
    assert [type(event) for event in events] == [Source, Notice, Notice, Samples]
    assert (events[0].channels, events[0].rate, events[0].kinds) == (("Fp1", "P7", "Ch3"), 250, ("EEG", "EOG", ""))
    assert np.isnan(events[-1].data).all()
    assert events[-1].times == pytest.approx(stamps, abs=5, rel=0)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(("channels", "rate"), [(257, 250.0), (8, 10.0), (8, 50_000.0)])
def test_a_stream_past_the_limits_is_refused_unopened(channels, rate):
    with pytest.raises(SpellerError, match="the limits are"):
        EEGInlet(pylsl.StreamInfo("big", "EEG", channels, rate, "float32", "big"))


def test_a_measured_rate_past_the_limits_is_refused():
    with pytest.raises(SpellerError, match="runs at 10 Hz"):
        briefly(np.zeros((30, 1), "f4"), declared=0.0, rate=10.0)


def test_markers_survive_other_clocks_and_bad_bytes():
    outlet = marker_outlet(unique("markers"))
    inlet, markers, began = MarkerInlet(found(outlet)), [], pylsl.local_clock()
    for text, stamp in [("é", began - 5), (b"\xff{", began), ("Unix", began + UNIX)]:
        outlet.push_sample([text], stamp)
    until(lambda: markers.extend(inlet.pull()) or len(markers) == 3)
    assert [marker.text for marker in markers] == ["é", "\ufffd{", "Unix"]
    assert markers[0].time == pytest.approx(began - 5, abs=0.01)
    assert began < markers[2].time < pylsl.local_clock()
    del outlet
    assert drained(inlet) == []
