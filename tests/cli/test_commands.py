import os
import subprocess
import sys
from dataclasses import replace

import pytest

from tests.helpers import lines, save, simulated, speller, symbols

linux = pytest.mark.skipif(sys.platform != "linux", reason="only X11 can lack a screen")


def test_help_loads_no_heavy_library():
    code = "import sys; from speller.cli import commands; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "psychopy", "PyQt6", "pylsl", "mne", "pydantic"} & set(loaded)
    assert "replay" in speller("--help", env=os.environ | {"DISPLAY": ""}).stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["demo", "nonesuch"], "copy, demo, free"),
        (["demo", "--text", "A€"], '"€"'),
        (["demo", "--text", " "], "--text"),
        pytest.param(["run", "copy"], "no screen", marks=linux),
        pytest.param(["listen"], "--no-panel", marks=linux),
        (["replay", "nonesuch.fif"], "nonesuch.fif"),
    ],
)
def test_bad_input_gets_a_short_message(arguments, words, tmp_path):
    result = speller(*arguments, cwd=tmp_path, env=os.environ | {"DISPLAY": ""})
    assert (result.returncode, result.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert words in result.stderr
    assert "Traceback" not in result.stderr


def test_replay_prints_a_table_and_goes_on_after_a_bad_file(tmp_path):
    good = save(simulated("HELLO"), tmp_path, "[red]")
    bad = save(simulated("A"), tmp_path, "cut")
    bad.write_bytes(bad.read_bytes()[:100])
    result = speller("replay", bad, good)
    assert result.returncode == 2
    assert "cut_eeg.fif" in result.stderr
    assert all(part in result.stdout for part in ("[red]_eeg.fif", "5/5", "HELLO"))


@pytest.mark.long
def test_targets_change_the_score_but_no_selection(tmp_path):
    file = save(simulated("HELLO", profile="typical"), tmp_path)
    rows = (tmp_path / "sim_events.tsv").read_text().splitlines()
    (tmp_path / "lies.tsv").write_text("\n".join([rows[0], *(row[:-1] + "Q" for row in rows[1:])]))
    honest = speller("replay", file, "--json").stdout
    misled = speller("replay", file, "--json", "--events", tmp_path / "lies.tsv").stdout
    assert symbols(honest) == symbols(misled)
    assert [line["confidence"] for line in lines(honest)] == [line["confidence"] for line in lines(misled)]
    assert {line["target"] for line in lines(misled)} == {"Q"}


def test_a_batch_finds_files_by_their_tables_and_outlasts_an_empty_folder_and_a_narrow_code_page(tmp_path):
    (tmp_path / "empty").mkdir()
    (study := tmp_path / "study").mkdir()
    recording = simulated("HI")
    save(recording, study, "да").rename(study / "да.fif")
    save(replace(recording, data=0 * recording.data), study, "flat")
    result = speller("replay", tmp_path / "empty", study, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert result.returncode == 2
    assert "2/2" in result.stdout
    assert "empty holds no" in result.stderr
    assert "No channel of flat_eeg.fif is usable" in result.stderr
