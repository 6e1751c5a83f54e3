"""Words from tokens, and the model's own process. The long tests use the real model."""

import os
import shutil
import signal
import sys
from contextlib import closing

import numpy as np
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from speller.app.runner import Runner
from speller.events import Notice, SettledText
from speller.language import neural, remote
from speller.language.downloads import models_folder
from speller.language.editor import Editor
from speller.language.lexicon import Lexicon
from speller.language.model import LanguageModel
from speller.language.ngram import load_word_model
from speller.language.predictor import predictor_for, session_predictor
from speller.language.talk import is_profane
from speller.language.vocabulary import load_vocabulary
from speller.paradigm.loading import load_protocol, override
from speller.simulation.participant import Writer
from speller.storage.folder import SessionFolder
from tests.helpers import lines, plan_of, speller, until
from tests.language.llama import next_token, save_llama

FREE = load_protocol("free")
LAYOUT = FREE.layout
long = pytest.mark.long


def with_model(name):
    return override(FREE, {"language": {"model": name}})


def editor_with(text):
    editor = Editor(LAYOUT)
    editor.start_from(text)
    return editor


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiny")
    weights = save_llama(folder)
    return folder, weights, LanguageModel("en", LAYOUT.characters(), Lexicon(), None, folder, ".?,")


@settings(max_examples=25)
@given(text=st.text("THEAI' .1?\n", max_size=12) | st.text(max_size=20), times=st.sampled_from([1, 1, 1, 90]))
def test_any_text_gives_a_distribution(tiny, text, times):
    prediction = tiny[2].predict(text * times, 6, {"THE": 0.1})
    probabilities = [*prediction.words.values(), *prediction.characters.values()]
    assert sum(probabilities) == pytest.approx(1)
    assert min(probabilities) >= 0
    assert 0 <= prediction.ending < 1


def test_a_word_is_scored_over_its_tokens_and_its_end(tiny, monkeypatch):
    _, weights, model = tiny
    monkeypatch.setattr(neural, "_LEAST_DOUBT", 0.0)
    monkeypatch.setattr(neural, "_BRANCHES_IN_A_PASS", 60)
    vocabulary, spellings = load_vocabulary("en", frozenset(LAYOUT.characters()), None), model.neural._spellings
    context = [node.token for node in model.neural._read("").lineage()][::-1]
    tokens = spellings.encode(" them")
    chances = [next_token(weights, context + tokens[:n])[token] for n, token in enumerate(tokens)]
    ending = spellings.with_endings(next_token(weights, context + tokens))[spellings.ending]
    expected = np.prod(chances) * ending / spellings.starts_word(next_token(weights, context))
    assert len(tokens) == 2
    assert ending < 0.6
    assert vocabulary.words[vocabulary.span("them")][0] == "them"
    assert model.neural.words("", "them").listed[0] == pytest.approx(expected, rel=0.25)


def test_a_damaged_model_gives_way_to_the_trigram_with_one_notice(tmp_path):
    notices, editor = [], Editor(LAYOUT)
    predictor = session_predictor(with_model(f"{tmp_path}/"), Lexicon(), notices.append, live=True)
    predictor.get_ready(editor, lambda: None)
    assert predictor.offer(editor) == predictor_for(with_model("trigram"), Lexicon()).offer(editor)
    assert ["holds no whole model" in notice for notice in notices] == [True]


@pytest.fixture(scope="module")
def english(neural_model):
    return LanguageModel("en", LAYOUT.characters(), Lexicon(), load_word_model("en", ""), neural_model, ".?,")


@long
@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("THE CAPITAL OF FRANCE IS ", "PARIS"),
        ("MY DOG IS SICK.\nPLEASE CALL THE V", "VET"),
        ("I LOVE THE BALLETS OF TCH", "TCHAIKOVSKY"),
        ("THE DOCTOR GAVE ME AMOXI", "AMOXICILLIN"),
        ("HOW OLD ARE ", "YOU?"),
    ],
)
def test_it_knows_the_context_rare_words_and_punctuation(english, text, wanted):
    assert wanted in english.predict(text, 6).words


@long
def test_it_sees_the_messages_before(english):
    def chance(text):
        return english.predict(text, 0).characters["Z"]

    assert chance("WE SAW A ZEBRA TODAY.\nI LIKED THE ") > 10 * chance("WE SAW A HORSE TODAY.\nI LIKED THE ")


@long
@pytest.mark.parametrize("text", ["WHAT THE F", "SON OF A B", "YOU MOTHERF", "PIECE OF ", "FUCKW", "YOU FAGG", "SHITH"])
def test_it_offers_no_profanity(english, text):
    words = [word.strip(".?,") for suggestion in english.predict(text, 6).words for word in suggestion.split()]
    assert not [word for word in words if is_profane(word, "en") or word.startswith("FAGGOT")]


