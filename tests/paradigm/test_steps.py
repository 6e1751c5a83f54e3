import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.errors import SpellerError
from speller.language.editor import Editor
from speller.paradigm.layout import BACK
from speller.paradigm.loading import load_protocol, override
from speller.paradigm.steps import routes, trial_grid

LANGUAGES = ["english", "german", "spanish", "french"]
CENTRE = load_protocol("centre")
PROTOCOLS = {language: override(CENTRE, {"layout": language}) for language in LANGUAGES}
KEYS = sorted(routes(CENTRE.layout, "main", None))
WORDS = {f"WORD{number}": "WORD" for number in range(1, 6)}


@pytest.mark.parametrize("language", LANGUAGES)
def test_two_steps_reach_all_that_the_grid_types_and_does(language):
    groups, grid = PROTOCOLS[language].layout, override(load_protocol("free"), {"layout": language}).layout
    assert (groups.steps, groups.language) == (2, grid.language)
    assert {c for c in grid.characters() if c.isalnum() or c in " .,?"} <= groups.characters().keys()
    assert {key.action for key in grid.keys.values()} - {"type"} <= {key.action for key in groups.keys.values()}
    assert groups.find("suggestion")
    assert groups.find("undo")
    assert all(groups.way("main", page) or page == "main" for page in groups.all_pages)


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_step_has_the_same_six_stimuli_and_back_is_the_last(language):
    protocol = PROTOCOLS[language]
    for page, rows in protocol.layout.all_pages.items():
        for group in (None, *range(len(rows))):
            grid = trial_grid(protocol, page, group)
            assert (grid.stimuli, len(grid.flashing)) == (tuple("123456"), 6)
            assert (grid.cells[-1] == BACK) == (group is not None)


@given(st.sampled_from(KEYS), st.sampled_from([None, *range(6)]))
def test_from_any_group_a_key_takes_at_most_three_selections(key, group):
    editor, pressed = Editor(CENTRE.layout), []
    editor.group = group
    while key not in pressed:
        pressed.append(routes(CENTRE.layout, "main", editor.group)[key])
        assert pressed[-1] in trial_grid(CENTRE, "main", editor.group, WORDS).symbols
        editor.press(pressed[-1], len(pressed), "WORD")
    assert len(pressed) <= 3
    assert (editor.last, editor.group) == (key, None)


def test_an_experimenter_writes_a_layout_of_groups(tmp_path):
    (tmp_path / "own.toml").write_text(
        'stage = "centre"\ndesign = "shapes"\n[layout]\nsteps = 2\nrows = ["1 2 3", "4 5"]\n', encoding="utf-8"
    )
    protocol = load_protocol(tmp_path / "own.toml")
    assert trial_grid(protocol).labels == ("1 2 3", "4 5", "", "")
    assert trial_grid(protocol, group=1).cells == ("4", "5", "", BACK)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("centre", {"design": "random"}, "one at a time"),
        ("centre", {"mode": "ask"}, "needs a layout of answers"),
        ("yesno", {"mode": "free"}, "cannot spell"),
        ("yesno", {"design": "rsvp"}, "equally often"),
        ("yesno", {"questions": ["?" * 201]}, "200"),
        ("auditory", {"sound": {"volume": 0}}, "-6"),
    ],
)
def test_what_does_not_fit_is_refused(name, changes, message):
    with pytest.raises(SpellerError, match=message):
        override(load_protocol(name), changes)


@pytest.mark.parametrize("language", LANGUAGES)
def test_answers_are_always_sure_and_come_with_questions_in_their_language(language):
    protocol = override(load_protocol("yesno"), {"layout": language, "decoder": {"stop": 0.6, "abstain": False}})
    assert (protocol.decoding.sure, protocol.decoding.abstain, protocol.decoding.stop) == (True, True, 0.999)
    assert trial_grid(protocol).symbols == ("YES", "NO")
    assert (protocol.offered_questions[0] == "Are you comfortable?") == (language == "english")
