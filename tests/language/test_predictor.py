from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.language.editor import Editor
from speller.language.lexicon import Lexicon
from speller.language.predictor import FLOOR, predictor_for
from speller.language.talk import is_profane
from speller.paradigm.loading import load_protocol, override
from speller.simulation.participant import Writer

LAYOUT = load_protocol("free").layout


def predictor(**changes):
    return predictor_for(override(load_protocol("free"), {"language": changes}), Lexicon())


def typed(text):
    editor = Editor(LAYOUT)
    for trial, symbol in enumerate(LAYOUT.spell(text)):
        editor.press(symbol, trial)
    return editor


@given(st.randoms(use_true_random=True))
@pytest.mark.long
def test_every_key_keeps_its_floor(random):
    editor, model = Editor(LAYOUT), predictor()
    for trial in range(12):
        offer = model.offer(editor)
        symbols = LAYOUT.grid(editor.page, offer.words).symbols
        if offer.prior:
            assert sum(offer.prior.values()) == pytest.approx(1)
            assert min(offer.prior[symbol] for symbol in symbols) >= 0.999 * FLOOR / len(symbols)
        symbol = random.choice(symbols)
        editor.press(symbol, trial, offer.words.get(symbol, ""))
        model.selected(trial, symbol)
        model.weigh({trial: {key: random.random() ** 20 for key in symbols}})


def test_the_prior_follows_the_language():
    model = predictor(suggestions=False)
    prior = model.offer(typed("Q")).prior
    assert max(prior, key=prior.get) == "U"
    assert predictor(prior=False).offer(typed("Q")).prior == {}


def test_a_word_that_was_passed_over_gives_way_unless_little_else_fits():
    model = predictor()
    first, second = (set(model.offer(typed(text)).words.values()) for text in ("T", "TH"))
    assert len(first & second) < len(first & set(predictor().offer(typed("TH")).words.values()))
    for text in ("THANK YOU V", "THANK YOU VE"):
        assert "VERY MUCH" in model.offer(typed(text)).words.values()


def test_what_was_said_is_offered_later():
    model, editor = predictor(), Editor(LAYOUT)
    assert not model.learn("FETCH THE ZORBULATOR.", finished=False)  # it may yet be corrected
    assert model.learn("FETCH THE ZORBULATOR. AND A", finished=False)
    assert not model.learn("FETCH THE ZORBULATOR. AND AN", finished=False)
    for trial, symbol in enumerate("FETCH_THE_"):
        editor.press(symbol, trial)
    assert "ZORBULATOR" in model.offer(editor).words.values()
    editor.press("MORE", 1)
    assert "FETCH THE ZORBULATOR." in model.offer(editor).words.values()


def select(model, editor, trial, symbol, **likelihoods):
    """A trial in which ``symbol`` is selected; keys that are not named are a hundred times less likely than 1."""
    offer = model.offer(editor)
    editor.press(symbol, trial, offer.words.get(symbol, ""))
    model.selected(trial, symbol)
    model.weigh({trial: dict.fromkeys(offer.prior, 0.01) | {symbol: 1.0} | likelihoods})
    return offer.prior


def test_doubt_goes_to_the_key_that_corrects_and_the_evidence_is_kept():
    sure, doubtful, editors = predictor(), predictor(), (Editor(LAYOUT), Editor(LAYOUT))
    select(sure, editors[0], 1, "B")
    first = select(doubtful, editors[1], 1, "B", G=1.0)
    more, less = doubtful.offer(editors[1]).prior["⌫"], sure.offer(editors[0]).prior["⌫"]
    assert more / (1 - more) > 1.1 * less / (1 - less)
    select(doubtful, editors[1], 2, "⌫")
    again = doubtful.offer(editors[1]).prior
    assert again["G"] > 10 * first["G"]
    assert again["B"] < again["G"] / 10


