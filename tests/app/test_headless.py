import json
import os
import sys
from dataclasses import replace

import pytest
import pyxdf

from speller.analysis.replay import replay
from speller.app.launch import launch
from speller.app.plan import demo_plan
from speller.errors import SpellerError
from speller.events import Selection, Summary, WasReset
from speller.simulation.brain import Brain
from tests.helpers import lines, speller, symbols


def demo(tmp_path, protocol="demo", changes=None, text=None, **options):
    events, plan = [], demo_plan(protocol, {"seed": 1, "text": text, **(changes or {})}, **options)
    launch(replace(plan, headless=True, out=tmp_path / "session"), events.append)
    return events


def of(kind, events):
    return [event for event in events if isinstance(event, kind)]


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 can lack a screen")
@pytest.mark.long
def test_with_no_screen_the_demo_says_so_and_its_folder_replays(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    live = speller(
        "demo", "--text", "hi there", "--profile", "strong", "--seed", 3, "--json", cwd=tmp_path, env=environment
    )
    assert "headless" in live.stderr
    assert lines(live.stdout, "summary")[0]["text"] == "HI THERE"
    (folder,) = (tmp_path / "recordings").iterdir()
    replayed = speller("replay", folder, "--json").stdout
    for key in ("symbol", "target", "confidence", "flashes"):
        assert [line[key] for line in lines(replayed)] == [line[key] for line in lines(live.stdout)]
    assert lines(replayed, "summary")[0]["seconds"] == lines(live.stdout, "summary")[0]["seconds"]
    assert {line["flashes"] for line in lines(speller("replay", folder, "--json", "--flashes", 9).stdout)} == {9}

    streams = {stream["info"]["name"][0]: stream for stream in pyxdf.load_xdf(folder / "recording-001.xdf")[0]}
    assert streams["Simulated EEG"]["time_series"].shape[1] == 8
    markers = [json.loads(sample[0]) for sample in streams["SpellerMarkers"]["time_series"]]
    assert all(marker.keys() == {"event", "symbols"} for marker in markers if marker["event"] == "flash")
    log = [json.loads(sample[0]) for sample in streams["SpellerLog"]["time_series"]]
    assert [entry["symbol"] for entry in log if entry["event"] == "selection"] == symbols(live.stdout)


def test_other_settings_decide_every_trial_of_a_session_that_stopped_early(tmp_path):
    demo(tmp_path, text="HEY", profile="strong")
    for decoder in ({"name": "umm"}, {"stop": 1.0}):
        assert [selection.target for selection in replay(tmp_path / "session", decoder).selections] == list("HEY")
    with pytest.raises(SpellerError, match="--events"):
        replay(tmp_path / "session", events=tmp_path / "events.tsv")


def test_a_headless_demo_with_no_usable_channel_ends(tmp_path):
    with pytest.raises(SpellerError, match="could not be decoded"):
        demo(tmp_path, changes={"channels": {"exclude": Brain("weak", seed=0).channels}})


@pytest.mark.parametrize("protocol", ["copy", "free", "hubner", "lee", "riccio"])
def test_each_bundled_protocol_spells(protocol, tmp_path):
    assert of(Summary, demo(tmp_path, protocol, text="YES", profile="strong"))[0].fields["text"].strip() == "YES"


def test_in_free_spelling_mistakes_are_taken_back_and_the_folder_replays(tmp_path):
    changes = {"decoder": {"stop": 0.6, "abstain": False}}  # hasty, so that there are mistakes
    events = demo(tmp_path, "free", changes, text="Good morning at 9.", profile="strong")
    chosen = [selection.symbol for selection in of(Selection, events)]
    assert {"⌫", "UNDO", "DELETE"} & set(chosen)
    assert any(symbol.startswith("WORD") for symbol in chosen)
    summary = of(Summary, events)[0].fields
    assert (chosen[-1], summary["text"], summary["message"]) == ("SPEAK", "GOOD MORNING AT 9.", "GOOD MORNING AT 9.")
    assert (tmp_path / "session" / "text.txt").read_text() == "GOOD MORNING AT 9.\n"
    again = replay(tmp_path / "session")
    assert ([selection.symbol for selection in again.selections], again.summary["text"]) == (
        chosen,
        "GOOD MORNING AT 9.",
    )


@pytest.mark.long
@pytest.mark.parametrize(("layout", "text"), [("german", "Grüße"), ("spanish", "¿Mañana?"), ("french", "C'est prêt ?")])
def test_other_languages_on_the_adaptive_design(layout, text, tmp_path):
    events = demo(tmp_path, "free", {"layout": layout, "design": "adaptive"}, text=text, profile="strong")
    assert of(Summary, events)[0].fields["text"].casefold() == text.casefold()


def test_a_degenerate_start_raises_the_alarm_and_a_reset_cures_it(tmp_path):
    events = demo(tmp_path, changes={"decoder": {"auto_reset": True}}, degenerate_start=True)
    reset, chosen = of(WasReset, events)[0], of(Selection, events)
    assert reset.automatic
    assert chosen[reset.trial - 1].degenerate
    assert chosen[reset.trial].cumulative == chosen[reset.trial].confidence
    assert chosen[reset.trial - 1].symbol != chosen[reset.trial - 1].target
    assert all(selection.symbol == selection.target for selection in chosen[-5:])


def test_a_session_is_never_overwritten(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    result = speller("demo", "--headless", "--out", tmp_path)
    assert (result.returncode, [path.name for path in tmp_path.iterdir()]) == (2, ["notes.txt"])
    assert "--out" in result.stderr


@pytest.mark.long
def test_with_no_response_nothing_is_typed_and_it_says_so(tmp_path):
    chosen = of(Selection, demo(tmp_path, "free", {"design": {"repetitions": 20}}, profile="absent"))
    assert {selection.symbol for selection in chosen} == {None}
    assert chosen[-1].no_response
