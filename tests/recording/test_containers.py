"""Files of plain EEG. Each holds a ramp that counts samples, so a flash's sample shows any shift."""

import gzip
import os
from contextlib import suppress

import mne
import numpy as np
import pybv
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat
from typer.testing import CliRunner

from speller.cli.commands import app
from speller.errors import SpellerError
from speller.limits import MAX_RECORDING_FILE
from speller.recording.bids.export import next_session
from speller.recording.formats import signals
from speller.recording.formats.columns import measure_times
from speller.recording.readers import expand, read
from tests.helpers import lines, simulated
from tests.recording.native_files import RATE, edf, labrecorder, schedule

INDEX = np.arange(30 * RATE)
NOISE = np.random.default_rng(0).normal(0, 20, len(INDEX)).round(2)
RAMP = INDEX + 50.0 * (INDEX % 2)  # every flash is at an even sample
FLASHES = [RATE * start + 32 * np.arange(16) for start in (2, 12, 22)]
CODES = np.zeros(len(INDEX), int)
CODES[np.concatenate(FLASHES)] = np.tile([1, 2], 24)
MAP = '[flashes]\n1 = "A"\n2 = "B"\n'
TIMES = INDEX / RATE


@pytest.fixture
def folder(tmp_path):
    rows = [f"{at / RATE}\t{n}\t{'AB'[CODES[at] - 1]}\n" for n, samples in enumerate(FLASHES) for at in samples]
    (tmp_path / "a_events.tsv").write_text("onset\ttrial\tflashed\n" + "".join(rows))
    return tmp_path


def seen(recording, scale=1.0):
    """For each trial, the ramp at its flashes."""
    places = [np.rint(np.array(trial.onsets) * recording.rate).astype(int) for trial in recording.trials]
    return [np.rint(recording.data[place, 0] * scale).astype(int).tolist() for place in places]


ALL = [samples.tolist() for samples in FLASHES]


def text_table(path, columns, header="", separator=",", keep=slice(None)):
    np.savetxt(path, np.column_stack(columns)[keep], "%.6f", separator, header=header, comments="")
    return path


@pytest.mark.parametrize("bdf", [False, True])
@pytest.mark.parametrize("source", ["table", "annotations", "trigger"])
def test_pauses_shift_no_flash(folder, bdf, source):
    seconds = [second for second in range(30) if second not in (8, 9, 10, 18)]
    notes = [(at / RATE, b"%d" % CODES[at]) for at in np.flatnonzero(CODES)] * (source == "annotations")
    channels = {"EEG Cz": RAMP, "Status": CODES * (source == "trigger") + 2**20 * bdf}
    path = edf(folder / "a_eeg.REC", channels, seconds=seconds, notes=[*notes, (1, b"\xe4")], bdf=bdf)
    (folder / "map.toml").write_text(MAP)
    recording = read(path, marker_map=None if source == "table" else folder / "map.toml")
    assert (seen(recording, 1e6), recording.channels) == (ALL, ("EEG Cz",))
    assert recording.boundaries == (8 * RATE, 15 * RATE)
    assert "2 pauses, 4 s" in recording.warnings[0]


def test_a_pause_within_a_trial_is_named(folder):
    seconds = [second for second in range(30) if second not in (2, 13, 14, 15)]
    recording = read(edf(folder / "a_eeg.edf", {"EEG Cz": RAMP}, seconds=seconds))
    assert seen(recording, 1e6) == [ALL[0][4:], ALL[2]]
    assert "trial 1 of a_eeg.edf: 12 of 16" in recording.warnings[1]
    assert "Trial 2 of a_eeg.edf is left out" in recording.warnings[2]


def test_a_paused_bigp3bci_file(tmp_path):
    cells = {"A_1_1": np.convolve(CODES == 1, [1] * 8)[:-7], "B_1_2": np.convolve(CODES == 2, [1] * 8)[:-7]}
    channels = {"EEG_Cz": RAMP, **cells, "StimulusCode": CODES}
    recording = read(edf(tmp_path / "a.edf", channels, seconds=[*range(8), *range(11, 30)]))
    assert (seen(recording, 1e6), recording.boundaries) == (ALL, (8 * RATE,))


