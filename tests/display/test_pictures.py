import subprocess
import sys
import tomllib
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from speller.display.fonts import check_glyphs, check_style, load_font
from speller.display.geometry import areas, cell_rects, window_rect
from speller.display.paint import draw_message, wrap
from speller.display.stages.grid import draw_cell
from speller.errors import SpellerError
from speller.paradigm.grid import Grid
from speller.paradigm.presentation import Style
from tests.display.pictures import text_picture

STYLES = Path(__file__).parents[2] / "stimuli" / "styles"


def grid(rows, columns):
    return Grid(rows, columns, ("A",) * rows * columns, ("A",) * rows * columns)


@given(st.sampled_from([(886, 688), (1366, 768), (3840, 2160), (1080, 1920)]), st.integers(1, 12), st.integers(1, 12))
def test_cells_fit_the_board_and_do_not_overlap(size, rows, columns):
    boxes = [rect.box for rect in cell_rects(size, grid(rows, columns))]
    left, top, right, bottom = areas(size).board.box
    assert len(boxes) == rows * columns
    assert all(left <= a < c <= right and top <= b < d <= bottom for a, b, c, d in boxes)
    assert all(first[2] < second[0] or first[3] < second[1] for first, second in combinations(boxes, 2))


def test_a_grid_too_large_for_the_window_is_refused():
    with pytest.raises(SpellerError, match="100 by 100"):
        cell_rects((886, 688), grid(100, 100))


def test_the_window_leaves_room_for_the_panel():
    assert window_rect((1366, 768), 480).box[2] == 886


def test_missing_glyphs_are_named():
    check_glyphs(Style(), ["Ж", "Ω", "⌫", "␣", "thank you", ""])
    with pytest.raises(SpellerError, match=r"draw 水 \(U\+6C34\)\. Set `font`"):
        check_glyphs(Style(), ["A", "水", "B水"])


@pytest.mark.parametrize("setting", ["font", "image"])
@pytest.mark.parametrize("name", ["absent", "junk", "."])
def test_unreadable_files_name_their_setting(tmp_path, setting, name):
    (tmp_path / "junk").write_text("junk")
    with pytest.raises(SpellerError, match=f"Set `{setting}`"):
        check_style(Style(highlight="image", **{setting: str(tmp_path / name)}))


def test_checks_and_geometry_do_not_import_psychopy():
    code = "import sys, speller.display.fonts, speller.display.geometry; sys.exit('psychopy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("name", ["brighten", "colour", "hubner", "face"])
@pytest.mark.parametrize("label", ["I", "", "thank you"])
def test_every_highlight_is_brighter_than_rest(name, label):
    style = Style(**tomllib.loads((STYLES / f"{name}.toml").read_text(encoding="utf-8")))
    dim, lit = (np.mean(draw_cell(style, label, (130, 80), look)) for look in ("dim", "lit"))
    assert lit > dim + 5


def test_the_users_picture_keeps_its_shape(tmp_path):
    Image.new("RGB", (10, 20), "#00ff00").save(tmp_path / "tall.png")
    cell = draw_cell(Style(highlight="image", image=str(tmp_path / "tall.png")), "A", (130, 100), "lit")
    rows, columns = np.nonzero((np.asarray(cell) == (0, 255, 0)).all(axis=2))
    assert (np.ptp(rows) + 1, np.ptp(columns) + 1) == (96, 48)


@pytest.mark.parametrize("label", ["W", "internationalisation", "I would like a glass of water, please"])
def test_labels_stay_inside_their_cell(label):
    blank, cell = (np.asarray(draw_cell(Style(), text, (120, 70), "dim")) for text in (" ", label))
    ink = (blank != cell).any(axis=2)
    assert ink.sum() == ink[2:-2, 4:-4].sum() > 0


@given(st.text("iW ", max_size=120))
def test_wrapping_keeps_every_character_within_the_width(text):
    font = load_font("", 20)
    lines = wrap(text, font, 200)
    assert "".join(lines) == text
    assert max(map(font.getlength, lines)) <= 202


@pytest.mark.parametrize("goal", ["", "AB " * 5000, "AB"], ids=["free", "copy", "overrun"])
def test_the_end_of_a_long_text_is_in_view(goal):
    one, other = (text_picture(Style(), "AB " * 3000 + last, goal, (800, 100), 30) for last in "XY")
    assert one.tobytes() != other.tobytes()


def test_a_long_message_shrinks_to_fit():
    one, other = (draw_message(Style(), "Title\n" + "word " * 300 + last, (800, 500), 30) for last in "XY")
    assert one.tobytes() != other.tobytes()


@pytest.mark.parametrize(
    ("before", "goal", "after"),
    [("HE", "", "LO"), ("HE", "HELLO", "LO"), ("AB " * 400, "AB " * 500, "C"), ("AB " * 400, "", ""), ("A", "", "\nB")],
    ids=["free", "copy", "scrolled", "wrapped", "upper line"],
)
def test_a_revised_character_is_marked_where_it_stands(before, goal, after):
    def picture(letter, changed=()):
        return np.asarray(text_picture(Style(), before + letter + after, goal, (800, 100), 30, changed))

    def centre(one, other):
        return np.argwhere((one != other).any(axis=2)).mean(axis=0)

    mark, letter = centre(picture("8"), picture("8", (len(before),))), centre(picture("8"), picture("1"))
    assert mark == pytest.approx(letter, abs=6)


@pytest.mark.parametrize("goal", ["", "AB " * 500], ids=["free", "copy"])
def test_places_out_of_view_mark_nothing(goal):
    plain, marked = (text_picture(Style(), "AB " * 400, goal, (800, 100), 30, changed) for changed in ((), (0, 1200)))
    assert plain.tobytes() == marked.tobytes()
