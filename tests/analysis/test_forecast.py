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
from tests.helpers import lines, logged, save, simulated

SOA, PAUSES = 0.2, 1.5
RECORDING = simulated("ABCDEFG", rounds=12, soa=SOA, rate=64.0)
SETTINGS = ForecastSettings(load_protocol("free"), ("i would like some water", "how are you"))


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
        least = PAUSES + SOA * trial.selection.flashes
        assert least - 1e-6 <= trial.seconds <= least + 0.8
        assert trial.seconds >= PAUSES + 0.7 or trial.selection.flashes < 4
    assert typed[decoder].summary()["seconds"] == pytest.approx(sum(trial.seconds for trial in trials), abs=1e-3)


def test_the_calibrated_baseline_types_only_after_its_five_trials_and_pays_for_them(typed):
    summary = typed["lda"].summary()
    assert typed["lda"].trials[0].first_flash == 5 * 72
    assert summary["calibration_seconds"] == pytest.approx(5 * (72 * SOA + PAUSES))
    assert 0 < summary["characters_per_minute_with_calibration"] < summary["characters_per_minute"] / 2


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
    assert "Right characters a minute" in forecast(file).stdout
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
    files = [recordings / name for name in ("bigp3bci/j01_eeg.fif", "guger/p08_eeg.fif")]
    speeds = [line["characters_per_minute"] for line in lines(forecast(*files, "--json").stdout, "summary")]
    assert min(speeds) > 25


@pytest.mark.long
def test_the_table_says_when_no_response_was_found(tmp_path, typed):
    noise = save(simulated("ABCDEFGH", profile="absent", rounds=12, soa=SOA, rate=64.0), tmp_path)
    said = forecast(noise, "--flashes", 60, "--plot", tmp_path / "speeds.png").stdout
    assert "0.0 (no response found)" in " ".join(said.split())
    assert not typed["joint"].summary()["no_response"]
