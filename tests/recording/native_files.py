"""Small files in other programs' formats."""

import struct

import numpy as np

from speller.events import Marker
from speller.storage import xdf

RATE = 128


def schedule(rows, columns, targets, rounds=2):
    """For each sample: the code (rows first), whether it lights the target cell, and the phase."""
    rng, samples = np.random.default_rng(0), []
    for target in targets:
        samples += [(0, 0, 1)] * RATE
        for code in np.concatenate([rng.permutation(rows + columns) + 1 for _ in range(rounds)]):
            hit = code in (target // columns + 1, rows + target % columns + 1)
            samples += [(code, hit, 2)] * 8 + [(0, 0, 2)] * 8
        samples += [(0, 0, 3)] * RATE
    return np.array(samples).T


def dat(path, parameters, states, form="int16", *, old=False):
    """Two channels that hold 10 and 20 throughout. States are 7 bits wide, so that they cross bytes."""
    lines = ["[ State Vector Definition ]"]
    lines += [f"{name} 7 0 {7 * n // 8} {7 * n % 8}" for n, name in enumerate(states)]
    lines += ["[ Parameter Definition ]", *(f"Section {line} // comment" for line in parameters), ""]
    body = ("\r\n".join(lines) + "\r\n").encode("cp1252")
    first = "HeaderLen= {:6} SourceCh= 2 StatevectorLen= 4"
    first = (first if old else f"BCI2000V= 1.1 {first} DataFormat= {form}") + "\r\n"
    packed = sum(values << 7 * n for n, values in enumerate(states.values()))
    rows = np.zeros(len(packed), [("signal", form, 2), ("states", "<u4")])
    rows["signal"], rows["states"] = (10, 20), packed
    path.write_bytes(first.format(len(first.format(0)) + len(body)).encode() + body + rows.tobytes())
    return path


def edf(path, channels):
    """Whole numbers, a record a second."""
    data = np.array(list(channels.values()), "<i2")
    count, records = len(data), data.shape[1] // RATE
    head = f"{0:<8}{'':160}01.01.2000.00.00{256 * (count + 1):<8}{'':44}{records:<8}{1:<8}{count:<4}"
    head += "".join(f"{name:16}" for name in channels) + " " * 80 * count
    head += "".join(f"{'uV' if name.startswith('EEG') else '':8}" for name in channels)
    head += "".join(f"{value:<8}" * count for value in (-32768, 32767, -32768, 32767))
    head += " " * 80 * count + f"{RATE:<8}" * count + " " * 32 * count
    path.write_bytes(head.encode() + data[:, : records * RATE].reshape(count, records, RATE).swapaxes(0, 1).tobytes())
    return path


def gdf(path, samples, events):
    """One flat channel, and ``events`` as (sample, code)."""
    head = b"GDF 1.25".ljust(168) + b"2020010100000000" + struct.pack("<q44xqIII", 512, samples, 1, RATE, 1)
    head += b"Cz".ljust(96) + b"uV".ljust(8) + struct.pack("<ddqq80xII32x", -1, 1, -1, 1, 1, 3)
    places, codes = np.array(events).T
    table = b"\1" + RATE.to_bytes(3, "little") + struct.pack("<I", len(events))
    path.write_bytes(
        head + bytes(2 * samples) + table + (places + 1).astype("<u4").tobytes() + codes.astype("<u2").tobytes()
    )
    return path


def markers_of(recording):
    return [(event.time, event.text) for event in recording.inputs() if isinstance(event, Marker)]


def labrecorder(path, recording, *, stamps=None, keep=slice(None), markers=None, offset=500.0):
    """EEG on a clock that is ``offset`` behind, with a counter, a motion stream and foreign markers beside it."""
    count = len(recording.data)
    stamps = np.arange(count) / recording.rate if stamps is None else stamps
    data = np.column_stack([recording.data, np.arange(count)])
    labels = [*recording.channels, "Counter"]
    eeg = xdf.stream_header(1, name="Amp", kind="EEG", form="float32", rate=recording.rate, labels=labels)
    parts = [
        xdf.file_header(),
        xdf.stream_header(4, name="Head", kind="Mocap", form="float32", rate=50, labels=list("abcdefghijkl")),
        xdf.numbers(4, 1000 + np.arange(100) / 50, np.zeros((100, 12)), "float32"),
        eeg[:-16] + struct.pack("<dd", 1000 - offset, offset),
        xdf.numbers(1, stamps[keep] + 1000 - offset, data[keep], "float32"),
        xdf.stream_header(2, name="Keys", kind="Markers", form="string", rate=0, labels=["key"]),
        xdf.string(2, 1001, "space"),
        xdf.stream_header(3, name="Ours", kind="Markers", form="string", rate=0, labels=["event"]),
        *(xdf.string(3, 1000 + time, text) for time, text in markers or markers_of(recording)),
    ]
    path.write_bytes(b"".join(parts))
    return path
