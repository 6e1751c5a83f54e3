import pytest

from speller.app.plan import prepare
from speller.app.runner import Runner
from speller.events import Command, KeyPrior, Selection, Source
from speller.language.lexicon import Lexicon
from speller.language.predictor import predictor_for
from speller.paradigm.loading import load_protocol, override
from speller.paradigm.playback import Order, RunTrial
from speller.paradigm.presentation import Prompts
from speller.session.loop import ClosedLoop
from speller.session.session import Session
from speller.simulation.participant import Habits, Participant, Person
from speller.simulation.virtual_display import VirtualDisplay
from speller.storage.folder import SessionFolder
from speller.storage.participant import WordsFile
from tests.helpers import plan_of


def play(tmp_path, commands, name="demo", *, who="", simulated=False, **plan):
    """The scenes and selections of a session, with ``commands`` given after certain steps."""
    protocol = prepare(override(load_protocol(name), {"text": "YES" if name == "demo" else None, "seed": 1}))
    participant, events, scenes = Participant(Person("strong", text="I AM"), protocol.layout), [], []
    display = VirtualDisplay(protocol, participant)
    folder = SessionFolder.create(tmp_path, protocol, participant=who, simulated=False)
    runner = Runner(plan_of(protocol, folder, participant=who, **plan), report=events.append, order=display.obey)
    runner.begin()
    runner.feed(Source("amp", participant.brain.channels, 250, simulated=simulated))
    while not runner.finished and len(scenes) < 3000:
        scenes.append(display.play_step(runner.feed).scene)
        for action in commands.get(len(scenes) - 1, ()):
            runner.feed(Command(action))
    return scenes, [event for event in events if isinstance(event, Selection)]


def test_nothing_flashes_before_start(tmp_path):
    scenes, _ = play(tmp_path, {})
    assert {(scene.message, scene.lit) for scene in scenes} == {(Prompts().seizure_warning, ())}


@pytest.mark.parametrize("step", [1, 2, 3, 4, 15])
@pytest.mark.parametrize("length", [0, 1, 30])
def test_a_paused_trial_is_repeated_once(tmp_path, step, length):
    commands = {0: ["start"], step: ["pause"]}
    commands.setdefault(step + length, []).append("start")
    scenes, chosen = play(tmp_path, commands)
    assert [(selection.symbol, selection.target) for selection in chosen] == [(symbol, symbol) for symbol in "YES"]
    assert any(scene.message.startswith("Paused") for scene in scenes)
    assert not any(scene.lit for scene in scenes[step + 1 : step + length + 1])


@pytest.mark.parametrize("simulated", [False, True])
def test_a_rehearsal_is_labelled_and_teaches_no_words(tmp_path, simulated):
    who = f"rehearsing {simulated}"
    _, chosen = play(tmp_path, {0: ["start"]}, "free", who=who, simulated=simulated, trials=3)
    assert chosen[-1].text.startswith("I A")
    assert SessionFolder(tmp_path).about()["simulated"] == simulated
    assert ("I" in WordsFile(who, print).load().words) != simulated


def test_without_an_id_nothing_is_stored_or_offered_to_the_next(tmp_path):
    WordsFile("", print).add("XYLOPHONE. " * 50)
    before = WordsFile("", print).path.read_bytes()
    scenes, chosen = play(tmp_path, {0: ["start"]}, "free", trials=3)
    assert chosen[-1].text.startswith("I A")
    assert not any("XYLOPHONE" in scene.grid.labels for scene in scenes)
    assert WordsFile("", print).path.read_bytes() == before
    WordsFile("", print).erase()


def written(name, habits, **changes):
    """The orders and the outputs of a simulated participant's first trials of free spelling."""
    protocol = override(load_protocol(name), {"seed": 1, "language": {"model": "none"}, **changes})
    participant = Participant(Person("strong", text="SO WE MEET", rate=64, habits=habits), protocol.layout)
    display, session, events = VirtualDisplay(protocol, participant), Session(protocol), []
    loop = ClosedLoop(session, predictor_for(protocol, Lexicon()), lambda _: None)

    def feed(given):
        for event in loop.feed(given):
            events.append(event)
            if isinstance(event, Order):
                display.obey(event)

    feed(Source("amp", participant.brain.channels, 64))
    feed(Command("start"))
    while session.trial_count < 5:
        display.play_step(feed)
    return [[event for event in events if isinstance(event, kind)] for kind in (RunTrial, KeyPrior, Selection)]


@pytest.mark.parametrize("adapt", [True, pytest.param(False, marks=pytest.mark.long)])
def test_a_slow_reader_gets_no_wrong_key_and_a_longer_pause_unless_that_is_fixed(adapt):
    orders, offers, chosen = written("free", Habits(search=5.0), pauses={"adapt": adapt})
    assert "SO WE MEET".startswith(chosen[-1].text)
    assert all(selection.symbol for selection in chosen)
    assert (orders[0].lead, orders[-1].lead > 1.4) == (1.2, adapt)
    assert [offer.pause for offer in offers] == pytest.approx([0.3 + order.lead for order in orders])
    assert all(order.counts_down for order in orders)
