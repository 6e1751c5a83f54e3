"""Text tables of samples: those of the OpenBCI GUI, muse-lsl, BrainFlow and OpenViBE, and plain CSV or TSV."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from speller.arrays import FloatArray
from speller.eeg.channels.labels import roles
from speller.errors import SpellerError
from speller.limits import MAX_SAMPLE_TABLE
from speller.recording.formats.columns import Note, from_columns
from speller.recording.formats.signals import Signals, check_size, opening

if TYPE_CHECKING:
    import pandas as pd

_ADD_RATE = 'Add a first line such as "# rate = 250".'
_OPENVIBE = ("Event Id", "Event Date", "Event Duration")  # several events at one sample are parted by colons
_SPARSE = 0.2  # the share of samples with a text, below which a column of any name holds markers
_HEAD = 200_000  # bytes that are looked at
_SPACES = r"\s+"
_SEPARATORS = ("\t", ";", ",", "|", _SPACES)
_TITLE_LINES = 200  # how far down the samples may start
_FEWEST_ROWS = 5  # lines of numbers in a row that make a table
_NUMBER = re.compile(r"(?i)[+-]?((\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?|nan|inf)")
_RATE = re.compile(
    r"(?i)(?:\b(?:sampl\w*[ _]?(?:rate|freq\w*)|s?rate|sfreq|fs)\b[^\d\n]{0,12}|\btime:)(\d+(?:\.\d+)?)\s*(khz)?"
)
_COUNT = re.compile(r"(?i)number of channels\W*(\d+)")


@dataclass(frozen=True)
class SampleLayout:
    """A row a sample, a column a channel."""

    encoding: str
    skipped: int  # lines above the first sample
    separator: str
    decimal: str
    names: tuple[str, ...]  # "" where a column has none
    rate: float | None  # if the lines above state it
    line_bytes: float  # on average


def is_sample_table(path: Path) -> bool:
    """Whether it starts like a table of numbers, and is no table of events."""
    layout = sample_layout(path)
    return layout is not None and not any(name.lower().startswith("onset") for name in layout.names)


def open_sample_table(path: Path) -> Signals:
    """The EEG in the file's unit, and its markers: numbers as trigger channels, words as annotations."""
    with opening(path, "a table of samples"):
        if (layout := sample_layout(path)) is None:
            raise ValueError("it is no table")
        size = path.stat().st_size
        if size > MAX_SAMPLE_TABLE:
            raise SpellerError(
                f"{path.name} is larger than the limit of {MAX_SAMPLE_TABLE / 1e9:g} GB for a table of samples. "
                "Convert it to EDF or BrainVision, or save it in parts."
            )
        check_size(path.name, round(size / layout.line_bytes), len(layout.names))
        names, columns, notes = [], [], list[Note]()
        table = _load(path, layout)
        for index, (name, role) in enumerate(zip(layout.names, roles(layout.names), strict=True)):
            cells = table.pop(index)
            if name in _OPENVIBE:
                notes += _stimulations(cells) if name == _OPENVIBE[0] else []
            elif (numbers := _numbers(cells, role, layout.decimal)) is not None:
                names.append("Counter" if name == "Epoch" else name)
                columns.append(numbers)
            elif role == "trigger" or cells.notna().mean() < _SPARSE:
                notes += _words(cells)
        return from_columns(path, names, columns, layout.rate, how_to_add_rate=_ADD_RATE, notes=notes)


def _load(path: Path, layout: SampleLayout) -> "pd.DataFrame":
    import pandas as pd

    with path.open(encoding=layout.encoding, errors="replace") as file:
        for _ in range(layout.skipped):
            file.readline()
        try:
            return pd.read_csv(
                file,
                sep=layout.separator,
                decimal=layout.decimal,
                names=range(len(layout.names)),
                index_col=False,
                skipinitialspace=True,
                dtype={index: str for index, name in enumerate(layout.names) if name in _OPENVIBE},
            )
        except pd.errors.ParserError as error:
            line = re.search(r"(?:line|row) (\d+)", str(error))
            place = f", line {int(line[1]) + layout.skipped}" if line else ""
            raise SpellerError(f"{path.name}{place}: the cells do not fit the columns. Correct the line.") from error


