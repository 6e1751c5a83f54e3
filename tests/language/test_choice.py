import os

import pytest

from speller.errors import SpellerError
from speller.language import choice
from speller.language.choice import choose_model, model_name
from speller.language.downloads import RECOMMENDED
from speller.language.editor import Editor
from speller.language.lexicon import Lexicon
from speller.language.predictor import predictor_for, session_predictor
from speller.paradigm.loading import load_protocol, model_file, override

pytestmark = pytest.mark.usefixtures("data_folder")


def protocol(model="", name="free", **changes):
    return override(load_protocol(name), {"language": {"model": model}, **changes})


def test_a_name_is_a_keyword_a_path_or_on_the_hub(tmp_path):
    (tmp_path / "lab/ours").mkdir(parents=True)
    (tmp_path / "lab/ngram").touch()
    lab = tmp_path.resolve() / "lab"
    assert model_file(" Neural ", tmp_path) == "neural"
    assert model_file("lab/theirs-1.7B", tmp_path) == "lab/theirs-1.7B"
    assert model_file("lab/ngram", tmp_path) == str(lab / "ngram")
    assert model_file("lab/missing.arpa.gz", tmp_path) == str(lab / "missing.arpa.gz")
    assert model_file("lab/ours", tmp_path) == (stored := f"{lab / 'ours'}{os.sep}")
    (lab / "ours").rmdir()
    assert model_file(stored, tmp_path) == stored


def test_the_default_is_the_neural_model_once_it_can_serve(monkeypatch, tmp_path):
    assert (model_name(protocol()), model_name(protocol(layout="german"))) == ("trigram", "none")
    monkeypatch.setattr(choice, "installed", lambda name: tmp_path)
    assert model_name(protocol()) == model_name(protocol(layout="german")) == RECOMMENDED
    assert model_name(protocol("trigram")) == "trigram"
    assert model_name(protocol(layout={"language": "nl"})) == model_name(protocol(name="copy")) == "none"
    monkeypatch.setattr(choice, "has_extra", lambda: False)
    assert (model_name(protocol()), choose_model(protocol()).problem) == ("trigram", "")
    assert "extra" in choose_model(protocol("neural")).problem


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(
    ("name", "advice"), [("neural", "speller models get neural"), ("a/b", "models get a/b"), ("/gone/", "is missing")]
)
def test_a_missing_model_is_refused_by_a_forecast_and_replaced_in_a_session(name, advice, live):
    with pytest.raises(SpellerError, match=advice):
        predictor_for(protocol(name), Lexicon())
    notices, editor = [], Editor(protocol().layout)
    offer = session_predictor(protocol(name), Lexicon(), notices.append, live=live).offer(editor)
    assert offer == predictor_for(protocol("trigram"), Lexicon()).offer(editor)
    assert [advice in notice for notice in notices] == [True]
