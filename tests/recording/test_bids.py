import csv
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest
from mne_bids import get_bids_path_from_fname, read_raw_bids
from typer.testing import CliRunner

from speller.analysis.replay import replay
from speller.as_mne import read_epochs, read_raw
from speller.cli.commands import app
from speller.errors import SpellerError
from speller.events import Command, KeyPrior, Marker, Samples, Source
from speller.paradigm.markers import encode
from speller.recording.bids import events_table
from speller.recording.bids.export import export, label
from speller.recording.readers import read
from tests.helpers import logged, simulated

AWKWARD = {"A": "=1+1", "B": "two words", "C": "n/a", "D": '"\t', "E": "%41", "F": "Ж"}


def record(path, *parts, participant="P01", **changes):
    return logged(path, *parts, participant=participant, simulated=True, **changes).path


def on_a_drifting_clock(events):
    for event in events:
        if isinstance(event, Samples):
            yield Samples(500 + 1.0002 * event.times, event.data)
        else:
            yield Marker(500 + 1.0002 * event.time, event.text) if isinstance(event, Marker) else event


def troubled():
    """Millivolts, a counter, a flat channel, odd symbols, a prior, a reset, an exclusion, lost samples and a pause."""
    recording = simulated("ABCDE", rounds=12)
    data = np.column_stack([recording.data / 1000, np.arange(len(recording.data)), np.zeros(len(recording.data))])
    data[900, 0] = np.nan
    trials = [
        replace(t, target=AWKWARD[t.target], flashed=tuple(tuple(AWKWARD.get(s, s) for s in g) for g in t.flashed))
        for t in recording.trials
    ]
    recording = replace(recording, data=data, channels=(*recording.channels, "Counter", "=X"), trials=tuple(trials))
    prior = dict.fromkeys(recording.symbols, 0.5 / (len(recording.symbols) - 1)) | {AWKWARD["B"]: 0.5}
    trials[1] = replace(trials[1], prior=KeyPrior(prior, expected=True), choices={recording.channels[0]: False})
    trials[2:] = [replace(trial, choices=trials[1].choices) for trial in trials[2:]]
    trials[2] = replace(trials[2], reset=True, symbols=(*reversed(recording.symbols), "new"))
    ends = 0
    for event in replace(recording, trials=tuple(trials)).inputs():
        if isinstance(event, Samples):
            kept = (event.times < 1) | (event.times > 1.05)
            event = Samples(event.times[kept], event.data[kept])
        elif isinstance(event, Marker) and "trial_end" in event.text and (ends := ends + 1) == 4:
            yield Marker(event.time, encode({"event": "pause"}))
        yield event


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    path, resumed = tmp_path_factory.mktemp("session") / "s", simulated("Z", rounds=4, seed=1)
    data = np.column_stack([resumed.data / 1000, np.arange(len(resumed.data)), np.zeros(len(resumed.data))])
    resumed = replace(resumed, data=data, channels=(*resumed.channels, "Counter", "=X"))
    parts = map(on_a_drifting_clock, (troubled(), resumed.inputs()))
    return record(path, *parts, participant="Zoë/../1", decoder={"stop": 0.9}, timing={"latency": 0.03})


@pytest.fixture(scope="module")
def exported(session):
    return export(session, session.parent / "bids")[0].path


@pytest.fixture
def short(tmp_path):
    return record(tmp_path / "short", simulated("HI", rounds=3).inputs(), decoder={"name": "umm"})


def contents(root):
    return {path: path.is_file() and path.read_bytes() for path in root.rglob("*")}


def assert_same_selections(folder, file):
    first, second = replay(folder).selections, replay(file).selections
    first = [selection for selection in first if selection.symbol]  # the paused trial is not exported
    assert [(s.symbol, s.target, s.flashes, s.symbols) for s in first] == [
        (s.symbol, s.target, s.flashes, s.symbols) for s in second
    ]
    return first, second


def test_a_session_keeps_only_decided_trials_and_places_flashes_by_the_samples_stamps(session):
    recording, original = read(session), simulated("ABCDE", rounds=12)
    assert [trial.target for trial in recording.trials] == [*(AWKWARD[symbol] for symbol in "ABCE"), "Z"]
    assert recording.trials[3].onsets == pytest.approx(np.add(original.trials[4].onsets, 0.03), abs=2e-5)
    (boundary,) = recording.boundaries
    assert recording.data[:boundary, 8] == pytest.approx(np.arange(boundary))
    assert recording.data[boundary, 8] == 0


def test_a_troubled_session_replays_the_same(session, exported):
    first, second = assert_same_selections(session, exported)
    assert min(selection.flashes for selection in first) < 72
    assert [s.cumulative for s in second] == pytest.approx([s.cumulative for s in first], rel=0.05)
    before, after = read(session).trials, read(exported).trials
    assert [(t.prior, t.reset, t.choices) for t in after] == [(t.prior, t.reset, t.choices) for t in before]
    assert [trial.reset for trial in after] == [False, False, True, False, False]
    assert after[1].prior.prior[AWKWARD["B"]] == 0.5


def test_the_papers_decoder_replays_the_same(short, tmp_path):
    first, second = assert_same_selections(short, export(short, tmp_path / "bids")[0].path)
    assert [s.confidence for s in second] == pytest.approx([s.confidence for s in first], rel=1e-4)


