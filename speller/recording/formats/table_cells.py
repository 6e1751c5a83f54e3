"""The rows and numbers of a table, however a spreadsheet or a script saved it."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from speller.errors import SpellerError
from speller.textfiles import read_text

MAX_TABLE = 100_000_000  # bytes
NEEDED = ("onset", "trial", "flashed")
COLUMNS = (*NEEDED, "target")
TYPED = ("onset", "trial_type")  # enough where flashes are marked only as target or non-target
MISSING = {"", "n/a", "na", "n.a.", "#n/a", "#na", "#nv", "<na>", "nan", "null", "none", "-", "–", "—"}

_TITLE_LINES = 100  # how far down the header may be
_SEPARATORS = "\t;,|"
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # decimals or thousands
_GROUPED = re.compile(r"[+-]?\d{1,3}([., '’])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+|[+-]?\d{1,3}([ '’])\d{3}")


@dataclass(frozen=True)
class TableRow:
    """A line of a table."""

    file: str
    line: int
    cells: dict[str, str]  # trimmed, by lower-case header
    ended: bool  # whether a line break or another cell follows its flashed symbols

    def error(self, message: str) -> SpellerError:
        """An error that names this line."""
        return SpellerError(f"{self.file}, line {self.line}: {message}")


def read_rows(path: Path) -> list[TableRow]:
    """The rows below the header, without empty ones, comments and repeats of the header."""
    lines = unicodedata.normalize("NFC", read_text(path, limit=MAX_TABLE)).split("\n")
    start, separator, header = _header(lines, path.name)
    records = _records("\n".join(lines[start + 1 :]), start + 1, separator, header, path.name)
    records = [(line, cells) for line, cells in records if _is_data(cells, header)]
    uneven = separator != "\t" and len({len(cells) for _, cells in records}) > 1
    needed = NEEDED if "flashed" in header else TYPED
    least = 1 + max(map(header.index, needed))
    width = 1 + max(index for index, name in enumerate(header) if name)
    rows = []
    for line, cells in records:
        last = line == len(lines)
        named = {name: cell for name, cell in zip(header, cells + [""] * len(header), strict=False) if name}
        row = TableRow(path.name, line, named, not last or len(cells) > header.index(needed[-1]) + 1)
        if len(cells) < (min(width, len(records[0][1])) if last else 0) or len(cells) < least:
            raise row.error(f"it has {len(cells)} of {width} cells. Complete or delete it; the file may be cut.")
        if len(cells) > len(header) and (uneven or any(cells[len(header) :])):
            raise row.error(f"it has more cells than the header. Put quotes round cells that hold {separator!r}.")
        rows.append(row)
    return rows


def seconds(rows: list[TableRow]) -> list[float]:
    """Each row's onset. Whether 1,234 has decimals is settled by the other onsets and the durations, or not at all."""
    times = (row.cells.get(column, "") for row in rows for column in ("onset", "duration"))
    marks = {mark[1] for text in times if not _EITHER.fullmatch(text) and (mark := re.search(r"([.,])\d+$", text))}
    return [_number(row, marks) for row in rows]


def _number(row: TableRow, marks: set[str]) -> float:
    text = " ".join(row.cells["onset"].split()).replace("−", "-")
    if _EITHER.fullmatch(text) and (marks != {","} if "," in text else "," in marks):
        whole, rest = text[:-4], text[-3:]
        raise row.error(
            f'the onset "{text}" could be {whole}.{rest} or {whole}{rest} seconds. '
            "Write all onsets with a decimal point and no thousands separator."
        )
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1] or grouped[2], "")
    try:
        if "_" not in text and math.isfinite(onset := float(text.replace(",", "."))):
            return onset
    except ValueError:
        pass
    raise row.error(f'the onset "{text:.30}" is not a number of seconds. Write it like 12.5.')


def _names(cells: Iterable[str]) -> list[str]:
    names = (" ".join(cell.lower().split()) for cell in cells)
    return [re.sub(r"^(?:# ?)?onset(?: ?[(\[](?:s|sec|seconds)[)\]])?$", "onset", name) for name in names]


def _header(lines: list[str], file: str) -> tuple[int, str, list[str]]:
    """The index of the first line that names the needed columns, its separator, and its names."""
    best: list[str] = []
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for separator in _SEPARATORS:
            names = _names(next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), []))
            found = [column for column in NEEDED if column in names]
            if len(found) == len(NEEDED) or (set(TYPED) <= set(names) and "flashed" not in names):
                if twice := [column for column in COLUMNS if names.count(column) > 1]:
                    raise SpellerError(f'{file}, line {index + 1}: two columns are named "{twice[0]}". Rename one.')
                return index, separator, names
            best = max(best, found, key=len)
    missing = next(column for column in NEEDED if column not in best)
    cause = f'has no column "{missing}"' if any(map(str.strip, lines)) else "is empty"
    raise SpellerError(f"{file} {cause}. It needs onset, trial and flashed, between tabs, commas or semicolons.")


def _records(body: str, above: int, separator: str, header: list[str], file: str) -> list[tuple[int, list[str]]]:
    """Each record's line number and cells. Quotes enclose cells, unless they only make sense as a symbol."""
    symbolic = [header.index(column) for column in ("flashed", "target") if column in header]
    trouble = 0
    padded = rf'(?m)((?:^|[{separator}]) *"(?:[^"\n]|"")*") +(?=[{separator}]|$)'  # spaces after a quoted cell
    for quoting, trim in ((csv.QUOTE_MINIMAL, False), (csv.QUOTE_MINIMAL, True), (csv.QUOTE_NONE, False)):
        text = re.sub(padded, r"\1", body) if trim else body
        impossible = re.compile(r"[\t\n]" if quoting == csv.QUOTE_MINIMAL else r'"\S|\S"')
        reader = csv.reader(io.StringIO(text), delimiter=separator, quoting=quoting, skipinitialspace=True, strict=True)  # type: ignore[arg-type]
        records: list[tuple[int, list[str]]] = []
        try:
            for cells in reader:
                if any(impossible.search(cells[index]) for index in symbolic if index < len(cells)):
                    break
                records.append((above + reader.line_num, [cell.strip() for cell in cells]))
            else:
                return records
        except csv.Error:
            pass
        trouble = max(trouble, (records[-1][0] if records else above) + 1)
    raise SpellerError(f"{file}, line {trouble}: a quoted cell does not end. Correct the line; the file may be cut.")


def _is_data(cells: list[str], header: list[str]) -> bool:
    if not any(cells) or (cells[0].startswith("#") and not any(cells[1:])):
        return False
    return not (any(cell.lower() == "flashed" for cell in cells) and _names(cells) == header)
