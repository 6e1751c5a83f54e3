"""The closed loop with each task. The test says what the decoder makes of each trial."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.engine.decoders.interface import Scores
from speller.engine.decoders.joint import JointDecoder
from speller.events import Command, Cue, Notice, Selection, Source, SourceEnded, Summary
from speller.language.lexicon import Lexicon
from speller.language.model import Prediction
from speller.language.predictor import Predictor
from speller.limits import MAX_FLASHES
from speller.paradigm.loading import load_protocol, override
from speller.paradigm.playback import Alert, Order, RunTrial
from speller.paradigm.presentation import Design
from speller.paradigm.sequences import extended, flash_count, generate
from speller.session.loop import Autopilot, Block, ClosedLoop
from speller.session.session import Session
from speller.session.summary import describe
from speller.simulation.participant import Participant, Person
from speller.simulation.virtual_display import VirtualDisplay

GRID = load_protocol("copy").layout.grid()


class Scripted:
    """A session whose decoder is never sure early. After trial n it believes that ``beliefs[n]`` was selected."""

    def __init__(self, name, beliefs=(), *, model=None, private=False, **changes):
        protocol = override(override(load_protocol(name), {"design": {"repetitions": 2}, "seed": 1}), changes)
        remaining = iter(beliefs)

        class Believer(JointDecoder):
            def check(self, observation):
                return np.full(observation.flashed.shape[1], 0.01)

            def decide(self, observation):
                hindsight = [0.01 + 0.5 * (np.array(GRID.symbols) == symbol) for symbol in next(remaining)]
                return Scores(int(hindsight[-1].argmax()), hindsight[-1], hindsight[-1], hindsight=hindsight)

        participant = Participant(Person("absent", rate=64, channels=2), protocol.layout)
        predictor = Predictor(protocol.layout, Lexicon(), model, prior=False, suggestions=bool(model))
        session = Session(protocol, decoder=Believer if beliefs else None)
        self.loop = ClosedLoop(session, predictor, Autopilot(Block(protocol)), private=private)
        self.events, self._display = [], VirtualDisplay(protocol, participant, private=private)
        self.feed(Source("amp", participant.brain.channels, 64))
        self.feed(Command("start"))

    def feed(self, given):
        for event in self.loop.feed(given):
            self.events.append(event)
            if isinstance(event, Order):
                self._display.obey(event)

    def finish(self):
        while not self.loop.finished:
            self._display.play_step(self.feed)
        return self.of(Summary)[0].fields

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]


def test_the_copied_text_follows_hindsight_past_a_space_and_agrees_with_its_score():
    session = Scripted("demo", ["C", "C9", "C9X", "H_XO"], text="H IO")
    summary = session.finish()
    assert [selection.text for selection in session.of(Selection)] == ["C", "C9", "C9X", "H XO"]
    assert session.of(Selection)[-1].changed == (0, 1)
    assert (summary["correct"], summary["correct_revised"], summary["revised_text"]) == (1, 3, "H XO")
    assert describe(summary).endswith("1 of 4 selections were right at first, and 3 in hindsight")


def test_a_text_that_hindsight_may_not_change_is_told_apart_from_hindsight():
    summary = Scripted("demo", ["C", "HI"], text="HI", decoder={"revise": False}).finish()
    assert describe(summary).startswith('Typed "CI"')
    assert describe(summary).endswith('were right; in hindsight the decoder would type "HI", with 2 right')


@pytest.mark.parametrize(
    ("name", "decoder", "times"),
    [("demo", {}, 4), ("copy", {}, 4), ("demo", {"stop": 1.0}, 1), ("demo", {"name": "umm"}, 1)]
    + [(paper, {"stop": 0.9}, 1) for paper in ("hubner", "lee", "riccio")],
)
def test_only_a_trial_that_can_stop_early_may_go_on_and_the_papers_designs_are_fixed(name, decoder, times):
    session = Scripted(name, decoder=decoder)
    protocol, (trial,) = session.loop.session.protocol, session.of(RunTrial)
    assert len(trial.groups) == times * flash_count(protocol.design, protocol.layout.grid())


@given(st.sampled_from(["pseudo-random", "row-column", "checkerboard"]), st.integers(1, 100), st.integers(1, 10))
def test_an_extended_design_begins_as_it_did_and_keeps_the_limit(kind, repetitions, times):
    design = Design(kind=kind, repetitions=repetitions)
    usual, longer = (generate(each, GRID, np.random.default_rng(1)) for each in (design, extended(design, GRID, times)))
    assert longer[: len(usual)] == usual[: len(longer)]
    assert min(times * len(usual), MAX_FLASHES - len(usual) // repetitions) <= len(longer) <= MAX_FLASHES


def test_a_private_target_reaches_the_scoring_before_its_trial_is_ordered():
    session = Scripted("demo", ["H"], text="H", private=True)
    assert [type(event) for event in session.of(Cue | RunTrial)] == [Cue, RunTrial]
    assert session.finish()["correct"] == 1


def test_the_language_model_is_passed_in_and_sees_the_whole_text():
    class Parrot:
        def predict(self, text, n, passed=()):
            return Prediction({f"{len(text.split())} WORDS": 1.0}, {})

    session = Scripted("free", model=Parrot())
    session.feed(Command("pause"))
    session.loop.session.task.editor.start_from("ONE TWO THREE FOUR FIVE SIX ")
    session.feed(Command("start"))
    while len(session.of(RunTrial)) < 2:
        session._display.play_step(session.feed)
    assert "6 WORDS" in session.of(RunTrial)[-1].scene.grid.labels


def test_warnings_reach_the_display_and_are_withdrawn():
    session = Scripted("demo", ["A", "AB", "ABC"], text="ABC")
    session.feed(SourceEnded("The amplifier is gone."))
    session.feed(Notice("Cz is flat."))
    assert session.of(Alert)[-1].text == "The amplifier is gone."
    session.feed(Source("amp", ("Fz", "Cz"), 64))
    assert session.of(Alert)[-1].text == "Cz is flat."
    session.finish()
    assert session.of(Alert)[-1].text == ""
