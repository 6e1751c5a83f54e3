"""The BBCI layout of MATLAB files, on generated files: the published ones were not at hand."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from typer.testing import CliRunner

from speller.cli.commands import app
from speller.errors import SpellerError
from speller.recording.datasets import dataset_of
from speller.recording.readers import read, search

RATE, STEP = 100, 18  # samples a second, and from one stimulus to the next


def cell(items, shape=(1, -1)):
    cells = np.empty(len(items), object)
    cells[:] = items
    return cells.reshape(shape)


def run(targets=(2, 5, 5), *, size=6, rounds=6, rest=200, seed=0):
    """A run whose Cz and Pz respond strongly to each target."""
    rng = np.random.default_rng(seed)
    codes = 1 + np.concatenate([rng.permutation(size) for _ in range(len(targets) * rounds)])
    trial = np.repeat(np.arange(len(targets)), size * rounds)
    samples, hits = 201 + STEP * np.arange(len(codes)) + rest * trial, codes == np.array(targets)[trial]
    eeg = rng.normal(0, 5, (samples[-1] + 200, 3))
    for sample in samples[hits]:
        eeg[sample + 25 : sample + 45, :2] += 15 * np.hanning(20)[:, None]
    names = {"channels": cell(["Cz", "Pz", "EOGv"]), "classes": cell(["Target", "NonTarget"])}
    return {"X": eeg, "fs": float(RATE), "trial": samples, "y": 2 - hits, "y_stim": codes} | names


def saved(data, name="any name.mat", **options):
    savemat(name, {"data": data}, **options)
    return Path(name)


def outline(recording):
    return [(trial.target, len(trial.onsets)) for trial in recording.trials]


def struct_array(fields):
    return np.array([tuple(fields.values())], [(name, object) for name in fields])


VARIATIONS = {
    "struct": lambda r: saved(r),
    "cell": lambda r: saved(cell([r]), do_compression=True),
    "struct array": lambda r: saved(struct_array(r)),
    "columns": lambda r: saved(r | {"channels": r["channels"].T}, oned_as="column"),
    "other extension": lambda r: saved(r).rename("run.bin"),
    "class order": lambda r: saved(r | {"classes": cell(["non-target", "target"]), "y": 3 - r["y"]}),
    "doubles": lambda r: saved(r | {name: r[name].astype(float) for name in ("trial", "y", "y_stim")}),
    "channels by samples": lambda r: saved(r | {"X": r["X"].T}),
    "padded names": lambda r: saved(r | {"channels": np.array(["Cz  ", "Pz  ", "EOGv"])}),
    "target codes": lambda r: saved(r | {"y_stim": r["y_stim"] + 10 * (r["y"] == 1)}),
    "an empty run": lambda r: saved(cell([r | {"trial": [], "y": [], "y_stim": []}, r], (-1, 1))),
}


@pytest.mark.parametrize("variation", VARIATIONS)
def test_ordinary_variations_read_alike(variation):
    fields = run()
    recording = read(VARIATIONS[variation](fields))
    assert (recording.channels, recording.rate) == (("Cz", "Pz"), RATE)
    assert np.array_equal(recording.data, fields["X"][:, :2])
    assert outline(recording) == [("2", 36), ("5", 36), ("5", 36)]
    assert [onset for trial in recording.trials for onset in trial.onsets] == list((fields["trial"] - 1) / RATE)
    assert [int(code) for trial in recording.trials for (code,) in trial.flashed] == list(fields["y_stim"])


@pytest.mark.parametrize("size", [2, 9, 30])
@pytest.mark.parametrize("rest", [0, 200])
def test_trials_are_found_with_any_number_of_stimuli_and_without_rests(size, rest):
    first = run((1, 2, 2, 1), size=size, rest=rest)
    recording = read(saved(cell([first, run((1, 2), size=size, rest=rest, seed=1)])))
    assert outline(recording) == [(target, 6 * size) for target in "122112"]
    assert recording.boundaries == (len(first["X"]),)


def test_a_wrong_label_does_not_cut_a_trial_and_no_labels_mean_no_targets():
    fields = run()
    fields["y"][17] = 3 - fields["y"][17]
    assert outline(read(saved(fields))) == [("2", 36), ("5", 36), ("5", 36)]
    assert outline(read(saved(fields | {"y": 0 * fields["y"]}))) == [(None, 36)] * 3


def test_a_last_trial_that_is_cut_is_left_out_and_named():
    fields = run()
    cut = {name: fields[name][:-10] for name in ("trial", "y", "y_stim")}
    recording = read(saved(fields | cut | {"X": fields["X"][: cut["trial"][-1] + 5]}))
    assert len(recording.trials) == 2
    assert "ends within trial 3" in recording.warnings[0]


@pytest.mark.parametrize(
    ("field", "change", "message"),
    [
        ("y_stim", None, "no field y_stim"),
        ("fs", None, "no field fs"),
        ("fs", lambda value: 0, "fs must be one rate"),
        ("X", lambda value: "text", "X is not a matrix"),
        ("channels", lambda value: value[:, :2], "channels has 2 names"),
        ("trial", lambda value: value + 10**6, "points outside"),
        ("trial", lambda value: value / RATE, "not whole numbers"),
        ("y", lambda value: value[1:], "108, 107 and 108 values"),
        ("y", lambda value: value - 1, "other than 1 to 2"),
        ("classes", lambda value: cell(["left", "right"]), "Name them Target and NonTarget"),
        ("y_stim", lambda value: 0 * value + 1, "1 different codes"),
        ("y", lambda value: 3 - value, "In no trial"),
    ],
)
def test_a_bad_file_gets_its_cause(field, change, message):
    fields = run()
    value = fields.pop(field)
    with pytest.raises(SpellerError, match=message):
        read(saved(fields | ({field: change(value)} if change else {})))


def test_only_amuse_files_are_set_beside_the_papers_figure():
    Path("study").mkdir()
    amuse, other = saved(cell([run(), run(seed=1)]), "study/AMUSE_VPfce.mat"), saved(run(), "study/A01.mat")
    assert (dataset_of(amuse), dataset_of(other)) == ("Schreuder 2014", None)
    assert sorted(search([Path("study")])[0]) == [other, amuse]
    output = " ".join(CliRunner().invoke(app, ["compare", str(amuse), "--decoders", "paper"]).output.split())
    assert "100.0 % 6/6 published 82.52 %" in output
    assert "not tried on the originals" in output


def test_letters_in_the_samples_are_not_taken_for_the_names_of_fields():
    samples = np.frombuffer(b"\xf0\x9ffs\xc1\x93\x24\x40" * 8).reshape(4, 2)
    assert dataset_of(saved({"X": samples, "y_stim": np.zeros(4), "classes_stim": cell(["Row1"])}, "A01.mat"))
