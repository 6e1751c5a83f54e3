"""What the decoder learned, from one session to the next."""

import json
import os
import uuid
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from speller.analysis.replay import remembered_from, replay, replay_recording
from speller.app import launch
from speller.app.runner import Runner
from speller.cli.commands import app
from speller.decoding.joint.background import Background, whiten
from speller.decoding.joint.memory import unwhiten
from speller.decoding.joint.pace import SearchTime
from speller.decoding.joint.tuning import Tuning
from speller.events import Command, Notice, Selection, Source
from speller.paradigm.loading import listening, override
from speller.session.session import Session
from speller.storage.folder import SessionFolder
from speller.storage.participant import ResponseFile
from tests.helpers import lines, plan_of, save, simulated

YESTERDAY = simulated("ABCDEF", rounds=12, seed=4, rate=64.0)
TODAY = simulated("XYZ", seed=4, rate=64.0, lead=40)  # the same person, with other noise


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    return save(YESTERDAY, tmp_path_factory.mktemp("earlier"))


@pytest.fixture(scope="module")
def remembered(earlier):
    return remembered_from(earlier)


def flashes(recording, after=None):
    selections = replay_recording(recording, {"stop": 0.99, "least_flashes": 4}, after).selections
    assert [selection.symbol for selection in selections] == list("XYZ")
    return [selection.flashes for selection in selections]


def session(path, who, inputs):
    """A listening session as `speller listen` sets it up; its plan and its events."""
    protocol, events = override(listening(), {"decoder": {"stop": 0.99}}), []
    plan = plan_of(protocol, SessionFolder.create(path, protocol, participant=who, simulated=False), participant=who)
    launch._copy_into_folder(plan, events.append)
    runner = Runner(plan, report=events.append, order=None)
    for event in [*inputs, Command("stop")]:
        runner.feed(event)
    return plan, events


def first(events):
    return next(event for event in events if isinstance(event, Selection))


def test_unwhitening_undoes_whitening():
    rng = np.random.default_rng(0)
    background = Background(np.zeros((9, 30, 30))).with_eeg(rng.normal(size=(900, 30)).cumsum(axis=1), 1.0)
    whitener = background.whitener(Tuning())
    white = rng.normal(size=(26, whitener.shape[2]))
    response = np.pad(unwhiten(white, whitener, background), ((8, 0), (0, 0)))
    assert whiten(response, whitener) == pytest.approx(white, abs=1e-6)


@pytest.mark.parametrize("cap", ["same", "in volts", "other order, fewer channels"])
def test_the_first_trial_takes_a_quarter_fewer_flashes(remembered, cap):
    recording = TODAY if cap != "in volts" else replace(TODAY, data=TODAY.data * 1e-6)
    if cap.startswith("other"):
        recording = replace(TODAY, channels=TODAY.channels[:0:-1], data=TODAY.data[:, :0:-1])
    assert flashes(recording, remembered)[0] <= 0.75 * flashes(recording)[0]


@pytest.mark.parametrize("wrong", ["upside down", "late", "other channels"])
def test_a_wrong_memory_costs_little(remembered, wrong):
    changes = {
        "upside down": {"response": -remembered.response},
        "late": {"response": np.roll(remembered.response, 4, axis=0)},
        "other channels": {"channels": tuple("abcdefgh")},
    }
    assert sum(flashes(TODAY, replace(remembered, **changes[wrong]))) <= 1.3 * sum(flashes(TODAY))


def test_the_pace_is_kept_with_the_response_and_sets_the_first_pause(remembered):
    file = ResponseFile(uuid.uuid4().hex, print)
    file.save(replace(remembered, search=SearchTime(4.0, 0.3)))
    pauses = []
    for response in (file.load().response, remembered):
        session = Session(listening(), remembered=response)
        session.feed(Source("amp", remembered.channels, 64.0))
        pauses.append(session.pause())
    assert pauses == [pytest.approx(2.8, abs=0.4), None]


def test_after_never_sees_targets(earlier, remembered, tmp_path):
    mislabelled = replace(YESTERDAY, trials=tuple(replace(trial, target="9") for trial in YESTERDAY.trials))
    assert remembered_from(save(mislabelled, tmp_path)).response.tolist() == remembered.response.tolist()
    arguments = ["replay", str(save(TODAY, tmp_path, "today")), "--stop", "0.99", "--json"]
    alone, after = (lines(CliRunner().invoke(app, arguments + more).stdout) for more in ([], ["--after", str(earlier)]))
    assert after[0]["flashes"] < alone[0]["flashes"]


def test_a_session_leaves_a_private_file_that_the_next_starts_from_and_keeps_a_copy_of(tmp_path):
    who = uuid.uuid4().hex
    file = ResponseFile(who, pytest.fail)
    assert session(tmp_path / "1", who, YESTERDAY.inputs())[0].info().remembered == ""
    stored = file.path.read_bytes()
    assert json.loads(stored)["format_version"] == 1
    assert os.name == "nt" or not file.path.stat().st_mode & 0o077
    plan, events = session(tmp_path / "2", who, TODAY.inputs())
    assert plan.info().remembered == file.saved().isoformat()
    assert (plan.folder.path / "remembered.json").read_bytes() == stored != file.path.read_bytes()
    assert first(events).flashes < first(session(tmp_path / "3", "", TODAY.inputs())[1]).flashes
    assert ResponseFile("", pytest.fail).load() is None
    assert "Erased" in CliRunner().invoke(app, ["forget", "--participant", who]).stdout
    assert file.load() is None
    assert replay(plan.folder.path, again=True).selections[0].flashes == first(events).flashes


def test_reset_drops_it_and_noise_does_not_replace_it(remembered, tmp_path):
    file = ResponseFile(who := uuid.uuid4().hex, pytest.fail)
    file.save(remembered)
    stored = file.path.read_bytes()
    session(tmp_path / "noise", who, simulated("ABCD", profile="absent", rounds=6, rate=64.0).inputs())
    assert file.path.read_bytes() == stored
    source, start, *rest = simulated("X", seed=4, rate=64.0).inputs()
    _, events = session(tmp_path / "reset", who, [source, start, Command("reset"), *rest])
    assert first(events).flashes == first(session(tmp_path / "none", "", [source, start, *rest])[1]).flashes
    assert file.load() is None


@pytest.mark.parametrize("damage", [(b'"format_version":1', b'"format_version":2'), (b"[[", b"[[1,"), (b"{", b"\x80")])
def test_a_damaged_file_is_set_aside_with_a_message(remembered, damage, tmp_path):
    file = ResponseFile(who := uuid.uuid4().hex, pytest.fail)
    file.save(remembered)
    file.path.write_bytes(file.path.read_bytes().replace(*damage))
    plan, events = session(tmp_path / "s", who, [])
    (aside,) = file.path.parent.glob(f"{file.path.stem}.*")
    assert str(aside) in next(event.text for event in events if isinstance(event, Notice))
    assert plan.info().remembered == ""


def test_a_real_person_on_another_day(recordings):
    path, earlier = (recordings / f"shaabani/{name}_eeg.fif" for name in ("a2", "a31"))
    alone, after = (replay(path, {"stop": 0.99}, after=r).selections[0] for r in (None, remembered_from(earlier)))
    assert after.symbol == after.target
    assert after.flashes <= 0.5 * alone.flashes
