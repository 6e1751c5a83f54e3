"""The screen of copy spelling: the goal stays put, and a mistake looks like one."""

import numpy as np
import pytest
from PIL import ImageColor

from speller.display.stages import stage_picture
from speller.display.text import Copy
from speller.paradigm.loading import load_protocol
from speller.paradigm.playback import Scene
from speller.paradigm.presentation import Style
from speller.paradigm.steps import trial_grid
from tests.display.pictures import GRID, text_picture

pytestmark = pytest.mark.windows

STYLE, SIZE = Style(), (800, 100)
GOALS = ["HI THERE", "FRANZY JAGT IM TAXI QUER DURCH DAS", "אני רוצה מים", "أريد سلام"]


def lines(text, goal, style=STYLE, **marks):
    """The pixels of the goal's line and of the typed one."""
    image = np.asarray(text_picture(style, text, goal, SIZE, 30, **marks))
    return image[:50], image[52:]


def columns_of(colour, image):
    return (image == ImageColor.getrgb(colour)).all(axis=2).any(axis=0).nonzero()[0]


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("mistake", ["W", "'", "س", "UNDO"])
def test_a_wrong_key_stands_under_its_target_and_moves_nothing(goal, mistake):
    target = columns_of(STYLE.cue, lines(goal[:1], goal)[0])
    right, wrong = lines(goal[:4], goal), lines(goal[0] + mistake + goal[2:4], goal)
    assert (right[0] == wrong[0]).all()
    stroke = columns_of(STYLE.wrong, wrong[1])
    assert target.min() <= stroke.min() < stroke.max() <= target.max()
    assert not columns_of(STYLE.wrong, right[1]).size


@pytest.mark.parametrize("goal", GOALS)
def test_a_goal_that_nearly_fits_is_whole_from_start_to_end(goal):
    assert (lines("", goal)[0] != lines("", goal[:-1] + "8")[0]).any()
    assert (lines(goal, goal)[0] != lines(goal, "8" + goal[1:])[0]).any()


def test_a_long_goal_scrolls_seldom_and_keeps_the_last_keys_in_view():
    goal = "THE QUICK BROWN FOX " * 5
    cues = np.array([columns_of(STYLE.cue, lines(goal[:count], goal)[0]).min() for count in range(len(goal))])
    assert 1 <= (np.diff(cues) < 0).sum() <= 4
    assert cues[10:].min() > 150


@pytest.mark.parametrize("mistake", ["A", " "])
def test_a_mistake_is_marked_by_more_than_colour(mistake):
    one_colour = Style(wrong=STYLE.feedback)
    right, wrong = (lines(f"H{mistake}", goal, one_colour, fresh=1)[1] for goal in (f"H{mistake}T", "HET"))
    assert (np.abs(right.astype(int) - wrong) > 60).any(axis=2).sum() > 40


def test_keys_that_type_a_word_count_as_one_selection():
    assert Copy.of(Scene(GRID, "HUNDOL", "HEL", changed=(5,))) == (("H", "E", "L"), ("H", "UNDO", "L"), (2,), ())
    assert Copy.of(Scene(GRID, "UNDO", "UNDO IT")).typed == tuple("UNDO")
    answers = Scene(trial_grid(load_protocol("yesno")), "NO NO ", "YES NO YES", fresh=3)
    assert Copy.of(answers) == (("YES", "NO", "YES"), ("NO", "NO"), (), (1,))


@pytest.mark.parametrize("name", ["copy", "centre", "rsvp"])
def test_only_a_right_selection_is_green(name):
    protocol = load_protocol(name)

    def colours(text, fresh):
        scene = Scene(trial_grid(protocol), text, "HI", selected=1, fresh=fresh, chosen="B")
        below_the_text = np.asarray(stage_picture(protocol, scene, (683, 384)))[85 if name == "copy" else 150 :]
        return [bool(columns_of(colour, below_the_text).size) for colour in (STYLE.feedback, STYLE.wrong)]

    assert colours("H", 1) == [True, False]
    assert colours("B", 1) == [False, True]
    assert colours("H", 0) == [False, False]  # a group, which may be the wrong one
