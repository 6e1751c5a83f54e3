"""Letter case and punctuation as each language writes them."""

from random import Random

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from speller.errors import SpellerError
from speller.language.editor import Editor
from speller.language.lexicon import Lexicon
from speller.language.model import LanguageModel
from speller.language.predictor import Predictor
from speller.paradigm.layout import Layout
from speller.paradigm.loading import load_protocol, override
from speller.simulation.participant import Writer, attainable

TURKISH, GREEK = "ABCÇDEFGĞHIİJKLMNOÖPRSŞTUÜVYZ", "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ"
FRENCH = override(load_protocol("free"), {"layout": "french"})


def layout(letters, language):
    return Layout(rows=[[*letters, "_"]], language=language)


def pressed(keys, on=FRENCH.layout):
    editor = Editor(on)
    for trial, key in enumerate(keys.split()):
        editor.press(key, trial, "OUI")
    return editor.shown


@pytest.mark.parametrize(
    ("letters", "language", "text", "written"),
    [
        (TURKISH, "tr", "iyi kız Işık İz", "İYİ KIZ IŞIK İZ"),
        (TURKISH, "", "iyi kız", "İYİ KIZ"),
        ("iıykz", "tr", "İYİ KIZ", "iyi kız"),
        ("IYKZ", "tr", "iyi kız", "IYI KIZ"),
        ("Iİ", "en", "i", "I"),
        (GREEK, "el", "Καλημέρα σας Άννα προϊόν πρωτεΐνη", "ΚΑΛΗΜΕΡΑ ΣΑΣ ΑΝΝΑ ΠΡΟΙΟΝ ΠΡΩΤΕΙΝΗ"),
        (GREEK + "ΪΫ", "el", "Μάιος πρωτεΐνη είναι", "ΜΑΪΟΣ ΠΡΩΤΕΪΝΗ ΕΙΝΑΙ"),
        ("σςαόο", "el", "ΣΑΣ ΌΣΟΣ", "σας όσος"),
        ("σαο", "el", "όσος", "οσοσ"),
        ("שלומ", "he", "\u200fשָׁלוֹם", "שלומ"),
        ("انسلم", "ar", "أَنا سـلام", "انا سلام"),
    ],
)
def test_a_text_takes_the_layouts_letters(letters, language, text, written):
    assert layout(letters, language).written(text) == written


def test_a_latin_accent_is_never_dropped():
    with pytest.raises(SpellerError, match='no "é"'):
        layout("ET", "fr").spell("été")


@pytest.mark.parametrize(
    ("letters", "language", "typed", "word"),
    [(TURKISH, "tr", "İÇ", "İÇİN"), (TURKISH, "tr", "NAS", "NASIL"), (GREEK + "Ϊ", "el", "ΠΡΩΤΕΪ", "ΠΡΩΤΕΪΝΗ")],
)
def test_suggestions_are_in_the_layouts_letters(letters, language, typed, word):
    assert word in LanguageModel(language, letters + " ", Lexicon()).predict(typed, 4).words


@pytest.mark.parametrize(
    ("keys", "shown"),
    [
        ("A ?", "A ? "),
        ("WORD1 ? ! A", "OUI ?! A"),
        ("A _ _ : B .", "A : B. "),
        ("1 : 3 ?", "1:3 ? "),
        ("1 _ :", "1 : "),
        ("?", "? "),
        ("A ? UNDO", "A"),
    ],
)
def test_french_punctuation_stands_apart(keys, shown):
    assert pressed(keys) == shown


def test_a_stored_session_keeps_the_punctuation_that_it_ran_with(tmp_path):
    table = FRENCH.model_dump(exclude_none=True)
    del table["layout"]["closing"], table["layout"]["space_before"]
    for name, shown in (("stored", "A? "), ("own", "A ? ")):
        (tmp_path / name).write_text(tomli_w.dumps(table), encoding="utf-8")
        assert pressed("A ?", load_protocol(tmp_path / name).layout) == shown
        table.pop("format_version", None)


def test_a_learned_phrase_is_offered_with_its_space():
    lexicon, editor = Lexicon(), Editor(FRENCH.layout)
    lexicon.learn("ÇA VA? ÇA VA ? QUI ?")
    editor.press("MORE", 1)
    words = Predictor(FRENCH.layout, lexicon, None, prior=False, suggestions=False).offer(editor).words
    assert list(words.values())[6:] == ["QUI ?", "ÇA VA ?"]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [("oui? oui\u202f!", "OUI ? OUI !"), ("à 10:30 : oui ?!", "À 10:30 : OUI ?!"), ("oui , 3?", "OUI, 3 ?")],
)
@given(seed=st.integers(0, 9999))
def test_the_simulated_writer_writes_french_despite_mistakes(text, wanted, seed):
    editor, writer, random, words = Editor(FRENCH.layout), Writer(FRENCH.layout, text), Random(seed), {"WORD1": "OUI"}
    assert attainable(FRENCH.layout, text) == wanted
    for trial in range(200):
        if editor.text.rstrip() == wanted:
            break
        symbols = FRENCH.layout.grid(editor.page, words).symbols
        screen = {"text": editor.shown, "page": editor.page, "pending": editor.pending, "asleep": editor.asleep}
        symbol = writer.choose(screen | {"labels": words, "symbols": symbols})
        if trial < 20 and random.random() < 0.3:
            symbol = random.choice([*symbols, *[s for s in symbols if s in ("UNDO", "⌫", "?", "_", ":")] * 5])
        writer.see_selected(symbol)
        editor.press(symbol, trial, words.get(symbol, ""))
    assert editor.text.rstrip() == wanted
