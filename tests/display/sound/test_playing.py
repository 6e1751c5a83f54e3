"""The display's process, playing through a real sound server. The test stands where the engine does."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pylsl
import pytest

from speller.app import mains
from speller.app.presenting import run_display
from speller.display.sound import player
from speller.display.sound.samples import RATE, amplitude, to_samples
from speller.display.sound.stimuli import Stimuli
from speller.doctor.checks import AUDIO
from speller.errors import SpellerError
from speller.events import Command, Notice
from speller.paradigm.loading import load_protocol, override
from speller.paradigm.playback import EndTrial, Practice, RunTrial, Scene, Step, Volume
from speller.paradigm.presentation import Utterance
from speller.paradigm.steps import trial_grid
from speller.processes import Link, pipe, spawn, stop
from speller.session.narration import Narrator
from speller.simulation.participant import Person
from speller.storage.folder import SessionFolder
from tests.helpers import plan_of, until
from tests.sender import unique
from tests.sound_server import flashes_heard

AUDITORY = load_protocol("auditory")
SCENE = Scene(trial_grid(AUDITORY))


def sound_plan(protocol, **details):
    return plan_of(protocol, SessionFolder("unused"), markers=unique("sound"), **details)


def trial(rounds, *announcement, scene=SCENE):
    return RunTrial(scene, 0.2, tuple((cell,) for cell in range(6)) * rounds, announcement=announcement)


def saying(text, *markers):
    return Step(SCENE, 0.0, markers, say=Utterance(text))


class Engine:
    """Gives orders, and gathers the markers and all else that the display tells it."""

    def __init__(self, plan, connection):
        (stream,) = pylsl.resolve_byprop("source_id", plan.markers, timeout=90)
        self._inlet, self.link = pylsl.StreamInlet(stream, recover=False), Link(connection)
        self._inlet.open_stream(90)
        self.markers, self.told = [], []
        self.link.send(EndTrial())

    def await_marker(self, event):
        """The next of this kind."""
        while True:
            sample, stamp = self._inlet.pull_sample(90)
            self.markers.append((stamp, marker := json.loads(sample[0])))
            if marker["event"] == event:
                return marker

    def await_told(self, number):
        until(lambda: self.told.extend(self.link.receive()) or len(self.told) >= number)
        told, self.told = self.told[:number], self.told[number:]
        return told


@contextmanager
def display(protocol, **details):
    """With no window, it can run on a thread. Leaving the block ends the session."""
    plan, (ours, theirs), parent = sound_plan(protocol, **details), pipe(), pipe()
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(run_display, plan, Link(parent[0]), Link(theirs))
        with parent[1]:
            engine = Engine(plan, ours)
            engine.running = running
            yield engine
    running.result()


@pytest.mark.long
def test_practice_trial_and_speech_are_played_as_the_markers_say(server):
    protocol = override(AUDITORY, {"sound": {"speakers": "six", "device": "headph", "volume": -40}})
    lesson = Narrator(protocol).practice(SCENE)[0].steps[1:31]  # each sound twice
    server.plug_in(name="another")
    server.plug_in(6)
    with server.record(6) as tape, display(protocol) as engine:
        opened = engine.await_marker("sound")
        for order in (Volume(-36), Practice(lesson), trial(3, saying("Listen for the bell, and count it."))):
            engine.link.send(order)
        end = engine.await_marker("trial_end")
        engine.link.send(saying("This goes on. " * 40, {"event": "begun"}))
        engine.await_marker("begun")
    assert (opened["device"], opened["channels"], opened["soa"]) == ("headphones", 6, 0.175)
    samples, errors = flashes_heard(tape, protocol, engine.markers)
    first, soa, sounding = int(samples.min()), to_samples(0.175), np.flatnonzero(tape.wave.any(axis=1))
    assert len(samples) == 18
    assert tape.wave[: first - RATE].any(axis=0).all()  # the practice used each loudspeaker
    assert 0.5 < (sounding[-1] - samples.max()) / RATE < 20  # the last speech is cut short
    if end["underruns"]:
        pytest.skip("this computer is too busy to play without gaps")
    stimuli, expected = Stimuli(protocol, None), np.zeros((18 * soa, 6))
    for number in range(18):
        sound = stimuli.of(SCENE.grid, number % 6)
        expected[number * soa :][: len(sound)] = sound * amplitude(-36)
    assert np.abs(tape.wave[first:][: len(expected)] - expected).max() < 1e-6  # exact, and with no speech in it
    assert abs(np.median(errors)) < opened["latency"] / 2  # stamped when it is played, not when it is mixed


@pytest.mark.long
def test_the_session_pauses_while_there_is_no_device(server):
    with display(AUDITORY) as engine:
        notice, command = engine.await_told(2)
        assert ("no audio device. Connect headphones" in notice.text, command) == (True, Command("pause"))
        engine.link.send(trial(1))  # Resume, too soon
        assert engine.await_told(2) == [notice, command]
        engine.await_marker("trial_end")
        assert [marker["event"] for _, marker in engine.markers] == ["trial_start", "trial_end"]
        for take_away in (server.unplug, server.stop):
            server.plug_in()
            assert engine.await_told(1) == [Notice('The sound is back, on "headphones". Press Resume.', "info")]
            engine.link.send(trial(100))
            engine.await_marker("flash")
            take_away()
            notice, command = engine.await_told(2)
            assert ("there is no sound" in notice.text, command) == (True, Command("pause"))
            engine.link.send(EndTrial())
            engine.await_marker("trial_end")


def test_an_unattended_demo_gives_up_on_too_few_channels(server, monkeypatch):
    monkeypatch.setattr(player, "LONGEST_OUTAGE", 0.0)
    server.plug_in(2)
    six = override(AUDITORY, {"sound": {"speakers": "six"}})
    with (
        pytest.raises(SpellerError, match=r"2 of 6 channels.* With --headless"),
        display(six, unattended=True, person=Person()) as engine,
    ):
        until(engine.running.done)


@pytest.mark.long
def test_the_window_follows_spoken_words(server, screen):
    protocol = override(load_protocol("yesno"), {"present": "both", "screen": {"fullscreen": False}})
    plan, (ours, theirs) = sound_plan(protocol), pipe()
    server.plug_in()
    child = spawn(mains.display, plan, theirs)
    try:
        with server.record() as tape:
            engine = Engine(plan, ours)
            engine.link.send(trial(1, scene=Scene(trial_grid(protocol))))
            end = engine.await_marker("trial_end")
        engine.link.send(RunTrial(Scene(trial_grid(protocol)), 3600.0, ((0,),), counts_down=True))
        engine.await_marker("trial_start")
        engine.link.send(EndTrial())
        assert engine.await_marker("trial_end")["frames"] == 0  # the countdown was cut short
    finally:
        stop([child], patience=60)
    assert child.exitcode == 0
    assert [marker["event"] for _, marker in engine.markers[:3]] == ["screen", "sound", "trial_start"]
    assert 0 < end["frames"] <= 6
    assert end["underruns"] or set(np.diff(flashes_heard(tape, protocol, engine.markers)[0])) == {to_samples(0.5)}


def test_the_doctor_names_the_device_and_only_warns_of_none(server):
    (missing,) = AUDIO.run("")
    server.plug_in(6)
    (found,) = AUDIO.run("")
    assert (missing.status, missing.fix) == ("warning", "Connect headphones or loudspeakers.")
    assert (found.status, found.facts["device"], found.facts["channels"]) == ("ok", "headphones", 6)
    assert "headphones" in found.facts["devices"]
