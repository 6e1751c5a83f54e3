"""The streams of any XDF file, on the recorder's clock, through pyxdf."""

import gzip
import io
import logging
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from speller.arrays import FloatArray
from speller.eeg.channels.labels import tidy_kinds, tidy_labels
from speller.eeg.channels.roles import roles
from speller.errors import SpellerError
from speller.recording.formats.signals import check_size
from speller.storage.xdf import file_header
from speller.storage.xdf_scan import LARGEST_STAMP, Content, Unreadable, mapped, scan

_GZIP, _MEGABYTE = b"\x1f\x8b", 1_000_000
MOST_UNPACKED = 1000  # megabytes of a compressed file
MOST_LOSSES = 20  # that are listed, or repaired, one by one
LEAP = 0.5  # seconds; a smaller error in a stamp costs no more than a moment of EEG
LONGEST_CHUNK = 10_000  # samples; in a chunk, one damaged stamp can shift all that follow it


@dataclass(frozen=True)
class XdfStream:
    """A stream with at least one sample."""

    name: str
    kind: str
    rate: float  # as declared, in Hz
    labels: tuple[str, ...]
    kinds: tuple[str, ...]
    stamps: FloatArray
    data: FloatArray | None  # (n_samples, n_channels), if it is numeric
    texts: list[str]  # the first channel, if it is not
    source_id: str = ""

    def may_be_eeg(self, photodiode: str = "") -> list[bool]:
        """For each channel, by its label and type."""
        named = enumerate(zip(self.labels, roles(self.labels, self.kinds), strict=True), 1)
        return [not role and photodiode.casefold() not in (label.casefold(), str(n)) for n, (label, role) in named]


def load_streams(path: Path) -> tuple[list[XdfStream], list[str]]:
    """All streams from the file's sound chunks, with clock offsets applied, and a sentence for each loss."""
    import pyxdf

    content, losses = _sound_chunks(path)
    logger = logging.getLogger("pyxdf")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)  # it logs tracebacks
    try:
        with np.errstate(all="ignore"):
            loaded, _ = pyxdf.load_xdf(content, dejitter_timestamps=False)
        streams = [_stream(stream) for stream in loaded if len(stream["time_stamps"])]
    except Exception as error:  # pyxdf raises all kinds on a header that it cannot use
        raise SpellerError(f"{path.name} has a damaged XDF header. Restore it from a copy.") from error
    finally:
        logger.setLevel(level)
    if stray := sum(_repair_stamps(stream.stamps) for stream in streams):
        losses.append(f"{path.name} has {stray} stamps that make no sense, and their neighbours' were used.")
    return streams, losses


def _sound_chunks(path: Path) -> tuple[io.BytesIO, list[str]]:
    sound, losses, headerless = io.BytesIO(), [], 0
    samples = Counter[int]()  # by stream
    sound.write(file_header())
    with _content(path) as content:
        for chunk in scan(content):
            if isinstance(chunk, Unreadable):
                losses.append(f"{chunk.describe(path.name)}.")
            elif chunk.header:
                samples[chunk.stream] += chunk.samples
                check_size(path.name, samples[chunk.stream], chunk.header.channels)
                sound.write(content[chunk.start : chunk.end])
            else:
                headerless += chunk.samples
    if len(losses) > MOST_LOSSES:
        losses[MOST_LOSSES:] = [f"It is damaged in {len(losses) - MOST_LOSSES} more places."]
    if headerless:
        losses.append(f"{headerless} samples of {path.name} fit no stream's header, and are left out.")
    sound.seek(0)
    return sound, losses


@contextmanager
def _content(path: Path) -> Iterator[Content]:
    with mapped(path) as content:
        yield _unpacked(path) if content[: len(_GZIP)] == _GZIP else content


def _unpacked(path: Path) -> bytes:
    try:
        with gzip.open(path) as file:
            content = b"".join(islice(iter(lambda: file.read(_MEGABYTE), b""), MOST_UNPACKED + 1))
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise SpellerError(f"{path.name} is cut short or damaged. Copy the recording again.") from error
    if len(content) > MOST_UNPACKED * _MEGABYTE:
        raise SpellerError(f"{path.name} unpacks to more than the limit of {MOST_UNPACKED} MB. Unpack it with gzip.")
    return content


def _repair_stamps(stamps: FloatArray) -> int:
    """Interpolate, in place, the stamps that leap away and soon come back. Returns their number."""
    stray = ~(np.abs(stamps) < LARGEST_STAMP)
    sane = np.flatnonzero(~stray)
    values = stamps[sane]
    for back in np.flatnonzero(np.diff(values) < -LEAP)[:MOST_LOSSES] + 1:
        before, after = values[max(0, back - LONGEST_CHUNK) : back], values[back : back + LONGEST_CHUNK]
        ahead, behind = np.count_nonzero(before > after[0]), np.count_nonzero(after < before[-1])
        left_by_leap = ahead < len(before) and before[-ahead] - before[-ahead - 1] > LEAP
        returns_by_leap = behind < len(after) and after[behind] - after[behind - 1] > LEAP
        if left_by_leap and (ahead <= behind or not returns_by_leap):
            stray[sane[back - ahead : back]] = True
        elif returns_by_leap:
            stray[sane[back : back + behind]] = True
    if stray.any() and not stray.all():
        stamps[stray] = np.interp(np.flatnonzero(stray), np.flatnonzero(~stray), stamps[~stray])
    return int(stray.sum())


def _stream(stream: dict[str, Any]) -> XdfStream:
    info, series = stream["info"], stream["time_series"]
    channels = (_first(_first(info, "desc"), "channels") or {}).get("channel", [])
    numeric, count = isinstance(series, np.ndarray), len(series[0])
    return XdfStream(
        _first(info, "name") or "",
        _first(info, "type") or "",
        float(_first(info, "nominal_srate") or 0),
        tidy_labels([_first(channel, "label") for channel in channels], count),
        tidy_kinds([_first(channel, "type") for channel in channels], count),
        stream["time_stamps"],
        series if numeric else None,
        [] if numeric else [sample[0] for sample in series],
        _first(info, "source_id") or "",
    )


def _first(element: Any, key: str) -> Any:
    return element[key][0] if isinstance(element, dict) and element.get(key) else None
