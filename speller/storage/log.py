"""A session's log: its inputs and decisions as XDF, in the order that the engine saw them.

EEG and markers have streams of their own. Every other event is an entry: JSON with a checksum.
"""

import json
import os
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from speller import events
from speller.arrays import FloatArray
from speller.eeg.channels.labels import roles, tidy_labels
from speller.eeg.channels.quality import microvolts_per_unit, typical_amplitude
from speller.events import Hindsight, Input, Marker, Notice, Output, Samples, Selection, Source, Summary, WasReset
from speller.files import PRIVATE_FILE
from speller.limits import MAX_CHANNELS, MAX_RATE, MIN_RATE
from speller.storage import xdf
from speller.storage.xdf import LARGEST_STAMP, Chunk, Content, Unreadable, mapped, only_string, scan

MARKERS, LOG = 1, 2  # stream numbers; each EEG source takes the next free one
_UNITS = {1.0: "microvolts", 1e3: "millivolts", 1e6: "volts"}  # by microvolts per unit
_FEWEST_FOR_UNIT = 4  # samples from which an offset can be told
_BINARY = getattr(os, "O_BINARY", 0)


@dataclass(frozen=True)
class LogHeader:
    """The first entry of each file: a copy of the session's small files, and the decoder that ran."""

    protocol: dict[str, Any]
    about: dict[str, Any]
    decoder: dict[str, Any] = field(default_factory=dict)  # its name and version


@dataclass(frozen=True)
class Damage:
    """Something was lost here."""

    text: str  # without a full stop


Logged = Input | Selection | Hindsight | WasReset | Notice | Summary | LogHeader | Damage
_KINDS: dict[str, type] = {
    "session": LogHeader,
    "source": events.Source,
    "source_ended": events.SourceEnded,
    "offer": events.KeyPrior,
    "revised_prior": events.RevisedPrior,
    "cue": events.Cue,
    "question": events.Question,
    "volume": events.SetVolume,
    "recovered_text": events.RecoveredText,
    "limit": events.TrialLimit,
    "command": events.Command,
    "selection": events.Selection,
    "hindsight": events.Hindsight,
    "reset": events.WasReset,
    "notice": events.Notice,
    "summary": events.Summary,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}
_adapter = cache(TypeAdapter)  # each takes long to make
_CHECKSUM = re.compile(rb', "crc": (\d{1,10})}\Z')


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
        for stream, kind in ((MARKERS, "Markers"), (LOG, "Log")):
            writer._append(xdf.stream_header(stream, f"Speller{kind}", kind, "string", rate=0, labels=["event"]))
        writer.write(header)
        return writer

    def write(self, event: Input | Output | LogHeader) -> None:
        """Record an event. Views for the panel are passed over."""
        if isinstance(event, Samples):
            self._start_clock(float(event.times[0]))
            self._samples(event)
        elif isinstance(event, Marker):
            self._string(MARKERS, event.time, event.text)
        elif entry := _encode_entry(event):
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
            self._append(xdf.stream_header(self._eeg, name, "EEG", self._form, rate, labels, details))
        self._append(xdf.numbers(self._eeg, samples.times, samples.data, self._form))
        self._count(self._eeg, samples.times[0], samples.times[-1], len(samples.times))

    def _string(self, stream: int, time: float, text: str) -> None:
        self._append(xdf.string(stream, time, text))
        self._count(stream, time, time, 1)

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


def read_log(path: Path) -> Iterator[Logged]:
    """The events in one file, in order. Damage costs only the chunks that it touches."""
    return _without_stray_stamps(_events(path), path.name)


def _events(path: Path) -> Iterator[Logged]:
    source: Source | None = None
    with mapped(path) as content:
        for chunk in scan(content):
            if isinstance(chunk, Unreadable):
                yield Damage(chunk.describe(path.name))
            elif chunk.tag == xdf.Tag.STREAM_HEADER and chunk.header and chunk.stream > LOG:
                header = chunk.header
                declared = Source(header.name, header.labels, header.rate)
                entry_is_lost = source is None or len(source.channels) != header.channels
                if entry_is_lost and len(header.labels) == header.channels and _is_possible(declared):
                    yield (source := declared)
            elif chunk.tag == xdf.Tag.SAMPLES:
                if source is None and chunk.stream > LOG and (source := _source_from_samples(content, chunk)):
                    yield source
                try:
                    event = _string(content, chunk) if chunk.stream <= LOG else _samples(content, chunk, source)
                except (ValueError, RecursionError):
                    event = Damage(Unreadable(chunk.start, chunk.end, is_last=False).describe(path.name))
                source = event if isinstance(event, Source) else source
                yield event


