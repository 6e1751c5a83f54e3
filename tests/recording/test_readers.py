from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat
from typer.testing import CliRunner

from speller.analysis.replay import replay, replay_recording
from speller.cli.commands import app
from speller.cli.options import decoder_changes
from speller.errors import SpellerError
from speller.paradigm.loading import listening, override
from speller.recording.readers import expand, read
from speller.recording.recording import join
from speller.storage.folder import SessionFolder
from tests.helpers import lines, simulated
from tests.recording.native_files import RATE, dat, edf, gdf, labrecorder, markers_of, schedule

CELLS = ["A", "%20", "Go%20on", "%%", "%C4", "A"]
NAMES = ["A@R1C1", "_", "Go_on", "%", "Ä", "A@R2C3"]
TABLE = "6 { Display Enter } " + " ".join(f"{cell} {cell}" for cell in CELLS)
COMMON = [f"int SamplingRate= {RATE}Hz", "floatlist SourceChGain= 2 0.5 2mV", "floatlist SourceChOffset= 2 4 0"]
MODERN = [*COMMON, f"matrix TargetDefinitions= {TABLE}", "intlist NumMatrixRows= 1 2", "intlist NumMatrixColumns= 1 3"]


def targets(recording):
    return [trial.target for trial in recording.trials]


def counts(recording):
    return [len(trial.onsets) for trial in recording.trials]


def states(cells=range(6)):
    return dict(zip(("StimulusCode", "StimulusType", "PhaseInSequence"), schedule(2, 3, cells), strict=True))


def checkerboard(path):
    groups = np.array([[0, 0, 0, 0, 0, 0], [1, 0, 0, 0, 1, 0], [0, 1, 0, 0, 0, 1], [0, 0, 1, 1, 0, 0]])
    groups = np.vstack([groups, [[1, 0, 0, 1, 0, 1], [0, 1, 1, 0, 1, 0]]])
    code, _, phase = schedule(2, 3, [0, 0])
    cells = dict(zip(["A_1_1", "Sp_1_2", "__1_3", "Del_2_1", "1_2_2", "?_2_3"], groups[code].T, strict=True))
    other = {"StimulusCode": code, "PhaseInSequence": phase, "CurrentTarget": 4 * (phase == 2), "EyeGazeX": code}
    return edf(path, {"EEG_Cz": 0 * code + 7, **cells, **other})


