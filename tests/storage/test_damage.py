"""Files that are damaged or cut anywhere keep all that is sound, and say what is lost."""

import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from speller.analysis.replay import replay
from speller.events import Samples, Selection
from speller.recording.readers import read
from speller.recording.sessions import read_runs
from speller.storage import xdf
from speller.storage.folder import SessionFolder
from speller.storage.log import Damage, close_unfinished, read_log
from speller.storage.xdf import scan
from tests.helpers import lines, speller

STORED = Path(__file__).parents[1] / "stored"
FOLDERS = sorted(STORED.glob("version-*/listen"))
LOG = "recording-001.xdf"
anywhere = settings(
    max_examples=40, phases=[Phase.generate], suppress_health_check=[HealthCheck.function_scoped_fixture]
)


@st.composite
def damaged(draw, content):
    """The content with some bytes changed, zeroed, dropped or cut off, and the range that this touched."""
    chunks = list(scan(content))
    chunk = chunks[draw(st.integers(0, len(chunks) - 1) | st.integers(0, 12))]
    start = draw(
        st.integers(chunk.start, min(chunk.start + 30, chunk.end - 1)) | st.integers(chunk.start, chunk.end - 1)
    )
    kind, size = draw(st.sampled_from(["flip", "zeros", "drop", "cut"])), draw(st.integers(1, 600))
    end = {"flip": start + 1, "cut": len(content)}.get(kind, min(start + size, len(content)))
    middle = {"flip": bytes([content[start] ^ draw(st.integers(1, 255))]), "zeros": bytes(end - start)}.get(kind, b"")
    return content[:start] + middle + content[end:], start, end


def untouched(content, start, end, stream):
    """The samples chunks of a stream that lie outside a range."""
    chunks = (chunk for chunk in scan(content) if chunk.tag == xdf.Tag.SAMPLES and chunk.stream == stream)
    return [chunk for chunk in chunks if chunk.end <= start or chunk.start >= end]


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: path.parent.name)
@anywhere
@given(data=st.data())
@pytest.mark.long
def test_a_session_keeps_every_selection_and_sample_that_was_not_hit(folder, tmp_path, data):
    whole = (folder / LOG).read_bytes()
    content, start, end = data.draw(damaged(whole))
    copy = shutil.copytree(folder, tmp_path / "s", dirs_exist_ok=True)
    (copy / LOG).write_bytes(content)
    entries = [whole[chunk.start : chunk.end] for chunk in untouched(whole, start, end, 2)]
    spared = sum(b'{"event": "selection"' in entry for entry in entries)

    result = replay(copy)
    assert len(result.selections) >= spared
    assert result.warnings or len(result.selections) == 5 or whole.startswith(content)
    if spared == 5:
        assert result.summary["text"] == replay(folder).summary["text"]
    samples = sum(len(event.times) for event in read_log(copy / LOG) if isinstance(event, Samples))
    assert samples >= sum(chunk.samples for chunk in untouched(whole, start, end, 3)) - 2 * 16
    if spared > 2:
        assert sum(len(run.outcomes) for run in read_runs(copy)) >= spared - 2  # one was never decoded


@anywhere
@given(data=st.data())
def test_an_xdf_file_alone_loses_only_the_trial_that_was_hit(tmp_path, data):
    whole = (FOLDERS[0] / LOG).read_bytes()
    content, _, _ = data.draw(damaged(whole).filter(lambda hit: hit[1] > 8000 and hit[2] - hit[1] <= 600))
    (tmp_path / "a.xdf").write_bytes(content)
    recording = read(tmp_path / "a.xdf")
    assert len(recording.trials) >= len(read(FOLDERS[0] / LOG).trials) - 1


def with_stamp(content, value):
    """The last sample of a chunk in the first trial gets this stamp."""
    chunk = [chunk for chunk in scan(content) if chunk.stream == 3 and chunk.samples][20]
    at = chunk.end - (chunk.end - chunk.body) // chunk.samples + 1
    return content[:at] + struct.pack("<d", value) + content[at + 8 :]


@pytest.mark.parametrize("stamp", [2030.0, 1e9, 1e300, np.nan, 1500.0])
def test_one_wrong_stamp_costs_no_later_trial(stamp, tmp_path):
    copy = shutil.copytree(FOLDERS[0], tmp_path / "s")
    (copy / LOG).write_bytes(with_stamp((copy / LOG).read_bytes(), stamp))
    for path in (copy, copy / LOG):
        assert "".join(s.symbol or "" for s in replay(path, {"name": "umm"}).selections).endswith("IN")


def test_the_command_says_what_was_lost_and_closing_the_file_keeps_the_rest(tmp_path):
    copy = shutil.copytree(STORED / "version-1/copy-umm", tmp_path / "s")
    content = bytearray((copy / LOG).read_bytes())
    second = [chunk for chunk in scan(bytes(content)) if b'"selection", "trial": 2' in content[chunk.start : chunk.end]]
    content[second[0].start] = 0xFF
    (copy / LOG).write_bytes(content)
    close_unfinished(copy / LOG)
    result = speller("replay", copy, "--json")
    assert [line["trial"] for line in lines(result.stdout)] == [1, 3, 4, 5]
    assert lines(result.stdout, "summary")[0]["text"] == "IAT 7"
    assert f"damaged at byte {second[0].start}" in result.stderr
    assert "lacks trial 2" in result.stderr


def test_a_changed_letter_in_the_log_is_noticed(tmp_path):
    copy = shutil.copytree(FOLDERS[-1], tmp_path / "s")
    (copy / LOG).write_bytes((copy / LOG).read_bytes().replace(b'"text": "BR"', b'"text": "BX"', 1))
    events = list(SessionFolder(copy).read())
    assert sum(isinstance(event, Damage) for event in events) == 1
    assert "BX" not in [event.text for event in events if isinstance(event, Selection)]
