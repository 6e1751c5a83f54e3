"""The trials that an events table's rows describe."""

import re
from itertools import compress, groupby, pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from speller.recording.flashes import split
from speller.recording.formats.table_cells import COLUMNS, MISSING, TableRow, seconds
from speller.recording.formats.table_fillers import Shown, listed_fillers, names_stimuli, selectable, shown_in
from speller.recording.recording import RecordedTrial

_CLOSEST = 0.55  # SOAs from a filler to its neighbours; an event between two flashes is at most 0.5 from one


class _Flash(NamedTuple):
    onset: float
    trial: str
    shown: Shown

    @property
    def row(self) -> TableRow:
        return self.shown.row


def trials_from(rows: list[TableRow]) -> tuple[RecordedTrial, ...]:
    """The trials in order of time. Rows with neither symbols nor a filler are other events, and are left out."""
    groups = [list(group) for _, group in groupby(_flashes(rows), key=lambda flash: flash.trial)]
    _check_reuse(groups)
    choices, shown = _without_fillers([[flash.shown for flash in group] for group in groups])
    symbols = {symbol for flashes in shown for flash in flashes for symbol in flash.symbols}
    are_named = names_stimuli(shown)
    trials = []
    for group, listed, flashes in zip(groups, choices, shown, strict=True):
        stimuli = tuple(_whole(flash.stimulus) for flash in flashes)
        trials.append(
            RecordedTrial(
                tuple(flash.onset for flash in group),
                tuple(flash.symbols for flash in flashes),
                _target(flashes, set(listed) or symbols),
                {name: cell for name, cell in group[0].row.cells.items() if name not in COLUMNS},
                symbols=listed,
                stimuli=stimuli if are_named and any(stimuli) else (),
            )
        )
    return tuple(trials)


def _flashes(rows: list[TableRow]) -> list[_Flash]:
    """In order of time."""
    shown = shown_in(rows)
    onsets = seconds([each.row for each in shown])
    flashes = [_Flash(onset, _trial(each.row), each) for onset, each in zip(onsets, shown, strict=True)]
    lit = [flash for flash in flashes if flash.shown.symbols]
    sizes = [len(flash.shown.symbols) for flash in lit]
    if len(lit) > 1 and not lit[-1].row.ended and sizes[-1] < min(sizes[:-1]):
        raise lit[-1].row.error("the last line looks cut. Complete or delete it, or end it with a line break.")
    taken = {flash.onset for flash in lit}  # a row without symbols at such a time is another event
    flashes = [flash for flash in flashes if flash.shown.symbols or flash.onset not in taken]
    flashes = _without_other_events(sorted(flashes, key=lambda flash: flash.onset))
    for first, second in pairwise(flashes):
        if first.onset == second.onset:
            raise second.row.error(
                f"the onset {second.row.cells['onset']} is also on line {first.row.line}. "
                "Give each flash one row, with all its symbols and an onset that is not rounded."
            )
    return flashes


def _without_other_events(flashes: list[_Flash]) -> list[_Flash]:
    """Rows that name nothing are fillers if they keep the beat, and if some come between a trial's flashes."""
    trials = [_in_beat(list(group)) for _, group in groupby(flashes, key=lambda flash: flash.trial)]
    has_fillers = any(map(_has_fillers_within, trials))
    return [flash for trial in trials for flash in trial if has_fillers or not flash.shown.is_unmarked]


def _in_beat(rows: list[_Flash]) -> list[_Flash]:
    """Without the unmarked rows that crowd a neighbour, or that a rest parts from all the flashes."""
    is_marked = np.array([not row.shown.is_unmarked for row in rows])
    if is_marked.all() or not is_marked.any():
        return list(compress(rows, is_marked))
    onsets = np.array([row.onset for row in rows])
    steps = np.diff(onsets, prepend=-np.inf, append=np.inf)
    is_kept = np.minimum(steps[:-1], steps[1:]) > _CLOSEST * np.median(steps[1:-1])
    for part in split(onsets):
        is_kept[part] &= is_marked[part].any()
    return list(compress(rows, is_kept | is_marked))


def _has_fillers_within(trial: list[_Flash]) -> bool:
    """If just one row follows each flash, it marks that flash's end."""
    places = [place for place, flash in enumerate(trial) if not flash.shown.is_unmarked]
    rows_between = {second - first - 1 for first, second in pairwise(places)}
    return len(rows_between) > 1 or max(rows_between, default=0) > 1


def _without_fillers(trials: list[list[Shown]]) -> tuple[list[tuple[str, ...]], list[list[Shown]]]:
    """For each trial, the symbols that it lists, and its flashes with only those. A list holds until the next."""
    choices, shown = [], []
    listed: tuple[str, ...] = ()
    fillers: set[str] = set()
    for flashes in trials:
        flashed = {symbol for flash in flashes for symbol in flash.symbols}
        fillers = listed_fillers(flashes) or fillers
        listed = selectable(flashes) or (listed if flashed.intersection(listed) else ())
        unlisted = flashed.difference(listed) if listed else fillers
        choices.append(listed)
        shown.append([flash.without(unlisted) for flash in flashes] if unlisted else flashes)
    return choices, shown


def _whole(text: str) -> str:
    """1 for 1.0, 1,00 and 01."""
    return match[1] if (match := re.fullmatch(r"0*(\d+)(?:[.,]0{1,2}|\.0+)?", text)) else text


def _trial(row: TableRow) -> str:
    if row.cells["trial"].lower() in MISSING:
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


def _target(flashes: list[Shown], symbols: set[str]) -> str | None:
    """The one target that a trial's rows name; some may leave it out."""
    target, line = None, 0
    for row in (flash.row for flash in flashes):
        symbol = cell = row.cells.get("target", "")
        if cell not in symbols:
            if cell.lower() in MISSING:
                continue
            alike = [symbol for symbol in symbols if symbol.lower() == _whole(cell).lower()]
            if not alike and any(cell == flash.stimulus for flash in flashes if not flash.symbols):
                raise row.error(f'the target "{cell:.30}" is a filler, which cannot be selected. Correct one of them.')
            if len(alike) != 1:
                raise row.error(f'the target "{cell:.30}" never flashes. Write it as in the column flashed, or n/a.')
            symbol = alike[0]
        if target not in (None, symbol):
            raise row.error(f'the target is "{symbol}", but "{target}" on line {line} of the same trial. Correct one.')
        target, line = symbol, row.line
    return target