def test_records_out_of_order_are_refused(folder):
    with pytest.raises(SpellerError, match="discontinuous"):
        read(edf(folder / "a_eeg.edf", {"EEG Cz": RAMP}, seconds=[0, 2, 1, *range(3, 30)]))


def test_a_cut_edf_opens_only_if_it_holds_its_flashes(folder):
    path = edf(folder / "a_eeg.edf", {"EEG Cz": RAMP})
    content = path.read_bytes().replace(b" " * 20, b"a b c d e=f=g \xe4\xf6    ", 1)
    path.write_bytes(content[:-100])
    assert seen(recording := read(path), 1e6) == ALL
    assert "29 of its 30 records" in recording.warnings[0]
    path.write_bytes(content[: len(content) // 2])
    with pytest.raises(SpellerError, match="cut short"):
        read(path)


def brainvision(folder, name):
    events = np.column_stack([np.flatnonzero(CODES), CODES[CODES > 0]])
    data = np.array([RAMP, NOISE]) * 1e-6
    pybv.write_brainvision(
        data=data, sfreq=RATE, ch_names=["Cz", "Pz"], fname_base=name, folder_out=folder, events=events
    )


@pytest.mark.parametrize("case", [str.lower, str.upper])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_brainvision_opens_by_any_file_after_renaming(folder, case, encoding):
    brainvision(folder, "Übung")
    for path in list(folder.glob("Übung.*")):
        if path.suffix != ".eeg":
            odd = path.read_text("utf-8").replace("[Comment]", "[Coordinates]\nCh1=,,\n[Comment]")
            path.write_text(odd, encoding)
        path.rename(folder / case(f"a_eeg{path.suffix}"))
    (folder / "Übung.eeg").write_bytes(bytes(80_000))  # a later recording under the old name
    for suffix in (".vhdr", ".eeg", ".vmrk"):
        assert seen(read(folder / case(f"a_eeg{suffix}")), 1e6) == ALL
    assert expand([folder]) == [folder / case("a_eeg.vhdr")]
    (folder / "a_events.tsv").unlink()
    (folder / "markers.toml").write_text(MAP)
    assert seen(read(*expand([folder])), 1e6) == ALL


def test_brainvision_names_what_is_missing(folder):
    brainvision(folder, "a_eeg")
    (folder / "a_eeg.vmrk").unlink()
    assert seen(read(folder / "a_eeg.vhdr"), 1e6) == ALL
    (folder / "a_eeg.eeg").rename(folder / "b.eeg")
    with pytest.raises(SpellerError, match=r"Put a_eeg\.eeg beside"):
        read(folder / "a_eeg.vhdr")
    with pytest.raises(SpellerError, match=r"no \.vhdr"):
        read(folder / "b.eeg")


OPENBCI = "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 128 Hz\n%Board = OpenBCI_GUI$BoardCytonSerial"
UNIX, BURSTS = 1.7e9 + TIMES, 1.7e9 + (INDEX // 16 * 16 + 15) / RATE + INDEX % 16 * 1e-6
TABLES = {
    "OpenBCI": (
        [INDEX % 256, RAMP, NOISE, NOISE / 9, BURSTS, CODES],
        f"{OPENBCI}\nSample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Timestamp, Marker Channel",
        ", ",
    ),
    "old OpenBCI": ([INDEX % 256, RAMP, NOISE, NOISE / 9, CODES, 1000 * UNIX], OPENBCI, ", "),
    "muse-lsl": ([UNIX.round(3), RAMP, NOISE, NOISE, CODES], "timestamps,TP9,AF7,Right AUX,Marker0", ","),
    "BrainFlow": ([INDEX % 256, RAMP, NOISE, UNIX, CODES], "", "\t"),
    "milliseconds": ([1000 * TIMES, RAMP, NOISE, CODES], "Zeit;Cz;Pz;Code", ";"),
    "stated rate": ([RAMP, NOISE, CODES], "# rate = 128\n# Cz Pz Trigger", " "),
    "pandas": ([INDEX, TIMES, RAMP, NOISE, CODES], ",0,1,2,3", ","),
}


@pytest.mark.parametrize("kind", TABLES)
def test_tables_of_samples_with_events_or_their_own_markers(folder, kind):
    path = text_table(folder / "a_eeg.TSV", *TABLES[kind])
    recording = read(*expand([folder]))
    assert (seen(recording), recording.rate, len(recording.channels), recording.warnings) == (ALL, RATE, 2, ())
    (folder / "a_events.tsv").unlink()
    (folder / "markers.toml").write_text(MAP)
    assert seen(read(path)) == ALL


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_a_spreadsheets_table_with_dates_and_words(tmp_path, encoding):
    dates = np.datetime64("2024-01-01T23:59:50") + (1e6 * TIMES).astype("timedelta64[us]")
    cells = zip(dates, RAMP, NOISE, np.array(["", "left", "right"])[CODES], strict=True)
    rows = [f"{date};" + f"{ramp};{noise};".replace(".", ",") + word for date, ramp, noise, word in cells]
    (tmp_path / "a.csv").write_bytes("\r\n".join(["Time;Cz;Pz;Notiz", ";µV;µV;", *rows]).encode(encoding))
    (tmp_path / "markers.toml").write_text('[flashes]\nleft = "A"\nright = "B"\n')
    assert seen(recording := read(*expand([tmp_path]))) == ALL
    assert recording.channels == ("Cz", "Pz")


def test_openvibe_csv(tmp_path):
    code, hit, _ = schedule(3, 3, [5])
    new = np.diff(code, prepend=0) > 0
    events = [
        f"32779:{0x8100 + code[at]}:{0x8206 - hit[at]},0:0:0,0:0:0" if new[at] else ",," for at in range(len(code))
    ]
    rows = [f"{at / RATE:.5f},{at // 32},{NOISE[at]},{event}" for at, event in enumerate(events)]
    (tmp_path / "a.csv").write_text("\n".join(["Time:128Hz,Epoch,Cz,Event Id,Event Date,Event Duration", *rows]))
    recording = read(tmp_path / "a.csv")
    assert (recording.channels, [trial.target for trial in recording.trials]) == (("Cz",), ["R2C3"])


@pytest.mark.parametrize("stamps", [UNIX, BURSTS])
def test_lost_packets_and_a_pause_in_a_table_shift_no_flash(folder, stamps):
    keep = ~np.isin(INDEX // 16, [21, 107, *range(56, 88)])
    recording = read(text_table(folder / "a_eeg.csv", [stamps, RAMP], "time,Cz", keep=keep))
    assert (seen(recording), recording.boundaries) == (ALL, (56 * 16,))
    assert [count for _, count in recording.filled] == [16, 16]


@given(
    st.sampled_from([125.0, 200.1, 256.0, 500.0]),
    st.sampled_from([1, 9, 60]),
    st.sampled_from([0.0, 0.001]),
    st.sampled_from([1.0, 1e3, 1e6]),
    st.sampled_from([0, 60, 3000]),
)
def test_stamps_give_the_rate_and_the_gap(rate, burst, jitter, unit, lost):
    index = np.delete(np.arange(18_000 + lost), slice(9000, 9000 + lost))
    delivery = (index - lost * (index >= 9000)) // burst
    last = index[np.searchsorted(delivery, delivery, side="right") - 1]
    noise = np.random.default_rng(0).uniform(0, jitter, len(index))[delivery]
    times = measure_times(unit * (1000 + last / rate + noise), None)
    assert (times.rate, times.doubts) == (pytest.approx(rate, rel=1e-4), ())
    assert [tuple(gap) for gap in times.gaps] == [(9000, pytest.approx(lost / rate, abs=0.003))] * bool(lost)


def test_stamps_that_drift_from_the_stated_rate_are_used_and_named(folder):
    recording = read(text_table(folder / "a_eeg.csv", [TIMES * 1.005, RAMP], "# rate = 128\ntime,Cz"))
    assert recording.rate == pytest.approx(RATE / 1.005)
    assert "in place of the 128 Hz" in recording.warnings[0]


def test_a_table_without_a_rate_says_how_to_give_it(folder):
    path = text_table(folder / "a_eeg.csv", [NOISE, NOISE[::-1]], "Cz,Pz")
    with pytest.raises(SpellerError, match="# rate = "):
        read(path)
    (folder / "a_eeg.json").write_text('{"SamplingFrequency": 128}')
    assert read(path).rate == RATE


EEG = np.array([RAMP, NOISE])
LABELS = np.array(["Cz", "Pz"], object)
MATLAB = {
    "plain": {"y": EEG.T, "fs": RATE, "trig": CODES},
    "time row": {"y": np.vstack([TIMES, EEG, CODES])},
    "FieldTrip": {"data": {"trial": EEG, "label": LABELS, "fsample": RATE, "time": TIMES}, "markers": CODES},
}


@pytest.mark.parametrize("kind", MATLAB)
def test_plain_matlab(folder, kind):
    savemat(path := folder / "a_eeg.MAT", MATLAB[kind], appendmat=False, format="4" if kind == "time row" else "5")
    (folder / "map.toml").write_text(MAP)
    assert seen(read(path)) == seen(recording := read(path, marker_map=folder / "map.toml")) == ALL
    assert recording.channels == (("Cz", "Pz") if kind == "FieldTrip" else ("Ch1", "Ch2"))


@pytest.mark.parametrize("apart", [False, True])
def test_eeglab_without_positions_and_renamed(folder, apart):
    places = np.array([("Cz", [], "EEG"), ("Eye", 1.0, "EOG")], [("labels", object), ("X", object), ("type", object)])
    events = np.array([(CODES[at], at + 1.0) for at in np.flatnonzero(CODES)], [("type", object), ("latency", object)])
    struct = {"nbchan": 2, "srate": RATE, "pnts": len(INDEX), "trials": 1, "chanlocs": places, "event": events}
    savemat(folder / "a_eeg.set", {"EEG": struct | {"data": "old.fdt" if apart else EEG}}, appendmat=False)
    EEG.T.astype("<f4").tofile(folder / "a_eeg.fdt")
    (folder / "map.toml").write_text(MAP)
    recording = read(folder / "a_eeg.fdt", marker_map=folder / "map.toml")
    assert (seen(recording, 1e6), recording.channels) == (ALL, ("Cz",))


@pytest.mark.parametrize("naming", ["neuromag", "bids", "renamed"])
def test_a_split_fif_is_one_recording(folder, naming):
    raw = mne.io.RawArray(np.tile(RAMP, (100, 1)), mne.create_info(100, RATE, "eeg"), verbose="error")
    name, style = "old.fif" if naming == "renamed" else "a_eeg.fif", naming.replace("renamed", "neuromag")
    parts = raw.save(folder / name, split_size=1_700_000, split_naming=style, verbose="error")
    parts = [part.rename(part.with_name(part.name.replace("old", "a_eeg"))) for part in parts]
    assert len(parts) > 2
    assert expand([folder]) == parts[:1]
    for part in (parts[0], parts[-1]):
        assert (seen(recording := read(part)), recording.boundaries) == (ALL, ())
    parts[1].unlink()
    with pytest.raises(SpellerError, match="later one is missing"):
        read(parts[0])


@pytest.mark.parametrize("name", ["A_EEG.FIF", "A_EEG.FIF.GZ", "a_eeg.bin"])
def test_fif_under_any_name_and_with_untyped_channels(folder, name):
    mne.io.RawArray(EEG, mne.create_info(2, RATE), verbose="error").save(folder / "raw.fif", verbose="error")
    content = (folder / "raw.fif").read_bytes()
    (folder / name).write_bytes(gzip.compress(content) if name.endswith("GZ") else content)
    assert seen(read(folder / name)) == ALL


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a_eeg.ov", b"\0\x40\xf5\x95\x05\xab", "OpenViBE.*Convert it to GDF"),
        ("a_eeg.xlsx", b"PK\x03\x04", "spreadsheet.*Convert"),
        ("a_eeg.edf", b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        ("a_eeg.mat", b"MATLAB 7.3 MAT-file".ljust(600, b"\0"), "-v7"),
        ("a_eeg.txt", b"Notes on the day", "no table of samples.*Convert"),
        ("a_eeg.cnt", bytes(range(256)) * 9, "no format.*Convert"),
        ("a_eeg.csv.gz", gzip.compress(b"1,2"), "Unpack"),
    ],
    ids=lambda value: value if isinstance(value, str) and "_" in value else "",
)
def test_a_whole_file_that_cannot_be_read_is_named_for_what_it_is(folder, name, content, words):
    (folder / name).write_bytes(content)
    with pytest.raises(SpellerError, match=words) as caught:
        read(folder / name, folder / "a_events.tsv")
    assert "whole" not in str(caught.value)


def write_each(folder):
    brainvision(folder, "a_eeg")
    savemat(folder / "a_eeg.mat", MATLAB["FieldTrip"])
    mne.io.RawArray(EEG, mne.create_info(2, RATE, "eeg"), verbose="error").save(folder / "a_eeg.fif", verbose="error")
    edf(folder / "a_eeg.edf", {"EEG Cz": RAMP}, seconds=[*range(8), *range(9, 30)])
    text_table(folder / "a_eeg.txt", *TABLES["OpenBCI"])
    return [folder / f"a_eeg.{suffix}" for suffix in ("vhdr", "mat", "fif", "edf", "txt")]


def test_damage_gives_a_recording_or_our_own_error(folder):
    rng = np.random.default_rng(0)
    for path in write_each(folder):
        content = path.read_bytes()
        for at in rng.integers(1, [600] * 6 + [len(content)] * 2):
            for bad in (content[:at], content[:at] + b"9,\xff\n" + content[at + 4 :]):
                path.write_bytes(bad)
                with suppress(SpellerError):
                    assert read(path).trials


def test_sizes_past_the_limits_are_refused(folder, monkeypatch):
    monkeypatch.setattr(signals, "MAX_VALUES", 1000)
    for path in write_each(folder):
        with pytest.raises(SpellerError, match="past the limit"):
            read(path)
    os.truncate(path, MAX_RECORDING_FILE + 1)
    with pytest.raises(SpellerError, match="limit of 4 GB"):
        read(path)
    path.unlink()


def test_export_labels_differ_by_more_than_case(tmp_path):
    (tmp_path / "dataset_description.json").write_text("{}")
    (tmp_path / "sub-P01" / "ses-01").mkdir(parents=True)
    assert next_session(tmp_path, "P01", "new") == "02"
    with pytest.raises(SpellerError, match="--subject P01"):
        next_session(tmp_path, "p01", "new")


@pytest.fixture(scope="module")
def session():
    return simulated("HEY", rounds=10, rate=125.0, gains=(3, 3, 3))


def test_the_table_says_when_no_response_is_found(tmp_path, session):
    noise = simulated("NOTHING", rounds=10, rate=64.0, channels=4, gains=(0,) * 7)
    for recording, said in ((session, False), (noise, True)):
        result = CliRunner().invoke(app, ["replay", str(labrecorder(tmp_path / "a.xdf", recording))])
        assert (result.exit_code, "no response was found" in result.stdout) == (0, said)


def test_replay_takes_a_stream_and_a_map(tmp_path, session):
    packed = tmp_path / "a.XDFZ"
    packed.write_bytes(gzip.compress(labrecorder(tmp_path / "a.xdf", session).read_bytes(), 1))
    result = CliRunner().invoke(app, ["replay", str(packed), "--stream", "Amp", "--json"])
    assert [line["symbol"] for line in lines(result.stdout)] == list("HEY")
    assert CliRunner().invoke(app, ["replay", str(packed), "--stream", "Other"]).exit_code == 2

    groups = sorted({group for trial in session.trials for group in trial.flashed})
    codes = np.zeros(len(session.data))
    for trial in session.trials:
        codes[np.rint(np.array(trial.onsets) * session.rate).astype(int)] = [groups.index(g) + 1 for g in trial.flashed]
    table = text_table(tmp_path / "b.csv", [session.data, codes], f"# rate = 125\n{','.join(session.channels)},Marker")
    entries = [f"{code} = {list(group)}\n" for code, group in enumerate(groups, 1)]
    (tmp_path / "map.toml").write_text("[flashes]\n" + "".join(entries))
    result = CliRunner().invoke(app, ["replay", str(table), "--map", str(tmp_path / "map.toml"), "--json"])
    assert [line["symbol"] for line in lines(result.stdout)] == list("HEY")
