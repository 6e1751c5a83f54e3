"""Whole sessions of the protocols that need no gaze, with simulated people."""

from dataclasses import replace

import numpy as np
import pytest

from speller.analysis.replay import replay, replay_recording
from speller.app.launch import launch, run_headless
from speller.app.plan import demo_plan
from speller.errors import SpellerError
from speller.events import Selection, Summary
from speller.paradigm.loading import load_protocol, override
from speller.recording.readers import read
from speller.recording.recording import RecordedTrial, Recording
from speller.simulation.brain import Brain
from speller.simulation.participant import Person
from speller.storage.folder import SessionFolder
from tests.helpers import plan_of


def demo(path, name, text, *, profile="strong", trials=None, **changes):
    events, plan = [], demo_plan(name, {"seed": 1, "text": text} | changes, profile=profile, trials=trials)
    launch(replace(plan, headless=True, out=path), events.append)
    return next(event.fields for event in events if isinstance(event, Summary))


def test_a_session_cut_between_two_steps_resumes_there_and_replays(tmp_path):
    assert demo(tmp_path, "centre", "HI", trials=1)["text"] == ""
    folder, events = SessionFolder(tmp_path), []
    run_headless(
        plan_of(folder.protocol(), folder, person=Person("strong", 1, "HI"), trials=2, resume=True), events.append
    )
    assert [(event.symbol, event.text) for event in events if isinstance(event, Selection)] == [("H", "H")]
    assert [selection.symbol for selection in replay(tmp_path, {"revise": True}).selections] == ["GROUP2", "H"]


@pytest.mark.long
def test_rsvp_spells_in_fewer_flashes_than_even_rounds_would_take(tmp_path):
    summary = demo(tmp_path, "rsvp", "YES I DO")
    assert summary["text"].strip() == "YES I DO"
    assert summary["mean_flashes"] < 3 * 36


def test_the_papers_decoder_spells_in_two_steps_but_gives_no_answers(tmp_path):
    assert demo(tmp_path / "a", "centre", "HI", mode="copy", decoder={"name": "umm"})["text"] == "HI"
    with pytest.raises(SpellerError, match="sure answer"):
        demo(tmp_path / "b", "yesno", None, decoder={"name": "umm"})


def test_reversed_polarity_gives_the_same_answers(tmp_path):
    assert [answer["answer"] for answer in demo(tmp_path, "yesno", "YES NO")["answers"]] == ["YES", "NO"]
    recording, settings = read(tmp_path), load_protocol("yesno").decoding.model_dump()
    replayed = replay_recording(replace(recording, data=-recording.data), settings)
    assert [selection.symbol for selection in replayed.selections] == ["YES", "NO"]
    for again in (lambda: replay(tmp_path, {"name": "umm"}), lambda: replay_recording(recording, {"name": "umm"})):
        with pytest.raises(SpellerError, match="sure answer"):
            again()


def test_two_answers_that_stand_out_alike_give_no_answer():
    rng, brain, trials = np.random.default_rng(0), Brain("strong", seed=0, rate=64), []
    for start in (5, 45, 85):
        words = np.concatenate([rng.permutation(["YES", "NO", "A", "B", "C", "D"]) for _ in range(12)]).tolist()
        onsets, flashed = start + 0.5 * np.arange(len(words)), [(word,) if word[1:] else () for word in words]
        for onset, word, symbols in zip(onsets, words, flashed, strict=True):
            brain.stimulus(onset, word, attended=bool(symbols), heard=False)
        trials.append(RecordedTrial(tuple(onsets), tuple(flashed), stimuli=tuple(words)))
    recording = Recording("both", brain.channels, 64, brain.read(125)[1], tuple(trials))
    replayed = replay_recording(recording, load_protocol("yesno").decoding.model_dump())
    assert [selection.symbol for selection in replayed.selections] == [None] * 3


def test_a_person_with_no_response_gives_no_answer_and_a_resumed_session_takes_new_questions(tmp_path):
    summary = demo(tmp_path, "yesno", "YES NO", profile="absent", design={"repetitions": 8})
    assert [answer["answer"] for answer in summary["answers"]] == [None, None]

    folder, events = SessionFolder(tmp_path), []
    protocol = override(folder.protocol(), {"questions": ["New?", "Next?", "Last?"]})
    run_headless(plan_of(protocol, folder, person=Person("absent"), trials=3, asked=2, resume=True), events.append)
    assert [event.question for event in events if isinstance(event, Selection)] == ["New?"]
