"""XDF chunks: writing them as things happen, and finding the intact ones in any file, however damaged or cut.

pyxdf cannot write. In reading it loses the order between streams, allocates whatever a damaged count says, and may
stop at the damage.
"""

import mmap
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from speller.arrays import FloatArray

MAGIC = b"XDF:"
BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
FORMATS = {"float32": "<f4", "double64": "<f8", "int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}
STAMP_BYTES = 8
STRING_STAMP = 17  # bytes from the start of a chunk that ``string`` made to its stamp
Content = bytes | mmap.mmap
MOST_CHANNELS = 100_000  # in a stream; more is damage
LARGEST_STAMP = 1e11  # seconds; Unix time is far smaller
_STAMP = 1 + STAMP_BYTES  # a sample's stamp, with the byte that announces it
_CHUNK_START = re.compile(rb"(?:\x01.|\x04....|\x08.....\0\0\0)[\x02-\x06]\0", re.DOTALL)  # a length, then a tag


class Tag(IntEnum):
    """The kinds of chunk."""

    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def file_header() -> bytes:
    """What a file starts with."""
    return MAGIC + _chunk(Tag.FILE_HEADER, _xml({"version": "1.0"}))


def stream_header(
    stream: int, name: str, kind: str, form: str, rate: float, labels: Sequence[str], details: Sequence[dict] = ()
) -> bytes:
    """Declare a stream, with ``details`` for each channel. An offset of 0 tells readers that there is one clock."""
    fields = {"name": name, "type": kind, "channel_count": len(labels), "nominal_srate": rate, "channel_format": form}
    described = zip(labels, details or [{}] * len(labels), strict=True)
    channels = [{"channel": {"label": label, **more}} for label, more in described]
    header = _chunk(Tag.STREAM_HEADER, _id(stream) + _xml(fields | {"desc": {"channels": channels}}))
    return header + _chunk(Tag.CLOCK_OFFSET, _id(stream) + struct.pack("<dd", 0, 0))


def stream_footer(stream: int, *, first: float, last: float, count: int) -> bytes:
    """Close a stream."""
    fields = {"first_timestamp": first, "last_timestamp": last, "sample_count": count}
    return _chunk(Tag.STREAM_FOOTER, _id(stream) + _xml(fields))


def boundary() -> bytes:
    """A mark at which other readers can go on after damage."""
    return _chunk(Tag.BOUNDARY, BOUNDARY_MARK)


def numbers(stream: int, times: FloatArray, data: FloatArray, form: str) -> bytes:
    """Samples of a numeric stream: ``data`` is (n, n_channels)."""
    rows = np.empty(len(times), row_type(form, data.shape[1]))
    rows["stamp_bytes"], rows["time"], rows["values"] = STAMP_BYTES, times, data
    return _chunk(Tag.SAMPLES, _id(stream) + _length(len(times)) + rows.tobytes())


def string(stream: int, time: float, text: str) -> bytes:
    """One sample of a string stream."""
    value = text.encode(errors="replace")
    sample = struct.pack("<Bd", STAMP_BYTES, time) + _length(len(value)) + value
    return _chunk(Tag.SAMPLES, _id(stream) + _length(1) + sample)


def row_type(form: str, channels: int) -> np.dtype[np.void]:
    """A numeric sample with its stamp."""
    return np.dtype([("stamp_bytes", "u1"), ("time", "<f8"), ("values", FORMATS[form], (channels,))])


def _chunk(tag: Tag, content: bytes) -> bytes:
    return _length(len(content) + 2) + struct.pack("<H", tag) + content


def _length(value: int) -> bytes:
    return struct.pack("<BI", 4, value)


def _id(stream: int) -> bytes:
    return struct.pack("<I", stream)


def _xml(fields: dict[str, Any]) -> bytes:
    def fill(element: ElementTree.Element, value: Any) -> ElementTree.Element:
        if isinstance(value, list):
            for item in value:
                fill(element, item)
        elif isinstance(value, dict):
            for key, item in value.items():
                fill(ElementTree.SubElement(element, key), item)
        else:
            element.text = "".join(filter(str.isprintable, str(value)))  # XML cannot hold control characters
        return element

    return b'<?xml version="1.0"?>' + ElementTree.tostring(fill(ElementTree.Element("info"), fields))


@dataclass(frozen=True)
class StreamHeader:
    """What a stream declares."""

    name: str
    form: str
    rate: float
    channels: int
    labels: tuple[str, ...]


@dataclass(frozen=True)
class Chunk:
    """The bytes from ``start`` to ``end``. ``body`` is where a stream header's XML, or the first sample, begins."""

    tag: int
    stream: int
    start: int
    body: int
    end: int
    samples: int = 0
    header: StreamHeader | None = None  # its stream's; None if that is lost, or does not fit the samples


@dataclass(frozen=True)
class Unreadable:
    """Bytes in which no intact chunk begins."""

    start: int
    end: int
    is_last: bool

    def describe(self, name: str) -> str:
        """What was lost, without a full stop."""
        if self.is_last:
            return f"{name} is cut or damaged at its end: the last {self.end - self.start} bytes cannot be read"
        return f"{name} is damaged at byte {self.start}: {self.end - self.start} bytes cannot be read"


@contextmanager
def mapped(path: Path) -> Iterator[Content]:
    """A file's bytes, without loading them all."""
    with path.open("rb") as file:
        if not path.stat().st_size:
            yield b""
            return
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            yield content


def scan(content: Content) -> Iterator[Chunk | Unreadable]:
    """Each chunk whose parts agree with its length. After one that does not, the search goes on a byte later."""
    headers: dict[int, StreamHeader] = {}
    position = intact_until = len(MAGIC)
    while position < len(content):
        chunk = _chunk_at(content, position, headers)
        if chunk is None:
            found = _CHUNK_START.search(content, position + 1)
            position = found.start() if found else len(content)
            continue
        if position > intact_until:
            yield Unreadable(intact_until, position, is_last=False)
        if chunk.tag == Tag.STREAM_HEADER and chunk.header:
            headers.setdefault(chunk.stream, chunk.header)
        yield chunk
        position = intact_until = chunk.end
    if intact_until < len(content):
        yield Unreadable(intact_until, len(content), is_last=True)


def only_string(content: Content, chunk: Chunk) -> tuple[float, bytes] | None:
    """The stamp and the text of a chunk that holds one stamped string, as ours do."""
    try:
        length, start = _number(content, chunk.body + _STAMP)
    except (ValueError, IndexError):
        return None
    if chunk.samples != 1 or content[chunk.body] != STAMP_BYTES or start + length != chunk.end:
        return None
    return struct.unpack_from("<d", content, chunk.body + 1)[0], content[start : chunk.end]


def _chunk_at(content: Content, start: int, headers: dict[int, StreamHeader]) -> Chunk | None:
    try:
        length, at = _number(content, start)
        end = at + length
        (tag,) = struct.unpack_from("<H", content, at)
        if end > len(content) or length < len(b"tag+id"):
            return None
        if tag in (Tag.FILE_HEADER, Tag.BOUNDARY):
            inside = content[at + 2 : end]
            is_intact = inside == BOUNDARY_MARK or (start == len(MAGIC) and _parsed_xml(content, at + 2, end))
            return Chunk(tag, 0, start, at + 2, end) if is_intact else None
        (stream,), body = struct.unpack_from("<I", content, at + 2), at + 6
        match tag:
            case Tag.STREAM_HEADER:
                return Chunk(tag, stream, start, body, end, header=_header(_parsed_xml(content, body, end)[0]))
            case Tag.SAMPLES:
                return _samples(content, Chunk(tag, stream, start, body, end), headers.get(stream))
            case Tag.CLOCK_OFFSET if all(abs(x) < LARGEST_STAMP for x in struct.unpack_from("<dd", content, body)):
                return Chunk(tag, stream, start, body, end, header=headers.get(stream)) if end - body == 16 else None
            case Tag.STREAM_FOOTER if _parsed_xml(content, body, end):
                return Chunk(tag, stream, start, body, end, header=headers.get(stream))
    except (ValueError, LookupError, struct.error, ElementTree.ParseError):
        pass
    return None


def _samples(content: Content, chunk: Chunk, header: StreamHeader | None) -> Chunk | None:
    count, body = _number(content, chunk.body)
    if count > chunk.end - body:
        return None
    if header and _end_of_samples(content, body, count, chunk.end, header) == chunk.end:
        return Chunk(chunk.tag, chunk.stream, chunk.start, body, chunk.end, count, header)
    headerless = Chunk(chunk.tag, chunk.stream, chunk.start, body, chunk.end, count)
    is_intact = only_string(content, headerless) or _all_stamped(content, body, count, chunk.end)
    return headerless if is_intact else None


def _all_stamped(content: Content, body: int, count: int, end: int) -> bool:
    """Whether the bytes are ``count`` samples of one size, each with a stamp."""
    size, left_over = divmod(end - body, count or 1)
    if not count or left_over or size <= _STAMP:
        return False
    return content[body:end:size] == bytes([STAMP_BYTES]) * count and size <= _STAMP + 8 * MOST_CHANNELS


def _end_of_samples(content: Content, at: int, count: int, end: int, header: StreamHeader) -> int:
    values = 0 if header.form == "string" else np.dtype(FORMATS[header.form]).itemsize * header.channels
    if values and at + count * (_STAMP + values) == end and _all_stamped(content, at, count, end):
        return end
    for _ in range(count):
        if at >= end or content[at] not in (0, STAMP_BYTES):
            return -1
        at += 1 + content[at] + values
        for _ in range(0 if values else header.channels):
            length, at = _number(content, at)
            at += length
    return at


def _number(content: Content, at: int) -> tuple[int, int]:
    """A number that follows its width in bytes, and the position after it."""
    if content[at] not in (1, 4, 8):
        raise ValueError("no such width")
    stop = at + 1 + content[at]
    return int.from_bytes(content[at + 1 : stop], "little"), stop


def _parsed_xml(content: Content, start: int, end: int) -> list[ElementTree.Element]:
    """The root element, alone in a list since an element is false when it is empty."""
    if not content[start : start + 8].lstrip(b"\xef\xbb\xbf \r\n").startswith((b"<?xml", b"<info")):
        raise ValueError("it is not XML")
    return [ElementTree.fromstring(content[start:end].decode(errors="replace"))]


def _header(info: ElementTree.Element) -> StreamHeader:
    form, channels = info.findtext("channel_format", ""), int(info.findtext("channel_count", ""))
    if form not in (*FORMATS, "string") or not 0 <= channels <= MOST_CHANNELS:
        raise ValueError("it declares no usable format")
    labels = tuple(label.text or "" for label in info.iter("label"))
    return StreamHeader(info.findtext("name", ""), form, float(info.findtext("nominal_srate", "")), channels, labels)