def openvibe(path, rows=3, columns=5, cells=(14, 0), *, base=None, flags=True):
    code, hit, phase = schedule(rows, columns, cells)
    label = lambda line: 0x8100 + (line if line <= rows else (base or rows + 1) + line - rows - 1)  # noqa: E731
    events = []
    for cell, start in zip(cells, np.flatnonzero(np.diff(phase == 1, prepend=0) > 0), strict=True):
        events += [
            (start, 0x8009),
            (start + 5, label(cell // columns + 1)),
            (start + 5, label(rows + cell % columns + 1)),
        ]
    for at in np.flatnonzero(np.diff(code, prepend=0) > 0):
        events += [(at, 0x800B), (at, label(code[at]))] + [(at, 0x8206 - hit[at])] * flags
    return gdf(path, len(code), sorted(events, key=lambda event: event[0]))


def bnci(path):
    def run(cells):
        code, hit, _ = schedule(6, 6, cells)
        return np.vstack([np.arange(len(code)) / RATE, np.ones((8, len(code))), (code + 5) % 12 + 1, hit]) * np.where(
            np.arange(11)[:, None] == 9, code > 0, 1
        )

    savemat(path, {"s3": {"train": run([7, 8]), "test": run([24])}}, do_compression=True)
    return path


@pytest.fixture(scope="module")
def session():
    return simulated("HEY", rounds=10, rate=125.0, gains=(3, 3, 3))


@pytest.mark.parametrize(
    ("name", "text", "flashes", "channels"),
    [
        ("bci2000_6x8.dat", list("AH71K"), [210] * 5, 10),
        ("bigp3bci_Train01.edf", list("CAUSES"), [72] * 6, 16),
        ("bigp3bci_Test01.edf", list("PULLED"), [17, 14, 24, 17, 19, 18], 16),
        ("bnci2015-003_s8.mat", list("LUKASWATER"), [180] * 10, 8),
        ("openvibe_7x7.gdf", ["R1C1", "R2C1", "R5C6", "R4C7", "R2C4"], [140] * 5, 8),
    ],
)
def test_real_files(recordings, name, text, flashes, channels):
    recording = read(recordings / "native" / name)
    assert (targets(recording), counts(recording), len(recording.channels)) == (text, flashes, channels)


@pytest.mark.parametrize("form", ["int16", "int32", "float32"])
def test_bci2000_samples_and_cells(tmp_path, form):
    recording = read(dat(tmp_path / "any.name", MODERN, states(), form))
    assert targets(recording) == NAMES
    assert recording.data[-1] == pytest.approx([3e-6, 0.04])
    assert recording.trials[0].onsets[:2] == (1.0, 1.125)


def test_bci2000_version_1_counts_columns_first(tmp_path):
    code, hit, _ = schedule(2, 3, range(6))
    table = TABLE.replace("{ Display Enter }", "{Display Enter}")
    header = [*COMMON, f"matrix TargetDefinitionMatrix= {table}", "int NumMatrixRows= 2 6", "int NumMatrixColumns= 3 6"]
    old = {"StimulusCode": np.array([0, 4, 5, 1, 2, 3])[code], "StimulusType": hit, "Flashing": code > 0}
    assert targets(read(dat(tmp_path / "a.dat", header, old, old=True))) == NAMES


@pytest.mark.parametrize(("mode", "expected"), [(2, ["Go_on", "_"]), (1, [None, None])])
def test_bci2000_copy_text(tmp_path, mode, expected):
    header = [*MODERN, "string TextToSpell= Go%20on%20", f"int InterpretMode= {mode}"]
    assert targets(read(dat(tmp_path / "a.dat", header, {"StimulusCode": states([2, 1])["StimulusCode"]}))) == expected


def test_bci2000_menu(tmp_path):
    menus = f"matrix TargetDefinitions= 2 1 {{ matrix 2 1 X Y }} {{ matrix {TABLE} }}"
    header = [
        *COMMON,
        menus,
        "intlist NumMatrixRows= 2 1 2",
        "intlist NumMatrixColumns= 2 2 3",
        "int FirstActiveMenu= 2",
    ]
    assert targets(read(dat(tmp_path / "a.dat", header, states()))) == NAMES


@pytest.mark.parametrize("extra", [0, 3])
def test_a_bci2000_run_that_was_cut_keeps_its_whole_trials_and_names_the_lost_one(tmp_path, extra):
    path = dat(tmp_path / "a.dat", MODERN, states())
    path.write_bytes(path.read_bytes()[: -8 * (RATE + 50) - extra])
    recording = read(path)
    assert targets(recording) == NAMES[:5]
    assert "trial 6" in recording.warnings[-1]
    assert ("within a sample" in recording.warnings[0]) == bool(extra)


@pytest.mark.parametrize(
    ("gain", "value", "kinds"),
    [
        ("2e-3V", 0.04, ()),
        ("2%B5V", 4e-5, ()),
        ("2%CE%BCV", 4e-5, ()),
        ("5pV", 1e-10, ()),
        ("0.5g", 10, ("EEG", "misc")),
    ],
)
def test_bci2000_gain_in_any_unit(tmp_path, gain, value, kinds):
    recording = read(dat(tmp_path / "a.dat", [line.replace("2mV", gain) for line in MODERN], states()))
    assert (recording.data[0, 1], recording.kinds) == (pytest.approx(value), kinds)


def test_bci2000_one_shape_for_several_menus(tmp_path):
    menus = f"matrix TargetDefinitions= 2 1 {{ matrix 6 1 U V W X Y Z }} {{ matrix {TABLE} }}"
    header = [*COMMON, menus, *MODERN[-2:], "int FirstActiveMenu= 2"]
    assert targets(read(dat(tmp_path / "a.dat", header, states()))) == NAMES


def test_bnci_with_single_characters(tmp_path):
    rng = np.random.default_rng(0)
    trials = [np.repeat(np.concatenate([[0] * 30, rng.permutation(36) + 1, [0] * 30]), 8) for _ in range(2)]
    code, hit = np.concatenate(trials), np.concatenate([trials[0] == 8, trials[1] == 36])
    rows = np.vstack([np.arange(len(code)) / RATE, np.ones((8, len(code))), code, hit])
    savemat(tmp_path / "s1.mat", {"s1": {"train": rows}})
    recording = read(tmp_path / "s1.mat")
    assert (targets(recording), counts(recording)) == (["H", "9"], [36, 36])
    assert {len(group) for group in recording.trials[0].flashed} == {1}


def test_bigp3bci_groups(tmp_path):
    recording = read(checkerboard(tmp_path / "a.bin"))
    assert (recording.channels, targets(recording), counts(recording)) == (("Cz",), ["Del"] * 2, [10, 10])
    assert ("A", "1") in recording.trials[0].flashed


@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, "R3C5"), ({"flags": False}, "R3C5"), ({"cells": (0, 0), "base": 7}, "R1C1"), ({"cells": (4, 10)}, "R1C5")],
)
def test_openvibe_shape(tmp_path, options, expected):
    recording = read(openvibe(tmp_path / "a.bin", **({"cells": (14, 0)} | options)))
    assert (targets(recording)[0], recording.symbols[-1], counts(recording)) == (expected, "R3C5", [16, 16])


