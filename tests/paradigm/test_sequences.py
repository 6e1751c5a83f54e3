import tomllib
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from speller.errors import SpellerError
from speller.paradigm.grid import Grid
from speller.paradigm.presentation import Design
from speller.paradigm.sequences import flash_count, generate

LIT_A_ROUND = {"row-column": 2, "checkerboard": 2, "pseudo-random": 1, "single": 1}
seeds = st.integers(0, 2**32)


def make_grid(rows, columns, blanks=()):
    cells = tuple("" if cell in blanks else f"s{cell}" for cell in range(rows * columns))
    return Grid(rows, columns, cells, cells)


SQUARE = make_grid(6, 6)
HUBNER = make_grid(6, 7, blanks=range(1, 41, 4))


@st.composite
def grids(draw, fewest=2):
    rows = draw(st.integers(1, 16))
    columns = draw(st.integers(-(-fewest // rows), 16))
    order = draw(st.permutations(range(rows * columns)))
    return make_grid(rows, columns, order[: draw(st.integers(0, rows * columns - fewest))])


def flashes_of(grid, seed=0, **design):
    return generate(Design(**design), grid, np.random.default_rng(seed))


def lit(grid, seed=0, **design):
    """Shape (n_flashes, n_symbols): 1 where a flash lights a symbol."""
    groups = [set(grid.symbols_in(group)) for group in flashes_of(grid, seed, **design)]
    return np.array([[symbol in group for symbol in grid.symbols] for group in groups], dtype=float)


def together(table):
    return table.T @ table * (1 - np.eye(table.shape[1]))


def repeats(table, gap):
    return (table[gap:] * table[:-gap]).sum() / table.sum()


def told_apart(table):
    return len({column.tobytes() for column in table.T}) == table.shape[1]


def neighbours(grid):
    places = np.array([divmod(cell, grid.columns) for cell, symbol in enumerate(grid.cells) if symbol])
    return abs(places - places[:, None]).sum(axis=2) == 1


@pytest.mark.parametrize("kind", LIT_A_ROUND)
@given(grid=grids(), size=st.integers(1, 300), rounds=st.integers(1, 4), seed=seeds)
@example(grid=make_grid(1, 2), size=6, rounds=4, seed=0)
@example(grid=make_grid(2, 2, blanks=(1, 2)), size=6, rounds=4, seed=0)
@example(grid=make_grid(256, 1), size=6, rounds=2, seed=0)
def test_every_round_lights_each_symbol_equally(kind, grid, size, rounds, seed):
    design = {"kind": kind, "group_size": size, "repetitions": rounds}
    table = lit(grid, seed, **design)
    assert len(table) == flash_count(Design(**design), grid)
    assert (table.reshape(rounds, -1, len(grid.symbols)).sum(axis=1) == LIT_A_ROUND[kind]).all()
    assert table.any(axis=1).all()
    assert not table.all(axis=1).any()


@pytest.mark.parametrize("kind", [*LIT_A_ROUND, "hubner"])
def test_the_seed_fixes_the_flashes(kind):
    first, again, other = (flashes_of(HUBNER, seed, kind=kind) for seed in (1, 1, 2))
    assert first == again != other
    assert all(type(cell) is int and group.count(cell) == 1 for group in first for cell in group)


@pytest.mark.parametrize("kind", ["pseudo-random", "single", "checkerboard"])
@given(grid=grids(), size=st.integers(1, 300), seed=seeds)
def test_no_symbol_is_lit_twice_running(kind, grid, size, seed):
    assert repeats(lit(grid, seed, kind=kind, group_size=size, repetitions=4), 1) == 0


@pytest.mark.parametrize("kind", ["row-column", "checkerboard", "single"])
@given(grid=grids(), seed=seeds)
def test_one_round_tells_symbols_apart(kind, grid, seed):
    assert told_apart(lit(grid, seed, kind=kind, repetitions=1))


@given(grid=grids(), size=st.integers(1, 300), seed=seeds)
def test_random_groups_are_even_and_tell_symbols_apart(grid, size, seed):
    table = lit(grid, seed, group_size=size, repetitions=10)
    sizes = table.sum(axis=1)
    assert sizes.max() <= min(size, len(grid.symbols) / 2)
    assert sizes.max() - sizes.min() <= 1
    assert told_apart(table)


@given(seed=seeds)
def test_random_groups_are_good_wherever_a_trial_stops(seed):
    table = lit(SQUARE, seed, group_size=6, repetitions=20)
    for rounds in range(3, 21):
        shared = together(table[: 6 * rounds])
        assert shared.max() <= min(rounds - 1, 3 + rounds / 6)
        assert shared[neighbours(SQUARE)].mean() < 0.2 * shared.mean()
    assert repeats(table, 2) < 0.01
    assert repeats(table, 3) < 0.12


@given(grid=grids(), seed=seeds)
def test_checkerboard_never_lights_neighbours_together(grid, seed):
    assert not together(lit(grid, seed, kind="checkerboard", repetitions=2))[neighbours(grid)].any()


def test_row_column_lights_whole_lines_and_none_twice_running():
    flashes = flashes_of(make_grid(2, 3), kind="row-column", repetitions=50)
    assert set(flashes) == {(0, 1, 2), (3, 4, 5), (0, 3), (1, 4), (2, 5)}
    assert all(first != second for first, second in pairwise(flashes))


@given(seed=seeds)
def test_hubner_on_its_own_grid(seed):
    assert [len(set(group)) for group in flashes_of(HUBNER, seed, kind="hubner", repetitions=1)] == [12] * 68
    table = lit(HUBNER, seed, kind="hubner", repetitions=1)
    dense = table.sum(axis=1) == 12
    assert (table[dense].reshape(4, 8, 32).sum(axis=1) == 3).all()
    assert (table[~dense].reshape(2, 18, 32).sum(axis=1) == 2).all()
    assert together(table).max() <= 13
    assert repeats(table, 1) < 0.01


@given(grid=grids(fewest=9), rounds=st.integers(1, 2), seed=seeds)
def test_hubner_on_other_grids(grid, rounds, seed):
    table = lit(grid, seed, kind="hubner", repetitions=rounds)
    assert len(table) == flash_count(Design(kind="hubner", repetitions=rounds), grid)
    assert (table.reshape(rounds, 68, -1).sum(axis=1) == 16).all()
    assert table.any(axis=1).all()
    assert told_apart(table)


@pytest.mark.parametrize(("kind", "columns", "message"), [("hubner", 8, "at least 9"), ("single", 1, "at least 2")])
def test_too_few_symbols_are_refused(kind, columns, message):
    with pytest.raises(SpellerError, match=message):
        flashes_of(make_grid(1, columns), kind=kind)
    with pytest.raises(SpellerError, match=message):
        flash_count(Design(kind=kind), make_grid(1, columns))


@pytest.mark.parametrize(
    ("name", "grid", "flashes", "each"),
    [
        ("random", SQUARE, 120, 20),
        ("row-column", SQUARE, 96, 16),
        ("checkerboard", SQUARE, 108, 12),
        ("single", SQUARE, 288, 8),
        ("hubner", HUBNER, 68, 16),
        ("lee", SQUARE, 60, 10),
        ("riccio", SQUARE, 120, 20),
    ],
)
def test_bundled_designs(name, grid, flashes, each):
    path = Path(__file__).parents[2] / "sequences" / f"{name}.toml"
    table = lit(grid, **tomllib.loads(path.read_text(encoding="utf-8")))
    assert len(table) == flashes
    assert (table.sum(axis=0) == each).all()
