"""Only BrainFlow's synthetic and playback boards are opened. The others are known from their descriptions."""

import json
import subprocess
import sys
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from speller.cli.commands import app
from speller.doctor.checks import examine_board
from speller.errors import SpellerError
from speller.events import Command, Marker, Notice, Samples, Source, SourceEnded
from speller.recording.readers import read
from speller.streams.boards import catalogue, driver, feed
from speller.streams.boards.catalogue import BoardSettings
from speller.streams.boards.feed import BoardFeed, PacketCounter, TableReader
from speller.streams.lsl import pylsl
from speller.streams.sources import SOURCES
from tests import helpers

pytest.importorskip("brainflow")
pytestmark = pytest.mark.windows
UNIX = 1.8e9
SYNTHETIC = BoardSettings("synthetic")
COUNTERS = {  # the package number of each sample
    "cyton": lambda n: n % 256,
    "cyton-daisy": lambda n: 2 * n % 256,
    "muse-2": lambda n: (65_500 + n // 12) % 65_536,
    "ganglion": lambda n: 100 + n // 2 % 100,
    "unicorn": lambda n: n + 1,
}


def table(board, indices, stamps, eeg=None):
    """As the board would send the samples with these indices. By default each channel holds the index."""
    rows = np.zeros((board.rows, len(indices)))
    rows[list(board.eeg_rows)] = indices if eeg is None else eeg.T
    rows[board.package_row], rows[board.stamp_row] = COUNTERS.get(board.name, COUNTERS["cyton"])(indices), stamps
    return rows


def saved(path, rows):
    np.savetxt(path, rows.T, fmt="%.6f", delimiter="\t")
    return str(path)


def of(kind, events):
    return [event for event in events if isinstance(event, kind)]


def joined(events):
    samples = of(Samples, events)
    return np.concatenate([s.times for s in samples]), np.concatenate([s.data for s in samples])


def pull_until(source, kind):
    events = []
    helpers.until(lambda: events.extend(source.pull()) or of(kind, events))
    return events


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_names_and_channels_are_brainflows():
    muse = catalogue.board_named("MUSE_2_BOARD")
    assert (muse.name, muse.rate, muse.labels) == ("muse-2", 256, ("TP9", "AF7", "AF8", "TP10"))
    assert catalogue.board_named("Unicorn").package_row == 15
    assert all(catalogue.board_named(board.name) == board for board in catalogue.eeg_boards())
    listed = CliRunner().invoke(app, ["doctor", "--list-boards", "--json"]).output
    cyton = next(line for line in helpers.lines(listed, "board") if line["name"] == "cyton")
    assert (cyton["channels"], cyton["rate"], cyton["needs_port"]) == (8, 250, True)


@pytest.mark.parametrize(
    ("settings", "fields"),
    [
        (BoardSettings("cyton", port="COM3"), {"serial_port": "COM3"}),
        (BoardSettings("muse-2", address="00:55:DA:B0:00:01"), {"mac_address": "00:55:DA:B0:00:01"}),
        (BoardSettings("cyton-wifi", address="192.0.2.1"), {"ip_address": "192.0.2.1", "ip_port": 6789}),
        (BoardSettings("cyton-wifi", port="7000"), {"ip_port": 7000}),
        (BoardSettings("unicorn", serial="UN-1"), {"serial_number": "UN-1"}),
    ],
)
def test_settings_become_brainflows_parameters(settings, fields):
    assert catalogue.parameters(settings, catalogue.check(settings)) == fields


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"board": "cyton"}, "needs its serial port"),
        ({"board": "muse-s-bled", "board_port": "3"}, "such as COM3"),
        ({"board": "cytn"}, "Close to it: cyton"),
        ({"board": ""}, "No board is named"),
        ({"board": "STREAMING_BOARD"}, "not supported"),
        ({"board": "-2"}, "No board is named"),
        ({"board": "playback"}, "name the board that recorded it"),
        ({"board": "emotibit"}, "no EEG channels"),
        ({"board": "cyton-wifi", "board_port": "9" * 5000}, "between 1 and 65535"),
        ({"board": "cyton-wifi", "board_address": "shield"}, "has an IP address"),
        ({"board": "synthetic", "stream": "Amp"}, "Use one of them"),
        ({"board_port": "COM3"}, "Name it with --board"),
        ({"board": "cyton", "board_file": "absent.csv"}, "is not a file"),
        ({"board": "cyton", "board_file": "narrow.csv"}, "has 3 columns, and the board cyton writes 24"),
        ({"board": "cyton", "board_file": "gui.txt"}, "speller replay"),
    ],
)
def test_what_cannot_work_is_refused_before_a_board_is_opened(options, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "narrow.csv").write_text("1,2,3\n")
    (tmp_path / "gui.txt").write_text("%OpenBCI Raw EXG Data\n")
    arguments = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    with pytest.raises(SpellerError, match=words):
        CliRunner().invoke(app, ["run", "copy", *arguments], catch_exceptions=False)