def _string(content: Content, chunk: Chunk) -> Logged:
    if (sample := only_string(content, chunk)) is None:
        raise ValueError("it is not one string")
    time, text = sample
    event = Marker(time, text.decode()) if chunk.stream == MARKERS else _decode_entry(text)
    if isinstance(event, Source) and not _is_possible(event):
        raise ValueError("no session takes such a source")
    return event


def _is_possible(source: Source) -> bool:
    return MIN_RATE <= source.rate <= MAX_RATE and 1 <= len(source.channels) <= MAX_CHANNELS


def _source_from_samples(content: Content, chunk: Chunk) -> Source | None:
    """Where both its entry and its header are lost. Doubles that are read as singles have absurd sizes."""
    if chunk.samples < 2:
        return None
    for form in ("float32", "double64"):
        value_bytes = (chunk.end - chunk.body) // chunk.samples - xdf.row_type(form, 0).itemsize
        channels, left_over = divmod(value_bytes, np.dtype(xdf.FORMATS[form]).itemsize)
        if left_over:
            continue
        rows = np.frombuffer(content[chunk.body : chunk.end], xdf.row_type(form, channels))
        step = float(np.median(np.diff(rows["time"])))
        if step > 0 and (np.abs(rows["values"]) < LARGEST_STAMP).all():
            source = Source("Unnamed EEG", tidy_labels([], channels), round(1 / step, 2))
            return source if _is_possible(source) else None
    return None


def _samples(content: Content, chunk: Chunk, source: Source | None) -> Samples:
    """The precision follows from the size of a sample, so that a lost stream header does no harm."""
    if source is None or not chunk.samples:
        raise ValueError("it has no source")
    for form in ("float32", "double64"):
        row = xdf.row_type(form, len(source.channels))
        if row.itemsize * chunk.samples == chunk.end - chunk.body:
            rows = np.frombuffer(content[chunk.body : chunk.end], row)
            return Samples(rows["time"].copy(), rows["values"].copy())
    raise ValueError("it does not fit its source")


def _without_stray_stamps(logged: Iterator[Logged], name: str) -> Iterator[Logged]:
    """Drop samples that are stamped after all of the next chunk: every sample up to such a stamp would count as old."""
    held: list[Logged] = []  # the newest samples, and all that came after them
    for event in logged:
        if not isinstance(event, Samples | Source) and held:
            held.append(event)
            continue
        if held:
            yield from _up_to(_latest(event), held, name)
        held = [event] if isinstance(event, Samples) else []
        if not held:
            yield event
    if held:
        yield from _up_to(LARGEST_STAMP, held, name)


def _latest(event: Logged) -> float:
    sane = event.times[np.abs(event.times) < LARGEST_STAMP] if isinstance(event, Samples) else np.empty(0)
    return float(sane.max()) if len(sane) else LARGEST_STAMP


def _up_to(limit: float, held: list[Logged], name: str) -> Iterator[Logged]:
    samples, *others = held
    assert isinstance(samples, Samples)
    intact = (samples.times > -LARGEST_STAMP) & (samples.times <= limit)
    if not intact.all():
        yield Damage(f"{name} is damaged: the stamps of {np.count_nonzero(~intact)} samples make no sense")
        samples = Samples(samples.times[intact], samples.data[intact])
    if len(samples.times):
        yield samples
    yield from others


def _encode_entry(event: Any) -> str | None:
    """An event's entry; None for one that is not logged, such as a view for the panel."""
    if type(event) not in _NAMES:
        return None
    fields = event.fields if isinstance(event, Summary) else asdict(event)
    content = json.dumps({"event": _NAMES[type(event)], **fields}, ensure_ascii=False).encode(errors="replace")[:-1]
    return f'{content.decode()}, "crc": {zlib.crc32(content)}}}'


def _decode_entry(content: bytes) -> Any:
    """The event of an entry. A damaged one raises ValueError. Format version 1 has no checksums."""
    checksum = _CHECKSUM.search(content)
    if checksum and int(checksum[1]) != zlib.crc32(content[: checksum.start()]):
        raise ValueError("its checksum is wrong")
    fields = json.loads(content.decode())
    if not isinstance(fields, dict) or str(fields.get("event")) not in _KINDS:
        raise ValueError("it is no known entry")
    kind = _KINDS[fields.pop("event")]
    fields.pop("crc", None)
    return Summary(fields) if kind is Summary else _adapter(kind).validate_python(fields)
