"""Runs of BCI2000's P3Speller.

A ``.dat`` file has a text header, and then each sample's channels followed by its packed states.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from urllib.parse import unquote_to_bytes

import numpy as np

from speller.arrays import FloatArray
from speller.eeg.channels.labels import tidy_labels
from speller.errors import SpellerError
from speller.recording import flashes
from speller.recording.flashes import Integers, RecordedTrials
from speller.recording.formats.signals import check_size, decoded
from speller.recording.recording import RecordedTrial, Recording

_IN_SEQUENCE = 2  # a value of PhaseInSequence
Matrix = list[list["str | Matrix"]]
_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)")
_PREFIXES = {"p": 1e-12, "n": 1e-9, "mu": 1e-6, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}
_VOLTS = {f"{prefix}v": factor for prefix, factor in _PREFIXES.items()} | {"": 1e-6}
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
            check_size(path.name, (size - length) // row.itemsize, self.count)
            self.is_cut = (size - length) % row.itemsize > 0  # within a sample, which is left out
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
        number, unit = _quantity(self.text("SamplingRate"))
        return number * _HERTZ[unit]

    def volts(self) -> FloatArray:
        """(raw - offset) * gain: (n_samples, n_channels). A channel whose gain is not in volts keeps its own unit."""
        offsets = [number for number, _ in self._quantities("SourceChOffset", 0.0)]
        gains = [number * _VOLTS.get(unit, 1.0) for number, unit in self._quantities("SourceChGain", 1.0)]
        with np.errstate(all="ignore"):
            data = self._rows["signal"] - np.array(offsets)
            data *= gains
        return data

    def in_volts(self) -> list[bool]:
        """Whether each channel's gain is a voltage, unlike that of an accelerometer."""
        return [unit in _VOLTS for _, unit in self._quantities("SourceChGain", 1.0)]

    def _quantities(self, name: str, default: float) -> list[tuple[float, str]]:
        texts = (self.texts(name) + [""] * self.count)[: self.count]
        return [(default, "") if text in ("", "auto") else _quantity(text) for text in texts]


def is_bci2000(path: Path, head: bytes) -> bool:
    """From the first words of the header."""
    return bool(re.match(rb"\s*(BCI2000V|HeaderLen)=", head))


def read_bci2000(path: Path, trials: RecordedTrials | None = None) -> Recording:
    """The run in a ``.dat`` file, in volts. ``trials`` replace those that its states give."""
    try:
        file = DatFile(path)
        rate, data = file.rate(), file.volts()
        if not 0 < rate < np.inf:
            raise ValueError(f"its rate is {rate:g} Hz")
        warnings = [f"{path.name} is cut short within a sample, and is read up to there."] if file.is_cut else []
        if trials is None:
            found, full = _trials(path, file, rate)
            trials, lost = flashes.finished(path.name, found, len(data) / rate, full)
            warnings += lost
        in_volts = file.in_volts()
        kinds = tuple("EEG" if is_eeg else "misc" for is_eeg in in_volts) if len(set(in_volts)) > 1 else ()
        channels = tidy_labels(file.texts("ChannelNames"), file.count)
    except (ValueError, LookupError) as error:
        raise SpellerError(f"The BCI2000 header of {path.name} is damaged. Restore it from a copy.") from error
    return Recording(path.name, channels, rate, data, trials, kinds=kinds, warnings=tuple(warnings))