def test_without_the_extra_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow.board_shim", None)
    catalogue.boards.cache_clear()
    finding = examine_board(SYNTHETIC)
    assert (finding.status, finding.fix) == ("failed", "Run pip install brainflow")


def test_brainflow_loads_without_pkg_resources():
    script = "import sys; sys.modules['pkg_resources'] = None; from speller.streams.boards.catalogue import *\n"
    result = subprocess.run([sys.executable, "-c", f"{script}print(board_named('cyton').rate)"], capture_output=True)
    assert result.stdout.strip() == b"250.0"


@given(st.text(), st.text(), st.text(), st.text())
def test_any_settings_survive_encoding_and_are_accepted_or_refused(name, port, address, serial):
    for settings in (BoardSettings(each, port, address, serial) for each in (name, "cyton-wifi")):
        assert BoardSettings.decode(settings.encode()) == settings
        with suppress(SpellerError):
            assert all(catalogue.parameters(settings, catalogue.check(settings)).values())


@pytest.mark.parametrize("name", COUNTERS)
def test_lost_packets_leave_gaps_of_the_right_length_among_bursts(name):
    board, rng = catalogue.board_named(name), np.random.default_rng(0)
    packet = {"muse-2": 12, "ganglion": 2}.get(name, 1)
    sent = np.arange(12 * round(2.5 * board.rate))
    kept = sent[(sent < 12) | (rng.random(len(sent))[sent // packet] > 0.03)]
    reader, events, arrival = TableReader(board, name, simulated=False), [], 100.0
    for burst in np.split(kept, np.flatnonzero(np.diff(kept // 12)) + 1):
        before, arrival = arrival, 100 + (burst[-1] // 12 * 12 + 11) / board.rate + rng.uniform(0, 0.002)
        stamps = np.linspace(before, arrival, 13)[1:] if name == "muse-2" else arrival  # as their drivers stamp
        events += reader.push([table(board, burst, UNIX + stamps)], arrival, -UNIX)
    times, data = joined([*events, *reader.flush()])
    assert data[:, 0].tolist() == kept.tolist()
    assert reader.lost == pytest.approx(kept[-1] + 1 - len(kept), abs=packet)  # one at the first wrap may escape
    errors = np.abs(times - (100 + kept / board.rate))
    assert (np.median(errors) < 0.003, errors.max() < 0.015) == (True, True)
    assert [notice.text[:15] for notice in of(Notice, events)] == ["The board loses"]
    assert of(Source, events)[0].rate == board.rate


@pytest.mark.parametrize("fault", ["damaged", "constant", "random"])
def test_numbers_that_the_stamps_do_not_bear_out_lose_nothing(fault):
    numbers = np.arange(1000.0) % 256
    numbers[600] += 100
    numbers = {"constant": numbers * 0, "random": np.random.default_rng(0).permutation(numbers)}.get(fault, numbers)
    assert PacketCounter(numbers[:375], 250).lost_before(numbers, np.arange(1000) / 250).sum() == 0


def test_a_driver_that_dies_or_hangs_is_replaced_and_none_is_left(monkeypatch):
    monkeypatch.setattr(feed, "RETRY", 0.0)
    monkeypatch.setattr(driver, "KILL_AFTER", 0.2)
    with closing(SOURCES["board"](SYNTHETIC.encode(), None)) as board:
        began = pylsl.local_clock()
        events = pull_until(board, Samples)
        source, (times, _) = of(Source, events)[0], joined(events)
        assert (source.channels[:3], len(source.channels), source.simulated) == (("Fz", "C3", "Cz"), 16, True)
        assert began < times[0] < times[-1] < pylsl.local_clock() + 0.5
        drivers = [board.driver.child.process]
        drivers[0].kill()
        assert "lost its driver" in of(SourceEnded, pull_until(board, SourceEnded))[0].reason
        assert board.lost_since

        events = pull_until(board, Samples)
        assert events[0].text.startswith("The EEG is back")
        assert (of(Source, events)[0].channels, board.lost_since) == (source.channels, None)
        drivers.append(board.driver.child.process)
        monkeypatch.setattr(feed, "STALL", 0.5)
        pull_until(board, Samples)
        hung = psutil.Process(drivers[1].pid)
        for process in (hung, *hung.children()):  # on Windows, Python's launcher has the real one as its child
            process.suspend()
        assert "sends no samples" in of(SourceEnded, pull_until(board, SourceEnded))[0].reason
        helpers.until(lambda: board.pull() or (board.driver and board.driver.child.process not in drivers))
        drivers.append(board.driver.child.process)
    assert all(process.poll() is not None for process in drivers)


def test_a_driver_ends_when_its_session_is_killed():
    script = (
        "from speller.streams.boards.driver import *; driver = DriverProcess(BoardSettings('synthetic'))\n"
        "while not driver.receive(): assert not driver.has_ended; time.sleep(0.05)\n"
        "print(driver.child.process.pid, flush=True); time.sleep(100)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as session:
        orphan = psutil.Process(json.loads(session.stdout.readline()))
        session.kill()
    helpers.until(lambda: not is_running(orphan))


def test_the_driver_s_own_refusal_is_the_session_s_error():
    with closing(BoardFeed(BoardSettings("playback"))) as board, pytest.raises(SpellerError, match="To play a file"):
        pull_until(board, Samples)


def test_the_doctor_finds_a_board_s_lost_samples_and_flat_channel(tmp_path, monkeypatch):
    monkeypatch.setattr("speller.doctor.signals.BOARD_SECONDS", 0.5)
    board, kept = catalogue.board_named("cyton"), np.delete(np.arange(5000), np.s_[200:203])
    eeg = helpers.simulated("H").data[kept]
    eeg[:, 2] = 0
    file = saved(tmp_path / "cyton.csv", table(board, kept, UNIX + kept / 250, eeg))
    finding = examine_board(BoardSettings("cyton", file=file))
    assert (finding.status, finding.facts["lost_samples"], finding.facts["rate"]) == ("warning", 3, 250)
    assert finding.facts["doubtful"]["C3"] == {"grade": "bad", "reason": "flat"}


def played(recording, folder, speed):
    """A session's inputs from a recording that went through the playback board, less a hundredth of its samples.

    It is played ``speed`` times as fast, and its times are stretched back. The markers go by the clock alone.
    """
    board, sent = catalogue.board_named("crown"), np.arange(len(recording.data))
    kept = sent[sent % 500 < 495]
    microvolts = recording.data[kept] * 1e6
    file = saved(folder / "eeg.csv", table(board, kept, UNIX + kept / recording.rate / speed, microvolts))
    with closing(BoardFeed(BoardSettings("crown", file=file))) as source:
        events = []
        while sum(len(samples.times) for samples in of(Samples, events)) < len(kept):
            events += pull_until(source, Samples)
    times, data = joined(events)
    assert np.abs(data - microvolts).max() < 0.001
    source = replace(of(Source, events)[0], rate=recording.rate)
    markers = of(Marker, recording.inputs())
    return [source, Command("start"), *markers, Samples((times - times[0]) * speed, data), SourceEnded()]


def test_real_eeg_through_the_playback_board_gives_the_right_letters(recordings, tmp_path):
    recording = helpers.first_trials(read(recordings / "guger" / "p03_eeg.fif"), 3)
    inputs = played(recording, tmp_path, speed=32)
    assert [selection.symbol for selection in helpers.selections(inputs)] == list("LUK")


def test_a_played_file_ends_and_does_not_start_again(tmp_path, monkeypatch):
    monkeypatch.setattr(feed, "STALL", 1.0)
    monkeypatch.setattr(feed, "RETRY", 0.0)
    board, sent = catalogue.board_named("cyton"), np.arange(50)
    file = saved(tmp_path / "short.csv", table(board, sent, UNIX + sent / 250))
    with closing(BoardFeed(BoardSettings("cyton", file=file))) as source:
        events = pull_until(source, SourceEnded)
        assert joined(events)[1][:, 0].tolist() == sent.tolist()
        assert events[-1].reason.endswith("has ended.")
        helpers.until(lambda: source.pull() or source.driver is None)
        assert (source.pull(), source.driver) == ([], None)
