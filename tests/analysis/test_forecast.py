from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from speller.analysis.forecast.person import FlashSupply
from speller.analysis.forecast.study import ForecastSettings, forecast_recording
from speller.cli.commands import app
from speller.errors import SpellerError
from speller.paradigm.loading import load_protocol
from speller.recording.readers import read
from speller.simulation.participant import Habits
from tests.helpers import lines, logged, save, simulated

SOA, PAUSES = 0.2, 1.5
RECORDING = simulated("ABCDEFG", rounds=12, soa=SOA, rate=64.0)
SETTINGS = ForecastSettings(load_protocol("free"), ("thank you", "how are you"))


def forecast(*arguments):
    return CliRunner().invoke(app, ["forecast", "--jobs", "1", *map(str, arguments)])


@pytest.fixture(scope="module")
def typed():
    return forecast_recording(RECORDING, replace(SETTINGS, baselines=True))


def test_it_types_the_messages_and_counts_only_right_characters(typed):
    *finished, last = typed["joint"].text.split("\n")
    assert finished
    assert {line.strip().lower() for line in finished} <= set(SETTINGS.messages)
    assert 0 <= typed["joint"].characters - sum(len(line.strip()) for line in finished) <= len(last)


@pytest.mark.parametrize("decoder", ["joint", "umm", "lda"])
def test_no_flash_and_no_eeg_is_used_twice_and_all_is_paid_for(typed, decoder):
    trials, supply = typed[decoder].trials, FlashSupply(RECORDING)
    for first, second in pairwise(trials):
        assert second.first_flash >= first.first_flash + first.selection.flashes
        last = supply.onsets[first.first_flash + first.selection.flashes - 1]
        assert supply.onsets[second.first_flash] >= max(first.selection.eeg.until, last + 0.6)
    for trial in trials:
        least = trial.pause + SOA * (trial.selection.flashes + (decoder == "joint" and trial is not trials[-1]))
        assert least - 1e-6 <= trial.seconds <= least + 0.8
        assert trial.seconds >= trial.pause + 0.7 or trial.selection.flashes < 4
    assert typed[decoder].summary()["seconds"] == pytest.approx(sum(trial.seconds for trial in trials), abs=1e-3)


def test_the_calibrated_baseline_types_only_after_its_five_trials_and_pays_for_them(typed):
    summary = typed["lda"].summary()
    assert typed["lda"].trials[0].first_flash == 5 * 72
    assert summary["calibration_seconds"] == pytest.approx(5 * (72 * SOA + PAUSES))
    assert 0 < summary["characters_per_minute_with_calibration"] < summary["characters_per_minute"] / 2


def test_the_everyday_writer_speaks_each_message_and_its_search_shows_only_in_the_eeg(typed, monkeypatch):
    trials = typed["joint"].trials
    assert sum(trial.selection.symbol == "SPEAK" for trial in trials) >= typed["joint"].text.count("\n") > 0
    assert len({trial.search for trial in trials}) == len(trials)
    asked, patterns = [], FlashSupply.patterns
    monkeypatch.setattr(FlashSupply, "patterns", lambda *given: asked.append(given[1:5]) or patterns(*given))
    short = replace(RECORDING, trials=RECORDING.trials[:1])
    trial = forecast_recording(short, replace(SETTINGS, habits=Habits(search=2.0)))["joint"].trials[0]
    assert (trial.search, trial.pause) == (2.0, PAUSES)
    assert asked[1][:2] + asked[1][3:] == (0, 3, None)  # three flashes begin in the last half second of the search


def test_the_everyday_writer_has_the_habits_that_the_manual_gives():
    rng, habits = np.random.default_rng(0), SETTINGS.habits
    logarithms = np.log([habits.search_seconds(rng) for _ in range(4000)])
    overlooked = [not habits.reading({"labels": {"WORD1": "I"}}, rng)["labels"] for _ in range(4000)]
    assert (np.median(logarithms), logarithms.std()) == pytest.approx((np.log(2), 0.5), abs=0.03)
    assert np.mean(overlooked) == pytest.approx(0.15, abs=0.02)


def test_the_ideal_writer_is_never_late_and_pays_only_for_the_flashes_that_are_read():
    short = replace(RECORDING, trials=RECORDING.trials[:3])
    typed = forecast_recording(short, replace(SETTINGS, messages=("i",), habits=None))["joint"]
    assert typed.text.count("\n") > 1
    for trial in typed.trials[:-1]:
        assert (trial.search, trial.wanted == "SPEAK") == (PAUSES, False)
    assert any(trial.seconds == pytest.approx(trial.pause + SOA * trial.selection.flashes) for trial in typed.trials)