def _numbers(cells: "pd.Series", role: str, decimal: str) -> FloatArray | None:
    """NaN for a cell that is no number; None for a column of words. Dates become seconds."""
    import pandas as pd

    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(float)
    numbers = pd.to_numeric(cells.astype(str).str.replace(decimal, "."), errors="coerce").to_numpy(float)
    words = cells.notna().sum() - np.isfinite(numbers).sum()
    if not words or (role != "trigger" and words < len(cells) / 100):
        return numbers
    if role != "timestamp":
        return None
    dates = pd.to_datetime(cells, errors="coerce", format="ISO8601", utc=True)
    if dates.isna().all():
        return pd.to_timedelta(cells, errors="coerce").dt.total_seconds().to_numpy(float)
    return (dates - dates.min()).dt.total_seconds().to_numpy(float)


def _words(cells: "pd.Series") -> list[Note]:
    """Each text at the first of the samples that repeat it."""
    new = cells[cells.notna() & (cells != cells.shift())]
    texts = zip(new.index.tolist(), (str(cell).strip().removesuffix(".0") for cell in new), strict=True)
    return [(sample, text) for sample, text in texts if text not in ("", "0")]


def _stimulations(cells: "pd.Series") -> list[Note]:
    events = cells.dropna()
    return [(sample, code) for sample, codes in zip(events.index, events, strict=True) for code in codes.split(":")]


def sample_layout(path: Path) -> SampleLayout | None:
    """None if the file does not start like a table of numbers."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
    encoding = _encoding(head)
    text = head.decode(encoding, errors="replace")
    if "\0" in text[:1000]:
        return None
    lines = re.split(r"\r\n|\r|\n", text)
    filled = [index for index, line in enumerate(lines[: -1 if len(head) == _HEAD else None]) if line.strip()]
    for place, index in enumerate(filled[: min(_TITLE_LINES, len(filled) - _FEWEST_ROWS + 1)]):
        rows = [lines[other] for other in filled[place : place + _FEWEST_ROWS]]
        if separator := _separator(rows):
            above, first = [lines[other] for other in filled[:place]], _cells(rows[0], separator)
            names = _names(above, separator, len(first))
            if not any(names) and _numbers_the_columns(first):
                names, index = ["" if cell else "Index" for cell in first], index + 1
            comma = separator != "," and any(re.search(r"\d,\d", line) for line in lines[index : index + 100])
            rate = _RATE.search("\n".join(above))
            hertz = float(rate[1]) * (1000 if rate[2] else 1) if rate else None
            decimal = "," if comma else "."
            return SampleLayout(encoding, index, separator, decimal, tuple(names), hertz, len(head) / len(lines))
    return None


def _encoding(head: bytes) -> str:
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        return "utf-16"
    for name, high in (("utf-16-le", head[1:200:2]), ("utf-16-be", head[:200:2])):
        if high.count(0) > 0.9 * len(high):
            return name
    return "utf-8-sig"


def _cells(line: str, separator: str) -> list[str]:
    if separator == _SPACES:
        return line.split()
    cells = next(csv.reader([line[:100_000].replace("\0", "")], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _separator(rows: list[str]) -> str | None:
    """The first with which the rows are mostly numbers."""
    for separator in _SEPARATORS:
        table = [[cell for cell in _cells(row, separator) if cell] for row in rows]
        numbers = [sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) for cells in table]
        mostly = all(count >= 2 and 2 * count > len(cells) for count, cells in zip(numbers, table, strict=True))
        if mostly and not rows[0].startswith(("#", "%")):
            return separator
    return None


def _numbers_the_columns(cells: list[str]) -> bool:
    """Whether a row is the header 0, 1, 2 ... that pandas writes for columns without names."""
    numbers = [cell for cell in cells if cell]
    return any(numbers == [str(first + index) for index in range(len(numbers))] for first in (0, 1))


def _names(above: list[str], separator: str, width: int) -> list[str]:
    """From the header, which a line of units may follow. Old files of the OpenBCI GUI only count their channels."""
    headers = [_cells(line.lstrip("#% "), separator) for line in above[-2:] if line.strip("#% ")]
    if separator == _SPACES:
        headers = [header for header in headers if len(header) == width and not {"=", ":"} & set("".join(header))]
    if headers := [header for header in headers if len(header) >= max(2, width - 1)]:
        header = max(reversed(headers), key=lambda cells: len(set(cells)))
        return [header[0] or "Index", *header[1:]] + [""] * (width - len(header))
    if "OpenBCI" in "".join(above) and (count := _COUNT.search("\n".join(above))) and int(count[1]) < width:
        return ["Index", *(f"EXG Channel {n}" for n in range(int(count[1]))), *[""] * (width - 1 - int(count[1]))]
    return [""] * width
