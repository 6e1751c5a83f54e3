from speller.language import lexicon as module
from speller.language.lexicon import Lexicon


def test_words_and_pairs_stay_within_a_sentence():
    lexicon = Lexicon()
    lexicon.learn("I'M 3RD. GO, GO")
    assert lexicon.words == {"I'M": 1, "GO": 2}
    assert lexicon.pairs == {" I'M": 1, " GO": 1, "GO GO": 1}


def test_phrases_come_by_use_and_then_by_recency():
    lexicon = Lexicon()
    lexicon.learn("TEA. TEA. IT IS 3.5 KM. WHY? ...")
    assert lexicon.phrases(9) == ["TEA.", "WHY?", "IT IS 3.5 KM."]
    assert lexicon.phrases(0) == []


def test_a_full_table_drops_what_was_unused_for_longest(monkeypatch):
    monkeypatch.setattr(module, "MAX_WORDS", 2)
    lexicon = Lexicon()
    lexicon.learn("A B A C " + "X" * 500)
    assert lexicon.words == {"A": 2, "C": 1}
    assert lexicon.phrases(1) == []
