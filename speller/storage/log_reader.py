"""One XDF file of a session as the events that went into it. Damage costs only the chunks that it touches."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from speller.eeg.channels.labels import tidy_labels
from speller.events import Hindsight, Input, Marker, Notice, Samples, Selection, Source, Summary, WasReset
from speller.limits import MAX_CHANNELS, MAX_RATE, MIN_RATE
from speller.storage import xdf
from speller.storage.log import LOG, MARKERS
from speller.storage.log_entries import LogHeader, decode_entry
from speller.storage.xdf_scan import LARGEST_STAMP, Chunk, Content, Unreadable, mapped, only_string, scan


@dataclass(frozen=True)
class Damage:
    """Something was lost here."""

    text: str  # without a full stop


Logged = Input | Selection | Hindsight | WasReset | Notice | Summary | LogHeader | Damage


def read_log(path: Path) -> Iterator[Logged]:
    """All that was recorded and is sound, in order."""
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
    event = Marker(time, text.decode()) if chunk.stream == MARKERS else decode_entry(text)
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


def _without_stray_stamps(events: Iterator[Logged], name: str) -> Iterator[Logged]:
    """Drop samples that are stamped after all of the next chunk: every sample up to such a stamp would count as old."""
    held: list[Logged] = []  # the newest samples, and all that came after them
    for event in events:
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
    sound = (samples.times > -LARGEST_STAMP) & (samples.times <= limit)
    if not sound.all():
        yield Damage(f"{name} is damaged: the stamps of {np.count_nonzero(~sound)} samples make no sense")
        samples = Samples(samples.times[sound], samples.data[sound])
    if len(samples.times):
        yield samples
    yield from others
