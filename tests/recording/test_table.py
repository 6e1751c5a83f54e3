import csv
import io
import pickle

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mne.io._read_raw import _get_readers

from speller.errors import SpellerError
from speller.recording import readers
from speller.recording.formats.table import read_table
from speller.recording.readers import open_signals
from speller.recording.recording import RecordedTrial

HEADER = "onset;trial;flashed;target\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("table") / "events.tsv"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_table(path)

    return read


@settings(max_examples=100)
@given(
    st.lists(st.lists(st.sampled_from('AÄЖ,;"1-#_'), min_size=2, max_size=3, unique=True), min_size=1, max_size=4),
    st.permutations([" Onset", "TRIAL", "flashed ", "Target", "Note"]),
    st.sampled_from(["\t", ",", ";", "unquoted"]),
    st.sampled_from(".,"),
    st.sampled_from(["\n", "\r", "\r\n"]),
    st.sampled_from(["utf-8-sig", "utf-16", "utf-16-be"]),
)
def test_a_table_reads_the_same_however_it_is_saved(read, groups, header, separator, mark, ending, encoding):
    onsets = tuple(1.25 + index for index in range(len(groups)))
    rows = [
        [f"{t}".replace(".", mark), "1.0", " ".join(g), groups[0][0], "x"] for t, g in zip(onsets, groups, strict=True)
    ]
    rows.append(["9", "n/a", "N/A", "", "rest"])
    order = [["onset", "trial", "flashed", "target", "note"].index(name.strip().lower()) for name in header]
    table = [["My study"], header, [], *([row[index] for index in order] for row in rows)]
    text = io.StringIO()
    if separator == "unquoted":
        text.write("".join("\t".join(row) + ending for row in table))
    else:
        csv.writer(text, delimiter=separator, lineterminator=ending).writerows(table)
    expected = RecordedTrial(onsets, tuple(map(tuple, groups)), groups[0][0])
    assert read(text.getvalue(), encoding) == (expected,)


def test_trial_numbers_may_start_again_after_a_pause(read):
    rows = [f"{5 * n + step};{n % 2};A B;{'ab'[n % 2]}\n" for n in range(3) for step in (0.1, 0.3)]
    assert [trial.target for trial in read("sep=;\n" + HEADER + "".join(rows))] == ["A", "B", "A"]


def test_spaces_round_quoted_cells_are_dropped(read):
    assert read(HEADER + '1 ; 1 ; "A ;" ; "A" \n')[0].flashed == (("A", ";"),)


def test_other_onsets_settle_a_decimal_comma(read):
    assert read(HEADER + "1,234;1;A;\n1,5;1;B;\n1.200,5;1;A;")[0].onsets == (1.234, 1.5, 1200.5)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("", "no flashes"),
        ("1,234;1;A;A", 'line 2.*"1,234".*decimal point'),
        ("soon;1;A;A", "line 2.*soon"),
        ("1;1;A;A\n1;1;B;A", "line 3.*also on line 2"),
        ("1;1;A;A\n2;1;B;B", "line 3.*same trial"),
        ("1;1;A;Z", "line 2.*never flashes"),
        ("1;;A;A", "line 2.*no trial"),
        ("1;1;A;A\n2;1;A;A\n3;2;B;A\n4;1;A;A", "line 5.*overlap"),
        ("1;1;A B;A\n2;1;A", "line 3.*cut"),
        ('1;1;"A B";A\n2;1;"A', "line 3.*cut"),
        ("1;1;A ; B;A", "line 2.*quotes"),
    ],
)
def test_a_doubtful_table_names_its_line(read, rows, words):
    with pytest.raises(SpellerError, match=words):
        read(HEADER + rows)


def test_a_cut_fif_is_refused_quietly_wherever_it_ends(tmp_path, capfd, recwarn):
    path = tmp_path / "a_eeg.fif"
    mne.io.RawArray(np.ones((2, 500)), mne.create_info(2, 100, "eeg"), verbose="error").save(path, verbose="error")
    (tmp_path / "a_events.csv").write_text(HEADER + "1;1;A;A\n2;1;B;A\n")
    assert readers.read(path).data.shape == (500, 2)
    whole = path.read_bytes()
    buffer = 16 + 2 * 100 * 4
    for size in (0, 10, 300, len(whole) // 2, len(whole) - 56 - buffer, len(whole) - 20):
        path.write_bytes(whole[:size])
        with pytest.raises(SpellerError, match="a_eeg"):
            readers.read(path)
    assert capfd.readouterr() == ("", "")
    assert not recwarn


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_no_extension_loads_a_pickle(tmp_path):
    for extension in [*_get_readers(), ".pkl", ".npy", ".npz"]:
        path = tmp_path / f"a{extension}"
        path.write_bytes(pickle.dumps(Trap(tmp_path / "loaded")))
        with pytest.raises(SpellerError):
            open_signals(path)
    assert not (tmp_path / "loaded").exists()
