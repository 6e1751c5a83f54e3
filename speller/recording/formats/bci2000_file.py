"""The BCI2000 ``.dat`` container: a text header, then each sample's channels followed by its packed states."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from urllib.parse import unquote_to_bytes

import numpy as np

from speller.arrays import FloatArray
from speller.errors import SpellerError
from speller.recording.flashes import Integers

Matrix = list[list["str | Matrix"]]
_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_VOLTS = {"": 1e-6, "muv": 1e-6, "uv": 1e-6, "µv": 1e-6, "mv": 1e-3, "v": 1.0, "nv": 1e-9}
_HERTZ = {"": 1.0, "hz": 1.0, "khz": 1e3}
_CLOSERS = {"{": "}", "[": "]"}


class DatFile:
    """The parameters, states and signal of one file. A damaged header raises ValueError or LookupError."""

    def __init__(self, path: Path) -> None:
        size = path.stat().st_size
        with path.open("rb") as file:
            first = dict(re.findall(r"(\w+)=\s*(\S+)", file.readline(1000).decode("latin-1").lower()))
            length, self.count = int(first["headerlen"]), int(first["sourcech"])
            width = int(first.get("statevectorlen") or first["statevectorlength"])
            form = _FORMATS[first.get("dataformat", "int16")]
            if min(length, self.count, width) < 1:
                raise ValueError("a size in its first line is not positive")
            if length + 4 * self.count + width > size:
                raise SpellerError(f"{path.name} ends before its first sample. Check that the file is whole.")
            file.seek(0)
            header = file.read(length)
            row = np.dtype([("signal", form, (self.count,)), ("states", "u1", (width,))])
            if (size - length) % row.itemsize:
                raise SpellerError(f"{path.name} is cut short within a sample. Copy the recording again.")
            self._rows = np.fromfile(file, row, (size - length) // row.itemsize)
        self._states: dict[str, list[str]] = {}
        self._parameters: dict[str, list[str]] = {}
        self._lists: set[str] = set()
        for line in header.splitlines()[1:]:
            words = [word.decode("latin-1") for word in line.split()]
            if len(words) > 2 and words[2].endswith("="):
                self._parameters[words[2][:-1].lower()] = words[3:]
                if words[1].endswith("list"):
                    self._lists.add(words[2][:-1].lower())
            elif len(words) == 5 and words[1].isdecimal():
                self._states[words[0].lower()] = words[1:]

    def has(self, parameter: str) -> bool:
        """Whether the header defines it."""
        return parameter.lower() in self._parameters

    def is_list(self, parameter: str) -> bool:
        """Whether it is a list. Some that are now were once single values."""
        return parameter.lower() in self._lists

    def text(self, name: str, default: str = "") -> str:
        """A parameter with one value."""
        words = self._parameters.get(name.lower())
        return _unescape(words[0]) if words and words[0] != "//" else default

    def texts(self, name: str) -> list[str]:
        """A list parameter; empty if it is missing."""
        words = iter(self._parameters.get(name.lower(), ["0"]))
        return [_unescape(word) for word in islice(words, _size(words))]

    def matrix(self, name: str) -> Matrix:
        """A matrix parameter, whose entries may be matrices."""
        return _matrix(iter(self._parameters[name.lower()]))

    def state(self, name: str) -> Integers | None:
        """A state's value at each sample. Its bits run from the lowest of each byte."""
        if name.lower() not in self._states:
            return None
        bits, _, byte, bit = map(int, self._states[name.lower()])
        if not (0 < bits <= 32 and 0 <= bit < 8 and byte >= 0):
            raise ValueError(f"the state {name} is badly defined")
        value = np.zeros(len(self._rows), np.int64)
        for offset in range((bit + bits + 7) // 8):
            value |= self._rows["states"][:, byte + offset].astype(np.int64) << 8 * offset
        return (value >> bit) & ((1 << bits) - 1)

    def rate(self) -> float:
        """In Hz."""
        if not self.has("SamplingRate"):
            raise ValueError("it has no SamplingRate")
        return _quantity(self.text("SamplingRate"), _HERTZ)

    def volts(self) -> FloatArray:
        """(raw - offset) * gain: (n_samples, n_channels)."""
        offsets, gains = np.zeros(self.count), np.full(self.count, 1e-6)
        for values, name, units in ((offsets, "SourceChOffset", {"": 1.0}), (gains, "SourceChGain", _VOLTS)):
            for channel, text in enumerate(self.texts(name)[: self.count]):
                if text not in ("", "auto"):
                    values[channel] = _quantity(text, units)
        with np.errstate(all="ignore"):
            return (self._rows["signal"] - offsets) * gains


def _quantity(text: str, units: dict[str, float]) -> float:
    unit = max((unit for unit in units if text.lower().endswith(unit)), key=len)
    return float(text[: len(text) - len(unit)]) * units[unit]


def _unescape(word: str) -> str:
    """A lone % is the empty string, %% a per cent sign, and %20 a byte."""
    if word in ("%", "%0", "%00"):
        return ""
    content = b"%".join(unquote_to_bytes(part) for part in word.encode("latin-1").split(b"%%"))
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _next(words: Iterator[str]) -> str:
    if (word := next(words, None)) is None:
        raise ValueError("a parameter ends early")
    return word


def _size(words: Iterator[str]) -> int:
    """A dimension: a number, or labels in brackets."""
    word = _next(words)
    if word[0] not in _CLOSERS:
        return int(word)
    labels = word
    while not labels.endswith(_CLOSERS[word[0]]):
        labels += " " + _next(words)
    return len(labels[1:-1].split())


def _matrix(words: Iterator[str]) -> Matrix:
    rows, columns = _size(words), _size(words)
    entries = list(words)
    if columns < 1 or not 0 <= rows * columns <= len(entries):
        raise ValueError("a matrix lacks entries")
    nested = entries[:2] == ["{", "matrix"]  # otherwise a brace is a cell's text
    words = iter(entries)
    return [[_submatrix(words) if nested else _unescape(_next(words)) for _ in range(columns)] for _ in range(rows)]


def _submatrix(words: Iterator[str]) -> Matrix:
    _next(words), _next(words)  # "{ matrix"
    rows, columns = _size(words), _size(words)
    matrix: Matrix = [[_unescape(_next(words)) for _ in range(columns)] for _ in range(rows if columns > 0 else 0)]
    while _next(words) != "}":
        pass
    return matrix
