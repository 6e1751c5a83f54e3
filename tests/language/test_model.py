from string import ascii_uppercase

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.errors import SpellerError
from speller.language.lexicon import Lexicon
from speller.language.model import LanguageModel
from speller.language.vocabulary import check_language
from speller.paradigm.loading import load_protocol, override


def layout(name):
    return override(load_protocol("copy"), {"layout": name}).layout


def model(name="english", said=""):
    lexicon = Lexicon()
    lexicon.learn(said)
    return LanguageModel(layout(name).language, layout(name).characters(), lexicon)


@pytest.mark.parametrize("name", ["english", "french", "classic"])
@given(text=st.text("LJTHEA' .1?\n", max_size=8) | st.text(), n=st.integers(0, 8))
def test_any_text_gives_a_distribution(name, text, n):
    prediction = model(name, "L'EAU THEA").predict(text, n, {"THE": 0.1, "é☃": 0.1})
    probabilities = [*prediction.words.values(), *prediction.characters.values()]
    assert sum(probabilities) == pytest.approx(1)
    assert min(probabilities) >= 0
    assert len(prediction.words) <= n
    assert 0 <= prediction.ending < 1
    assert prediction.characters.keys() == layout(name).characters().keys()


def test_offering_a_word_takes_its_probability_from_its_next_letter():
    offered, plain = model().predict("I NE", 6), model().predict("I NE", 0)
    assert next(iter(offered.words)) == "NEED"
    for character, probability in plain.characters.items():
        moved = sum(p for word, p in offered.words.items() if word[2] == character)
        assert offered.characters[character] + moved == pytest.approx(probability)


def test_a_passed_word_is_less_likely():
    assert model().predict("NE", 0, {"NEED": 0.15}).characters["E"] < model().predict("NE", 0).characters["E"] / 2
    assert "NEED" not in model().predict("NE", 6, {"NEED": 0.02}).words


def test_a_message_ends_as_the_participant_usually_ends_one():
    def stop_and_end(said):
        lexicon = Lexicon()
        for message in said:
            lexicon.learn(message)
        prediction = LanguageModel("en", layout("english").characters(), lexicon).predict("GO AWAY ", 0)
        return prediction.characters["."], prediction.ending

    stop, end = stop_and_end(f"{word}." for word in ascii_uppercase)
    assert stop > 10 * end
    stop, end = stop_and_end(ascii_uppercase)
    assert end > 10 * stop
    assert model().predict("GO AWAY. ", 0).ending > 0.5
    assert model().predict("GO AWAY.\n", 0).ending == 0


def test_unknown_words_digits_and_punctuation():
    def chance(text, characters):
        return sum(map(model().predict(text, 0).characters.get, characters))

    assert chance("ZBIGN", "AEIOU") > 10 * chance("ZBIGN", "QXZJV") > 0
    assert chance("Q" * 1000, ascii_uppercase) > 0
    assert chance("AT 1", "0123456789") > 10 * chance("AT ", "0123456789")
    assert chance("", ".?!") == chance("HI. ", ".?!") == 0
    assert chance("HOW ARE YOU", "?") > chance("HOW ARE YOU", ".")
    assert model().predict("3R", 6).words == {}


def test_one_use_brings_up_a_name():
    lexicon = Lexicon()
    english = LanguageModel("en", layout("english").characters(), lexicon)
    assert "ZBIGNIEW" not in english.predict("Z", 6).words
    lexicon.learn("PLEASE CALL ZBIGNIEW.")
    assert "ZBIGNIEW" in english.predict("Z", 6).words
    assert "ZBIGNIEW" in english.predict("CALL ", 1).words


def test_profanity_is_offered_only_after_use():
    assert model().predict("FUC", 6).words == {}
    assert list(model(said="FUCK").predict("FUC", 6).words) == ["FUCK"]


@pytest.mark.parametrize(
    ("name", "text", "word"),
    [
        ("german", "ICH MÖ", "MÖCHTE"),
        ("spanish", "¿DÓ", "DÓNDE"),
        ("french", "DE L'EA", "L'EAU"),
        ("french", "QU'", "QU'IL"),
    ],
)
def test_bundled_layouts(name, text, word):
    assert word in model(name).predict(text, 7).words
    assert layout(name).keys.keys() >= layout("english").keys.keys()
    assert all(layout(name).written(key.text, pages=True) == key.text for key in layout(name).keys.values())


@pytest.mark.parametrize(
    ("language", "letters", "text", "word"),
    [
        ("de", ascii_uppercase, "MOE", "MOECHTE"),
        ("tr", "ABCÇDEFGĞHIİJKLMNOÖPRSŞTUÜVYZ", "İÇ", "İÇİN"),
        ("tr", "ABCÇDEFGĞHIİJKLMNOÖPRSŞTUÜVYZ", "IŞ", "IŞIK"),
        ("el", "αβγδεζηθικλμνξοπρσςτυφχψω", "ομ", "ομως"),
        ("el", "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ", "ΟΜ", "ΟΜΩΣ"),
    ],
)
def test_words_are_folded_to_the_layout(language, letters, text, word):
    assert word in LanguageModel(language, letters + " ", Lexicon()).predict(text, 6).words


@pytest.mark.parametrize(("language", "message"), [("xx", "Choose one of: ar, "), ("ru", "lacks letters such as")])
def test_a_language_that_cannot_be_used(language, message):
    with pytest.raises(SpellerError, match=message):
        check_language(language, ascii_uppercase)
