"""One marker map for annotations, trigger channels, XDF streams and live streams."""

import json
import tomllib
from pathlib import Path

import mne
import numpy as np
import pylsl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.errors import SpellerError
from speller.events import Marker, Notice
from speller.paradigm.marker_map import CodeCounts, CodeTranslator, MarkerMap, load_marker_map
from speller.recording.formats.coded import coded_trials, marked_trials
from speller.recording.formats.labrecorder import read_xdf
from speller.storage import xdf
from speller.streams import feeds
from speller.streams.discovery import Finder
from speller.streams.feeds import MarkerFeed
from tests.helpers import until
from tests.sender import unique

RATE = 100
FLASHES = """fillers = 9
[cues]
21 = "B"
[flashes]
1 = "A B"
2 = ["C", "D"]
3 = "A C"
4 = "B D"
"""
RULES = ["start = 100\nend = [101]\n", "start = [100]\nignore = 101\n", "end = 101\n", ""]
CODES = [
    (1.0, 21),
    (1.5, 100),
    (2.0, 1),
    (2.2, 3),
    (2.4, 9),
    (2.6, 2),
    (2.8, 101),
    (6.0, 100),
    (6.5, 4),
    (6.7, 4),
    (7.0, 101),
]
TRIALS = [([2.0, 2.2, 2.4, 2.6], ["AB", "AC", "", "CD"], "B"), ([6.5, 6.7], ["BD", "BD"], None)]


def marker_map(text):
    Path("map.toml").write_text(text)
    return load_marker_map(Path("map.toml"))


def plain(trials):
    return [(np.round(t.onsets, 2).tolist(), list(map("".join, t.flashed)), t.target) for t in trials]


def trigger_line():
    line = np.zeros(10 * RATE)
    for time, code in CODES:
        line[round(time * RATE) :][:5] = code
    return line


def from_raw(carrier, mapping):
    line = trigger_line() + 2**20 if carrier == "Status" else trigger_line() * (1e-6 if carrier == "Marker" else 1)
    kind = "eeg" if carrier == "Marker" else "stim"
    is_channel = "{" not in carrier
    info = mne.create_info(["Cz", carrier], RATE, ["eeg", kind if is_channel else "misc"])
    raw = mne.io.RawArray([line * 0, line], info, first_samp=300, verbose="error")
    if not is_channel:
        raw.set_annotations(mne.Annotations([time for time, _ in CODES], 0, [carrier.format(c) for _, c in CODES]))
    return coded_trials(Path("a.fif"), raw, mapping)


def from_xdf(carrier, mapping):
    stamps, times = 50 + np.arange(10 * RATE) / RATE, 50 + np.array([time for time, _ in CODES])
    data = np.column_stack([np.sin(stamps), trigger_line() * (carrier == "channel")])
    chunks = [xdf.stream_header(1, name="Amp", kind="EEG", form="float32", rate=RATE, labels=["Cz", "TRIGGER"])]
    chunks.append(xdf.numbers(1, stamps, data, "float32"))
    if carrier != "channel":
        chunks.append(xdf.stream_header(2, name="Codes", kind="Markers", form=carrier, rate=0, labels=["code"]))
    if carrier == "string":
        chunks += [xdf.string(2, 50 + time, str(code)) for time, code in CODES]
    elif carrier != "channel":
        chunks.append(xdf.numbers(2, times, np.array(CODES)[:, 1:], carrier))
    Path("a.xdf").write_bytes(xdf.file_header() + b"".join(chunks))
    return read_xdf(Path("a.xdf"), marker_map=mapping).trials


CARRIERS = [(from_raw, carrier) for carrier in ("STI 014", "Status", "Marker", "{}", "Stimulus/S{:3}", "{}.0")]
CARRIERS += [(from_xdf, carrier) for carrier in ("string", "int32", "float32", "channel")]


@pytest.mark.parametrize(("read", "carrier"), CARRIERS)
def test_one_map_serves_every_carrier(read, carrier):
    for rules in RULES:
        assert plain(read(carrier, marker_map(rules + FLASHES))) == TRIALS


