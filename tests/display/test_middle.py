import json
import subprocess
import sys
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageColor

from speller.display.geometry import areas
from speller.display.stages import STAGES, check_stage, stage_picture
from speller.display.stages.centre import SHAPES, draw_shape, shape_mask
from speller.display.stages.middle import box, fit
from speller.display.text import Typed, draw_text_end
from speller.errors import SpellerError
from speller.limits import MAX_QUESTION
from speller.paradigm.loading import load_protocol
from speller.paradigm.playback import Scene
from speller.paradigm.presentation import Style
from speller.paradigm.steps import PART, trial_grid

SIZE = 683, 384
PROTOCOLS = {name: load_protocol(name) for name in ("centre", "rsvp", "yesno")}
WORDS = {f"WORD{place}": word for place, word in enumerate(["I", "WATER", "WANT", "WAS", "ENTSCHULDIGUNG"], 1)}
VISION = {  # on linear RGB, after Machado, Oliveira and Fernandes 2009
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def scene_of(name, **fields):
    return Scene(trial_grid(PROTOCOLS[name], words=WORDS), **fields)


def picture(name, scene):
    return np.asarray(stage_picture(PROTOCOLS[name], scene, SIZE))


def flashes(name):
    stage, grid = STAGES[PROTOCOLS[name].stage](Style(), SIZE), scene_of(name).grid
    return [np.asarray(stage.flash(grid, cell).paint()) for cell in grid.flashing]


def overlap(one, other):
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def test_shapes_have_one_area_and_different_forms():
    masks = [np.asarray(shape_mask(number, 200)) / 255 for number in range(len(SHAPES))]
    assert [mask.sum() for mask in masks] == pytest.approx([masks[0].sum()] * 6, rel=0.02)
    assert min(np.abs(one - other).sum() / one.sum() for one, other in combinations(masks, 2)) > 0.12


@pytest.mark.parametrize("vision", VISION)
def test_colours_are_alike_in_lightness_and_apart_in_colour_blindness(vision):
    linear = ((np.array([ImageColor.getrgb(colour) for colour in Style().palette]) / 255 + 0.055) / 1.055) ** 2.4
    to_xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
    x, y, z = np.cbrt(np.clip(linear @ np.transpose(VISION[vision]), 0, 1) @ to_xyz.T / to_xyz.sum(axis=1)).T
    lab = np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])
    assert min(np.linalg.norm(one - other) for one, other in combinations(lab, 2)) > 17
    assert np.ptp(lab[:, 0]) < 22
    assert (linear[:, 0] / linear.sum(axis=1)).max() < 0.8  # no saturated red


@pytest.mark.parametrize(("name", "ratio"), [("centre", 1.6), ("rsvp", 1.8), ("yesno", 1.2)])
def test_flashes_differ_but_give_similar_light(name, ratio):
    images = flashes(name)
    light = [(image @ [0.2126, 0.7152, 0.0722]).mean() for image in images]
    assert len({image.tobytes() for image in images}) == len(images)
    assert max(light) / min(light) < ratio


@pytest.mark.parametrize("name", PROTOCOLS)
def test_a_flash_changes_only_the_middle(name):
    scene = scene_of(name, text="HI", hint="Select it again.")
    rows, columns = (picture(name, scene) != picture(name, replace(scene, lit=(1,)))).any(axis=2).nonzero()
    assert (columns.mean(), rows.mean()) == pytest.approx((SIZE[0] / 2, SIZE[1] / 2), abs=3)
    assert 0.22 < np.ptp(rows) / SIZE[1] < 0.34


@pytest.mark.parametrize("size", [(320, 688), (886, 688), (1366, 768), (1080, 1920), (3840, 2160)])
@pytest.mark.parametrize("text_size", [0.02, 0.045, 0.1])
def test_nothing_overlaps_or_leaves_the_window(size, text_size):
    states = [{"hint": "Hint"}, {"goal": "A LONG TEXT TO COPY"}, {"question": "Why?"}, {"message": "Hi", "goal": "A"}]
    states += [state | {"alert": "Check the cap."} for state in states]
    for name, protocol in PROTOCOLS.items():
        stage = STAGES[protocol.stage](Style(text_size=text_size), size)
        for state in states:
            boxes = [each.rect.box for each in stage.still(scene_of(name, cue=0, **state))] + [areas(size).patch.box]
            assert all(0 <= left < right <= size[0] and 0 <= top < low <= size[1] for left, top, right, low in boxes)
            assert not any(overlap(one, other) for one, other in combinations(boxes, 2))


@pytest.mark.parametrize("name", ["centre", "rsvp"])
def test_every_state_shows(name):
    states = [{}, {"changed": (0,)}, {"fresh": 1}, {"asleep": True}, {"hint": "Again"}, {"goal": "HIT"}, {"cue": 1}]
    states += [{"lit": (1,)}, {"chosen": "A"}, {"chosen": "B"}, {"question": "Why?"}, {"message": "Paused"}]
    scenes = [scene_of(name, text="HI", **state) for state in states]
    assert len({picture(name, scene).tobytes() for scene in scenes}) == len(scenes)


