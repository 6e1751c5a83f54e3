import unicodedata

import numpy as np
import pytest
from bidi import get_display
from hypothesis import given
from hypothesis import strategies as st

from speller.display.fonts import glyphs, joined, missing_glyphs, visual
from speller.display.stages.grid import draw_cell
from speller.paradigm.presentation import Style
from tests.display.pictures import hint_picture, text_picture

SIZE = 800, 100


def columns(mask):
    return np.nonzero(mask.any(axis=0))[0]


def picture(text, goal="", **options):
    return np.asarray(text_picture(Style(), text, goal, SIZE, 30, **options), int)


def blue(image):
    return columns((image == (0x58, 0xA6, 0xFF)).all(axis=2))


@pytest.mark.parametrize(
    ("text", "seen"),
    [
        ("אב גד", "דג בא"),
        ("אב 10:30 גד?", "?דג 10:30 בא"),
        ("אב Wi Fi גד", "דג Wi Fi בא"),
        ("אב (גד)", "(דג) בא"),
        ("אב x (y)", "x (y) בא"),
        ("Select “אב” again", "Select “בא” again"),
        ("سلام 25", "25 \u0645\ufefc\ufeb3"),
        ("بيت", "\ufe96\ufef4\ufe91"),
    ],
)
def test_the_order_and_the_forms_on_the_screen(text, seen):
    assert visual(text) == seen


@given(st.text("אבגab12 .,:-?", min_size=1, max_size=30), st.booleans())
def test_the_order_is_that_of_an_independent_implementation(text, backwards):
    assert "".join(g.sign for g in glyphs(text, backwards)) == get_display(text, base_dir="LR"[backwards])


@given(st.text("لاأبَّـאָa1 ()\n\t\u200d\u200c\u2067\u202e\u0378😀", max_size=30), st.booleans())
def test_every_character_is_drawn_once(text, backwards):
    assert sorted(place for glyph in glyphs(text, backwards) for place in glyph.places) == list(range(len(text)))
    assert joined(joined(text)) == joined(text)
    assert picture(text[:9], text).shape == picture(text, fresh=3, changed=(0,)).shape


def test_the_default_font_has_every_form_of_hebrew_arabic_and_persian():
    letters = "אבגדהוזחטיךכלםמןנסעףפץצקרשת" + "".join(map(chr, range(0x621, 0x63B))) + "فقكلمنهوىيپچژکگی؟،؛"
    forms = visual(" ".join(f"{c} ل{c} {c}ب ب{c}ب بل{c}" for c in letters))
    assert sum("FORM" in unicodedata.name(c) for c in set(forms)) > 100
    assert missing_glyphs("", forms) == []


@pytest.mark.parametrize("goal", ["אני רוצה מים", "أريد سلام"])
def test_the_cue_starts_at_the_right_and_moves_left(goal):
    cues = [blue(picture(goal[:typed], goal)[:45]).mean() for typed in range(len(goal))]
    assert cues[0] > 750
    assert (np.diff(cues) < 0).all()


def test_the_cue_moves_right_through_a_number_and_stays_in_view():
    goal = "אב " * 300 + "123 אב"
    one, two, three = (blue(picture(goal[:typed], goal)[:45]).mean() for typed in (900, 901, 902))
    assert 0 < one < two < three


def test_the_caret_follows_the_last_letter():
    assert blue(picture("", right_to_left=True)).min() > 770
    for text in ("שלום", "سلام", "שלום 12 "):
        image = picture(text, right_to_left=True)
        ink = columns(image[..., 0] > 150)
        assert ink.min() - 20 < blue(image).max() < ink.min() < 770 < ink.max()


@pytest.mark.parametrize("before", ["אב", "אב 12", "אב ab", "אב " * 400, "مرحبا "])
@pytest.mark.parametrize("copying", [False, True])
def test_a_revised_character_is_marked_where_it_stands(before, copying):
    def draw(digit, **options):
        return picture(f"{before}{digit} גד", f"{before}8 גדה" * copying, **options)

    mark, digit = (columns((draw(8) != other).any(axis=2)) for other in (draw(8, changed=(len(before),)), draw(1)))
    assert mark.min() <= digit.min() < digit.max() <= mark.max() < mark.min() + 30


@pytest.mark.parametrize(
    "draw", [lambda t: draw_cell(Style(), t, (200, 80), "dim"), lambda t: hint_picture(Style(), t, SIZE, 30)]
)
def test_labels_and_hints_start_at_the_right(draw):
    image = np.asarray(draw("לםםםם").convert("L"))
    ink = image > image.max() - 30
    tallest = np.nonzero(ink)[1][0]  # only the first letter rises above the others
    assert tallest > image.shape[1] / 2 + 10