def test_bnci_joins_train_and_test(tmp_path):
    recording = read(bnci(tmp_path / "a.mat"))
    assert (targets(recording), recording.rate, len(recording.boundaries)) == (list("HIY"), RATE, 1)


@pytest.mark.parametrize("case", ["clean", "jitter", "bursts", "lost", "step"])
def test_xdf_flashes_keep_their_samples(tmp_path, session, case):
    index = np.arange(len(session.data))
    stamps = index / session.rate
    options = {
        "clean": {},
        "jitter": {"stamps": stamps + np.random.default_rng(0).normal(0, 0.001, len(index))},
        "bursts": {"stamps": (index // 5 * 5 + 4) / session.rate + index % 5 * 1e-6},
        "step": {"stamps": stamps - 2 * (index > 3000)},
        "lost": {"keep": index % 900 < 888},
    }[case]
    ramp = replace(session, data=np.tile(stamps[:, None], 8))
    recording = read(labrecorder(tmp_path / "a.xdf", ramp, **options))
    assert (recording.channels, targets(recording)) == (session.channels, list("HEY"))
    for trial, original in zip(recording.trials, session.trials, strict=True):
        seen = recording.data[np.rint(np.array(trial.onsets) * recording.rate).astype(int), 0]
        assert np.nanmax(np.abs(seen - original.onsets)) < 0.012


def test_xdf_drops_trials_cut_by_a_gap_or_a_pause(tmp_path, session):
    middle = session.trials[1].onsets[10]
    keep = np.abs(np.arange(len(session.data)) / session.rate - middle - 1) > 1
    recording = read(labrecorder(tmp_path / "a.xdf", session, keep=keep))
    assert (targets(recording), len(recording.boundaries)) == (list("HY"), 1)
    assert [selection.symbol for selection in replay_recording(recording).selections] == list("HY")
    before = [marker for marker in markers_of(session) if marker[0] < middle]
    after = [marker for marker in markers_of(session) if marker[0] >= session.trials[2].onsets[0]]
    paused = [*before, (middle, '{"event":"pause"}'), (middle, "no JSON"), *after]
    assert targets(read(labrecorder(tmp_path / "b.xdf", session, markers=paused))) == list("HY")


def test_one_file_of_a_session_keeps_its_settings(tmp_path, session):
    protocol = override(listening(), {"decoder": {"flashes": 30}})
    folder = SessionFolder.create(tmp_path / "s", protocol, participant="", simulated=True)
    journal = folder.new_log()
    for event in session.inputs():
        journal.write(event)
    journal.close()
    unset = decoder_changes({})  # what the command line gives with no options
    assert [(s.target, s.flashes) for s in replay(folder.logs()[0], unset).selections] == [(t, 30) for t in "HEY"]
    assert {s.flashes for s in replay(folder.logs()[0], {"flashes": 20}).selections} == {20}


def test_table_wins(tmp_path):
    (tmp_path / "a_events.tsv").write_text("onset\ttrial\tflashed\n1\t1\tx\n2\t1\ty\n")
    for path in (dat(tmp_path / "a.dat", MODERN, states()), checkerboard(tmp_path / "a.edf"), bnci(tmp_path / "a.mat")):
        assert read(path).symbols == ["x", "y"]


@pytest.mark.parametrize("suffix", ["dat", "edf", "gdf", "mat", "xdf"])
def test_damage_gives_a_recording_or_a_short_error(tmp_path, suffix):
    writers = {"edf": checkerboard, "gdf": openvibe, "mat": bnci, "dat": lambda path: dat(path, MODERN, states())}
    writers["xdf"] = lambda path: labrecorder(path, simulated("A", rounds=1, rate=64.0, channels=2))
    path = writers[suffix](tmp_path / f"a.{suffix}")
    content, rng = path.read_bytes(), np.random.default_rng(0)
    for bad in (b"", b"<html>Not found</html>", content[:10], content[:300]):
        path.write_bytes(bad)
        with pytest.raises(SpellerError, match=rf"^(?=.*a\.{suffix}).{{,300}}$"):
            read(path)
    for at in rng.integers(0, [700] * 10 + [len(content)] * 5):
        for bad in (content[:at], content[:at] + b"99\xff\x7f" + content[at + 4 :]):
            path.write_bytes(bad)
            with suppress(SpellerError):
                assert read(path).trials


def test_join(session):
    turned = replace(session, channels=session.channels[::-1], data=session.data[:, ::-1])
    both = join([session, turned])
    assert np.array_equal(both.data[both.boundaries[0] :], session.data)
    assert both.trials[3].onsets[0] == pytest.approx(session.trials[0].onsets[0] + len(session.data) / session.rate)
    with pytest.raises(SpellerError, match="rates differ"):
        join([session, replace(session, rate=100.0)])
    with pytest.raises(SpellerError, match="channels differ"):
        join([session, replace(session, channels=tuple("abcdefgh"))])


def test_a_folder_of_runs_is_one_session(tmp_path, session):
    runs = [labrecorder(tmp_path / f"run{number}.xdf", session) for number in (2, 10)]
    (tmp_path / "notes.dat").write_text("not a recording")
    assert expand([tmp_path]) == runs
    result = CliRunner().invoke(app, ["replay", str(tmp_path), "--join", "--json", "--flashes", "60"])
    assert [(line["trial"], line["symbol"]) for line in lines(result.stdout)] == list(enumerate("HEYHEY", 1))


def test_xdf_keeps_an_unended_last_trial_only_if_it_was_decided(tmp_path, session):
    *unended, (end, _) = markers_of(session)
    assert targets(read(labrecorder(tmp_path / "a.xdf", session, markers=unended))) == list("HE")
    decided = [*unended, (end, '{"event":"selection"}')]
    assert targets(read(labrecorder(tmp_path / "b.xdf", session, markers=decided))) == list("HEY")
