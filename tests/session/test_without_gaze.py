"""Sessions in which the test says what is selected. All else is real, from the markers to what is spoken."""

import numpy as np
import pytest

from speller.engine.decoders.interface import Scores
from speller.engine.decoders.joint import JointDecoder
from speller.events import Command, Question, Selection, Source, Speak
from speller.language.lexicon import Lexicon
from speller.language.predictor import predictor_for
from speller.paradigm.loading import load_protocol, override
from speller.paradigm.markers import without_text
from speller.paradigm.playback import Order
from speller.session.loop import Autopilot, Block, ClosedLoop
from speller.session.session import Session
from speller.simulation.participant import Participant, Person
from speller.simulation.virtual_display import VirtualDisplay

QUICK = {"design": {"repetitions": 2}, "language": {"model": "none"}, "sound": {"practice": False}, "seed": 1}


class Desk:
    def __init__(self, name, *, private=False, **changes):
        protocol = override(override(load_protocol(name), QUICK), changes)
        self.wanted, self.steps, self.outputs, self.priors = {}, [], [], []
        participant = Participant(Person("absent", rate=64, channels=2), protocol.layout)
        desk = self

        class Obedient(JointDecoder):
            def decide(self, observation):
                symbols = desk.session.current_trial.symbols
                prior = np.ones(len(symbols)) if observation.prior is None else observation.prior
                desk.priors.append(dict(zip(symbols, prior, strict=True)))
                p = prior * [desk.wanted.get(symbol, 1e-6) for symbol in symbols]
                symbol = symbols.index(next(iter(desk.wanted))) if desk.wanted else None
                return Scores(symbol, p / p.sum(), p, hindsight=[p / p.sum()])

            def check(self, observation):
                return np.full(observation.flashed.shape[1], 0.1)

        self.session = Session(protocol, decoder=Obedient)
        self.editor = self.session.task.editor
        self._loop = ClosedLoop(self.session, predictor_for(protocol, Lexicon()), Autopilot(Block(protocol)))
        self._display = VirtualDisplay(protocol, participant, private=private)
        self.feed(Source("amp", participant.brain.channels, 64))
        self.feed(Command("start"))

    def feed(self, given):
        for event in self._loop.feed(given):
            self._display.obey(event) if isinstance(event, Order) else self.outputs.append(event)

    def play(self):
        self.steps.append(self._display.play_step(self.feed))

    def select(self, *choices):
        """Each is a symbol, None, or likelihoods of which the first is selected. Returns what was said on the way."""
        first = len(self.steps)
        for choice in choices:
            self.wanted, count = {choice: 1.0} if isinstance(choice, str) else choice or {}, len(self.of(Selection))
            while len(self.of(Selection)) == count:
                assert len(self.steps) < first + 300 * len(choices)
                self.play()
        return [step.say.text for step in self.steps[first:] if step.say]

    def of(self, kind):
        return [output for output in self.outputs if isinstance(output, kind)]

    def markers(self, event):
        return [marker for step in self.steps for marker in step.markers if marker["event"] == event]


def test_back_and_silence_type_nothing_and_undo_takes_a_key_back():
    desk = Desk("centre")
    desk.select("GROUP2", "H", "GROUP1", "BACK", None, "GROUP2", None, "I", "GROUP1", "A", "GROUP5", "UNDO")
    assert [s.text for s in desk.of(Selection)] == ["", *["H"] * 6, "HI", "HI", "HIA", "HIA", "HI"]


def test_sleep_takes_two_whole_keys_to_end_and_speak_says_the_text():
    desk, more = Desk("auditory"), ("GROUP5", "MORE")
    desk.select("GROUP1", "A", *more, "GROUP6", "SPEAK")
    assert [speech.text for speech in desk.of(Speak)] == ["A"]
    said = desk.select(*more, "GROUP5", "SLEEP")
    assert said[:2] == ["Speak", "A"]
    assert any(text.startswith("Asleep") for text in desk.select("GROUP1", "."))
    desk.select("GROUP5", "SLEEP")
    assert (desk.editor.asleep, desk.editor.written) == (True, "A\n")
    desk.select("GROUP5", "SLEEP")
    assert not desk.editor.asleep


