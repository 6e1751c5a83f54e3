"""XDF chunks, written as they happen and read back in the same order.

pyxdf opens these files, but it cannot write, and it loads whole streams and so loses the order between them.
"""

import struct
from collections.abc import Iterator, Sequence
from enum import IntEnum
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from speller.arrays import FloatArray
from speller.errors import SpellerError

MAGIC = b"XDF:"
FORMATS = {"float32": "<f4", "double64": "<f8"}


class Tag(IntEnum):
    """The kinds of chunk."""

    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    STREAM_FOOTER = 6


def file_header() -> bytes:
    """What a file starts with."""
    return MAGIC + _chunk(Tag.FILE_HEADER, _xml({"version": "1.0"}))


def stream_header(stream: int, *, name: str, kind: str, form: str, rate: float, labels: Sequence[str]) -> bytes:
    """Declare a stream. All its times are on one clock, which an offset of 0 tells other readers."""
    fields = {"name": name, "type": kind, "channel_count": len(labels), "nominal_srate": rate, "channel_format": form}
    channels = [{"channel": {"label": label}} for label in labels]
    header = _chunk(Tag.STREAM_HEADER, _id(stream) + _xml(fields | {"desc": {"channels": channels}}))
    return header + _chunk(Tag.CLOCK_OFFSET, _id(stream) + struct.pack("<dd", 0, 0))


def stream_footer(stream: int, *, first: float, last: float, count: int) -> bytes:
    """Close a stream."""
    fields = {"first_timestamp": first, "last_timestamp": last, "sample_count": count}
    return _chunk(Tag.STREAM_FOOTER, _id(stream) + _xml(fields))


def numbers(stream: int, times: FloatArray, data: FloatArray, form: str) -> bytes:
    """Samples of a numeric stream: ``data`` is (n, n_channels)."""
    rows = np.empty(len(times), _row(form, data.shape[1]))
    rows["stamp_bytes"], rows["time"], rows["values"] = 8, times, data
    return _chunk(Tag.SAMPLES, _id(stream) + _length(len(times)) + rows.tobytes())


def string(stream: int, time: float, text: str) -> bytes:
    """One sample of a string stream."""
    value = text.encode(errors="replace")
    return _chunk(Tag.SAMPLES, _id(stream) + _length(1) + struct.pack("<Bd", 8, time) + _length(len(value)) + value)


def chunks(path: Path) -> Iterator[tuple[int, int, bytes, int]]:
    """Each whole chunk's tag, stream, content and end position, in a file of ours. A cut end is passed over."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if not MAGIC.startswith(file.read(4)):
            raise SpellerError(f"{path} is not an XDF file. Restore it from a copy.")
        while len(head := file.read(5)) == 5 and head[0] == 4:
            length = int.from_bytes(head[1:], "little")
            if not 6 <= length <= size - file.tell():
                return
            body = file.read(length)
            tag, stream = struct.unpack_from("<HI", body)
            yield tag, stream, body[6:], file.tell()


def parse_header(content: bytes) -> dict[str, Any]:
    """The keyword arguments that ``stream_header`` was given."""
    info = ElementTree.fromstring(content)
    return {
        "name": info.findtext("name"),
        "kind": info.findtext("type"),
        "form": info.findtext("channel_format"),
        "rate": float(info.findtext("nominal_srate", "0")),
        "labels": tuple(label.text or "" for label in info.iter("label")),
    }


def parse_numbers(content: bytes, form: str, channels: int) -> tuple[FloatArray, FloatArray]:
    """The times and data that ``numbers`` was given."""
    rows = np.frombuffer(content, _row(form, channels), offset=5)
    return rows["time"].copy(), rows["values"].copy()


def parse_string(content: bytes) -> tuple[float, str]:
    """The time and text that ``string`` was given."""
    return struct.unpack_from("<d", content, 6)[0], content[19:].decode(errors="replace")


def _row(form: str, channels: int) -> np.dtype[np.void]:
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
