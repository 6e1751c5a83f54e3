import tomllib
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from speller.app.plan import prepare
from speller.errors import SpellerError
from speller.paradigm import markers
from speller.paradigm.loading import bundled, load_protocol, override, protocol_from
from speller.textfiles import with_home, with_literal_paths


def load(tmp_path, text):
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    return load_protocol(tmp_path / "mine.toml")


@pytest.mark.parametrize("name", bundled("protocol"))
def test_a_resolved_protocol_reads_back_the_same(name, tmp_path):
    protocol = prepare(load_protocol(name))
    assert load(tmp_path, tomli_w.dumps(protocol.model_dump(exclude_none=True))) == protocol


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('layout = "classic"\nmoed = 1', ['"moed"', "mode, text"]),
        ('layout = "classic"\n[decoder]\nmean = "best"', ["decoder.mean", "'instant', 'optimistic' or 'confidence'"]),
        ('layout = "classic"\n[design]\nsoa = 0.05', ["design.soa", "0.06"]),
        ('layout = "classic"\n[design]\nbase = "lee"\nflash = 0.5', ["shorter than soa"]),
        ('layout = "classic"\n[style]\nlit = "red"', ["style.lit", "#58a6ff"]),
        ('layout = "klassik"', ["klassik", "classic, "]),
        ('layout = { rows = ["A B", "C"] }', ["row 2"]),
        ('layout = { rows = ["A B", "C A"] }', ['"A"', "once"]),
        ('layout = { rows = ["A B"], keys = { A = { act = 1 } } }', ["layout.keys.A.act", "action"]),
        ('layout = "classic"\nformat_version = 99', ["upgrade"]),
        ("layout = ", ["not valid TOML"]),
        ("", ["mine.toml is empty"]),
        ('mode = "copy"', ['"layout" is missing']),
        ('layout = "classic"\ndescription = "In C:\\Users"', ["line 2", "backslash", "single quotes"]),
        pytest.param("#" * 1_000_001, ["limit"], id="huge"),
    ],
)
def test_a_mistake_is_named_with_the_valid_choices(tmp_path, text, words):
    with pytest.raises(SpellerError) as error:
        load(tmp_path, text)
    assert all(word in str(error.value) for word in words), error.value


def test_a_users_layout_is_found_beside_the_protocol(tmp_path):
    (tmp_path / "greek.toml").write_text('rows = ["Α Β Γ", ["Δ", "", "_"]]', encoding="utf-8")
    protocol = prepare(load(tmp_path, 'layout = "greek.toml"\ntext = "αβ δ"'))
    assert protocol.layout.spell(protocol.text) == ["Α", "Β", "_", "Δ"]


def test_a_missing_glyph_is_an_error(tmp_path):
    with pytest.raises(SpellerError, match="漢"):
        prepare(load(tmp_path, 'mode = "free"\nlayout = { rows = ["A 漢"] }'))


@given(st.lists(st.text(min_size=1), min_size=2, max_size=9, unique=True))
def test_markers_carry_any_symbols(symbols):
    marker = {"event": "trial_start", "symbols": symbols}
    assert markers.decode(markers.encode(marker)) == marker


def test_keys_choices_and_numbers_may_be_written_as_people_do(tmp_path):
    loose = 'Layout =\xa0"Classic"\r[Design]\rKIND = "Row Column"\rsoa = 0,25\r[decoder]\r"Auto reset" = true'
    strict = 'layout = "classic"\n[design]\nkind = "row-column"\nsoa = 0.25\n[decoder]\nauto_reset = true'
    assert load(tmp_path, loose) == load(tmp_path, strict)


def test_symbols_keep_their_case_and_get_composed_accents(tmp_path):
    layout = load(tmp_path, '[layout]\nRows = [["a", "A\u0308"]]\nKeys."A\u0308".Action = "Undo"').layout
    assert (layout.rows, layout.find("undo")) == ((("a", "Ä"),), ["Ä"])