def test_the_command_checks_its_export(short, tmp_path):
    result = CliRunner().invoke(
        app, ["export", str(short), "--bids", str(tmp_path / "bids"), "--subject", "07", "--check"]
    )
    assert "the same selections (2 of 2)" in result.output
    assert len(list(tmp_path.glob("bids/sub-07/ses-01/eeg/*acq-simulated_eeg.vhdr"))) == 1


def test_mne_bids_reads_the_same_samples_and_events(session, exported):
    ours, theirs = read_raw(session), read_raw_bids(get_bids_path_from_fname(exported), verbose="error")
    np.testing.assert_allclose(theirs.get_data(), ours.get_data(), rtol=1e-6)
    np.testing.assert_allclose(
        theirs.get_data()[1, 300:800], 1e-6 * simulated("ABCDE", rounds=12).data[300:800, 1], 1e-6
    )
    assert list(theirs.annotations.description) == list(ours.annotations.description)
    assert theirs.annotations.onset == pytest.approx(ours.annotations.onset, abs=1e-5)
    assert theirs.get_channel_types() == [*["eeg"] * 8, "misc", "eeg"]
    assert set(theirs.info["bads"]) == {ours.ch_names[0], "%3DX"}


def test_epochs_have_metadata_and_show_the_response(session):
    epochs = read_epochs(session)
    assert isinstance(epochs, mne.Epochs)
    assert len(epochs) == sum(len(trial.onsets) for trial in read(session).trials)
    assert all(row.target in row.flashed for row in epochs["target"].metadata.itertuples())
    target, other = (epochs[kind].get_data("eeg", tmin=0.25, tmax=0.5).mean() for kind in ("target", "nontarget"))
    assert target > other


def test_no_cell_is_a_formula_and_files_are_private(session, exported):
    root = session.parent / "bids"
    for table in root.rglob("*.tsv"):
        rows = list(csv.reader(table.read_text(encoding="utf-8-sig").splitlines(), delimiter="\t"))
        assert {len(row) for row in rows} == {len(rows[0])}
        assert not [cell for row in rows for cell in row if cell[0] in "=+-@"]
    assert "SIMULATED" in json.loads(exported.with_suffix(".json").read_text(encoding="utf-8"))["TaskDescription"]
    assert os.name == "nt" or not any(path.stat().st_mode & 0o077 for path in (root, *root.rglob("*")))


def test_labels_are_valid_and_stay_apart():
    labels = [label(name) for name in ("P1", "P-1", "P_1", "", "../..", "田中", "山田", "x" * 300, "x" * 301)]
    assert labels[0] == "P1"
    assert len(set(labels)) == len(labels)
    assert all(text.isascii() and text.isalnum() and len(text) < 32 for text in labels)


def test_sessions_are_added_without_touching_others_and_the_validator_accepts_them(session, exported, short, tmp_path):
    root = shutil.copytree(session.parent / "bids", tmp_path / "bids")
    table = root / "participants.tsv"
    table.write_text(old := f"participant_id\tage\nsub-{label('Zoë/../1')}\t30\n")
    before = contents(root)
    export(short, root)
    second = export(record(tmp_path / "b", simulated("A", rounds=2).inputs()), root)[0].path
    assert second.parent == root / "sub-P01" / "ses-02" / "eeg"
    after = contents(root)
    assert [path for path in before if before[path] != after[path]] == [table]
    assert table.read_text() == old + "sub-P01\tn/a\n"
    with pytest.raises(SpellerError, match="already in"):
        export(short, root)
    assert contents(root) == after

    validator = shutil.which("bids-validator-deno", path=Path(sys.executable).parent)
    environment = os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
    result = subprocess.run([validator, root, "--format", "json"], capture_output=True, text=True, env=environment)
    assert [issue for issue in json.loads(result.stdout)["issues"]["issues"] if issue["severity"] == "error"] == []
    assert result.returncode == 0


def test_other_channels_make_another_run(tmp_path):
    folder = record(tmp_path / "s", simulated("A", rounds=2).inputs(), simulated("B", rounds=2, channels=4).inputs())
    files = export(folder, tmp_path / "bids")
    assert [len(read(file.path).channels) for file in files] == [8, 4]
    with pytest.raises(SpellerError, match="channels or the rate changed"):
        read(folder)


def test_a_failure_leaves_nothing(short, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before = contents(tmp_path)
    with pytest.raises(SpellerError, match="not a BIDS data set"):
        export(short, tmp_path)
    monkeypatch.setattr(events_table, "write_table", full)
    with pytest.raises(SpellerError, match="No space left"):
        export(short, tmp_path / "new" / "bids")
    assert contents(tmp_path) == before


def test_a_late_failure_takes_the_session_out_again(short, tmp_path):
    (root := tmp_path / "bids").mkdir()
    (root / "dataset_description.json").write_text("{}")
    (root / "participants.tsv").write_text("name\n")
    before = contents(root)
    with pytest.raises(SpellerError, match="no column participant_id"):
        export(short, root)
    assert contents(root) == before


def test_an_empty_session_and_a_damaged_export_get_messages(short, tmp_path):
    with pytest.raises(SpellerError, match="no finished trial"):
        export(record(tmp_path / "empty", [Source("amp", ("Cz",), 250.0), Command("start")]), tmp_path / "bids")
    file = export(short, tmp_path / "bids")[0].path
    next(file.parent.glob("*_events.tsv")).write_text("onset\nsoon\n")
    with pytest.raises(SpellerError, match="not as it was exported"):
        read(file)
