import gzip

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from speller.app.plan import prepare
from speller.errors import SpellerError
from speller.language.editor import Editor
from speller.language.lexicon import Lexicon
from speller.language.ngram import load_word_model
from speller.language.predictor import predictor_for
from speller.paradigm.loading import load_protocol

ARPA = """
\\data\\
ngram 1=6
ngram 2=3

\\1-grams:
-99\t<s>\t-0.3
-1.0\t</s>
-0.7\tGrüezi\t-0.5
-0.9\tmitenand\t-0.3
-0.5\tdänn\t-0.3
-0.5\tscho\t-0.3

\\2-grams:
-0.1\t<s> Grüezi
-0.05\tGrüezi mitenand
-0.2\tmitenand </s>

\\end\\
"""
SAVED = {
    "plain": ARPA.encode(),
    "windows": ARPA.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": ARPA.encode("utf-16"),
    "packed": gzip.compress(f"Made by a toolkit\n{ARPA}".replace("\t", " ").encode()),
}


@pytest.mark.parametrize("language", ["de", "gsw"])
@pytest.mark.parametrize("form", SAVED)
def test_a_labs_own_model_serves_any_language(form, language, tmp_path):
    (tmp_path / "ours.lm").write_bytes(SAVED[form])
    settings = f'mode = "free"\nlayout = {{ base = "german", language = "{language}" }}\nlanguage.model = "ours.lm"'
    (tmp_path / "p.toml").write_text(settings)
    protocol = prepare(load_protocol(tmp_path / "p.toml"))
    predictor = predictor_for(protocol, Lexicon())
    offer = predictor.offer(Editor(protocol.layout))
    assert offer.words[max(offer.words, key=offer.prior.get)] == "GRÜEZI"
    editor = Editor(protocol.layout)
    editor.press("WORD1", 1, "GRÜEZI")
    offer = predictor.offer(editor)
    assert offer.words[max(offer.words, key=offer.prior.get)] == "MITENAND"


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "ngram 1="),
        (ARPA[:150].encode(), "ARPA"),
        (ARPA.replace("-0.05", "often").encode(), "line 16"),
        (ARPA.replace("ngram 2=3", "ngram 2=99999999").encode(), "limits"),
        (ARPA.encode("latin-1"), "UTF-8"),
        (SAVED["packed"][:60], "cut or damaged"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_named(content, said, tmp_path):
    (tmp_path / "bad.arpa").write_bytes(content)
    with pytest.raises(SpellerError, match=said):
        load_word_model("de", str(tmp_path / "bad.arpa"))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, len(ARPA)), st.integers(0, 12), st.text("-0.1 \n\\se", max_size=4))
def test_a_damaged_file_is_refused_or_gives_probabilities(tmp_path, place, length, new):
    (tmp_path / "a.arpa").write_text(ARPA[:place] + new + ARPA[place + length :], encoding="utf-8")
    try:
        model = load_word_model.__wrapped__("de", str(tmp_path / "a.arpa"))
    except SpellerError as error:
        assert "a.arpa" in str(error)  # noqa: PT017
    else:
        assert (model.probabilities(["dänn", "unknown"], ["scho"]) >= 0).all()