@pytest.mark.parametrize(("read", "carrier"), CARRIERS)
def test_without_a_map_the_codes_are_listed_and_written_down(read, carrier):
    with pytest.raises(SpellerError, match=r'"4" \(2\), "9" \(1\).*markers-to-fill-in.toml.*--map'):
        read(carrier, None)
    written = tomllib.loads(Path("markers-to-fill-in.toml").read_text())
    assert list(written["flashes"]) == ["1", "2", "3", "4", "9", "21", "100", "101"]
    with pytest.raises(SpellerError, match='the flash "1" has no symbols'):
        load_marker_map(Path("markers-to-fill-in.toml"))


def test_a_map_that_was_filled_in_is_not_replaced():
    Path("markers-to-fill-in.toml").write_text("mine")
    assert "markers-to-fill-in-2.toml" in CodeCounts(['row "1"', "a\\b", "列"]).ask_for_map()
    assert set(tomllib.loads(Path("markers-to-fill-in-2.toml").read_text("utf-8"))["flashes"]) == {
        'row "1"',
        "a\\b",
        "列",
    }
    assert Path("markers-to-fill-in.toml").read_text() == "mine"


def test_a_map_for_other_codes_says_so():
    with pytest.raises(SpellerError, match=r'finds no trial in a.fif, whose codes are "1"'):
        from_raw("STI 014", marker_map('[flashes]\nleft = "A"\nright = "B"'))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('start = 1\n[flashes]\n01 = "A"\n2 = "B"', '"1" is there twice'),
        ('[flashes]\n1 = "A"', "2 to"),
        ('[flashes]\n1 = "A B"\n[cues]\n2 = "Z"', "one symbol that flashes"),
        ('begin = 5\n[flashes]\n1 = "A B"', 'unknown key "begin"'),
    ],
)
def test_a_wrong_map_names_the_cause(text, words):
    with pytest.raises(SpellerError, match=words):
        marker_map(text)


def test_case_counts_only_where_it_must():
    mapping = MarkerMap(flashes={"Row1": "A B", "a": "a", "A": "A"})
    assert [mapping.look_up(code)[1] for code in ("ROW1", "a", "A")] == [("A", "B"), ("a",), ("A",)]


@given(st.lists(st.tuples(st.sampled_from([0.1, 0.2, 1.5]), st.sampled_from(["1", "2", "9", "end", "?"]))))
def test_every_flash_is_in_exactly_one_trial(steps):
    stamped = list(zip(np.cumsum([step for step, _ in steps]).tolist(), [code for _, code in steps], strict=True))
    mapping = MarkerMap(flashes={"1": "A", "2": "B"}, fillers=9, end="end", pause=1.0)
    trials = marked_trials(CodeTranslator(mapping).read_all(stamped))
    assert [onset for trial in trials for onset in trial.onsets] == [time for time, code in stamped if code.isdigit()]
    assert all(np.diff(trial.onsets).max(initial=0) <= 1 for trial in trials)


def connected(form, mapping, rate=0):
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name := unique("codes"), "Markers", 1, rate, form, name))
    feed = MarkerFeed(name, Finder(), mapping)
    until(lambda: feed.pull() or feed.connected)
    return outlet, feed


@pytest.mark.parametrize(("form", "rate"), [("string", 0), ("int32", 0), ("float32", 100)])
def test_live_codes_become_markers_and_a_pause_ends_the_trial(form, rate):
    (outlet, feed), events = connected(form, marker_map("pause = 0.5\n" + FLASHES), rate), []
    for code in [0, 1, 1, 0, 77, 3] if rate else [1, 77, 3]:
        outlet.push_sample([str(code) if form == "string" else code])
    until(lambda: events.extend(feed.pull()) or any("trial_end" in event.text for event in events))
    markers = [json.loads(event.text) for event in events if isinstance(event, Marker)]
    assert [marker.get("symbols") for marker in markers] == [list("ABCD"), list("AB"), list("AC"), None]
    assert ['"77"' in event.text for event in events if isinstance(event, Notice)] == [True]


def test_live_numbers_without_a_map_are_listed(monkeypatch):
    monkeypatch.setattr(feeds, "LISTING", 0.5)
    outlet, feed = connected("int32", None)
    outlet.push_chunk([[1], [2], [2]])
    with pytest.raises(SpellerError, match=r'sends numbers.*"1" \(1\), "2" \(2\).*--map'):
        until(lambda: feed.pull() is None)
