from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.language.editor import Editor
from speller.paradigm.layout import Key
from speller.paradigm.loading import load_protocol
from speller.simulation.participant import Writer

LAYOUT = load_protocol("free").layout
WORDS = {"WORD1": "HELLO", "WORD2": "THERE", "PHRASE1": "YES."}
KEEPING = LAYOUT.model_copy(update={"keys": LAYOUT.keys | {"SPEAK": Key(action="speak")}})  # Speak finishes nothing


def pressed(keys, layout=LAYOUT):
    editor = Editor(layout)
    editor.heard = [editor.press(None if k == "-" else k, t, WORDS.get(k, "")) for t, k in enumerate(keys.split(), 1)]
    return editor


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ("H E WORD1", "HELLO"),
        ("WORD1 WORD2 ? I", "HELLO THERE? I"),
        ("WORD1 _ A", "HELLO A"),
        ("WORD1 ⌫ S", "HELLOS"),
        ("WORD1 WORD2 DELETE A", "HELLO A"),
        ("H WORD2 UNDO I", "HI"),
        ("A B DELETE UNDO UNDO", "A"),
        ("DIGITS 3 . DIGITS 5", "3.5"),
        ("A MORE PHRASE1", "A YES."),
        ("A MORE CLEAR", "A"),
        ("A MORE CLEAR BACK", "A"),
        ("A MORE CLEAR - CLEAR", ""),
        ("A MORE CLEAR CLEAR UNDO", "A"),
        ("MORE SLEEP PHRASE1 SLEEP PHRASE1 SLEEP - SLEEP PHRASE1", ""),
        ("MORE SLEEP SLEEP SLEEP A", "A"),
    ],
)
def test_keys(keys, text):
    assert pressed(keys).text == text


def test_pages_confirmation_and_sleep_show_on_the_screen():
    assert [pressed(keys).page for keys in ("DIGITS 1", "DIGITS 1 _", "MORE PHRASE1")] == ["digits", "main", "main"]
    assert "“End” again" in pressed("MORE END").hint
    assert [pressed(keys).ended for keys in ("MORE END", "MORE END END")] == [False, True]
    assert "twice" in pressed("MORE SLEEP").hint
    assert "once more" in pressed("MORE SLEEP SLEEP").hint


@pytest.mark.parametrize(("layout", "written"), [(LAYOUT, "HELLO.\nTHERE\n"), (KEEPING, "HELLO. THERE")])
def test_speak_says_what_is_new_or_else_repeats(layout, written):
    editor = pressed("WORD1 . SPEAK WORD2 SPEAK SPEAK", layout)
    assert (list(filter(None, editor.heard)), editor.written) == (["HELLO.", "THERE", "THERE"], written)


def test_a_spoken_message_stays_in_view_until_the_next_begins_and_undo_brings_it_back():
    states = [pressed(f"WORD1 SPEAK {keys}") for keys in ("", "SPEAK", "A", "UNDO", "SPEAK UNDO WORD2")]
    assert [editor.said for editor in states] == ["HELLO", "HELLO", "", "", ""]
    assert [editor.written for editor in states] == ["HELLO\n", "HELLO\n", "HELLO\nA", "HELLO", "HELLO THERE"]


@pytest.mark.parametrize(("layout", "ending"), [(LAYOUT, "SPEAK"), (KEEPING, "SPEAK MORE CLEAR CLEAR")])
def test_the_everyday_writer_speaks_its_message_and_makes_room_for_the_next(layout, ending):
    editor, writer, keys = Editor(layout), Writer(layout, "HELLO", speaks=True), []
    while key := writer.choose({"text": editor.shown, "page": editor.page, "pending": editor.pending, "labels": WORDS}):
        keys.append(key)
        writer.see_selected(key)
        editor.press(key, len(keys), WORDS.get(key, ""))
        assert len(keys) < 9
    assert (" ".join(keys), editor.written) == (f"WORD1 {ending}", "HELLO\n")


def test_only_settled_text_leaves_and_cleared_text_is_kept():
    assert [pressed(keys).settled for keys in ("H I _ Y O", "A MORE CLEAR CLEAR B _")] == ["HI ", "A\nB "]


@pytest.mark.parametrize(
    ("keys", "choices", "text", "changed"),
    [
        ("H A L", {2: "E", 3: "L"}, "HEL", (1,)),
        ("H A _ Y O", {2: "I", 4: "G"}, "HA GO", (3,)),  # the finished word stays
        ("H A X ⌫ L", {2: "E", 5: "M"}, "HAM", (2,)),  # nothing before a backspace changes
        ("H A L", {1: "WORD1", 2: "⌫", 3: "_"}, "HAL", ()),  # a letter becomes only another letter
    ],
)
def test_revision_stays_within_the_unfinished_word(keys, choices, text, changed):
    editor = pressed(keys)
    assert (editor.revise(choices), editor.text) == (changed, text)
    editor.press("UNDO", 9)
    assert editor.text == text[:-1]


@pytest.mark.parametrize("wanted", ["HELLO THERE.", "AT 10:30, I'M THERE?", "A.B HELLOS"])
@given(seed=st.integers(0, 9999))
def test_the_simulated_writer_recovers_from_any_mistakes(wanted, seed):
    editor, writer, random = Editor(LAYOUT), Writer(LAYOUT, wanted), Random(seed)
    for trial in range(200):
        if editor.text.rstrip() == wanted:
            break
        symbols = LAYOUT.grid(editor.page, WORDS).symbols
        screen = {"text": editor.shown, "page": editor.page, "pending": editor.pending, "asleep": editor.asleep}
        symbol = writer.choose(screen | {"labels": WORDS, "symbols": symbols})
        assert symbol in symbols
        if trial < 20 and random.random() < 0.4:
            symbol = random.choice([*symbols, *[s for s in symbols if s in ("UNDO", "DELETE", "⌫")] * 10])
        writer.see_selected(symbol)
        editor.press(symbol, trial, WORDS.get(symbol, ""))
    assert editor.text.rstrip() == wanted


@pytest.mark.parametrize(("stray", "remedy"), [("DELETE", "UNDO"), ("UNDO", "WORD2")])
def test_the_simulated_writer_gets_a_lost_word_back(stray, remedy):
    editor, writer = Editor(LAYOUT), Writer(LAYOUT, "HELLO THERE.")
    for trial, symbol in enumerate(["WORD1", "WORD2", stray]):
        editor.press(symbol, trial, WORDS.get(symbol, ""))
        writer.see_selected(symbol)
        choice = writer.choose({"text": editor.shown, "labels": WORDS})
    assert choice == remedy
