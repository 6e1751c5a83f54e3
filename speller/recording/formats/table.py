"""The trials in an events table, which has a row for each flash.

A row presents symbols, a filler or nothing. docs/formats.md lists the ways to say which.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress, groupby, pairwise
from pathlib import Path
from statistics import median

import numpy as np

from speller.errors import SpellerError
from speller.limits import MAX_SYMBOLS
from speller.paradigm.trials import FILLER
from speller.recording.flashes import mark_of, split, target_only_trials
from speller.recording.formats.signals import beside
from speller.recording.formats.table_cells import MISSING, TableRow, read_rows, seconds
from speller.recording.recording import RecordedTrial

_CLOSEST = 0.55  # SOAs from a filler to its neighbours; an event between two flashes is at most 0.5 from one
_DASHES = {"-", "–", "—"}
_STANDARD = "standard"  # an oddball task's word for a filler, but also for any stimulus that is not attended
_TRUE = {"true", "t", "yes", "y", "x", "1", "1.0", "1,0", "wahr", "vrai", "verdadero", FILLER}
_FALSE = {"false", "f", "no", "n", "0", "0.0", "0,0", "falsch", "faux", "falso", *MISSING}
_OTHER_EVENTS = {"cue", "prompt", "instruction", "question", "fixation", "feedback", "response", "selection"}
_OTHER_EVENTS |= {"result", "answer", "start", "end", "pause", "rest", "boundary", "bad", "off", "offset"}
_FILLER_NAME = re.compile(rf"{FILLER}(\d+|[-_:]\w+)?", re.IGNORECASE)
_NUMBER = re.compile(r"\d+([.,]\d+)?")
_LIST_MARKS = re.compile(r"""[\s,;|'"()\[\]{}]+""")  # as a script prints a list


@dataclass(frozen=True)
class TableFlash:
    """One flash. A filler has no symbols."""

    row: TableRow
    symbols: tuple[str, ...]
    stimulus: str  # "" if it has no name
    is_unmarked: bool = False  # its row names nothing, so only its time can tell a filler from another event
    onset: float = 0.0  # set, like its trial, once the row is known to be a flash
    trial: str = ""

    def without(self, fillers: Collection[str]) -> "TableFlash":
        """The same flash, if these symbols cannot be selected."""
        kept = tuple(symbol for symbol in self.symbols if symbol not in fillers)
        return replace(self, symbols=kept, stimulus=self.stimulus or ("" if kept else " ".join(self.symbols)))


def table_beside(path: Path) -> Path:
    """``NAME_events.tsv``; failing that, a ``.csv`` or ``.txt`` of that name, in any case, if there is one."""
    name = re.sub(r"(?i)_eeg$", "", Path(re.sub(r"(?i)\.gz$", "", path.name)).stem)
    stems = (name, re.sub(r"_split-\d+$", "", name))
    names = [f"{stem}_events.{kind}" for stem in stems for kind in ("tsv", "csv", "txt")]
    return beside(path, *names) or path.parent / names[0]


def read_table(path: Path) -> tuple[RecordedTrial, ...]:
    """The trials of an events table, in order of time."""
    rows = read_rows(path)
    if rows and "flashed" not in rows[0].cells:
        rows = [row for row in rows if mark_of(row.cells["trial_type"])]
        if trials := target_only_trials(seconds(rows), [row.cells["trial_type"] for row in rows]):
            return trials
        raise SpellerError(
            f'{path.name} has no column "flashed". It needs onset, trial and flashed, or for speller forecast a '
            "trial_type of Target and NonTarget."
        )
    if trials := _trials_from(rows):
        return trials
    raise SpellerError(f"{path.name} holds no flashes. It needs a row for each, below the header.")


def _trials_from(rows: list[TableRow]) -> tuple[RecordedTrial, ...]:
    """The trials in order of time. Rows with neither symbols nor a filler are other events, and are left out."""
    groups = [list(group) for _, group in groupby(_timed_flashes(rows), key=lambda flash: flash.trial)]
    _check_reuse(groups)
    choices, shown = _without_fillers(groups)
    symbols = {symbol for flashes in shown for flash in flashes for symbol in flash.symbols}
    are_named = _names_stimuli(shown)
    trials = []
    for listed, flashes in zip(choices, shown, strict=True):
        stimuli = tuple(_plain_integer(flash.stimulus) for flash in flashes) if are_named else ()
        onsets, flashed = tuple(flash.onset for flash in flashes), tuple(flash.symbols for flash in flashes)
        target = _target(flashes, set(listed) or symbols)
        trials.append(RecordedTrial(onsets, flashed, target, listed, stimuli=stimuli if any(stimuli) else ()))
    return tuple(trials)


def _timed_flashes(rows: list[TableRow]) -> list[TableFlash]:
    """In order of time."""
    shown = _flashes_in(rows)
    onsets = seconds([each.row for each in shown])
    flashes = [replace(each, onset=onset, trial=_trial(each.row)) for onset, each in zip(onsets, shown, strict=True)]
    lit = [flash for flash in flashes if flash.symbols]
    sizes = [len(flash.symbols) for flash in lit]
    if len(lit) > 1 and not lit[-1].row.ended and sizes[-1] < min(sizes[:-1]):
        raise lit[-1].row.error("the last line looks cut. Complete or delete it, or end it with a line break.")
    taken = {flash.onset for flash in lit}  # a row without symbols at such a time is another event
    flashes = [flash for flash in flashes if flash.symbols or flash.onset not in taken]
    flashes = _without_other_events(sorted(flashes, key=lambda flash: flash.onset))
    for first, second in pairwise(flashes):
        if first.onset == second.onset:
            raise second.row.error(
                f"the onset {second.row.cells['onset']} is also on line {first.row.line}. "
                "Give each flash one row, with all its symbols and an onset that is not rounded."
            )
    return flashes


def _without_other_events(flashes: list[TableFlash]) -> list[TableFlash]:
    """Rows that name nothing are fillers if their onsets fit the SOA, and if some come between a trial's flashes."""
    trials = [_fitting_the_soa(list(group)) for _, group in groupby(flashes, key=lambda flash: flash.trial)]
    has_fillers = any(map(_has_fillers_within, trials))
    return [flash for trial in trials for flash in trial if has_fillers or not flash.is_unmarked]


def _fitting_the_soa(rows: list[TableFlash]) -> list[TableFlash]:
    """Without the unmarked rows that crowd a neighbour, or that a rest parts from all the flashes."""
    is_marked = np.array([not row.is_unmarked for row in rows])
    if is_marked.all() or not is_marked.any():
        return list(compress(rows, is_marked))
    onsets = np.array([row.onset for row in rows])
    steps = np.diff(onsets, prepend=-np.inf, append=np.inf)
    is_kept = np.minimum(steps[:-1], steps[1:]) > _CLOSEST * np.median(steps[1:-1])
    for part in split(onsets):
        is_kept[part] &= is_marked[part].any()
    return list(compress(rows, is_kept | is_marked))


def _has_fillers_within(trial: list[TableFlash]) -> bool:
    """If just one row follows each flash, it marks that flash's end."""
    places = [place for place, flash in enumerate(trial) if not flash.is_unmarked]
    rows_between = {second - first - 1 for first, second in pairwise(places)}
    return len(rows_between) > 1 or max(rows_between, default=0) > 1


def _without_fillers(trials: list[list[TableFlash]]) -> tuple[list[tuple[str, ...]], list[list[TableFlash]]]:
    """For each trial, the symbols that it lists, and its flashes with only those. A list holds until the next."""
    choices, shown = [], []
    listed: tuple[str, ...] = ()
    fillers: set[str] = set()
    for flashes in trials:
        flashed = {symbol for flash in flashes for symbol in flash.symbols}
        fillers = set(_listed(flashes, "fillers", flashed)) or fillers
        listed = _selectable(flashes, flashed) or (listed if flashed.intersection(listed) else ())
        unlisted = flashed.difference(listed) if listed else fillers
        choices.append(listed)
        shown.append([flash.without(unlisted) for flash in flashes] if unlisted else flashes)
    return choices, shown


def _plain_integer(text: str) -> str:
    """1 for 1.0, 1,00 and 01."""
    return match[1] if (match := re.fullmatch(r"0*(\d+)(?:[.,]0{1,2}|\.0+)?", text)) else text


def _trial(row: TableRow) -> str:
    if row.cells["trial"].lower() in MISSING:
        raise row.error("the flash has no trial. Fill in the trial on every row of a flash.")
    return _plain_integer(row.cells["trial"])


def _check_reuse(groups: list[list[TableFlash]]) -> None:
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


def _target(flashes: list[TableFlash], symbols: set[str]) -> str | None:
    """The one target that a trial's rows name; some may leave it out."""
    target, line = None, 0
    for row in (flash.row for flash in flashes):
        symbol = cell = row.cells.get("target", "")
        if cell not in symbols:
            if cell.lower() in MISSING:
                continue
            alike = [symbol for symbol in symbols if symbol.lower() == _plain_integer(cell).lower()]
            if not alike and any(cell == flash.stimulus for flash in flashes if not flash.symbols):
                raise row.error(f'the target "{cell:.30}" is a filler, which cannot be selected. Correct one of them.')
            if len(alike) != 1:
                raise row.error(f'the target "{cell:.30}" never flashes. Write it as in the column flashed, or n/a.')
            symbol = alike[0]
        if target not in (None, symbol):
            raise row.error(f'the target is "{symbol}", but "{target}" on line {line} of the same trial. Correct one.')
        target, line = symbol, row.line
    return target


def _flashes_in(rows: Sequence[TableRow]) -> list[TableFlash]:
    """The rows that are flashes, or may be.

    A "-" or "NA" is a symbol if it also flashes in a group; "-" is one too where all flash singly.
    """
    groups = [group for row in rows if len(group := row.cells["flashed"].split()) > 1]
    symbols = {symbol for group in groups for symbol in group} if groups else _DASHES
    return [shown for row in rows if (shown := _flash_of(row, symbols))]


def _selectable(flashes: Sequence[TableFlash], flashed: set[str]) -> tuple[str, ...]:
    """What the column ``symbols`` of a trial's rows lists; empty if it lists nothing."""
    fillers = _listed(flashes, "fillers", flashed)
    listed = tuple(symbol for symbol in _listed(flashes, "symbols", flashed) if symbol not in fillers)
    if len(listed) < 2:  # such as their number
        return ()
    if flashed.isdisjoint(listed) or len(listed) > MAX_SYMBOLS:
        raise flashes[0].row.error(
            f"the column symbols must list 2 to {MAX_SYMBOLS} symbols that can be selected, between spaces and as "
            "in the column flashed. Correct it, or rename it."
        )
    return listed


def _names_stimuli(trials: Iterable[Sequence[TableFlash]]) -> bool:
    """Whether the column ``stimulus`` says what was seen or heard.

    It may only number a grid's groups, or count the flashes. If it tells the attended ones, no decoder may get it.
    """
    for flashes in trials:
        groups = {frozenset(flash.symbols) for flash in flashes}
        if sum(map(len, groups)) > len(frozenset().union(*groups)):
            return False
        names = {flash.stimulus for flash in flashes if flash.symbols}
        if len(groups) < len(names) == sum(bool(flash.symbols) for flash in flashes):
            return False
        if any(mark_of(name) or name.lower() == _STANDARD for name in names):
            return False
    return True


def _flash_of(row: TableRow, odd_symbols: Collection[str]) -> TableFlash | None:
    cell, stimulus = row.cells["flashed"], _optional_cell(row, "stimulus")
    kind = _words(row.cells.get("trial_type", ""))
    is_blank = cell.lower() in MISSING
    is_filler = _is_flagged(row) or FILLER in kind or bool(_FILLER_NAME.fullmatch(cell))
    if is_blank:
        is_filler = is_filler or _STANDARD in kind or not _words(stimulus).isdisjoint((FILLER, _STANDARD))
    if not is_blank or (cell in odd_symbols and not is_filler):
        shown = TableFlash(row, tuple(cell.split()), stimulus)
        return shown.without(shown.symbols) if is_filler else shown
    if not _optional_cell(row, "trial") or not (is_filler or kind.isdisjoint(_OTHER_EVENTS)):
        return None
    if is_filler or stimulus:
        return TableFlash(row, (), stimulus)
    return TableFlash(row, (), "", is_unmarked=True) if _NUMBER.fullmatch(row.cells["onset"]) else None


def _is_flagged(row: TableRow) -> bool:
    cell = row.cells.get(FILLER, row.cells.get("is_filler", ""))
    if cell.lower() not in _TRUE and cell.lower() not in _FALSE:
        raise row.error(f'the column filler holds "{cell:.30}". Write 1 for a filler and 0 for any other row.')
    return cell.lower() in _TRUE


def _listed(flashes: Sequence[TableFlash], column: str, flashed: set[str]) -> list[str]:
    """The words in any row of a trial, between spaces unless other marks part them better."""
    words: list[str] = []
    for cell in dict.fromkeys(_optional_cell(flash.row, column) for flash in flashes):
        readings = cell.split(), [word for word in _LIST_MARKS.split(cell) if word]
        words += max(readings, key=lambda reading: len(flashed.intersection(reading)))
    return list(dict.fromkeys(words))


def _optional_cell(row: TableRow, column: str) -> str:
    cell = row.cells.get(column, "")
    return "" if cell.lower() in MISSING else cell


def _words(label: str) -> set[str]:
    """Those of a label such as flash/filler, without "non-filler"."""
    return set(re.findall(r"[a-z]+", re.sub(r"\b(non|not|no)[\W_]", r"\1", label.lower())))
