from dataclasses import replace

import numpy as np
import pytest

from speller.engine.decoders import decoder_named
from speller.engine.engine import Decision, Engine, RejectedTrial
from speller.engine.monitor import SignalMonitor
from speller.events import Marker, Notice, Samples, Selection, Source
from speller.paradigm import markers
from speller.paradigm.loading import listening, override
from speller.paradigm.protocol import Decoding
from speller.paradigm.trials import TrialQueue
from speller.session.session import Session
from tests.helpers import simulated

CLEAN = simulated("HELLO", rounds=8, gains=[3] * 5)
EEG, TIMES = CLEAN.data, np.arange(len(CLEAN.data)) / CLEAN.rate
STARTS = [trial.onsets[0] for trial in CLEAN.trials]
both = pytest.mark.parametrize("name", ["joint", "umm"])


def run(data, *, chunk=10**6, lenient=False, choices=(), **settings):
    """The engine, and what it makes of ``data`` with the flashes of CLEAN."""
    names = tuple(f"Ch{number}" for number in range(1, data.shape[1] + 1))
    trials = TrialQueue()
    for event in CLEAN.inputs():
        if isinstance(event, Marker):
            trials.read(event.time, markers.decode(event.text))
    decoding = Decoding(**settings)
    decoder = decoder_named(decoding.name)(decoding, names)
    engine, outcomes = Engine(decoder, Source("amp", names, CLEAN.rate), trials, lenient=lenient), []
    for choice in choices:
        engine.signal.channels.choose(*choice)
    for at in range(0, len(data), chunk):
        engine.signal.push(Samples(TIMES[at : at + chunk], data[at : at + chunk]))
        outcomes += engine.advance()
    return engine, outcomes


def text(outcomes):
    ends = [outcome for outcome in outcomes if isinstance(outcome, Decision | RejectedTrial)]
    return "".join("-" if isinstance(end, RejectedTrial) else end.trial.symbols[end.result.symbol] for end in ends)


def notices(outcomes):
    return [outcome.text for outcome in outcomes if isinstance(outcome, Notice)]


def evidence(outcomes):
    return np.array([outcome.result.evidence for outcome in outcomes if isinstance(outcome, Decision)])


def during(first, last=None):
    """The samples from two seconds into one trial to the end of another."""
    return (STARTS[first] + 2 < TIMES) & (CLEAN.trials[first if last is None else last].onsets[-1] > TIMES)


def with_sensors(eeg):
    """Unlabelled motion, battery, counter and validity channels after the EEG."""
    noise, ones = np.random.default_rng(0).normal(size=(len(eeg), 6)), np.ones(len(eeg))
    return np.c_[eeg, 1 + 0.003 * noise[:, :3], 0.3 * noise[:, 3:], 93.3 * ones, np.arange(len(eeg)), ones]


def troubled():
    rng = np.random.default_rng(0)
    data = EEG + rng.uniform(-75000, 75000, 8) + 200 * np.sin(2 * np.pi * 50 * TIMES)[:, None]
    data[:, 0] = -187500
    data[STARTS[2] + 5 < TIMES, 4] = 187500
    data[rng.random(len(data)) < 0.01] = np.nan
    data[rng.random(data.shape) < 0.01] = np.inf
    return np.rint(np.c_[data, data[:, 2]] / 0.02235)


@both
def test_many_troubles_at_once(name):
    engine, outcomes = run(troubled(), name=name)
    assert text(outcomes) == "HELLO"
    assert notices(outcomes) == [
        "Left out of decoding: Ch1 (flat); Ch9 (same as Ch3).",
        "Left out of decoding: Ch5 (flat).",
    ]
    assert np.isfinite(engine.response().target).all()


def test_chunk_sizes_change_nothing():
    whole, cut = (run(troubled(), chunk=chunk, stop=0.99)[1] for chunk in (10**6, 37))
    np.testing.assert_array_equal(evidence(whole), evidence(cut))
    assert notices(whole) == notices(cut)


@both
def test_unlabelled_sensors_are_left_out_even_when_the_eeg_goes(name):
    eeg = np.where(during(3)[:, None], 0, EEG)
    engine, outcomes = run(with_sensors(eeg), name=name)
    assert text(outcomes) == "HEL-O"
    assert engine.signal.channels.last.used.tolist() == [True] * 8 + [False] * 9