def test_the_prior_weighs_the_groups_and_the_first_step_weighs_the_second():
    sure, unsure = Desk("centre"), Desk("centre")
    sure.select("GROUP4", "T", "GROUP2", "H")
    unsure.select("GROUP4", "T", {"GROUP2": 1.0, "GROUP3": 1.0}, "H")
    assert sum(sure.priors[0].values()) == pytest.approx(1)
    assert sure.priors[2]["GROUP2"] > 2 * sure.priors[2]["GROUP4"]  # TH is likelier than TR
    assert max(sure.priors[3], key=sure.priors[3].get) == "H"
    assert unsure.priors[3]["BACK"] > 5 * sure.priors[3]["BACK"]


def test_a_listener_is_told_all_and_never_among_the_sounds():
    desk = Desk("auditory", sound={"practice": True})
    said = desk.select("GROUP2")
    assert said[0].startswith("These are the sounds")
    assert said[said.index("Now we begin.") + 1 :][:3] == ["No text yet.", "A, to E", "F, to K"]
    assert len(desk.markers("flash")) == 12  # the practice sends none
    assert desk.select("H") == ["F", "G", "H", "I", "K", "Back"]
    assert desk.select(None)[:2] == ["H", "Text: H"]
    assert desk.select("GROUP1")[0] == "Nothing selected."
    is_sounding = False
    for step in desk.steps:
        events = [marker["event"] for marker in step.markers]
        is_sounding = (is_sounding or "flash" in events) and "trial_end" not in events
        assert not (is_sounding and step.say)


def test_after_a_pause_a_listener_hears_the_text_and_the_keys_again():
    desk = Desk("auditory")
    desk.select("GROUP2", "H", "GROUP2")
    desk.feed(Command("pause"))
    for _ in range(10):
        desk.play()
    assert desk.steps[-1].scene.message.startswith("Paused")
    assert any(step.say.text.startswith("Paused") for step in desk.steps if step.say)
    desk.feed(Command("start"))
    assert desk.select("I")[:2] == ["Text: H", "F"]


def test_copy_spelling_cues_each_step_turns_pages_and_leads_back():
    desk = Desk("centre", mode="copy", text="QA")
    desk.select("GROUP3", "BACK", "GROUP2", "Q", "GROUP1", "A")
    assert [s.target for s in desk.of(Selection)] == ["GROUP2", "BACK", "GROUP2", "Q", "GROUP1", "A"]
    assert desk.editor.text == "QA"


def test_private_markers_give_away_no_group_and_select_the_same():
    desk = Desk("centre", private=True)
    desk.select("GROUP2", "H")
    sent = [without_text(marker) for step in desk.steps for marker in step.markers]
    assert {symbol for marker in sent for symbol in marker.get("symbols", ())} == set("123456")
    assert "GROUP" not in str(sent)
    assert desk.editor.text == "H"


def test_nothing_is_shown_until_a_question_is_asked_and_fillers_are_no_symbols():
    desk = Desk("yesno", present="both")
    for _ in range(20):
        desk.play()
    assert not desk.markers("trial_start")
    desk.feed(Question("Tea?"))
    assert "Tea?" in desk.select("NO")
    desk.feed(Question("Coffee?"))
    desk.select(None)
    assert [(s.question, s.symbols, s.label) for s in desk.of(Selection)] == [
        ("Tea?", ("YES", "NO"), "NO"),
        ("Coffee?", ("YES", "NO"), "No answer"),
    ]
    assert sum(not flash["symbols"] for flash in desk.markers("flash")) == 16


def test_an_announcement_may_take_minutes():
    desk = Desk("auditory", pauses={"search": 60}, sound={"speed": 80})
    desk.select("GROUP2")
    assert len(desk.markers("trial_start")) == 1
