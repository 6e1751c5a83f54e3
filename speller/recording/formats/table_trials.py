"""The trials that an events table's rows describe."""

import re
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

from speller.recording.formats.table_cells import COLUMNS, TableRow, seconds
from speller.recording.recording import RecordedTrial

_MISSING = {"", "n/a", "na", "n.a.", "#n/a", "#na", "#nv", "<na>", "nan", "null", "none", "-", "–", "—"}


class _Flash(NamedTuple):
    onset: float
    trial: str
    symbols: tuple[str, ...]
    row: TableRow


def trials_from(rows: list[TableRow]) -> tuple[RecordedTrial, ...]:
    """The trials in order of time. Rows with nothing flashed are other events, and are left out."""
    rows = _flash_rows(rows)
    flashes = [
        _Flash(onset, _trial(row), tuple(row.cells["flashed"].split()), row)
        for onset, row in zip(seconds(rows), rows, strict=True)
    ]
    if len(flashes) > 1 and not rows[-1].ended and len(flashes[-1].symbols) < min(len(f.symbols) for f in flashes[:-1]):
        raise rows[-1].error("the last line looks cut. Complete or delete it, or end it with a line break.")
    flashes.sort(key=lambda flash: flash.onset)
    for first, second in pairwise(flashes):
        if first.onset == second.onset:
            raise second.row.error(
                f"the onset {second.row.cells['onset']} is also on line {first.row.line}. "
                "Give each flash one row, with all its symbols and an onset that is not rounded."
            )
    groups = [list(group) for _, group in groupby(flashes, key=lambda flash: flash.trial)]
    _check_reuse(groups)
    symbols = {symbol for flash in flashes for symbol in flash.symbols}
    return tuple(
        RecordedTrial(
            tuple(flash.onset for flash in group),
            tuple(flash.symbols for flash in group),
            _target([flash.row for flash in group], symbols),
            {name: cell for name, cell in group[0].row.cells.items() if name not in COLUMNS},
        )
        for group in groups
    )


def _flash_rows(rows: list[TableRow]) -> list[TableRow]:
    """A "-" or "NA" is a symbol if it also flashes in a group; "-" is one too where all flash singly."""
    groups = [group for row in rows if len(group := row.cells["flashed"].split()) > 1]
    symbols = {symbol for group in groups for symbol in group} if groups else {"-", "–", "—"}
    return [row for row in rows if (cell := row.cells["flashed"]) in symbols or cell.lower() not in _MISSING]


def _whole(text: str) -> str:
    """1 for 1.0, 1,00 and 01."""
    return match[1] if (match := re.fullmatch(r"0*(\d+)(?:[.,]0{1,2}|\.0+)?", text)) else text


def _trial(row: TableRow) -> str:
    if row.cells["trial"].lower() in _MISSING:
        raise row.error("the flash has no trial. Fill in the trial on every row of a flash.")
    return _whole(row.cells["trial"])


def _check_reuse(groups: list[list[_Flash]]) -> None:
    """A value may come back, as when numbers restart in each run, if pauses set its trials apart."""
    steps = [second.onset - first.onset for group in groups for first, second in pairwise(group)]
    pause = 1.5 * median(steps) if steps else float("inf")
    seen: dict[str, int] = {}
    for index, group in enumerate(groups):
        if (earlier := seen.get(group[0].trial)) is not None:
            gaps = (groups[after][0].onset - groups[after - 1][-1].onset for after in (earlier + 1, index))
            if min(gaps) < pause:
                other = groups[index - 1][-1]
                raise group[0].row.error(
                    f'trial "{group[0].trial:.30}" goes on after trial "{other.trial:.30}" on line {other.row.line}. '
                    "Trials cannot overlap: correct the trial or the onset."
                )
        seen[group[0].trial] = index


def _target(rows: list[TableRow], symbols: set[str]) -> str | None:
    """The one target that a trial's rows name; some may leave it out."""
    target, line = None, 0
    for row in rows:
        symbol = cell = row.cells.get("target", "")
        if cell not in symbols:
            if cell.lower() in _MISSING:
                continue
            alike = [symbol for symbol in symbols if symbol.lower() == _whole(cell).lower()]
            if len(alike) != 1:
                raise row.error(f'the target "{cell:.30}" never flashes. Write it as in the column flashed, or n/a.')
            symbol = alike[0]
        if target not in (None, symbol):
            raise row.error(f'the target is "{symbol}", but "{target}" on line {line} of the same trial. Correct one.')
        target, line = symbol, row.line
    return target
