"""What a row of an events table presented: symbols, a filler, or nothing. docs/formats.md lists the ways to say it."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from speller.limits import MAX_SYMBOLS
from speller.paradigm.trials import FILLER
from speller.recording.formats.table_cells import MISSING, TableRow
from speller.recording.formats.target_marks import mark_of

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
class Shown:
    """One flash. A filler has no symbols."""

    row: TableRow
    symbols: tuple[str, ...]
    stimulus: str  # "" if it has no name
    is_unmarked: bool = False  # its row names nothing, so only its time can tell a filler from another event

    def without(self, fillers: Collection[str]) -> "Shown":
        """The same flash, if these symbols cannot be selected."""
        kept = tuple(symbol for symbol in self.symbols if symbol not in fillers)
        return replace(self, symbols=kept, stimulus=self.stimulus or ("" if kept else " ".join(self.symbols)))


def shown_in(rows: Sequence[TableRow]) -> list[Shown]:
    """The rows that are flashes, or may be.

    A "-" or "NA" is a symbol if it also flashes in a group; "-" is one too where all flash singly.
    """
    groups = [group for row in rows if len(group := row.cells["flashed"].split()) > 1]
    symbols = {symbol for group in groups for symbol in group} if groups else _DASHES
    return [shown for row in rows if (shown := _shown(row, symbols))]


def selectable(flashes: Sequence[Shown]) -> tuple[str, ...]:
    """What the column ``symbols`` of a trial's rows lists; empty if it lists nothing."""
    flashed = {symbol for flash in flashes for symbol in flash.symbols}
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


def listed_fillers(flashes: Sequence[Shown]) -> set[str]:
    """What the column ``fillers`` of a trial's rows lists."""
    return set(_listed(flashes, "fillers", {symbol for flash in flashes for symbol in flash.symbols}))


def names_stimuli(trials: Iterable[Sequence[Shown]]) -> bool:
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


def _shown(row: TableRow, odd_symbols: Collection[str]) -> Shown | None:
    cell, stimulus, kind = row.cells["flashed"], _cell(row, "stimulus"), _words(row.cells.get("trial_type", ""))
    is_blank = cell.lower() in MISSING
    is_filler = _is_flagged(row) or FILLER in kind or bool(_FILLER_NAME.fullmatch(cell))
    if is_blank:
        is_filler = is_filler or _STANDARD in kind or not _words(stimulus).isdisjoint((FILLER, _STANDARD))
    if not is_blank or (cell in odd_symbols and not is_filler):
        shown = Shown(row, tuple(cell.split()), stimulus)
        return shown.without(shown.symbols) if is_filler else shown
    if not _cell(row, "trial") or not (is_filler or kind.isdisjoint(_OTHER_EVENTS)):
        return None
    if is_filler or stimulus:
        return Shown(row, (), stimulus)
    return Shown(row, (), "", is_unmarked=True) if _NUMBER.fullmatch(row.cells["onset"]) else None


def _is_flagged(row: TableRow) -> bool:
    cell = row.cells.get(FILLER, row.cells.get("is_filler", ""))
    if cell.lower() not in _TRUE and cell.lower() not in _FALSE:
        raise row.error(f'the column filler holds "{cell:.30}". Write 1 for a filler and 0 for any other row.')
    return cell.lower() in _TRUE


def _listed(flashes: Sequence[Shown], column: str, flashed: set[str]) -> list[str]:
    """The words in any row of a trial, between spaces unless other marks part them better."""
    words: list[str] = []
    for cell in dict.fromkeys(_cell(flash.row, column) for flash in flashes):
        readings = cell.split(), [word for word in _LIST_MARKS.split(cell) if word]
        words += max(readings, key=lambda reading: len(flashed.intersection(reading)))
    return list(dict.fromkeys(words))


def _cell(row: TableRow, column: str) -> str:
    cell = row.cells.get(column, "")
    return "" if cell.lower() in MISSING else cell


def _words(label: str) -> set[str]:
    """Those of a label such as flash/filler, without "non-filler"."""
    return set(re.findall(r"[a-z]+", re.sub(r"\b(non|not|no)[\W_]", r"\1", label.lower())))
