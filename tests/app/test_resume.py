import os
import shutil
import sys

import numpy as np
import pytest
import pyxdf

from speller.analysis.replay import replay
from speller.app.runner import Runner
from speller.events import Command, Marker, Restored, Samples, Selection, Source
from speller.paradigm.loading import listening, override
from speller.storage.folder import SessionFolder
from speller.storage.log import close_unfinished
from tests.helpers import lines, plan_of, simulated, speller

RECORDING = simulated("RESUME", rate=125, lead=6)


def inputs(first_trial=0, clock=0.0):
    """A live stream in quarter seconds, from 6 s before a trial."""
    begin = RECORDING.trials[first_trial].onsets[0]
    times, data = np.arange(len(RECORDING.data)) / RECORDING.rate, RECORDING.data.astype("f4")
    starts = range(round((begin - 6) * RECORDING.rate), len(times), 32)
    events = [Samples(times[i : i + 32] + clock, data[i : i + 32]) for i in starts]
    events += [Marker(e.time + clock, e.text) for e in RECORDING.inputs() if isinstance(e, Marker) and e.time >= begin]
    events.sort(key=lambda event: event.time if isinstance(event, Marker) else event.times[-1])
    return [Command("start"), Source("amp", RECORDING.channels, RECORDING.rate), *events, Command("stop")]


@pytest.fixture(scope="module", params=["joint", "umm"])
def unbroken(request, tmp_path_factory):
    """A whole session, its selections, and the file's size as each was shown."""
    protocol = override(listening(), {"decoder": {"name": request.param}})
    folder = SessionFolder.create(tmp_path_factory.mktemp("whole"), protocol, participant="p", simulated=True)
    shown = []

    def report(event):
        if isinstance(event, Selection):
            shown.append((event, folder.logs()[0].stat().st_size))

    runner = Runner(plan_of(protocol, folder), report=report, order=None)
    for event in inputs(clock=5000):
        runner.feed(event)
    return folder, *zip(*shown, strict=True)


@pytest.mark.parametrize("seed", range(26))
def test_a_session_cut_at_any_byte_goes_on_as_an_unbroken_one(unbroken, seed, tmp_path):
    whole, chosen, sizes = unbroken
    folder = SessionFolder(shutil.copytree(whole.path, tmp_path / "cut"))
    rng = np.random.default_rng([seed, whole.protocol().decoder.name == "umm"])
    cut = int(rng.integers(sizes[-2])) if seed else 0
    os.truncate(folder.logs()[0], cut)
    if cut > 5000:  # the log has its own copy of the settings
        os.truncate(folder.path / "protocol.toml", rng.integers(200))

    events = []
    runner = Runner(plan_of(folder.protocol(), folder, resume=True), report=events.append, order=None)
    runner.begin()
    (restored,) = (event.events for event in events if isinstance(event, Restored))
    assert len(restored) >= sum(size <= cut for size in sizes)
    assert [(s.text, s.confidence) for s in restored] == [(s.text, s.confidence) for s in chosen[: len(restored)]]
    for event in inputs(len(restored)):  # on a clock that started again
        runner.feed(event)
    after = [*restored, *(event for event in events if isinstance(event, Selection))]
    assert [(s.trial, s.text) for s in after] == [(s.trial, s.text) for s in chosen]
    assert [s.confidence for s in after] == pytest.approx([s.confidence for s in chosen], rel=0.05, abs=0.05)
    if seed < 4:
        assert [s.confidence for s in replay(folder.path).selections] == [s.confidence for s in after]


def test_mending_closes_a_cut_file(unbroken, tmp_path):
    path = shutil.copy(unbroken[0].logs()[0], tmp_path / "cut.xdf")
    os.truncate(path, 123_456)
    close_unfinished(path)
    for stream in pyxdf.load_xdf(path)[0]:
        assert int(stream["footer"]["info"]["sample_count"][0]) == len(stream["time_stamps"]) > 0


@pytest.mark.skipif(sys.platform == "win32", reason="uses a limit on file size")
@pytest.mark.long
def test_a_full_disk_stops_the_session_and_keeps_every_trial_shown(tmp_path):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    live = speller("demo", "--headless", "--json", "--seed", 1, "--out", tmp_path / "s", preexec_fn=small_disk)
    assert live.returncode == 2
    assert "--resume" in live.stderr
    shown = [line["symbol"] for line in lines(live.stdout)]
    assert 0 < len(shown) < 11
    assert [selection.symbol for selection in replay(tmp_path / "s").selections] == shown


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX permissions")
@pytest.mark.parametrize("participant", ["../../outside", "/etc/x", "a\\..\\b", "..", "x" * 999, "\n"])
def test_a_folder_is_private_and_inside_recordings(participant, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = SessionFolder.create(None, listening(), participant=participant, simulated=False)
    folder.new_log().close()
    assert folder.path.resolve().parent == tmp_path.resolve() / "recordings"
    assert not any(path.stat().st_mode & 0o077 for path in (folder.path, *folder.path.iterdir()))
    assert folder.about()["participant"] == participant