@pytest.mark.parametrize(("text", "words"), [("seed = 1,234", "line 1.*1.234 or 1234"), ("seed=1\nSeed=2", "twice")])
def test_an_ambiguous_protocol_is_refused(tmp_path, text, words):
    with pytest.raises(SpellerError, match=words):
        load(tmp_path, text)


@pytest.mark.parametrize(
    "line",
    [
        r'layout = "Users\new\tiny.toml"',
        r'layout = "Users\\new\\tiny.toml"  # as TOML wants',
        r"layout = 'Users\new\tiny.toml'",
        r'layout = { base = ".\Users\new\tiny.toml", language = "" }',
        r'layout.base = "~\Users\new\tiny.toml"',
        r'Layout = "~/Users/new/tin\u0079.toml"',
    ],
)
def test_a_path_may_have_backslashes_or_a_tilde(tmp_path, monkeypatch, line):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    (tmp_path / "Users/new").mkdir(parents=True)
    (tmp_path / "Users/new/tiny.toml").write_text('rows = ["A B"]')
    protocol = load(tmp_path, line + '\ndescription = "a\\tb"\nstyle = { image = "Users\\face.png" }')
    assert (protocol.layout.rows, protocol.description) == ((("A", "B"),), "a\tb")
    assert protocol.style.image == str((tmp_path / "Users/face.png").resolve())
    assert load_protocol("~/mine.toml") == protocol
    assert override(load_protocol("copy"), {"layout": "~/Users/new/tiny.toml"}).layout == protocol.layout


def test_a_missing_windows_path_is_named_as_written(tmp_path):
    with pytest.raises(SpellerError, match=r'no layout "Q:\\Users\\new.toml"'):
        load(tmp_path, r'layout = "Q:\Users\new.toml"')


@given(st.text("abfnrtUx\\ .:é", min_size=1))
def test_a_path_reads_as_written_or_as_escaped(name):
    assert tomllib.loads(with_literal_paths(tomli_w.dumps({"font": name}))) == {"font": name}
    if "\\\\" not in name:
        assert tomllib.loads(with_literal_paths(f'font = "{name}"')) == {"font": name}


@pytest.mark.parametrize("kind", ["layout", "style", "design"])
@pytest.mark.parametrize("content", [b"", b"\xef\xbb\xbf \r\n", b"# to do\n"])
def test_an_empty_file_is_named(tmp_path, kind, content):
    (tmp_path / "part.toml").write_bytes(content)
    with pytest.raises(SpellerError, match=r"part\.toml is empty"):
        override(load_protocol("copy"), {kind: str(tmp_path / "part.toml")})


def test_a_tilde_in_a_command_is_the_home_folder_except_in_a_text():
    home, texts = str(Path.home()), ["--text", "~/", "--text=~", "a~/b", "~a"]
    assert with_home(["~/a", "--out=~/b", "--bids", "~", *texts]) == [
        f"{home}/a",
        f"--out={home}/b",
        "--bids",
        home,
        *texts,
    ]


@pytest.mark.parametrize(
    ("line", "advice"), [('questions = "Tea?"', 'as a list: questions = ["..."]'), ("pauses = 2", "heading [pauses]")]
)
def test_a_value_of_the_wrong_shape_is_shown_the_right_one(line, advice, tmp_path):
    (tmp_path / "p.toml").write_text(f'layout = "classic"\n{line}\n')
    with pytest.raises(SpellerError) as refusal:
        load_protocol(tmp_path / "p.toml")
    assert advice in str(refusal.value)


def test_a_stored_protocol_gets_newer_prompts_in_its_own_language(tmp_path):
    german = override(load_protocol("free"), {"layout": "german"})
    table = german.model_dump(exclude_none=True)
    table["layout"]["prompts"]["paused"] = "Moment"
    for newer in ("seizure_warning", "press_to_start", "press_to_resume", "press_to_close"):
        del table["layout"]["prompts"][newer]
    for stored in (protocol_from(table, "log"), load(tmp_path, tomli_w.dumps(table))):
        assert stored.layout.prompts == german.layout.prompts.model_copy(update={"paused": "Moment"})
        assert stored.layout.prompts.seizure_warning.startswith("Achtung")
