import numpy as np
import pytest
import pyxdf

from speller.events import Command, Marker, Samples, Source, SourceEnded
from speller.storage.log import Damage, LogHeader, LogWriter, read_log


def events(dtype):
    data = np.random.default_rng(0).normal(size=(6, 2)).astype(dtype)
    return [
        Source("<amp> & co", ("Fz", "Ö"), 250.0),
        Samples(np.array([1.0, 2.0, 3.0]), data[:3]),
        Command("start"),
        Marker(2.5, '{"event": "⌫"}'),
        Samples(np.array([4.0, 5.0, 6.0]), data[3:]),
        SourceEnded("gone"),
    ]


def written(path, dtype):
    journal = LogWriter.create(path, LogHeader({}, {}))
    for event in events(dtype):
        journal.write(event)
    journal.close()
    return path


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_pyxdf_reads_the_same_samples(tmp_path, dtype):
    markers, _, eeg = pyxdf.load_xdf(written(tmp_path / "a.xdf", dtype), dejitter_timestamps=False)[0]
    assert eeg["time_series"].tolist() == [*events(dtype)[1].data.tolist(), *events(dtype)[4].data.tolist()]
    assert eeg["time_stamps"].tolist() == [1, 2, 3, 4, 5, 6]
    assert markers["time_series"] == [['{"event": "⌫"}']]


def test_a_file_cut_at_any_byte_gives_the_start_of_its_events(tmp_path):
    whole, expected, counts = (
        written(tmp_path / "a.xdf", "f4").read_bytes(),
        list(map(repr, [LogHeader({}, {}), *events("f4")])),
        [],
    )
    for size in range(len(whole) + 1):
        (tmp_path / "cut.xdf").write_bytes(whole[:size])
        read = list(map(repr, (event for event in read_log(tmp_path / "cut.xdf") if not isinstance(event, Damage))))
        assert read == expected[: len(read)]
        counts.append(len(read))
    assert counts == sorted(counts)
    assert set(counts) == set(range(len(expected) + 1))
