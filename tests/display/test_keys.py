"""The screen of free spelling: kinds of key, words, hints and what was just typed."""

import tomllib
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib import get_data_path

from speller.display.fonts import check_glyphs, font_for
from speller.display.geometry import areas, cell_rects
from speller.display.stages.grid import draw_cell, shared_size
from speller.paradigm.layout import Layout
from speller.paradigm.presentation import Style
from tests.display.pictures import hint_picture, text_picture

LAYOUT = Layout(**tomllib.loads((Path(__file__).parents[2] / "stimuli/layouts/english.toml").read_text("utf-8")))
STYLE, CELL = Style(), (196, 76)


def test_suggestions_have_a_wide_column_that_stays_put_when_blank():
    empty, full = (LAYOUT.grid(words=dict.fromkeys(LAYOUT.find("suggestion")[:count], "THE")) for count in (0, 6))
    rects = cell_rects((886, 688), full)
    assert rects == cell_rects((886, 688), empty)
    assert rects[0].width > 1.5 * rects[1].width
    assert rects[0].box[2] < rects[1].left < rects[-1].box[2] <= areas((886, 688)).board.box[2]
    assert [full.kind(cell) for cell in (0, 1, full.cells.index("UNDO"))] == ["suggestion", "plain", "command"]


def test_kinds_of_key_differ_at_rest():
    cells = [np.asarray(draw_cell(STYLE, "Yes", CELL, "dim", kind)) for kind in ("plain", "suggestion", "command")]
    assert all((one != other).any(axis=2).mean() > 0.9 for one, other in combinations(cells, 2))


def test_words_share_a_size_that_a_very_long_one_does_not_spoil():
    short, longer, longest = (shared_size(STYLE, ["I", word], CELL) for word in ("THE", "W" * 8, "W" * 30))
    assert longest == short > longer > 0.8 * short


@pytest.mark.parametrize("word", ["I", "TOMORROW"])
def test_the_face_leaves_a_word_in_view(word):
    cell = np.asarray(draw_cell(Style(highlight="image", lit="#00ff00"), word, CELL, "lit", "suggestion"))
    rows, _ = np.nonzero(cell[..., 1].astype(int) - cell[..., 0] > 150)
    assert np.ptp(rows) >= 12
    assert (cell[..., 0] > 200).mean() > 0.04  # skin


def test_a_word_that_the_font_lacks_is_still_drawn():
    grid = LAYOUT.grid(words={"WORD1": "水\0"})
    check_glyphs(STYLE, grid.fixed_labels)
    assert draw_cell(STYLE, grid.labels[0], CELL, "dim").tobytes() != draw_cell(STYLE, " ", CELL, "dim").tobytes()
    latin = str(Path(get_data_path()) / "fonts/ttf/cmr10.ttf")
    assert (font_for(latin, "YES"), font_for(latin, "ДА")) == (latin, "")


@pytest.mark.parametrize("text_size", [0.02, 0.045, 0.1])
def test_a_hint_has_its_own_room_and_fits_it(text_size):
    size = 886, 688
    rect = areas(size, text_size, patch=True).hint
    assert areas(size, text_size).text.box[3] <= rect.top < rect.box[3] <= areas(size, text_size).board.top
    assert rect.left >= areas(size, text_size).patch.width
    hint = np.asarray(hint_picture(STYLE, "Select “Clear” again.\n" * 6, rect.size, round(text_size * size[1])))
    ink = (hint != hint[0, 0]).any(axis=2)
    assert ink.sum() == ink[1:-1, 2:-2].sum() > 0


@pytest.mark.parametrize("goal", ["", "HI THERE"], ids=["free", "copy"])
def test_the_fresh_mark_grows_back_from_the_end(goal):
    plain, *marked = (np.asarray(text_picture(STYLE, "HI THERE ", goal, (800, 100), 30, (), n)) for n in (0, 1, 6, 99))
    space, word, everything = (np.nonzero((plain != each).any(axis=(0, 2)))[0] for each in marked)
    assert everything[0] < word[0] < space[0] < space[-1] == word[-1] == everything[-1]


def test_the_text_is_dimmed_while_asleep():
    awake, asleep = (np.max(text_picture(STYLE, "HELLO", "", (800, 100), 30, asleep=flag)) for flag in (False, True))
    assert asleep < awake / 2