@both
def test_a_trigger_that_marks_targets_changes_nothing(name):
    trigger = np.zeros(len(EEG))
    for trial in CLEAN.trials[1:]:
        for onset, group in zip(trial.onsets, trial.flashed, strict=True):
            trigger[round(onset * CLEAN.rate) :][:25] = 20 * (trial.target in group)
    marked, silent = (run(np.c_[EEG, extra], name=name)[1] for extra in (trigger, 0 * trigger))
    np.testing.assert_array_equal(evidence(marked), evidence(silent))


@both
@pytest.mark.parametrize("fault", [np.nan, 0, np.random.default_rng(0).normal(0, 3000, EEG.shape)])
def test_a_trial_with_no_usable_channel_is_rejected(name, fault):
    data = np.where(during(3)[:, None], fault, EEG)
    assert text(run(data, name=name)[1])[:4] == "HEL-"


@both
@pytest.mark.parametrize("value", [np.nan, 5.0])
def test_lenient_decides_from_nothing_at_all(name, value):
    data = np.full_like(EEG, value)
    assert text(run(data, name=name)[1]) == "-----"
    engine, outcomes = run(data, name=name, lenient=True)
    assert evidence(outcomes).shape[0] == 5
    assert np.isfinite(evidence(outcomes)).all()
    assert (response := engine.response()) is None or np.isfinite(response.target).all()


@both
def test_a_lead_that_comes_back_is_used_again(name):
    data = EEG.copy()
    data[STARTS[1] + 2 > TIMES, 3] = np.nan
    outcomes = run(data, name=name)[1]
    assert text(outcomes) == "HELLO"
    assert notices(outcomes) == ["Left out of decoding: Ch4 (no data).", "Used for decoding again: Ch4."]


def test_the_monitor_shows_the_engines_choices_and_verdicts():
    data = np.c_[EEG, np.arange(len(EEG))]
    data[during(4) & (STARTS[4] + 5 > TIMES), 2] = 0
    engine, outcomes = run(data, name="umm", choices=[("Ch1", False), ("Ch9", True), ("Nothing", False)])
    assert notices(outcomes)[0] == "Left out of decoding: Ch1 (by choice)."
    shown = SignalMonitor(engine.signal.source, engine).push(Samples(TIMES, data)).channels
    assert [channel.grade not in ("bad", "excluded") for channel in shown] == engine.signal.channels.last.used.tolist()
    assert (shown[0].grade, shown[2].reason) == ("excluded", "flat in the last trial")


@pytest.mark.parametrize(("fresh", "expected"), [(False, "HELLO"), (True, "--LLO")])
def test_reopening_keeps_the_eeg_unless_fresh(fresh, expected):
    cut = round((STARTS[1] + 5) * CLEAN.rate)
    engine, _ = run(EEG[:0], name="umm")
    engine.signal.push(Samples(TIMES[:cut], EEG[:cut]))
    engine.signal.reopen(replace(engine.signal.source, name="again"), new_clock=fresh)
    engine.signal.push(Samples(TIMES[cut - 99 :], EEG[cut - 99 :]))
    assert text(engine.advance()) == expected


def test_a_channel_can_be_judged_automatically_again():
    assert run(EEG, choices=[("Ch1", False)], name="umm")[0].signal.channels.last.reasons[0] == "by choice"
    assert run(EEG, choices=[("Ch1", False), ("Ch1", None)], name="umm")[0].signal.channels.last.used.all()


@both
@pytest.mark.parametrize("where", [-3, 8, 27])
def test_a_few_seconds_of_artefact_are_left_out_of_a_long_trial(name, where):
    recording = simulated("OK", rounds=40, rate=64.0, gains=[3, 3])
    times, data = np.arange(len(recording.data)) / recording.rate, recording.data.copy()
    began = recording.trials[1].onsets[0] + where
    hit = (times > began) & (times < began + 2)
    data[hit] += 4000 * np.sin(2 * np.pi * 3 * (times[hit] - began))[:, None]
    session = Session(override(listening(), {"decoder": {"name": name}}))
    outputs = [output for event in replace(recording, data=data).inputs() for output in session.feed(event)]
    assert [output.symbol for output in outputs if isinstance(output, Selection)] == ["O", "K"]
    assert any("artefact were left out" in notice for notice in notices(outputs))
    assert session.engine.signal.channels.last.used.all()
