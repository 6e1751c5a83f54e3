"""What the window tells the participant and the operator."""

import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from speller.app.presenting import first_scene, with_prompt
from speller.display.fonts import missing_glyphs
from speller.display.stages import stage_picture
from speller.paradigm.loading import load_protocol, override
from speller.paradigm.playback import Scene, Step
from speller.paradigm.presentation import Prompts
from speller.paradigm.steps import trial_grid

GERMAN = override(load_protocol("free"), {"layout": "german"})


def plan(protocol=GERMAN, unattended=False, person=None):
    return SimpleNamespace(protocol=protocol, unattended=unattended, person=person)


@pytest.mark.parametrize("language", ["de", "es", "fr"])
def test_every_prompt_is_translated_and_can_be_drawn(language):
    text = (Path(__file__).parents[2] / f"stimuli/prompts/{language}.toml").read_text("utf-8")
    assert tomllib.loads(text).keys() == Prompts.model_fields.keys() - {"questions"}
    assert missing_glyphs("", text) == []


def test_space_is_offered_for_the_start_unless_the_session_starts_by_itself():
    assert first_scene(plan()).prompt == "Zum Starten die Leertaste drücken"
    assert first_scene(plan(unattended=True)).prompt == first_scene(plan(person="simulated")).prompt == ""


def test_a_pause_and_the_end_name_their_key_unless_the_speller_presses_keys():
    def prompt(protocol, message):
        return with_prompt(plan(protocol), Step(Scene(trial_grid(protocol), message=message), 0.0)).scene.prompt

    prompts = GERMAN.layout.prompts
    assert prompt(GERMAN, prompts.paused) == "Zum Fortsetzen die Leertaste drücken"
    assert prompt(GERMAN, prompts.finished) == "Zum Schließen die Esc-Taste drücken"
    assert prompt(GERMAN, prompts.waiting) == prompt(override(GERMAN, {"output": {"keys": True}}), prompts.paused) == ""


@pytest.mark.parametrize("name", ["free", "centre", "rsvp", "yesno"])
def test_a_prompt_shows_and_a_long_alert_covers_nothing(name):
    protocol = load_protocol(name)

    def picture(**fields):
        return np.asarray(stage_picture(protocol, Scene(trial_grid(protocol), "HI", **fields), (683, 384)))

    assert (picture(message="Paused", prompt="Press Space") != picture(message="Paused")).any()
    for state in ({"lit": (1,)}, {"message": "Paused", "goal": "HIT"}):
        quiet = picture(**state)
        covered = quiet[(quiet != picture(**state, alert="Check the cap. " * 200)).any(axis=2)]
        assert np.unique(covered, axis=0).tolist() == [quiet[-1, 0].tolist()]
