"""A session's inputs and decisions as XDF, in the order that the engine saw them."""

import json
import os
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from speller.events import (
    Command,
    Input,
    KeyPrior,
    Marker,
    Notice,
    Output,
    Samples,
    Selection,
    Source,
    SourceEnded,
    Summary,
    TrialLimit,
    WasReset,
)
from speller.storage import xdf

MARKERS, LOG = 1, 2  # stream numbers; each EEG source takes the next free one
_BINARY = getattr(os, "O_BINARY", 0)
LogEntry = dict[str, Any]  # a sample of the log stream


class LogWriter:
    """Appends to an XDF file without buffering, so that a killed program loses nothing that it had taken in."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._source: Source | None = None
        self._declared: object = None
        self._eeg, self._form = LOG, ""
        self._spans: dict[int, dict[str, Any]] = {}
        self._now = 0.0

    @classmethod
    def create(cls, path: Path, session: LogEntry) -> "LogWriter":
        """Start a new file that only its owner can read. ``session`` becomes the first entry of its log."""
        writer = cls(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | _BINARY, 0o600))
        writer._append(xdf.file_header())
        writer._declare(MARKERS, name="SpellerMarkers", kind="Markers", form="string", rate=0, labels=["event"])
        writer._declare(LOG, name="SpellerLog", kind="Log", form="string", rate=0, labels=["event"])
        writer._log({"event": "session", **session})
        return writer

    def write(self, event: Input | Output) -> None:
        """Record an event. Views for the panel are passed over."""
        match event:
            case Source():
                self._source = event
                self._log({"event": "source", **asdict(event)})
            case Samples():
                self._samples(event)
            case Marker(time, text):
                self._string(MARKERS, time, text)
            case SourceEnded():
                self._log({"event": "source_ended", **asdict(event)})
            case KeyPrior():
                self._log({"event": "offer", **asdict(event)})
            case TrialLimit(trials):
                self._log({"event": "limit", "trials": trials})
            case Command():
                self._log({"event": "command", **asdict(event)})
            case Selection():
                self._log({"event": "selection", **asdict(event)})
                os.fsync(self._descriptor)
            case WasReset():
                self._log({"event": "reset", **asdict(event)})
            case Notice():
                self._log({"event": "notice", **asdict(event)})
            case Summary(fields):
                self._log({"event": "summary", **fields})

    def close(self) -> None:
        """Write the footers."""
        try:
            for stream, span in self._spans.items():
                self._append(xdf.stream_footer(stream, **span))
        finally:
            os.close(self._descriptor)

    def _samples(self, samples: Samples) -> None:
        """A stream's header waits for its first samples, to learn their precision."""
        if self._source and (self._source, samples.data.dtype) != self._declared:
            self._declared = self._source, samples.data.dtype
            self._eeg += 1
            self._form = "float32" if samples.data.dtype == np.float32 else "double64"
            name, labels, rate = self._source.name, self._source.channels, self._source.rate
            self._declare(self._eeg, name=name, kind="EEG", form=self._form, rate=rate, labels=labels)
        self._append(xdf.numbers(self._eeg, samples.times, samples.data, self._form))
        self._count(self._eeg, samples.times[0], samples.times[-1], len(samples.times))

    def _log(self, entry: LogEntry) -> None:
        self._string(LOG, self._now, json.dumps(entry, ensure_ascii=False))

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


def close_unfinished(path: Path) -> None:
    """Close the file of a writer that died: drop a half-written chunk, and add the footers."""
    writer, headers, end = LogWriter(os.open(path, os.O_WRONLY | os.O_APPEND | _BINARY)), {}, 0
    for tag, stream, content, end in xdf.chunks(path):  # noqa: B007
        if tag == xdf.Tag.STREAM_HEADER:
            headers[stream] = xdf.parse_header(content)
        elif tag == xdf.Tag.STREAM_FOOTER:
            writer._spans.pop(stream, None)
        elif tag == xdf.Tag.SAMPLES:
            times = [xdf.parse_string(content)[0]] if stream <= LOG else _numbers(content, headers[stream]).times
            writer._count(stream, times[0], times[-1], len(times))
    os.truncate(path, end)
    try:
        writer.close()
    except OSError:  # no room for the footers
        os.truncate(path, end)


def read_log(path: Path) -> Iterator[Input | LogEntry]:
    """The recorded inputs, in order, with the log's other entries between them."""
    headers = {}
    for tag, stream, content, _ in xdf.chunks(path):
        if tag == xdf.Tag.STREAM_HEADER and stream > LOG:
            headers[stream] = xdf.parse_header(content)
        elif tag == xdf.Tag.SAMPLES and stream == MARKERS:
            yield Marker(*xdf.parse_string(content))
        elif tag == xdf.Tag.SAMPLES and stream == LOG:
            yield _input_or_entry(json.loads(xdf.parse_string(content)[1]))
        elif tag == xdf.Tag.SAMPLES:
            yield _numbers(content, headers[stream])


def _numbers(content: bytes, header: dict[str, Any]) -> Samples:
    return Samples(*xdf.parse_numbers(content, header["form"], len(header["labels"])))


def _input_or_entry(entry: LogEntry) -> Input | LogEntry:
    match entry["event"]:
        case "command":
            return Command(entry["action"], entry["channel"])
        case "limit":
            return TrialLimit(entry["trials"])
        case "offer":
            return KeyPrior(entry["prior"], entry["words"], entry["expected"])
        case "source":
            channels, kinds = tuple(entry["channels"]), tuple(entry["kinds"])
            return Source(entry["name"], channels, entry["rate"], kinds, entry["simulated"])
        case "source_ended":
            return SourceEnded(entry["reason"], entry["stalled"])
    return entry
