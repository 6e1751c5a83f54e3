"""The streams of any XDF file, on the recorder's clock, through pyxdf."""

import io
import logging
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from speller.arrays import FloatArray
from speller.eeg.channels.labels import tidy_kinds, tidy_labels
from speller.errors import SpellerError
from speller.storage.xdf import MAGIC, Tag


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


def load_streams(path: Path) -> list[XdfStream]:
    """All streams, with clock offsets applied, up to the last whole chunk."""
    import pyxdf

    logger = logging.getLogger("pyxdf")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)  # it logs tracebacks
    try:
        content = path.read_bytes()
        with np.errstate(all="ignore"):
            streams, _ = pyxdf.load_xdf(io.BytesIO(content[: _sound_length(content)]), dejitter_timestamps=False)
        return [_stream(stream) for stream in streams if len(stream["time_stamps"])]
    except Exception as error:  # pyxdf raises all kinds on a damaged file
        cause = (str(error) or type(error).__name__).splitlines()[0][:120]
        raise SpellerError(f"Cannot read {path.name} as XDF ({cause}). Check that the file is whole.") from error
    finally:
        logger.setLevel(level)


def _sound_length(content: bytes) -> int:
    """The end of the last whole chunk. Counts are checked here, as pyxdf allocates whatever they say."""
    end, channels = len(MAGIC), {}
    while end < len(content):
        length, start = _number(content, end)
        if start + length > len(content):
            break
        tag, stream = struct.unpack("<HI", content[start : start + 6].ljust(6, b"\0"))
        if length < 2:
            break  # the zeros that a power cut leaves
        if tag == Tag.STREAM_HEADER:
            header = ElementTree.fromstring(content[start + 6 : start + length].decode(errors="replace"))
            channels[stream] = int(header.findtext("channel_count", "0"))
            if not 0 <= channels[stream] <= len(content):
                raise ValueError("a stream declares too many channels")
        elif tag == Tag.SAMPLES and _number(content, start + 6)[0] * max(channels.get(stream, 1), 1) > length:
            raise ValueError("a chunk declares more samples than it holds")
        end = start + length
    return end


def _number(content: bytes, at: int) -> tuple[int, int]:
    """A number that is preceded by its width, and the position after it."""
    if content[at] not in (0, 1, 4, 8):
        raise ValueError(f"it is damaged at byte {at}")
    stop = at + 1 + content[at]
    return int.from_bytes(content[at + 1 : stop], "little"), stop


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
    )


def _first(element: Any, key: str) -> Any:
    return element[key][0] if isinstance(element, dict) and element.get(key) else None
