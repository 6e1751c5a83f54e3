"""A session's inputs and decisions as XDF, in the order that the engine saw them."""

import os
import struct
from pathlib import Path
from typing import Any

import numpy as np

from speller.arrays import FloatArray
from speller.eeg.channels.quality import microvolts_per_unit, typical_amplitude
from speller.eeg.channels.roles import roles
from speller.events import Input, Marker, Output, Samples, Selection, Source
from speller.files import PRIVATE_FILE
from speller.storage import xdf
from speller.storage.log_entries import LogHeader, encode_entry
from speller.storage.xdf_scan import Chunk, mapped, scan

MARKERS, LOG = 1, 2  # stream numbers; each EEG source takes the next free one
_UNITS = {1.0: "microvolts", 1e3: "millivolts", 1e6: "volts"}  # by microvolts per unit
_FEWEST_FOR_UNIT = 4  # samples from which an offset can be told
_BINARY = getattr(os, "O_BINARY", 0)


class LogWriter:
    """Appends to an XDF file without buffering, so that a killed program loses nothing that it had taken in."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._source: Source | None = None
        self._declared: object = None
        self._eeg, self._form = LOG, ""
        self._spans: dict[int, dict[str, Any]] = {}
        self._now = 0.0
        self._unstamped: list[int] | None = []  # where the stamps of entries are, until the session's clock is known

    @classmethod
    def create(cls, path: Path, header: LogHeader) -> "LogWriter":
        """Start a new file that only its owner can read. ``header`` becomes the first entry of its log."""
        writer = cls(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | _BINARY, PRIVATE_FILE))
        writer._append(xdf.file_header())
        writer._declare(MARKERS, name="SpellerMarkers", kind="Markers", form="string", rate=0, labels=["event"])
        writer._declare(LOG, name="SpellerLog", kind="Log", form="string", rate=0, labels=["event"])
        writer.write(header)
        return writer

    def write(self, event: Input | Output | LogHeader) -> None:
        """Record an event. Views for the panel are passed over."""
        if isinstance(event, Samples):
            self._start_clock(float(event.times[0]))
            self._samples(event)
        elif isinstance(event, Marker):
            self._string(MARKERS, event.time, event.text)
        elif entry := encode_entry(event):
            if self._unstamped is not None:
                self._unstamped.append(os.lseek(self._descriptor, 0, os.SEEK_CUR) + xdf.STRING_STAMP)
            self._string(LOG, self._now, entry)
        if isinstance(event, Source):
            self._source = event
        elif isinstance(event, Selection):
            self._append(xdf.boundary())
            os.fsync(self._descriptor)

    def close(self) -> None:
        """Write the footers."""
        try:
            for stream, span in self._spans.items():
                self._append(xdf.stream_footer(stream, **span))
        finally:
            os.close(self._descriptor)

    def _start_clock(self, time: float) -> None:
        """The entries before the first sample could not wait for it, and now get its time."""
        if self._unstamped is None:
            return
        for place in self._unstamped:
            os.lseek(self._descriptor, place, os.SEEK_SET)
            self._append(struct.pack("<d", time))
        os.lseek(self._descriptor, 0, os.SEEK_END)
        if LOG in self._spans:
            self._spans[LOG].update(first=time, last=time)
        self._unstamped = None

    def _samples(self, samples: Samples) -> None:
        """A stream's header waits for its first samples, to learn their precision."""
        if self._source and (self._source, samples.data.dtype) != self._declared:
            self._declared = self._source, samples.data.dtype
            self._eeg += 1
            self._form = "float32" if samples.data.dtype == np.float32 else "double64"
            name, labels, rate = self._source.name, self._source.channels, self._source.rate
            details = _channel_details(self._source, samples.data)
            self._declare(self._eeg, name=name, kind="EEG", form=self._form, rate=rate, labels=labels, details=details)
        self._append(xdf.numbers(self._eeg, samples.times, samples.data, self._form))
        self._count(self._eeg, samples.times[0], samples.times[-1], len(samples.times))

    def _string(self, stream: int, time: float, text: str) -> None:
        self._append(xdf.string(stream, time, text))
        self._count(stream, time, time, 1)

    def _declare(self, stream: int, **header: Any) -> None:
        self._append(xdf.stream_header(stream, **header))

    def _count(self, stream: int, first: float, last: float, count: int) -> None:
        span = self._spans.setdefault(stream, {"first": float(first), "count": 0})
        span.update(last=float(last), count=span["count"] + count)
        self._now = max(self._now, float(last))

    def _append(self, content: bytes) -> None:
        while content:
            content = content[os.write(self._descriptor, content) :]


def _channel_details(source: Source, data: FloatArray) -> list[dict[str, str]]:
    """Each channel's type and unit, for other tools. The unit is judged from the signal, as the panel judges it."""
    others = roles(source.channels, source.kinds)
    eeg = np.nan_to_num(data[:, [not role for role in others]].astype(float), posinf=0, neginf=0)
    swings = eeg - np.median(eeg, axis=0) if len(eeg) > _FEWEST_FOR_UNIT else eeg
    unit = _UNITS.get(microvolts_per_unit(typical_amplitude(swings)), "counts")
    return [
        {"type": "Trigger" if role == "trigger" else "Misc", "unit": "arbitrary"}
        if role
        else {"type": "EEG", "unit": unit}
        for role in others
    ]


def close_unfinished(path: Path) -> None:
    """Close the file of a writer that died: drop a half-written last chunk, and add the footers."""
    writer, end = LogWriter(os.open(path, os.O_WRONLY | os.O_APPEND | _BINARY)), 0
    with mapped(path) as content:
        for chunk in scan(content):
            if not isinstance(chunk, Chunk):
                continue
            end = chunk.end
            if chunk.tag == xdf.Tag.STREAM_FOOTER:
                writer._spans.pop(chunk.stream, None)
            elif chunk.samples:
                last_sample = chunk.end - (chunk.end - chunk.body) // chunk.samples
                first, last = (struct.unpack_from("<d", content, at + 1)[0] for at in (chunk.body, last_sample))
                writer._count(chunk.stream, first, last, chunk.samples)
    os.truncate(path, end)
    try:
        writer.close()
    except OSError:  # no room for the footers
        os.truncate(path, end)