@long
@pytest.mark.parametrize(
    ("layout", "text"),
    [
        ("english", "COULD YOU OPEN THE CURTAINS? I WOULD LIKE TO SEE THE GARDEN. THE ROSES MUST BE IN BLOOM BY NOW."),
        ("french", "JE NE SAIS PAS CE QU'IL VEUT. NOUS AVONS BESOIN D'UNE NOUVELLE VOITURE. IL Y A BEAUCOUP DE MONDE."),
    ],
)
def test_it_is_the_default_and_saves_selections(neural_installed, layout, text):
    def selections(name):
        protocol = override(with_model(name), {"layout": layout})
        predictor, editor = predictor_for(protocol, Lexicon()), Editor(protocol.layout)
        writer, count = Writer(protocol.layout, text), 0
        while editor.text != text:
            words, count = predictor.offer(editor).words, count + 1
            key = writer.choose({"text": editor.shown, "page": editor.page, "labels": words})
            editor.press(key, count, words.get(key, ""))
        return count

    assert selections("") < 0.92 * selections("trigram")


@long
@pytest.mark.skipif(sys.platform == "win32", reason="stops a process by a signal")
@pytest.mark.parametrize("fault", ["SIGSTOP", "SIGKILL"])
def test_its_process_serves_and_may_hang_or_die(neural_installed, fault, monkeypatch):
    for name in ("PATIENCE", "LOADING"):
        monkeypatch.setattr(remote, name, 100.0)
    notices, lexicon, others = [], Lexicon(), set(psutil.Process().children())
    predictor = session_predictor(FREE, lexicon, notices.append, live=True)
    (child,) = set(psutil.Process().children()) - others
    try:
        predictor.get_ready(Editor(LAYOUT), lambda: None)
        assert "PARIS" in predictor.offer(editor_with("THE CAPITAL OF FRANCE IS ")).words.values()
        predictor.learn("FETCH THE ZORBULATOR.", finished=True)
        assert "ZORBULATOR" in predictor.offer(editor_with("Z")).words.values()
        assert child.memory_info().rss < 1e9
        assert not child.net_connections("inet")
        assert notices == []

        os.kill(child.pid, getattr(signal, fault))
        monkeypatch.setattr(remote, "PATIENCE", 0.3)
        for editor in map(editor_with, ("I WANT ", "WE ARE ")):
            trigram = predictor_for(with_model("trigram"), lexicon).offer(editor)
            assert set(predictor.offer(editor).words.values()) == set(trigram.words.values())
        if fault == "SIGSTOP":
            os.kill(child.pid, signal.SIGCONT)
            monkeypatch.setattr(remote, "PATIENCE", 100.0)
            assert "ROME" in predictor.offer(editor_with("THE CAPITAL OF ITALY IS ")).words.values()
        assert len(notices) == 1
    finally:
        predictor.close()
    until(lambda: not child.is_running())


@long
def test_the_likeliest_outcomes_are_answered_during_the_trial(neural_installed, monkeypatch):
    for name in ("PATIENCE", "LOADING"):
        monkeypatch.setattr(remote, name, 100.0)
    notices, editor = [], editor_with("THE CAPITAL OF FRANCE IS ")
    with closing(session_predictor(FREE, Lexicon(), notices.append, live=True)) as predictor:
        offer = predictor.offer(editor)
        key = max(offer.words, key=offer.prior.get)
        until(lambda: predictor._model._receive(0.1) or len(predictor._model._answers) > 5)
        monkeypatch.setattr(remote, "PATIENCE", 0.0)
        editor.press(key, 1, offer.words[key])
        assert predictor.offer(editor).words
    assert notices == []


@long
def test_a_session_is_read_and_resumed_on_a_computer_without_its_model(neural_installed, tmp_path):
    options = ["--text", "I NEED WATER", "--language-model", "neural", "--seed", 1, "--out", tmp_path / "session"]
    demo = speller("demo", "free", "--headless", "--json", "--no-report", *options)
    assert "neural model" not in demo.stderr
    shutil.rmtree(models_folder())
    replayed = speller("replay", tmp_path / "session", "--again", "--json")
    assert lines(replayed.stdout, "summary")[0]["text"] == lines(demo.stdout, "summary")[0]["text"] == "I NEED WATER"
    assert speller("report", tmp_path / "session").returncode == 0

    folder, events = SessionFolder(tmp_path / "session"), []
    Runner(plan_of(folder.protocol(), folder, resume=True), report=events.append, order=None).begin()
    assert ["models get neural" in event.text for event in events if isinstance(event, Notice)] == [True]
    assert any("I NEED WATER" in event.text for event in events if isinstance(event, SettledText))
