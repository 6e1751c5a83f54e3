"""What one trial offers. With two steps, that is the groups of a page, or the keys of one group and Back."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from speller.limits import MAX_STIMULI
from speller.paradigm.grid import Grid, Kind
from speller.paradigm.layout import BACK, GROUP, MAIN, Layout
from speller.paradigm.protocol import Protocol

PART = " · "  # between the keys in a group's label, unless each is one character
_BLANK: tuple[str, str, Kind] = ("", "", "plain")


def group_symbol(row: int) -> str:
    """The symbol that selects a row, counted from 0."""
    return f"{GROUP}{row + 1}"


def group_of(layout: Layout, symbol: str | None) -> int | None:
    """The row that ``symbol`` selects, if it is a group's."""
    number = (symbol or "").removeprefix(GROUP)
    return int(number) - 1 if layout.steps == 2 and number != symbol and number.isdecimal() else None


def is_step(layout: Layout, symbol: str | None) -> bool:
    """Whether ``symbol`` only leads towards a key: a group, or Back."""
    return group_of(layout, symbol) is not None or (layout.steps == 2 and symbol == BACK)


def places(layout: Layout) -> int:
    """How many cells its largest trial has."""
    pages = layout.all_pages.values()
    if layout.steps == 2:
        return max(max(len(rows), len(rows[0]) + 1) for rows in pages)
    return max(len(rows) * len(rows[0]) for rows in pages)


def routes(layout: Layout, page: str, group: int | None) -> dict[str, str]:
    """For each key of a page, the symbol that someone who wants it attends, once ``group`` is selected."""
    rows = {symbol: row for row, symbols in enumerate(layout.all_pages[page]) for symbol in symbols if symbol}
    if layout.steps == 1:
        return {symbol: symbol for symbol in rows}
    if group is None:
        return {symbol: group_symbol(row) for symbol, row in rows.items()}
    return {symbol: symbol if row == group else BACK for symbol, row in rows.items()}


def trial_grid(
    protocol: Protocol, page: str = MAIN, group: int | None = None, words: Mapping[str, str] | None = None
) -> Grid:
    """The cells of a trial. ``words`` fill the suggestion and phrase keys, which are otherwise blank."""
    layout = protocol.layout
    grid = layout.grid(page, words or {})
    if layout.steps == 1 and not protocol.one_at_a_time:
        return grid
    if protocol.mode == "copy" and not layout.answers:  # where every key types, commands would only be in the way
        grid = _only(grid, layout.find("type", page))
    if layout.steps == 2:
        grid = _groups(grid, places(layout)) if group is None else _keys(grid, group, layout)
    if len(grid.cells) > MAX_STIMULI:  # keys of one kind count as one stimulus
        return replace(grid, stimuli=tuple(grid.kind(cell) if s else "" for cell, s in enumerate(grid.cells)))
    is_used = (layout.steps == 2 or bool(label) for label in grid.labels)  # each step has all the stimuli
    return replace(grid, stimuli=tuple(str(place) if used else "" for place, used in enumerate(is_used, 1)))


def _only(grid: Grid, symbols: Collection[str]) -> Grid:
    labels = tuple(label if cell in symbols else "" for cell, label in zip(grid.cells, grid.labels, strict=True))
    return replace(grid, cells=tuple(cell if cell in symbols else "" for cell in grid.cells), labels=labels)


def _groups(page: Grid, size: int) -> Grid:
    cells: list[tuple[str, str, Kind]] = []
    for row in range(page.rows):
        keys = [cell for cell in _row(page, row) if page.cells[cell]]
        kinds = {page.kind(cell) for cell in keys}
        parts = tuple(page.labels[cell] for cell in keys)
        between = " " if all(len(part) == 1 for part in parts) else PART
        cells.append(
            (group_symbol(row) if keys else "", between.join(parts), kinds.pop() if len(kinds) == 1 else "plain")
        )
    return _line(cells, size)


def _keys(page: Grid, row: int, layout: Layout) -> Grid:
    """Back is always the last."""
    cells = [(page.cells[cell], page.labels[cell], page.kind(cell)) for cell in _row(page, row)]
    cells += [_BLANK] * (places(layout) - 1 - len(cells))
    return _line([*cells, (BACK, layout.prompts.back, "command")], places(layout))


def _row(page: Grid, row: int) -> range:
    return range(row * page.columns, (row + 1) * page.columns)


def _line(cells: list[tuple[str, str, Kind]], size: int) -> Grid:
    symbols, labels, kinds = zip(*cells, *[_BLANK] * (size - len(cells)), strict=True)
    return Grid(1, size, symbols, labels, kinds)
