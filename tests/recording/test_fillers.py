"""Fillers and stimuli, however a table, a marker or a map gives them."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from speller.cli.commands import app
from speller.errors import SpellerError
from speller.events import Marker
from speller.paradigm.marker_map import CodeTranslator, MarkerMap
from speller.recording.formats.coded import marked_trials
from speller.recording.formats.table import read_table
from speller.recording.readers import read
from speller.recording.recording import RecordedTrial, Recording, with_fillers
from tests.helpers import save, symbols
from tests.recording.native_files import labrecorder

ORDER = "xYxxNxYxNx"  # x is the filler
FLASHED = tuple(() if name == "x" else (name,) for name in ORDER)
ONSETS = tuple(2 + place / 2 for place in range(len(ORDER)))


def table(columns, symbol, filler, others=()):
    """The trial of a table whose ``columns`` follow onset and trial. In ``symbol``, {} is the symbol."""
    rows = [
        (onset, filler if name == "x" else symbol.format(name, name)) for onset, name in zip(ONSETS, ORDER, strict=True)
    ]
    lines = [f"onset;trial;{columns}", *(f"{onset};1;{cells}" for onset, cells in [*rows, *others])]
    Path("events.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    (trial,) = read_table(Path("events.csv"))
    return trial


def recording(trial):
    noise = np.random.default_rng(0).normal(0, 10, (1000, 2))
    return Recording("oddball", ("Cz", "Pz"), 100.0, noise, (trial,))


def as_decoded(source):
    """Each flash's symbols and stimulus, and all that can be selected, as the engine takes them from a replay."""
    (trial,) = marked_trials((event.time, event.text) for event in source.inputs() if isinstance(event, Marker))
    return trial.flashed, trial.stimuli, set(trial.symbols)


def expected(filler):
    return FLASHED, tuple(filler if name == "x" else name for name in ORDER), {"Y", "N"}


@pytest.mark.parametrize(
    ("columns", "symbol", "filler", "name"),
    [
        ("flashed", "{}", "", "filler"),
        ("flashed", "{}", "n/a", "filler"),
        ("flashed", "{}", "Filler_2", "Filler_2"),
        ("flashed;stimulus", "{};{}", "n/a;beep", "beep"),
        ("flashed;stimulus", "{};", ";beep", "beep"),
        ("flashed;Filler", "{};0", "x;1", "x"),
        ("flashed;is_filler", "{};False", ";True", "filler"),
        ("flashed;trial_type", "{};non-filler", "x;flash/filler", "x"),
        ("flashed;trial_type", "{};deviant", "n/a;standard", "filler"),
        ("flashed;symbols", "{};Y N", "x;", "x"),
        ("flashed;fillers", "{};['x']", "x;['x']", "x"),
    ],
)
def test_a_table_marks_its_fillers_in_any_of_these_ways(columns, symbol, filler, name):
    assert as_decoded(recording(table(columns, symbol, filler))) == expected(name)


def test_other_events_are_no_fillers():
    others = [(0.2, ";"), (ONSETS[4], ";"), (1.5, ";cue"), (7.0, ";feedback"), (9.0, ";")]
    assert table("flashed;trial_type", "{};", ";", others).onsets == ONSETS


@pytest.mark.parametrize("others", [[0.9], [2.3], [1.25, 1.75, 2.25, 2.75], [0.5, 3.0]])
def test_rows_around_flashes_or_at_their_ends_are_no_fillers(others):
    flashes = [f"{onset};1;{name}" for onset, name in zip((1.0, 1.5, 2.0, 2.5), "YNNY", strict=True)]
    Path("events.csv").write_text("\n".join(["onset;trial;flashed", *flashes, *(f"{t};1;n/a" for t in others), ""]))
    assert read_table(Path("events.csv"))[0].onsets == (1.0, 1.5, 2.0, 2.5)


@pytest.mark.parametrize("cells", [["target", "nontarget", "nontarget", "target"], ["1", "2", "3", "4"]])
def test_a_stimulus_column_that_tells_the_target_or_only_counts_is_not_used(cells):
    rows = [f"{place + 1};1;{name};{cell}" for place, (name, cell) in enumerate(zip("YNNY", cells, strict=True))]
    Path("events.csv").write_text("\n".join(["onset;trial;flashed;stimulus", *rows, ""]))
    assert read_table(Path("events.csv"))[0].stimuli == ()


@pytest.mark.parametrize(
    ("columns", "symbol", "filler", "message"),
    [
        ("flashed;filler", "{};0", "x;perhaps", "line 2.*Write 1 for a filler"),
        ("flashed;filler;target", "{};0;x", "x;1;x", "is a filler, which cannot be selected"),
        ("flashed;symbols", "{};A B", "x;", "symbols must list"),
    ],
)
def test_a_table_that_contradicts_itself_is_refused(columns, symbol, filler, message):
    with pytest.raises(SpellerError, match=message):
        table(columns, symbol, filler)


@pytest.mark.parametrize(
    ("start", "filler", "name"),
    [
        ({}, {"symbols": []}, "filler"),
        ({}, {"symbols": [""], "stimulus": None}, "filler"),
        ({}, {"symbols": [], "stimulus": 3}, "3"),
        ({}, {"symbols": ["x"]}, "x"),
        ({"symbols": ["Y", "x", "N"], "fillers": ["x"]}, {"symbols": ["x"]}, "x"),
    ],
)
def test_markers_give_fillers_in_any_of_these_ways_and_xdf_keeps_them(start, filler, name):
    flashes = [{"event": "flash"} | (filler if each == "x" else {"symbols": [each]}) for each in ORDER]
    sent = [{"event": "trial_start", "symbols": ["Y", "N"]} | start, *flashes, {"event": "trial_end"}]
    markers = list(zip((1.0, *ONSETS, 7.0), map(json.dumps, sent), strict=True))
    labrecorder(Path("run.xdf"), recording(RecordedTrial(ONSETS, FLASHED)), markers=markers)
    assert as_decoded(read(Path("run.xdf"))) == expected(name)


def test_each_filler_of_a_marker_map_is_a_stimulus_of_its_own():
    translator = CodeTranslator(MarkerMap(flashes={"1": "Y", "2": "N"}, fillers=[8, 9]))
    (trial,) = marked_trials(translator.read_all(zip(ONSETS, "8192", strict=False)))
    assert trial.flashes() == [((), "filler-8"), (("Y",), "Y"), ((), "filler-9"), (("N",), "N")]


def test_naming_a_filler_makes_it_one():
    plain = recording(RecordedTrial(ONSETS, tuple((name,) for name in ORDER), "Y"))
    assert as_decoded(with_fillers(plain, ["X"])) == expected("x")
    for names, message in ((["z"], "one of these: N Y x"), (["Y"], "target of trial 1"), (["x", "N"], "fewer than 2")):
        with pytest.raises(SpellerError, match=message):
            with_fillers(plain, names)


def test_replay_never_selects_a_named_filler_even_if_it_alone_evokes_a_response(tmp_path):
    plain = recording(RecordedTrial(ONSETS, tuple((name,) for name in ORDER)))
    data = plain.data.copy()
    for onset in (onset for onset, name in zip(ONSETS, ORDER, strict=True) if name == "x"):
        data[round(100 * onset) + 25 :][:20] += 20
    command = ["replay", str(save(replace(plain, data=data), tmp_path)), "--json", "--decoder", "umm"]
    assert symbols(CliRunner().invoke(app, command).stdout) == ["x"]
    assert symbols(CliRunner().invoke(app, [*command, "--filler", "x"]).stdout) in (["Y"], ["N"])
