"""XDF files with several streams, and our own in other tools."""

import gzip

import numpy as np
import pytest
import pyxdf

from speller.errors import SpellerError
from speller.events import Command, Samples, Source
from speller.recording.formats.labrecorder import read_xdf
from speller.storage import xdf
from speller.storage.log import LogHeader, LogWriter
from tests.helpers import simulated
from tests.sender import markers_of

RECORDING = simulated("HI", rounds=2, rate=64.0, channels=4)
STAMPS = 1000 + np.arange(len(RECORDING.data)) / RECORDING.rate


def write(path, *streams):
    """Each stream is a name, a type and a number of channels. The one of 4 channels holds the EEG."""
    chunks = [xdf.file_header(), xdf.stream_header(1, name="m", kind="Markers", form="string", rate=0, labels=["e"])]
    chunks += [xdf.string(1, 1000 + marker.time, marker.text) for marker in markers_of(RECORDING)]
    for number, (name, kind, count) in enumerate(streams, 2):
        data = RECORDING.data if count == 4 else np.random.default_rng(0).normal(size=(len(STAMPS), count))
        labels = [f"c{channel}" for channel in range(count)]
        chunks.append(xdf.stream_header(number, name=name, kind=kind, form="double64", rate=64, labels=labels))
        chunks.append(xdf.numbers(number, STAMPS, data, "double64"))
    path.write_bytes(b"".join(chunks))
    return path


@pytest.mark.parametrize(("kind", "other"), [("signal", "Gaze"), ("EEG", "signal"), ("", "Mocap"), ("eeg", "")])
def test_the_type_decides_and_the_stream_is_named(tmp_path, kind, other):
    recording = read_xdf(write(tmp_path / "a.xdf", ("Other", other, 22), ("Amp", kind, 4)))
    assert recording.data == pytest.approx(RECORDING.data)
    assert 'taken from "Amp"' in recording.warnings[0]


@pytest.mark.parametrize("kinds", [("EEG", "EEG"), ("signal", "ExG"), ("Brain", "Gaze")])
def test_in_doubt_it_asks(tmp_path, kinds):
    path = write(tmp_path / "a.xdf", ("RoomA", kinds[0], 4), ("RoomB", kinds[1], 14))
    with pytest.raises(SpellerError, match=r'--stream "RoomA".*\n.*--stream "RoomB" for .*14 channels'):
        read_xdf(path)
    assert read_xdf(path, stream="RoomA").data == pytest.approx(RECORDING.data)
    with pytest.raises(SpellerError, match='no EEG stream named "RoomC"'):
        read_xdf(path, stream="RoomC")


def test_a_shared_name_means_the_eeg(tmp_path):
    path = write(tmp_path / "a.xdf", ("Muse", "ACC", 3), ("Muse", "EEG", 4))
    assert read_xdf(path, stream="Muse").data == pytest.approx(RECORDING.data)


def test_a_compressed_file_opens_and_a_cut_one_is_called_so(tmp_path):
    packed = gzip.compress(write(tmp_path / "a.xdf", ("Amp", "EEG", 4)).read_bytes())
    (path := tmp_path / "a.xdfz").write_bytes(packed)
    assert [trial.target for trial in read_xdf(path).trials] == ["H", "I"]
    path.write_bytes(packed[:-100])
    with pytest.raises(SpellerError, match="cut short"):
        read_xdf(path)


@pytest.mark.parametrize(("scale", "unit"), [(1, "microvolts"), (1e-6, "volts"), (1e3, "counts")])
def test_ours_has_one_clock_with_units_and_types(tmp_path, scale, unit):
    writer = LogWriter.create(path := tmp_path / "a.xdf", LogHeader({}, {}))
    for event in (
        Source("amp", ("Fz", "Cz", "Pz", "TRIG"), 64.0),
        Samples(STAMPS[:64], scale * (RECORDING.data[:64] + 900)),
    ):
        writer.write(event)
    writer.write(Command("stop"))
    writer.close()
    _, log, eeg = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    assert log["time_stamps"].tolist() == [STAMPS[0], STAMPS[0], STAMPS[63]]
    channels = eeg["info"]["desc"][0]["channels"][0]["channel"]
    assert [(c["type"][0], c["unit"][0]) for c in channels] == [("EEG", unit)] * 3 + [("Trigger", "arbitrary")]