@pytest.mark.parametrize(("name", "page"), [("centre", "main"), ("rsvp", "main"), ("rsvp", "digits"), ("rsvp", "more")])
def test_the_legend_shows_every_key_before_the_trial(name, page):
    grid = trial_grid(PROTOCOLS[name], page, words=WORDS | {"PHRASE1": "YES."})
    stage = STAGES[name](Style(), SIZE)
    legend = stage.legend(grid)
    last_of_kind = {grid.kind(cell): cell for cell in grid.flashing}
    for cell in {grid.flashing[0], *last_of_kind.values()}:
        labels = (*grid.labels[:cell], grid.labels[cell][:-1] + "#", *grid.labels[cell + 1 :])
        [(before, after)] = [
            pair for pair in zip(legend, stage.legend(replace(grid, labels=labels)), strict=True) if pair[0] != pair[1]
        ]
        assert before.paint().tobytes() != after.paint().tobytes()


def test_a_filler_flashes_its_bare_shape():
    grid = trial_grid(PROTOCOLS["centre"], group=5, words={"WORD1": "HI"})
    middle = picture("centre", Scene(grid, lit=(4,)))[172:212, 321:361]
    assert (middle == ImageColor.getrgb(Style().palette[4])).all()


@pytest.mark.parametrize(
    "label", ["W", "Rückgängig", "ANTICONSTITUTIONNELLEMENT", PART.join(["J'AI BESOIN D'AIDE."] * 5)]
)
def test_a_label_lies_on_its_shapes_colour(label):
    style = Style(background="#ff00ff")
    for number in range(len(SHAPES)):
        image = np.asarray(draw_shape(style, number, label, 250))
        ink, outside = image.max(axis=2) < 110, (image == (255, 0, 255)).all(axis=2)
        assert ink.any()
        assert not any((np.roll(ink, shift, axis) & outside).any() for shift in (-1, 1) for axis in (0, 1))


def test_labels_break_between_keys_and_run_their_own_way():
    assert fit("", "W · Y · _ · Undo · Delete word", box(130, 100), 20).lines == ("W Y ␣ · Undo", "Delete word")
    assert fit("", "א ב ג", box(200, 30), 20).lines == ("ג ב א",)
    assert " ".join(fit("", "a b c d e f g h i", box(60, 100), 20).lines) == "a b c d e f g h i"


def test_a_long_word_is_cut_in_two_only_where_it_would_be_small():
    assert fit("", "KRANKENSCHWESTER", box(130, 100), 20).lines == ("KRANKENS-", "CHWESTER")
    assert fit("", "KRANKENSCHWESTER", box(200, 100), 20).lines == ("KRANKENSCHWESTER",)


@pytest.mark.parametrize(("word", "side"), [("WORD ", 1), ("שלום ", -1)])
@pytest.mark.parametrize("count", [1, 3000])
def test_the_caret_stays_near_the_middle_at_the_end_of_the_text(word, side, count):
    image = np.asarray(draw_text_end(Style(), Typed(word * count), (500, 60), 30))
    caret = (image == ImageColor.getrgb(Style().cue)).all(axis=2).nonzero()[1].mean()
    assert 0 < side * (caret - 250) < 135


def test_the_longest_question_is_shown_to_its_end_in_place_of_the_text():
    def asked(last, text=""):
        return picture("yesno", scene_of("yesno", text=text, question=("WOULD YOU " * 30)[: MAX_QUESTION - 1] + last))

    assert (asked("?") != asked("!")).any()
    assert (asked("?") == asked("?", "YES NO")).all()


def test_no_answer_is_not_shown_in_the_colour_of_an_answer():
    def is_green(chosen):
        image = picture("yesno", scene_of("yesno", chosen=chosen))
        return (image == ImageColor.getrgb(Style().feedback)).all(axis=2).any()

    assert is_green("NO")
    assert not is_green("No answer")


def test_centre_refuses_more_cells_than_shapes_only_if_it_is_seen():
    for protocol in PROTOCOLS.values():
        check_stage(protocol)
    crowded = PROTOCOLS["rsvp"].model_copy(update={"stage": "centre"})
    check_stage(crowded.model_copy(update={"present": "heard"}))
    with pytest.raises(SpellerError, match=r"6 shapes, but this layout needs 42.*english-groups"):
        check_stage(crowded)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Xvfb")
@pytest.mark.long
def test_a_real_window_shows_the_pictures_and_paints_nothing_in_a_flash(screen):
    play = [sys.executable, str(Path(__file__).with_name("middle_play.py"))]
    done = subprocess.run(play, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    centre, rsvp = json.loads(done.stdout).values()
    for found in (centre, rsvp):
        assert max(found["differences"]) <= 1
        assert found["patch"] == [0, 255, 0, 255, 0]
        assert found["painted_in_flashes"] == found["new_textures"] == 0
