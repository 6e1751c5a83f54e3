"""Which cells each flash of a trial lights.

The pseudo-random design keeps every pair of symbols apart. Hübner's interleaves dense and sparse flashes, and makes
them equally bright with blank cells.
"""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from speller.arrays import BoolArray, FloatArray, IntArray
from speller.errors import SpellerError
from speller.limits import MAX_FLASHES
from speller.paradigm.grid import Grid
from speller.paradigm.presentation import Design

DENSE_BLOCKS, DENSE_FLASHES, DENSE_LIT = 4, 8, 3  # four blocks of 8 flashes light each symbol 3 times
SPARSE_HALVES, SPARSE_FLASHES = 4, 9  # two blocks of 18 light it twice: once in each half
HUBNER_FLASHES = DENSE_BLOCKS * DENSE_FLASHES + SPARSE_HALVES * SPARSE_FLASHES
HUBNER_SYMBOLS = SPARSE_FLASHES  # at least

PASSES = 2  # one to fill a round, one to improve it
GROWTH = 3.0  # each flash that two symbols have shared multiplies the cost of another by this
NEIGHBOUR_COST = 6.0
REPEAT_COSTS = {2: 12.0, 3: 1.0}  # for lighting a symbol again 2 or 3 flashes later


def balanced_rounds(neighbours: BoolArray, flashes: int, rounds: int, rng: np.random.Generator) -> list[list[int]]:
    """The symbols of each flash in ``rounds`` rounds, each of which deals all symbols into ``flashes`` groups.

    ``neighbours`` has shape (n_symbols, n_symbols), and 2 <= ``flashes`` <= n_symbols. Group sizes differ by at most
    one, and no symbol is lit twice running. A round depends only on earlier ones, so a trial may stop after any.

    A round is a table of seats with a row for each flash. One column at a time is dealt to the flashes by optimal
    assignment. Seating two symbols together costs GROWTH ** (flashes they have shared - the mean over all pairs).
    """
    count = len(neighbours)
    depth = -(-count // flashes)
    empty = count  # an extra symbol, free of cost, for the spare seats of the last column
    seats = np.append(rng.permutation(count), np.full(depth * flashes - count, empty)).reshape(depth, flashes).T
    shared = np.zeros((count + 1, count + 1), dtype=np.intp)
    adjacent = NEIGHBOUR_COST * np.pad(neighbours, (0, 1))
    repeat_cost = _repeat_costs(flashes)
    timing = np.zeros((count + 1, flashes))
    groups: list[list[int]] = []
    for done in range(rounds):
        excess = np.arange(done + 1) - done * (count / flashes - 1) / (count - 1)
        pairing = (GROWTH ** excess.clip(-12, 12))[shared] + adjacent
        pairing[empty] = pairing[:, empty] = timing[empty] = 0
        seats = _deal(seats, pairing, timing + 0.01 * rng.random(timing.shape), rng)
        groups += [[symbol for symbol in row if symbol != empty] for row in seats.tolist()]
        shared[seats[:, :, None], seats[:, None, :]] += 1
        timing[seats] = repeat_cost[:, None, :]
    return groups


def _repeat_costs(flashes: int) -> FloatArray:
    """Cost of moving from flash i of a round to flash j of the next; shape (flashes, flashes)."""
    gaps = flashes + np.arange(flashes) - np.arange(flashes)[:, None]
    costs = np.where(gaps == 1, np.inf, 0.0)
    for gap, cost in REPEAT_COSTS.items():
        if gap <= flashes // 2:  # asking more of a short round would freeze its groups
            costs[gaps == gap] = cost
    return costs


def _deal(seats: IntArray, pairing: FloatArray, timing: FloatArray, rng: np.random.Generator) -> IntArray:
    """The next round. A column holds one symbol from each flash, so a deal without a double flash always exists."""
    flashes, depth = seats.shape
    empty = len(pairing) - 1
    rows = np.arange(flashes)[:, None]
    cost = timing.T.copy()  # of adding each symbol to each flash as it now stands
    for attempt in range(PASSES if depth > 1 else 1):
        seats = seats[rows, np.argsort(rng.random(seats.shape) + (seats == empty), axis=1)]
        for column in seats.T:
            if attempt:
                cost -= pairing[column]
            column[:] = column[linear_sum_assignment(cost[:, column])[1]]
            cost += pairing[column]
    return seats


def hubner_rounds(symbols: list[int], blanks: list[int], rounds: int, rng: np.random.Generator) -> list[list[int]]:
    """The cells of each flash. Blanks, as far as there are any, fill each flash up to the size of a dense one."""
    dense_count, sparse_count = DENSE_BLOCKS * DENSE_FLASHES, SPARSE_HALVES * SPARSE_FLASHES
    lit = np.zeros((rounds * HUBNER_FLASHES + 1, len(symbols)), dtype=bool)  # the dark last row borders both ends
    for start in range(0, rounds * HUBNER_FLASHES, HUBNER_FLASHES):
        # Each dense flash follows a sparse one, so no two dense flashes meet.
        dense = start + np.sort(rng.choice(sparse_count, dense_count, replace=False)) + np.arange(dense_count) + 1
        sparse = np.setdiff1d(np.arange(start, start + HUBNER_FLASHES), dense)
        for block in dense.reshape(DENSE_BLOCKS, -1):
            _fill_dense(lit, block, rng)
        for half in sparse.reshape(SPARSE_HALVES, -1):
            _fill_sparse(lit, half, rng)
    size = lit.sum(axis=1).max()
    groups = [[symbols[index] for index in np.flatnonzero(row)] for row in lit[:-1]]
    return [group + [blanks[i] for i in rng.permutation(len(blanks))[: size - len(group)]] for group in groups]


def _fill_dense(lit: BoolArray, flashes: IntArray, rng: np.random.Generator) -> None:
    """Light each symbol DENSE_LIT times, mostly those owed most; one owed every flash left must be lit."""
    owed = np.full(lit.shape[1], DENSE_LIT)
    for done, flash in enumerate(flashes):
        left = len(flashes) - done
        urgency = owed + 2 * rng.random(len(owed)) + 10 * (owed == left) - 10 * (owed == 0)
        chosen = np.argsort(-urgency)[: -(-owed.sum() // left)]
        lit[flash, chosen] = True
        owed[chosen] -= 1


def _fill_sparse(lit: BoolArray, flashes: IntArray, rng: np.random.Generator) -> None:
    """Light each symbol once, where possible in a flash whose neighbours in time leave it dark."""
    count = lit.shape[1]
    seats = np.resize(rng.permutation(flashes), count)
    cost = rng.random((count, count)) / count + lit[seats - 1] + lit[seats + 1]
    lit[seats, linear_sum_assignment(cost)[1]] = True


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
