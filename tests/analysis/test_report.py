import _thread
import json
import os
import re
import threading
from base64 import b64decode
from dataclasses import replace
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.stats import sem
from typer.testing import CliRunner

from speller.analysis.replay import replay
from speller.analysis.report.figures import places
from speller.analysis.report.history import FULL, accuracy_curve, read_history
from speller.analysis.report.page import timing_problems, write_report
from speller.analysis.report.signals import BAND, TIMES, ChannelAverages
from speller.app.launch import launch
from speller.app.plan import demo_plan
from speller.cli.commands import app
from speller.eeg.filtering import FilteredEEG, band_pass
from speller.errors import SpellerError
from speller.events import Command, Marker, Samples, Selection, Source, Summary, UsedEEG
from speller.storage.folder import SessionFolder
from tests.helpers import lines, logged, simulated

STORED = Path(__file__).parents[1] / "stored"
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
    assert f"{summary['correct']} of 3 first choices" in text
    assert "timing was poor" not in text
    assert "Styleface a face covers each lit cell" in text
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


@pytest.mark.long
def test_free_spelling_shows_words_and_scores_a_last_trial_that_stopped_early(tmp_path):
    events, path = [], tmp_path / "free"
    plan = demo_plan("free", {"seed": 0, "text": "HELLO"}, profile="strong")
    launch(replace(plan, out=path, headless=True), events.append)
    assert not (path / "report.html").exists()
    result = CliRunner().invoke(app, ["report", str(path), "--out", str(tmp_path / "r.html")])
    text, drawn = words(tmp_path / "r.html")
    *_, last, _spoken = [event for event in events if isinstance(event, Selection)]
    assert result.stdout.strip() == str(tmp_path / "r.html")
    assert last.label == "HELLO" in drawn
    assert "sorted by the selections" in text
    assert "Language model: trigram." in text
    assert "Pause before the flashes" in text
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


def test_error_bands_are_the_standard_errors_of_the_epochs():
    rate, onsets = 100.0, np.arange(2.0, 42.0)
    times, lit = np.arange(4400) / rate, np.arange(len(onsets)) % 4 == 0
    data = np.random.default_rng(0).normal(0, 10, (len(times), 1))
    averages = ChannelAverages()
    averages.open(Source("EEG", ("Cz",), rate))
    averages.push(Samples(times, data))
    averages.add(onsets, lit, UsedEEG(times[-1], 0.0, ("",), ("",), {}), cued=True)
    filtered = FilteredEEG(band_pass(*BAND, rate), rate=rate, channels=1)
    filtered.append(times, data)
    epochs = filtered.at(onsets[:, None] + TIMES)[..., 0]
    epochs -= epochs[:, TIMES <= 0].mean(axis=1, keepdims=True)
    assert averages.channels["Cz"].standard_errors == pytest.approx(np.array([sem(epochs[lit]), sem(epochs[~lit])]))


def test_first_choices_and_hindsight_are_each_shown_with_their_score(tmp_path):
    text, _ = words(write_report(STORED / "version-1/copy-umm", tmp_path / "r.html", brief=True))
    assert re.search(r"TargetCAT 7\s*First choices, as typedIAT 74 of 5 right\s*In hindsightCAT 75 of 5 right", text)
    assert "Designcustom pseudo-random groups of 6, 8 rounds, SOA 125 ms" in text


def test_a_stored_session_names_its_bundled_design(tmp_path):
    text, _ = words(write_report(STORED / "version-2/auditory", tmp_path / "r.html", brief=True))
    assert "Designtones one at a time" in text
    assert "Style" not in text


def test_bad_timing_comes_before_the_scores(tmp_path):
    def marker(time, **fields):
        return Marker(time, json.dumps(fields))

    source, *inputs = simulated("A", rounds=2).inputs()
    end = next(place for place, event in enumerate(inputs) if isinstance(event, Marker) and "trial_end" in event.text)
    inputs[end] = marker(inputs[end].time, event="trial_end", frames=200, late_frames=40, underruns=5)
    devices = [marker(0.0, event="screen", vsync=False), marker(0.0, event="sound", device="Loudspeakers")]
    text, _ = words(write_report(record(tmp_path / "s", [source, *devices, *inputs]).path, brief=True))
    top = text[: text.index("right at first")]
    for said in ("timing was poor", "40 of 200 frames (20 %) came late", "no vsync", "5 gaps"):
        assert said in top


@pytest.mark.parametrize(
    ("mode", "shift", "warned"), [("copy", 0.01, True), ("copy", 0.002, False), ("listen", 0.01, False)]
)
def test_an_uneven_soa_is_a_fault_only_if_the_speller_showed_the_flashes(tmp_path, mode, shift, warned):
    recording = simulated("A", rounds=2)
    (trial,) = recording.trials
    onsets = trial.onsets + np.resize([shift, -shift], len(trial.onsets))
    uneven = replace(recording, trials=(replace(trial, onsets=tuple(onsets)),))
    folder = logged(tmp_path / "s", uneven.inputs(), mode=mode, text="A", decoder={"name": "umm"})
    said = " ".join(timing_problems(read_history(folder)))
    stated = re.findall(r"varied, with a standard deviation of ([\d.]+) ms", said)
    assert list(map(float, stated)) == pytest.approx([1000 * np.diff(onsets).std()] if warned else [], abs=0.1)


@pytest.mark.parametrize(("shift", "warned"), [(0.014, True), (0.0, False)])
def test_jitter_of_the_light_is_a_fault(tmp_path, shift, warned):
    recording = simulated("A", rounds=2)
    (trial,) = recording.trials
    times = np.arange(len(recording.data))[:, None] / recording.rate
    lit_at = np.add(trial.onsets, 0.03) + np.resize([0, shift, -shift], len(trial.onsets))
    light = ((times >= lit_at) & (times < lit_at + 0.06)).any(axis=1)
    watched = replace(recording, channels=(*recording.channels, "Light"), data=np.c_[recording.data, light])
    history = read_history(logged(tmp_path / "s", watched.inputs(), timing={"photodiode": "Light"}))
    assert history.summary["timing"]["photodiode"]["flashes"] == len(trial.onsets)
    stated = re.findall(r"The photodiode measured ([\d.]+) ms of jitter", " ".join(timing_problems(history)))
    assert list(map(float, stated)) == pytest.approx([1000 * np.std(lit_at - trial.onsets)] if warned else [], abs=1)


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


@pytest.mark.parametrize(("interrupted", "said"), [(True, "skipped"), (False, "could not be made")])
def test_the_report_never_fails_a_session(tmp_path, monkeypatch, interrupted, said):
    events, ended = [], threading.Event()

    def fail(_):
        if interrupted:
            _thread.interrupt_main()  # Ctrl-C, while the report is made in the background
            ended.wait()
        raise MemoryError

    monkeypatch.setattr("speller.analysis.report.page.read_history", fail)
    plan = demo_plan("demo", {"design": {"repetitions": 2}, "text": "A"})
    launch(replace(plan, out=tmp_path / "s", headless=True, writes_report=True), events.append)
    ended.set()
    assert any(isinstance(event, Summary) for event in events)
    assert said in events[-1].text
