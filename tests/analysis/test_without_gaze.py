"""Replay, report and export of sessions with two steps, sounds, fillers and questions."""

import re
from dataclasses import replace
from html import unescape

import pytest
from typer.testing import CliRunner

from speller.analysis.replay import replay
from speller.analysis.report.page import write_report
from speller.app.launch import launch
from speller.app.plan import demo_plan
from speller.as_mne import read_epochs
from speller.cli.commands import app
from speller.events import Selection
from speller.paradigm.markers import encode, without_text
from speller.recording.bids.export import export
from speller.recording.readers import read
from speller.simulation import virtual_display
from speller.tasks.ask import ANSWER_WARNING

QUESTIONS = ["=<b>Tea?</b>", "Und Grüße?"]
QUICK_SOUND = {"sound": {"practice": False, "groups": False}}


def private_demo(path, name, changes, text, profile="strong"):
    """A session's selections. Its markers lack the text, as those that go over LSL do."""
    events = []
    plan = demo_plan(name, {"seed": 1, "text": text} | changes, profile=profile)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(virtual_display, "encode", lambda marker: encode(without_text(marker)))
        launch(replace(plan, out=path, headless=True, private=True), events.append)
    return [event for event in events if isinstance(event, Selection)]


def text_of(page):
    return " ".join(unescape(re.sub("<[^>]+>", " ", page.read_text(encoding="utf-8"))).split())


@pytest.fixture(scope="module")
def heard(tmp_path_factory):
    path = tmp_path_factory.mktemp("heard") / "session"
    return path, private_demo(path, "auditory", QUICK_SOUND | {"mode": "copy"}, "H")


@pytest.fixture(scope="module")
def asked(tmp_path_factory):
    path = tmp_path_factory.mktemp("asked") / "session"
    return path, private_demo(path, "yesno", {"questions": QUESTIONS}, "YES NO")


def test_a_group_is_no_key_and_no_character_in_a_report(heard):
    path, selections = heard
    text, seconds = text_of(write_report(path, brief=True)), selections[-1].active_seconds
    assert f"1 key 1 right; choices of a group or Back: {len(selections) - 1}" in text
    assert f"{60 / seconds:.1f} characters a minute" in text
    assert f"right keys / T = 60 · 1 / {seconds:.1f}" in text
    assert "F G H I K F G H I K" in text  # as the target and as the selection
    assert "Audio device" in text
    assert "Late frames" not in text


def test_a_report_and_a_replay_give_questions_and_answers_as_text(asked):
    path, _ = asked
    for text in (text_of(write_report(path, brief=True)), CliRunner().invoke(app, ["replay", str(path)]).output):
        assert re.search(rf"1 +{re.escape(QUESTIONS[0])} +YES.*2 +{re.escape(QUESTIONS[1])} +NO", text, re.DOTALL)
        assert ANSWER_WARNING in text
        assert "characters a minute" not in text.lower()


def test_no_answer_is_said_plainly(tmp_path):
    private_demo(tmp_path / "s", "yesno", {"questions": ["Pain?"], "decoder": {"flashes": 18}}, "YES", "absent")
    text = text_of(write_report(tmp_path / "s", brief=True))
    assert "0 of 1 questions answered" in text
    assert "Pain? no answer" in text
    assert re.search(r"Pain\? +no answer", CliRunner().invoke(app, ["replay", str(tmp_path / "s")]).output)


@pytest.mark.parametrize("kind", ["heard", "asked"])
def test_an_export_keeps_fillers_and_stimuli_and_selects_the_same(request, tmp_path, kind):
    path, selections = request.getfixturevalue(kind)
    (file,) = export(path, tmp_path / "study")
    for ours, exported in zip(read(path).trials, read(file.path).trials, strict=True):
        assert (exported.flashes(), exported.symbols) == (ours.flashes(), ours.symbols)
        assert all(stimulus.isdecimal() for _, stimulus in exported.flashes())
        assert () in exported.flashed or kind == "heard"
    assert [made.symbol for made in replay(file.path).selections] == [made.symbol for made in selections]


def test_epochs_name_each_stimulus_and_question(asked):
    metadata = read_epochs(asked[0], band=None).metadata
    meanings = dict(zip(metadata["stimulus"], metadata["flashed"], strict=True))
    assert sorted(meanings.values())[-3:] == [(), ("NO",), ("YES",)]
    assert list(metadata["question"].unique()) == QUESTIONS