def _trials(path: Path, file: DatFile, rate: float) -> tuple[list[RecordedTrial], int]:
    """All that begin, and the flashes in a full one; 0 if the header does not say."""
    code, phase, flags = (file.state(name) for name in ("StimulusCode", "PhaseInSequence", "StimulusType"))
    begun, modern = file.state("StimulusBegin"), file.has("TargetDefinitions")
    if begun is None:
        begun = file.state("Flashing")
    if code is None or not (modern or file.has("TargetDefinitionMatrix") or file.state("Flashing") is not None):
        raise SpellerError(f"{path.name} is a BCI2000 file, but not of the P3Speller. Name its flashes with --events.")
    samples = flashes.flash_starts(code, None if begun is None else begun > 0)
    rows, columns, cells = _speller_matrix(path, file, samples)
    places = flashes.grid_places(path, rows, columns)
    cells = (cells + [("", "")] * len(places))[: len(places)]
    symbols = flashes.cell_names([shown or entered for shown, entered in cells], places)
    if len(samples) and code[samples].max() > rows + columns:
        raise SpellerError(
            f"{path.name} has stimulus codes beyond the rows and columns of its {rows}x{columns} matrix. "
            "Name its flashes with --events."
        )
    lit = flashes.lines_lit(rows, columns, rows_first=modern)[code[samples] - 1]  # version 1 counts columns first
    flagged = np.zeros(len(samples), bool) if flags is None else flags[samples] > 0
    text = iter([] if flagged.any() else _copy_text(file, cells, symbols))
    onsets, trials = samples / rate, []
    for part in flashes.split(onsets, None if phase is None else flashes.starts(phase == _IN_SEQUENCE) / rate):
        trial = flashes.flagged_trial(onsets[part], symbols, lit[part], flagged[part])
        trials.append(replace(trial, target=trial.target or next(text, None)))
    rounds = file.text("NumberOfSequences")
    return trials, int(rounds) * (rows + columns) if rounds.isdecimal() else 0


def _speller_matrix(path: Path, file: DatFile, samples: Integers) -> tuple[int, int, list[tuple[str, str]]]:
    """The rows, the columns, and what each cell shows and enters."""
    table: Matrix = [[letter] for letter in flashes.CLASSIC_MATRIX]  # the first versions' headers list no cells
    for name in ("TargetDefinitionMatrix", "TargetDefinitions"):
        table = file.matrix(name) if file.has(name) else table
    menu = 0
    if menus := [entry for row in table for entry in row if not isinstance(entry, str)]:
        state = file.state("SpellerMenu")
        used = set() if state is None else set(state[samples].tolist()) - {0}
        if len(used) > 1:
            raise SpellerError(f"{path.name} moves between speller menus. Name its flashes with --events.")
        menu = (used.pop() if used else int(file.text("FirstActiveMenu", "1"))) - 1
        table = menus[menu]
    rows, columns = (_of_menu(file, name, menu) for name in ("NumMatrixRows", "NumMatrixColumns"))
    return rows, columns, [(str(row[0]), str(row[min(1, len(row) - 1)])) for row in table]


def _of_menu(file: DatFile, name: str, menu: int) -> int:
    """A parameter with a value for each menu, or one for all."""
    values = file.texts(name) if file.is_list(name) else [file.text(name, "6")]
    return int(values[menu if len(values) > 1 else 0])


def _copy_text(file: DatFile, cells: list[tuple[str, str]], symbols: list[str]) -> list[str | None]:
    """The symbols that enter what is left of TextToSpell; none in free spelling."""
    if file.text("InterpretMode", "2") != "2" or file.text("OnlineMode", "0") != "0":
        return []
    text = file.text("TextToSpell").removeprefix(file.text("TextResult"))
    entering = {entered: symbol for (_, entered), symbol in zip(cells, symbols, strict=True) if entered}
    targets = []
    while text:
        entered = max((entered for entered in entering if text.startswith(entered)), key=len, default=text[0])
        targets.append(entering.get(entered))
        text = text[len(entered) :]
    return targets


def _quantity(text: str) -> tuple[float, str]:
    """The number, and the unit in lower case."""
    if not (parts := _QUANTITY.fullmatch(text)):
        raise ValueError(f'"{text:.20}" is not a number')
    return float(parts[1]), parts[2].lower()


def _unescape(word: str) -> str:
    """A lone % is the empty string, %% a per cent sign, and %20 a byte."""
    if word in ("%", "%0", "%00"):
        return ""
    return decoded(b"%".join(unquote_to_bytes(part) for part in word.encode("latin-1").split(b"%%")))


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
