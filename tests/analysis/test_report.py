import os
import re
from base64 import b64decode
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest
from typer.testing import CliRunner

from speller.analysis.replay import replay
from speller.analysis.report import write_report
from speller.analysis.report.curve import FULL, accuracy_curve
from speller.analysis.report.erps import places
from speller.analysis.report.history import read_history
from speller.analysis.report.signals import TIMES
from speller.app import launch
from speller.cli.commands import app
from speller.errors import SpellerError
from speller.events import Command, Marker, Selection, Summary
from speller.storage.folder import SessionFolder
from tests.helpers import lines, logged, simulated

HOSTILE = "<script>$\\x{$漢"


def record(path, *files, participant="p1"):
    return logged(path, *files, participant=participant, decoder={"name": "umm"})


def words(page):
    """The page's text, and that of its figures."""
    html = page.read_text(encoding="utf-8")
    assert not re.search(r"<script|<link|url\(|src=\"(?!data:)", html)
    figures = [ElementTree.fromstring(b64decode(data)) for data in re.findall(r"base64,([^\"]+)", html)]
    return unescape(re.sub("<[^>]+>", "", html)), [text for figure in figures for text in figure.itertext()]


@pytest.fixture(scope="module")
def copied(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "copy"
    options = ["--headless", "--json", "--text", "HEY", "--seed", "1", "--decoder", "umm", "--profile", "strong"]
    result = CliRunner().invoke(app, ["demo", *options, "--out", str(path)])
    assert result.exit_code == 0, result.output
    return SessionFolder(path), lines(result.stdout, "summary")[0]


def test_a_session_ends_with_a_private_report_of_its_own_figures(copied):
    folder, summary = copied
    page = folder.path / "report.html"
    text, drawn = words(page)
    assert f"{summary['correct']} of 3 at first" in text
    assert f"{summary['characters_per_minute']:.1f}characters a minute" in text
    assert "Simulated participant" in text
    assert "gives the whole curve" in text
    assert {"Pz", "300 ms", "Cumulative confidence"} <= set(drawn)
    assert os.name == "nt" or not page.stat().st_mode & 0o077


def test_the_curve_is_what_replay_gives(copied):
    folder, _ = copied
    curve = accuracy_curve(folder, read_history(folder), replace(FULL, shares=(0.05, 0.2, 1)))
    assert len(curve.points) == 3
    assert curve.points[-1] == curve.live
    for point in curve.points[:2]:
        assert point.correct == replay(folder.path, {"flashes": point.limit}).summary["correct"]


def test_free_spelling_shows_words_and_scores_a_last_trial_that_stopped_early(tmp_path):
    events, path = [], tmp_path / "free"
    launch.demo(
        "free", {"seed": 0}, launch.SessionOptions(events.append, path), text="HELLO", profile="strong", headless=True
    )
    assert not (path / "report.html").exists()
    result = CliRunner().invoke(app, ["report", str(path), "--out", str(tmp_path / "r.html")])
    text, drawn = words(tmp_path / "r.html")
    last = [event for event in events if isinstance(event, Selection)][-1]
    assert result.stdout.strip() == str(tmp_path / "r.html")
    assert last.label == "HELLO" in drawn
    assert "sorted by the selections" in text
    most = max(event.flashes for event in events if isinstance(event, Selection) and event.symbol)
    assert f", {most} flashes each" in text


def test_a_cut_resumed_session_with_odd_names_and_bad_channels(tmp_path):
    recording = simulated("AB", rounds=5)
    data = recording.data * 1e-6
    data[:, 1] = 0
    names = (HOSTILE, "dead", "Battery", *"abcde")
    inputs = list(replace(recording, channels=names, data=data).inputs())
    inputs = [Marker(e.time, e.text.replace('"A"', '"$a^$<b>"')) if isinstance(e, Marker) else e for e in inputs]
    inputs = [event for event in inputs if event != Command("stop")]
    folder = record(tmp_path / "s", [*inputs, Command("reset"), Command("stop")], inputs, participant=HOSTILE)
    history = read_history(folder)
    assert ([row.trial for row in history.rows], history.resets) == ([1, 2, 3, 4], [2])
    assert history.summary["timing"]["soa"]["mean"] == pytest.approx(0.125)
    assert history.signals.responses().keys() == set(names) - {"dead", "Battery"}
    text, drawn = words(write_report(folder.path))
    assert {HOSTILE, "$a^$<b>", "Reset"} <= set(drawn)
    for said in (f"Participant{HOSTILE}", "cut short", "was resumed", "no scalp maps", "deadbad", "Batteryexcluded"):
        assert said in text
    assert "imulated participant" not in text


def test_erps_show_a_known_response_in_microvolts_and_skip_a_paused_trial(tmp_path):
    recording = simulated("ABC", profile="absent", rounds=5)
    data, times = recording.data.copy(), np.arange(len(recording.data)) / recording.rate
    for trial in recording.trials:
        for onset, group in zip(trial.onsets, trial.flashed, strict=True):
            data[:, 2] += 30 * (trial.target in group) * np.exp(-0.5 * ((times - onset - 0.3) / 0.03) ** 2)
    inputs = list(replace(recording, data=data * 1e-6).inputs())
    middle = next(i for i, e in enumerate(inputs) if isinstance(e, Marker) and e.time >= recording.trials[1].onsets[9])
    inputs[middle:middle] = [Command("pause"), Command("start")]
    folder = record(tmp_path / "s", inputs)
    history = read_history(folder)
    assert [trial.onsets[0] for _, trial in history.first_trials] == [recording.trials[i].onsets[0] for i in (0, 2)]
    difference = np.subtract(*history.signals.responses()["Pz"])
    assert TIMES[difference.argmax()] == pytest.approx(0.31, abs=0.025)
    assert difference.max() == pytest.approx(30, rel=0.35)


def test_a_session_without_trials(tmp_path):
    inputs = [event for event in simulated("A", rounds=2).inputs() if not isinstance(event, Marker)]
    text, _ = words(write_report(record(tmp_path / "s", inputs).path))
    assert "No trial was finished" in text
    assert "Pzgood" in text


def test_positions_need_ten_ten_names():
    known = places(["EEG FZ-REF", "T3", "Oz", "C4", "other"])
    assert known["T3"] == pytest.approx([-1, 0], abs=1e-3)
    assert known["Oz"] == pytest.approx([0, -1], abs=1e-3)
    assert not places([f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)])


def test_bad_paths_are_named_and_no_recording_is_replaced(copied, tmp_path):
    path = copied[0].path
    with pytest.raises(SpellerError, match="not a session folder"):
        write_report(tmp_path)
    with pytest.raises(SpellerError, match=r"ending in \.html"):
        write_report(path, path / "recording-001.xdf")


@pytest.mark.parametrize(("trouble", "said"), [(KeyboardInterrupt, "skipped"), (MemoryError, "could not be made")])
def test_the_report_never_fails_a_session(tmp_path, monkeypatch, trouble, said):
    def fail(_):
        raise trouble

    monkeypatch.setattr("speller.analysis.report.read_history", fail)
    events = []
    common = launch.SessionOptions(events.append, tmp_path / "s", write_report=True)
    launch.demo("demo", {"design": {"repetitions": 2}}, common, text="A", headless=True)
    assert any(isinstance(event, Summary) for event in events)
    assert said in events[-1].text