@pytest.mark.parametrize("marks_only", [False, True])
@pytest.mark.long
def test_wrong_targets_type_about_nothing(marks_only):
    trials = [replace(trial, target=wrong) for trial, wrong in zip(RECORDING.trials, "5678_9Z", strict=True)]
    if marks_only:
        marks = [tuple(("Target" if t.target in group else "NonTarget",) for group in t.flashed) for t in trials]
        trials = [replace(trial, flashed=lit, target="Target") for trial, lit in zip(trials, marks, strict=True)]
    assert forecast_recording(replace(RECORDING, trials=tuple(trials)), SETTINGS)["joint"].characters <= 3


@given(st.integers(0, 400), st.integers(2, 60), st.integers(0, 99))
def test_the_wanted_key_gets_the_attended_flashes_and_all_keys_look_alike(first, keys, seed):
    supply = FlashSupply(RECORDING)
    patterns = supply.patterns(first, 96, keys, seed % keys, np.random.default_rng(seed))
    assert patterns[:, seed % keys].tolist() == supply.attended[first : first + 96].tolist()
    assert np.abs(patterns.sum(axis=0) - 16).max() <= 2


def test_a_long_rest_is_cut_without_moving_any_flash_against_its_eeg():
    rest, rate = 200, RECORDING.rate
    cut = round(RECORDING.trials[2].onsets[0] * rate) - 20
    data = np.insert(RECORDING.data, cut, np.zeros((round(rest * rate), 8)), axis=0)
    later = [replace(trial, onsets=tuple(np.add(trial.onsets, rest))) for trial in RECORDING.trials[2:]]
    recording = replace(RECORDING, data=data, trials=(*RECORDING.trials[:2], *later))
    supply = FlashSupply(recording)
    (samples,) = supply.eeg_until(np.inf)
    rows = np.ceil(np.concatenate([trial.onsets for trial in recording.trials]) * rate + 1e-3).astype(int)
    assert np.diff(supply.onsets).max() < 10
    assert (samples.data[np.searchsorted(samples.times, supply.onsets + 1e-3 / rate)] == data[rows]).all()


@pytest.mark.long
def test_the_command_reads_target_marks_and_copy_sessions_and_goes_on_after_a_bad_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    short = simulated("ABC", rounds=12, soa=SOA, rate=64.0)
    file = save(short, tmp_path, "sub-1_task-p300")
    rows = [
        f"{onset}\t0.8\t{'Target' if trial.target in group else 'NonTarget'}\n"
        for trial in short.trials
        for onset, group in zip(trial.onsets, trial.flashed, strict=True)
    ]
    (tmp_path / "sub-1_task-p300_events.tsv").write_text("onset\tduration\ttrial_type\n0\t0\trest\n" + "".join(rows))
    uncued = save(replace(short, trials=tuple(replace(t, target=None) for t in short.trials)), tmp_path, "uncued")
    session = logged(tmp_path / "copy", short.inputs(), simulated=True, decoder={"name": "umm"}).path
    (tmp_path / "say.txt").write_bytes("thank you\r\n\r\nit’s good\r\n".encode("cp1252"))

    result = forecast(file, uncued, session, "--text-file", "say.txt", "--json")
    summaries = lines(result.stdout, "summary")
    assert (result.exit_code, [summary["simulated"] for summary in summaries]) == (2, [False, True])
    assert "no trial with a target" in result.stderr
    assert min(summary["characters"] for summary in summaries) >= 9
    assert sum(summary["trials"] for summary in summaries) == len(lines(result.stdout))
    assert not list(tmp_path.glob("*.png"))
    assert "Correct characters a minute" in forecast(file).stdout
    assert (tmp_path / "forecast.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(SpellerError, match="speller forecast"):
        next(read(file).inputs())


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [("fine\n漢", [], "line 2"), ("\n", [], "empty"), ("fine", ["--protocol", "copy"], "free spelling")],
)
def test_bad_input_is_named(text, options, said, tmp_path):
    (tmp_path / "say.txt").write_text(text, encoding="utf-8")
    assert said in str(forecast(tmp_path, "--text-file", tmp_path / "say.txt", *options).exception)


@pytest.mark.long
def test_real_people_type_as_fast_as_the_manual_says(recordings):
    """One seed and the bundled messages, so with some room under the manual's figures."""
    folders = [recordings / name for name in ("akimpech", "guger", "bci2000", "bigp3bci", "competition")]
    said = forecast(*folders, "--jobs", 2, "--json").stdout
    speeds = [line["characters_per_minute"] for line in lines(said, "summary")]
    right = [line["symbol"] == line["target"] for line in lines(said) if line["symbol"]]
    assert len(speeds) == 19
    assert np.median(speeds) > 13.5
    assert np.percentile(speeds, 25) > 10.5
    assert np.mean(right) > 0.9


@pytest.mark.long
def test_the_table_says_when_no_response_was_found(tmp_path, typed):
    noise = save(simulated("ABCDEFGH", profile="absent", rounds=12, soa=SOA, rate=64.0), tmp_path)
    said = forecast(noise, "--flashes", 60, "--plot", tmp_path / "speeds.png").stdout
    assert "0.0 (no response found)" in " ".join(said.split())
    assert not typed["joint"].summary()["no_response"]
