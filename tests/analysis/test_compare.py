import csv
import json
from dataclasses import replace

import joblib
import pytest
from PIL import Image
from rich.console import Console
from typer.testing import CliRunner

from speller.analysis import compare as study
from speller.analysis.compare import DECODERS, Comparison, Row, compare
from speller.analysis.compare.results import as_text
from speller.analysis.compare.study import ENGINE, NO_DESIGN, NO_TARGETS, NO_TRAINING, PAPER, choose
from speller.analysis.replay import replay, selections_with_epochs
from speller.cli.commands import app
from speller.cli.printing.comparisons import _print_tables
from speller.decoding import UMM
from speller.errors import SpellerError
from speller.paradigm.loading import listening
from tests.helpers import save, selections, simulated


@pytest.fixture(scope="module")
def recording():
    return simulated("HEY", rounds=8, rate=100.0)


@pytest.fixture(scope="module")
def folder(recording, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    save(recording, folder, "cued")
    save(replace(recording, trials=tuple(replace(trial, target=None) for trial in recording.trials)), folder, "free")
    return folder


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def table(folder):
    with (folder / "selections.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_engines_decoders_select_as_in_replay(folder):
    result = compare(folder / "cued_eeg.fif", flashes=24)
    assert {row.decoder for row in result.rows} == set(DECODERS) - {"llp", "mix"}
    assert result.remarks == {NO_DESIGN: ["cued_eeg.fif"]}
    assert {row.flashes for row in result.rows} == {24}
    for name in ("joint", PAPER, "umm-instant-shrinkage-trial"):
        expected = replay(folder / "cued_eeg.fif", ENGINE[name] | {"flashes": 24}).selections
        found = [(row.symbol, row.confidence) for row in result.rows if row.decoder == name]
        assert found == [(selection.symbol, selection.confidence) for selection in expected]


def test_the_baselines_get_the_features_of_umm_with_bad_channels_repaired(recording):
    broken = replace(recording, data=recording.data * ([0] + [1] * 7))
    trials = selections_with_epochs(listening(), broken.inputs(), lenient=False)
    umm = UMM()
    found = [umm.decode(epochs.data, epochs.flashed).confidence for _, epochs in trials]
    assert found == pytest.approx([selection.confidence for selection in selections(broken.inputs(), name="umm")])


def test_targets_change_no_unsupervised_selection_and_the_backend_is_the_callers(folder):
    with joblib.parallel_config(backend="threading", n_jobs=2):
        result = compare([folder, folder / "cued_eeg.fif"], decoders="paper,em,lda")
    cued, free = ([r for r in result.rows if r.recording == f"{name}_eeg.fif"] for name in ("cued", "free"))
    assert [replace(row, target=None, recording="free_eeg.fif") for row in cued if row.decoder != "lda"] == free
    assert [row.symbol for row in cued if row.decoder == "lda"] == list("HEY")
    assert result.remarks == {NO_TRAINING: ["free_eeg.fif"], NO_TARGETS: ["free_eeg.fif"]}


def test_a_bad_file_is_reported_while_the_others_run_in_other_processes(folder, tmp_path):
    (tmp_path / "cut_eeg.fif").write_bytes(b"")
    (tmp_path / "empty").mkdir()
    paths = [tmp_path / "cut_eeg.fif", tmp_path / "empty", folder / "free_eeg.fif"]
    done = run("compare", *paths, "--decoders", "em", "--jobs", 2, "--json", "--out", tmp_path / "out")
    assert done.exit_code == 2
    assert "cut_eeg.fif" in done.stderr
    assert "empty" in done.stderr
    assert [json.loads(line)["event"] for line in done.stdout.splitlines()] == ["selection"] * 3 + ["summary"]
    assert [(row["trial"], row["correct"]) for row in table(tmp_path / "out")] == [("1", ""), ("2", ""), ("3", "")]
    assert [file.name for file in (tmp_path / "out").iterdir()] == ["selections.csv"]


def test_results_are_never_overwritten(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments = ["compare", folder / "free_eeg.fif", "--decoders", "paper"]
    assert [run(*arguments).exit_code for _ in range(2)] == [0, 0]
    assert "already holds" in str(run(*arguments, "--out", "comparison").exception)
    assert run("compare", "missing.fif").exit_code == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["comparison", "comparison-2"]


def test_a_session_with_hubners_design_gets_label_proportions_and_is_labelled_simulated(tmp_path):
    run("demo", "hubner", "--headless", "--text", "AB", "--profile", "strong", "--seed", 1, "--out", tmp_path / "s")
    result = compare(tmp_path, decoders=["llp", "mix"])
    assert [(row.decoder, row.target) for row in result.rows] == [(d, t) for d in ("llp", "mix") for t in "AB"]
    assert all(row.symbol for row in result.rows)
    assert result.title(tmp_path.name).endswith("(simulated)")


def test_recordings_of_one_name_are_told_apart(recording, tmp_path):
    for site in "ab":
        (tmp_path / site / "day").mkdir(parents=True)
        save(recording, tmp_path / site / "day")
    names = {(row.dataset, row.recording) for row in compare(tmp_path, decoders="lda").rows}
    assert names == {("day", "a/day/sim_eeg.fif"), ("day", "b/day/sim_eeg.fif")}


def test_users_text_stays_text_in_the_table_and_the_figures(tmp_path):
    rows = [Row(r"$\broken{$", "=1+1", PAPER, 1, 12, "$$", "-"), Row(r"$\broken{$", "=1+1", PAPER, 2, 12, "Ä", "Ä")]
    files = study.save(Comparison(rows), tmp_path)
    found = [(row["recording"], row["symbol"], row["correct"]) for row in table(tmp_path)]
    assert found == [("'=1+1", "'-", "0"), ("'=1+1", "Ä", "1")]
    for file in files[1:]:
        with Image.open(file) as image:
            assert len(image.getcolors(2**24)) > 2
    assert len(files) == 4


def test_the_published_figure_is_printed_beside_ours(capsys):
    rows = [Row(name, "a", PAPER, 1, 12, "A", "A") for name in ("Lee 2019", "[red]x")]
    _print_tables(Comparison(rows), Console(width=100))
    output = capsys.readouterr().out
    assert all(text in output for text in ("published", "99.47 %", "[red]x", "2/2"))


@pytest.mark.parametrize(
    "text", ["=A1", "+1", "-", "@x", " =1", "'", "007", "1e5", "1-2", "2024-01-02", "MAR1", "TRUE"]
)
def test_what_a_spreadsheet_would_convert_is_quoted(text):
    assert as_text(text) == f"'{text}"


def test_plain_text_is_left_alone():
    texts = ["A", "E", "7", "_", ".", "p03_eeg.fif", "Hübner 2017", "May", "seed-1"]
    assert list(map(as_text, texts)) == texts


def test_decoders_are_chosen_by_name_group_or_pattern():
    assert len(choose("umm")) == 12
    assert choose(["LDA, paper", "lda"]) == (PAPER, "lda")
    assert len(choose("umm-*-toeplitz-all")) == 3
    with pytest.raises(SpellerError, match='no decoder "svm"'):
        choose("svm")
