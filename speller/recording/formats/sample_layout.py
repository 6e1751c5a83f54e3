"""How a text table of samples is laid out, from its first lines."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

HEAD = 200_000  # bytes that are looked at
SPACES = r"\s+"
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_TITLE_LINES = 200  # how far down the samples may start
_ALIKE = 5  # lines of numbers in a row that make a table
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


def sample_layout(path: Path) -> SampleLayout | None:
    """None if the file does not start like a table of numbers."""
    with path.open("rb") as file:
        head = file.read(HEAD)
    encoding = _encoding(head)
    text = head.decode(encoding, errors="replace")
    if "\0" in text[:1000]:
        return None
    lines = re.split(r"\r\n|\r|\n", text)
    filled = [index for index, line in enumerate(lines[: -1 if len(head) == HEAD else None]) if line.strip()]
    for place, index in enumerate(filled[: min(_TITLE_LINES, len(filled) - _ALIKE + 1)]):
        rows = [lines[other] for other in filled[place : place + _ALIKE]]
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
    if separator == SPACES:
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
    if separator == SPACES:
        headers = [header for header in headers if len(header) == width and not {"=", ":"} & set("".join(header))]
    if headers := [header for header in headers if len(header) >= max(2, width - 1)]:
        header = max(reversed(headers), key=lambda cells: len(set(cells)))
        return [header[0] or "Index", *header[1:]] + [""] * (width - len(header))
    if "OpenBCI" in "".join(above) and (count := _COUNT.search("\n".join(above))) and int(count[1]) < width:
        return ["Index", *(f"EXG Channel {n}" for n in range(int(count[1]))), *[""] * (width - 1 - int(count[1]))]
    return [""] * width