def test_responses_that_arrive_in_the_pause_change_the_prior_that_was_offered():
    model, editor = predictor(), Editor(LAYOUT)
    keys = select(model, editor, 1, "B")
    before = model.offer(editor).prior
    assert model.weigh({1: dict.fromkeys(keys, 0.001) | {"G": 1.0}})["⌫"] > 0.7 > before["⌫"]


def test_speaking_and_confirming_have_high_stakes():
    model, editor = predictor(), typed("HI")
    assert model.offer(editor).stakes.keys() == {"SPEAK"}
    for symbol in ("MORE", "CLEAR"):
        editor.press(symbol, 9)
    assert model.offer(editor).stakes == {"CLEAR": 7}


def test_suggestions_know_the_context_and_may_have_several_words():
    assert "WATER" in predictor().offer(typed("I WOULD LIKE SOME WA")).words.values()
    thanks = typed("THANK YOU")
    thanks.press("_", 9)
    assert "VERY MUCH" in predictor().offer(thanks).words.values()
    assert not any(" " in words for words in predictor(model="none").offer(typed("THANK YOU V")).words.values())


@pytest.mark.parametrize("text", ["WHAT THE F", "SON OF A B", "HOLY S", "WHAT THE HE", "PIECE OF ", "FU", "GO TO H"])
def test_no_context_brings_profanity(text):
    offered = " ".join(predictor().offer(typed(text)).words.values()).split()
    assert offered
    assert not [word for word in offered if is_profane(word, "en")]


def write(model, text, reads=True):
    """Yields each offer, with the editor, as a writer who selects no wrong key writes ``text``."""
    editor, writer = Editor(LAYOUT), Writer(LAYOUT, text)
    while editor.text.rstrip() != text:
        offer = model.offer(editor)
        yield offer, editor
        key = writer.choose({"text": editor.shown, "page": editor.page, "labels": offer.words if reads else {}})
        editor.press(key, 0, offer.words.get(key, ""))


def test_a_suggestion_keeps_its_key_while_it_stays_on_offer():
    offers = [offer.words for offer, _ in write(predictor(), "THANK YOU FOR THE BEAUTIFUL FLOWERS", reads=False)]
    kept = [(old, new, key) for old, new in pairwise(offers) for key in old if old[key] in new.values()]
    assert len({key for _, _, key in kept}) > 2
    assert all(new[key] == old[key] for old, new, key in kept)


def test_a_correction_leads_back_to_the_same_suggestions():
    model, editor = predictor(), typed("I WANT TO ")
    before = model.offer(editor).words
    for key in ("G", "⌫"):
        editor.press(key, 0)
        after = model.offer(editor).words
    assert after == before


def test_unlikely_suggestions_leave_their_keys_blank():
    assert 0 < len(predictor().offer(typed("A BEAUTIF")).words) < 4


def test_the_prior_learns_whether_the_participant_reads_the_suggestions():
    def share_of_suggestions(reads):
        model = predictor()
        list(write(model, "I WANT TO GO HOME AND I NEED YOU TO HELP ME WITH THAT RIGHT NOW", reads))
        offer = model.offer(typed("THANK Y"))
        return sum(offer.prior[key] for key in offer.words), offer.prior["O"]

    (words_if_read, letter_if_read), (words_if_not, letter_if_not) = map(share_of_suggestions, (True, False))
    assert words_if_read > 0.8 > 0.6 > words_if_not
    assert letter_if_not > 3 * letter_if_read > 0.1


def test_speak_is_likely_where_a_message_may_end():
    def chance(words):
        editor = Editor(LAYOUT)
        editor.press("WORD1", 0, words)
        return predictor().offer(editor).prior["SPEAK"]

    assert chance("I AM TIRED.") > 0.5 > chance("I AM TIRED") > 0.06 > 0.02 > chance("I AM THE")


def test_nobody_turns_the_page_for_a_key_of_the_first():
    editor = typed("I")
    editor.press("DIGITS", 0)
    prior = predictor().offer(editor).prior
    assert prior["'"] > 0.5 > 0.01 > prior["_"]
