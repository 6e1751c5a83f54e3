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


def dat(path, parameters, states, form="int16", *, old=False, channels=2):
    """Channels that hold 10, 20 and so on throughout. States are 7 bits wide, so that they cross bytes."""
    lines = ["[ State Vector Definition ]"]
    lines += [f"{name} 7 0 {7 * n // 8} {7 * n % 8}" for n, name in enumerate(states)]
    lines += ["[ Parameter Definition ]", *(f"Section {line} // comment" for line in parameters), ""]
    body = ("\r\n".join(lines) + "\r\n").encode("cp1252")
    first = f"HeaderLen= {{:6}} SourceCh= {channels} StatevectorLen= 4"
    first = (first if old else f"BCI2000V= 1.1 {first} DataFormat= {form}") + "\r\n"
    packed = sum(values << 7 * n for n, values in enumerate(states.values()))
    rows = np.zeros(len(packed), [("signal", form, channels), ("states", "<u4")])
    rows["signal"], rows["states"] = 10 * np.arange(1, channels + 1), packed
    path.write_bytes(first.format(len(first.format(0)) + len(body)).encode() + body + rows.tobytes())
    return path


def edf(path, channels, *, seconds=None, notes=(), bdf=False, rate=RATE):
    """Whole numbers, a record a second. With ``seconds`` it is EDF+D, and holds only those; ``notes`` are bytes."""
    width, data = 3 if bdf else 2, np.array(list(channels.values()), "<i4")
    names, kind = list(channels), ""
    if seconds is not None:
        names, kind = [*names, "BDF Annotations" if bdf else "EDF Annotations"], "BDF+D" if bdf else "EDF+D"
    records = []
    for second in range(data.shape[1] // rate) if seconds is None else seconds:
        samples = data[:, second * rate : (second + 1) * rate].copy()
        records.append(samples.view("u1").reshape(-1, 4)[:, :width].tobytes())
        if seconds is not None:
            inside = (b"+%.5f\x14%s\x14\0" % note for note in notes if int(note[0]) == second)
            records[-1] += (b"+%d\x14\x14\0" % second + b"".join(inside)).ljust(width * rate, b"\0")
    count, top = len(names), 2 ** (8 * width - 1)
    head = f"{'':160}01.01.2000.00.00{256 * (count + 1):<8}{kind:44}{len(records):<8}{1:<8}{count:<4}"
    head += "".join(f"{name:16}" for name in names) + " " * 80 * count
    head += "".join(f"{'uV' if name.startswith('EEG') else '':8}" for name in names)
    head += "".join(f"{value:<8}" * count for value in (-top, top - 1, -top, top - 1))
    head += " " * 80 * count + f"{rate:<8}" * count + " " * 32 * count
    path.write_bytes((b"\xffBIOSEMI" if bdf else b"0       ") + head.encode() + b"".join(records))
    return path


def gdf(path, samples, events, *, channels=1, rate=RATE):
    """Flat channels, and ``events`` as (sample, code)."""
    size = 1 if channels == 1 else rate  # samples in a record
    head = b"GDF 1.25".ljust(168) + b"2020010100000000"
    head += struct.pack("<q44xqIII", 256 * (channels + 1), samples // size, size, rate, channels)
    head += b"".join((b"E%d" % n if n else b"Cz").ljust(16) for n in range(channels)) + b" " * 80 * channels
    fields = [("8s", b"uV      "), ("d", -1), ("d", 1), ("q", -1), ("q", 1), ("80s", b""), ("I", size), ("I", 3)]
    head += b"".join(struct.pack(f"<{form}", value) * channels for form, value in fields) + bytes(32 * channels)
    places, codes = np.array(events).T
    table = b"\1" + rate.to_bytes(3, "little") + struct.pack("<I", len(events))
    path.write_bytes(
        head
        + bytes(2 * samples * channels)
        + table
        + (places + 1).astype("<u4").tobytes()
        + codes.astype("<u2").tobytes()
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
