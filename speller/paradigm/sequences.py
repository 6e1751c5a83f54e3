"""Which cells each flash of a trial lights."""

import math

import numpy as np

from speller.errors import SpellerError
from speller.limits import MAX_FLASHES
from speller.paradigm.grid import Grid
from speller.paradigm.presentation import Design
from speller.paradigm.rounds import HUBNER_FLASHES, HUBNER_SYMBOLS, balanced_rounds, hubner_rounds


def generate(design: Design, grid: Grid, rng: np.random.Generator) -> tuple[tuple[int, ...], ...]:
    """The cell indices of each flash of one trial: ``design.repetitions`` rounds of equal length.

    Every round lights all symbols equally often, so a trial may stop after any round. An adaptive design starts
    out pseudo-random.
    """
    cells = _symbol_cells(design, grid)
    match design.kind:
        case "row-column":
            groups = _shuffled_rounds(_lines(grid), design.repetitions, rng)
        case "checkerboard":
            colours = _colours(cells, grid)
            groups = [group for _ in range(design.repetitions) for group in _checkerboard_round(colours, rng)]
        case "hubner":
            blanks = [cell for cell, symbol in enumerate(grid.cells) if not symbol]
            groups = hubner_rounds(cells, blanks, design.repetitions, rng)
        case "pseudo-random" | "single" | "adaptive":
            rows, columns = np.divmod(cells, grid.columns)
            neighbours = abs(rows - rows[:, None]) + abs(columns - columns[:, None]) == 1
            rounds = balanced_rounds(neighbours, _group_count(design, len(cells)), design.repetitions, rng)
            groups = [[cells[index] for index in group] for group in rounds]
    return tuple(tuple(sorted(group)) for group in groups)


def flash_count(design: Design, grid: Grid) -> int:
    """The length of what ``generate`` gives, without generating it."""
    cells = _symbol_cells(design, grid)
    match design.kind:
        case "row-column":
            flashes = len(_lines(grid))
        case "checkerboard":
            flashes = sum(sum(_matrix_shape(len(colour))) for colour in _colours(cells, grid))
        case "hubner":
            flashes = HUBNER_FLASHES
        case "pseudo-random" | "single" | "adaptive":
            flashes = _group_count(design, len(cells))
    return flashes * design.repetitions


def extended(design: Design, grid: Grid, times: int) -> Design:
    """The design with so many ``times`` its rounds, as far as the limit on a trial's flashes allows."""
    most = MAX_FLASHES * design.repetitions // flash_count(design, grid)
    return design.model_copy(update={"repetitions": min(times * design.repetitions, most)})


def _symbol_cells(design: Design, grid: Grid) -> list[int]:
    cells = grid.flashing
    if len(cells) < 2:
        raise SpellerError(f"A layout needs at least 2 symbols, and this one has {len(cells)}. Add symbols to it.")
    if design.kind == "hubner" and len(cells) < HUBNER_SYMBOLS:
        raise SpellerError(
            f"The hubner design needs at least {HUBNER_SYMBOLS} symbols, and this layout has {len(cells)}. "
            'Use kind = "pseudo-random" or "single".'
        )
    return cells


def _group_count(design: Design, symbols: int) -> int:
    """Flashes a round. At least three: two groups that never light a symbol twice running could never change."""
    if design.kind == "single":
        return symbols
    return max(math.ceil(symbols / design.group_size), min(symbols, 3))


def _lines(grid: Grid) -> list[list[int]]:
    """The rows and columns that hold a symbol. Symbols that all stand in one line flash alone, twice a round."""
    table = np.arange(len(grid.cells)).reshape(grid.rows, grid.columns)
    rows, columns = ([line for line in lines.tolist() if grid.symbols_in(line)] for lines in (table, table.T))
    if len(rows) == 1 or len(columns) == 1:
        return [[cell] for cell, symbol in enumerate(grid.cells) if symbol] * 2
    return rows + columns


def _shuffled_rounds(lines: list[list[int]], rounds: int, rng: np.random.Generator) -> list[list[int]]:
    """Each round shows all lines in random order, never the same line twice running."""
    groups: list[list[int]] = []
    for _ in range(rounds):
        while True:
            order = groups[-1:] + [lines[index] for index in rng.permutation(len(lines))]
            if all(order[index] != order[index - 1] for index in range(1, len(order))):
                break
        groups += order[-len(lines) :]
    return groups


def _colours(cells: list[int], grid: Grid) -> tuple[list[int], list[int]]:
    """The symbols on the white and on the black squares; any two halves if all stand on one colour."""
    white, black = ([cell for cell in cells if sum(divmod(cell, grid.columns)) % 2 == odd] for odd in (0, 1))
    return (white, black) if white and black else (cells[::2], cells[1::2])


def _matrix_shape(symbols: int) -> tuple[int, int]:
    rows = math.ceil(math.sqrt(symbols))
    return rows, math.ceil(symbols / rows)


def _checkerboard_round(colours: tuple[list[int], list[int]], rng: np.random.Generator) -> list[list[int]]:
    """Each colour is shuffled into a hidden matrix. White rows flash, then black rows, white columns, black columns."""
    rows: list[list[int]] = []
    columns: list[list[int]] = []
    for colour in colours:
        height, width = _matrix_shape(len(colour))
        cells, place = rng.permutation(colour), np.arange(len(colour))
        # Filling along wrapped diagonals keeps the lines of a part-filled matrix equally long.
        row, column = place % height, (place + place // math.lcm(height, width)) % width
        rows += [cells[row == index].tolist() for index in rng.permutation(height)]
        columns += [cells[column == index].tolist() for index in rng.permutation(width)]
    return rows + columns
