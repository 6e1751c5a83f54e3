"""XDF chunks, to be written as things happen. pyxdf opens such files, but cannot write them."""

import struct
from collections.abc import Sequence
from enum import IntEnum
from typing import Any
from xml.etree import ElementTree

import numpy as np

from speller.arrays import FloatArray

MAGIC = b"XDF:"
BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
FORMATS = {"float32": "<f4", "double64": "<f8", "int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}
STAMP_BYTES = 8
STRING_STAMP = 17  # bytes from the start of a chunk that ``string`` made to its stamp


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
    return _chunk(
        Tag.SAMPLES, _id(stream) + _length(1) + struct.pack("<Bd", STAMP_BYTES, time) + _length(len(value)) + value
    )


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
