"""What was written is read from the log, and nothing that follows can lose it."""

import csv
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from speller.analysis.replay import replay
from speller.analysis.report.page import write_report
from speller.app.launch import launch, run_headless
from speller.app.plan import resumed_plan
from speller.app.runner import Runner
from speller.as_mne import read_epochs
from speller.engine.decoders import DECODERS
from speller.errors import SpellerError
from speller.events import Command, Notice, Restored, Selection, SettledText, Source
from speller.recording.bids.export import export
from speller.simulation.participant import Person
from speller.storage import xdf
from speller.storage.folder import SessionFolder
from speller.storage.xdf import scan
from tests.helpers import lines, logged, plan_of, simulated, speller

STORED = Path(__file__).parents[1] / "stored"
FREE = sorted(STORED.glob("version-*/free"))


def with_noise(folder, tmp_path):
    """A copy whose EEG is noise."""
    copy, rng = SessionFolder(shutil.copytree(folder, tmp_path / "noise")), np.random.default_rng(0)
    for path in copy.logs():
        content = bytearray(path.read_bytes())
        for chunk in scan(bytes(content)):
            if chunk.samples and chunk.stream > 2:
                rows = np.frombuffer(content, xdf.row_type("float32", 8), chunk.samples, chunk.body)
                rows["values"] = rng.normal(0, 10, rows["values"].shape)
        path.write_bytes(content)
    return copy


def resume(folder):
    """What a resumed session reports before it has any EEG."""
    events = []
    Runner(plan_of(folder.protocol(), folder, resume=True), report=events.append, order=None).begin()
    return events


def text_of(events):
    return next(event.text for event in events if isinstance(event, SettledText))


@pytest.mark.parametrize("stored", FREE, ids=lambda path: path.parent.name)
def test_with_noise_for_eeg_every_reader_gives_what_was_written(stored, tmp_path):
    folder, written = with_noise(stored, tmp_path), (stored / "text.txt").read_text()
    (folder.path / "text.txt").unlink()
    before, after = replay(stored), replay(folder.path)
    chosen = [selection.symbol for selection in before.selections]
    assert (after.selections, after.summary, after.summary["text"]) == (before.selections, before.summary, written)
    assert written in write_report(folder.path, brief=True).read_text(encoding="utf-8")
    assert read_epochs(folder.path, tmax=0.01).metadata.groupby("trial").selected.first().tolist() == chosen
    table = next(export(folder.path, tmp_path / "bids")[0].path.parent.glob("*events.tsv"))
    rows = csv.DictReader(table.read_text(encoding="utf-8").splitlines(), delimiter="\t")
    assert [row["selected"] for row in rows if row["selected"] != "n/a"] == chosen
    events = resume(folder)
    (restored,) = (event.events for event in events if isinstance(event, Restored))
    assert [event.symbol for event in restored if isinstance(event, Selection)] == chosen
    assert text_of(events) == written


def test_decoding_anew_says_where_it_differs(tmp_path):
    result = speller("replay", with_noise(STORED / "version-1/copy-umm", tmp_path).path, "--again", "--json")
    differing = [line["trial"] for line in lines(result.stdout) if line["symbol"] != line["logged"]]
    assert "".join(line["logged"] for line in lines(result.stdout)) == "IAT_7"
    assert lines(result.stdout, "summary")[0]["differing"] == differing != []
    assert f"differs from its log in {len(differing)} of 5 trials" in result.stderr


def test_a_new_session_names_its_decoder_and_is_read_without_one(tmp_path, monkeypatch):
    folder = logged(tmp_path / "s", simulated("HI", rounds=4).inputs())
    assert folder.about()["decoder"] == {"name": "joint", "version": DECODERS["joint"].version}
    assert replay(folder.path, again=True).differing == []
    for method in ("__init__", "prefilter"):
        monkeypatch.delattr(DECODERS["joint"], method)
    assert len(replay(folder.path).selections) == len(export(folder.path, tmp_path / "bids")[0].selected) == 2


def test_clear_keeps_the_summarys_text_and_speed():
    summary = replay(STORED / "version-1/free").summary
    assert (summary["text"], summary["message"]) == ("FOX TO\nI AM OK", "I AM OK")
    assert summary["characters_per_minute"] == pytest.approx(60 * 13 / summary["seconds"], abs=0.01)
    assert summary["seconds"] - summary["active_seconds"] == pytest.approx(9.9, abs=0.5)  # its pause, and the cut trial


def test_a_text_that_the_log_has_lost_is_gone_on_from_and_never_overwritten(tmp_path):
    folder = SessionFolder(shutil.copytree(STORED / "version-1/free", tmp_path / "s"))
    os.truncate(folder.logs()[0], 60_000)
    folder.logs()[1].unlink()
    events, person = [], Person("strong", 3, "I AM OK?", rate=64.0)
    run_headless(plan_of(folder.protocol(), folder, person=person, trials=9, resume=True), events.append)
    assert any(isinstance(event, Notice) and "holds more than the log" in event.text for event in events)
    assert folder.stored_text() == replay(folder.path).summary["text"] == "FOX TO\nI AM OK?"


def test_a_deletion_that_text_txt_missed_is_not_taken_back(tmp_path):
    folder = SessionFolder(shutil.copytree(STORED / "version-1/free", tmp_path / "s"))
    content = folder.logs()[0].read_bytes()
    undo = next(chunk for chunk in scan(content) if b'"symbol": "UNDO"' in content[chunk.start : chunk.end])
    os.truncate(folder.logs()[0], undo.end)
    folder.logs()[1].unlink()
    folder.write("text.txt", "FOX AND")
    assert text_of(resume(folder)) == "FOX "


def test_a_running_session_cannot_be_resumed_and_a_crash_leaves_no_lock(tmp_path):
    folder = logged(tmp_path / "s", simulated("A", rounds=2).inputs())
    script = "import sys, pathlib; from speller.storage.folder import SessionFolder\n"
    script += "with SessionFolder(pathlib.Path(sys.argv[1])).in_use(): print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, folder.path], **pipes) as running:
        running.stdout.readline()
        plan = replace(resumed_plan(folder.path, {}), panel=False)
        with pytest.raises(SpellerError, match="still running"):
            launch(plan, print)
        running.kill()
    with folder.in_use():
        assert len(folder.logs()) == 1


def test_a_stream_without_the_photodiode_is_refused_and_blocks_nothing(tmp_path):
    recording, wrong = simulated("HI", rounds=12), Source("motion", ("X", "Y"), 100.0)
    folder = logged(tmp_path / "s", recording.inputs(), [wrong], timing={"photodiode": "Fz"})  # as version 1 logged it
    runner = Runner(plan_of(folder.protocol(), folder, resume=True), report=lambda event: None, order=None)
    runner.begin()
    with pytest.raises(SpellerError, match='no channel "Fz"'):
        runner.feed(wrong)
    assert len(folder.logs()) == 2
    for event in [*recording.inputs(), Command("stop")]:
        runner.feed(event)
    assert replay(folder.path).summary["text"] == replay(folder.path, again=True).summary["text"] == "HIHI"
    assert len(read_epochs(folder.path).metadata.trial.unique()) == 4


def test_a_wrong_stream_does_not_cost_what_the_decoder_learned(tmp_path):
    inputs = list(simulated("HI", rounds=4).inputs())
    plain = logged(tmp_path / "a", inputs, inputs)
    troubled = logged(tmp_path / "b", inputs, [Source("motion", ("X", "Y"), 100.0)], inputs)
    assert replay(troubled.path).selections[-1].cumulative == replay(plain.path).selections[-1].cumulative
