"""What holds for every decoder that the engine can run."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from speller.analysis.replay import replay_recording
from speller.engine.decoders import DECODERS
from speller.events import Command, Marker, Selection
from speller.paradigm.loading import listening, override
from speller.session.session import Session
from tests.helpers import selections, simulated

pytestmark = pytest.mark.parametrize("name", DECODERS)
GOOD = simulated("BRAIN", rounds=10, rate=64)


@cache
def spelled(name):
    return selections(GOOD.inputs(), name=name)


def diagnoses(chosen):
    """A letter a trial: D for degenerate, N for no response."""
    assert not any(s.degenerate and s.no_response for s in chosen)
    return "".join("D" if s.degenerate else "N" if s.no_response else "." for s in chosen)


def test_it_spells_and_raises_no_alarm(name):
    assert [selection.symbol for selection in spelled(name)] == list("BRAIN")
    assert diagnoses(spelled(name)) == "....."


def test_the_evidence_is_a_share_that_peaks_at_the_selection(name):
    for selection in spelled(name):
        assert 0 <= min(selection.evidence) <= max(selection.evidence) <= 1 + 1e-9
        assert selection.symbols[np.argmax(selection.evidence)] == selection.symbol


def test_the_sums_are_those_of_the_confidences(name):
    chosen = spelled(name)
    assert chosen[-1].cumulative == pytest.approx(sum(s.confidence for s in chosen))
    assert chosen[-1].cumulative_instant == pytest.approx(sum(s.instant_confidence for s in chosen))
    assert chosen[0].confidence == pytest.approx(chosen[0].instant_confidence, rel=0.2)


def test_neither_the_unit_nor_the_targets_change_anything(name):
    blind = tuple(replace(trial, target=None) for trial in GOOD.trials)
    chosen = selections(replace(GOOD, data=GOOD.data * 1e-6, trials=blind).inputs(), name=name)
    np.testing.assert_allclose([s.evidence for s in chosen], [s.evidence for s in spelled(name)], atol=1e-3)


def test_a_reset_starts_the_sums_again(name):
    session, chosen = Session(override(listening(), {"decoder": {"name": name}})), []
    for event in GOOD.inputs():
        if isinstance(event, Marker) and len(chosen) == 3 and "trial_end" in event.text:
            session.feed(Command("reset"))
        chosen += [output for output in session.feed(event) if isinstance(output, Selection)]
    assert chosen[3].cumulative == chosen[3].confidence


def test_an_upside_down_start_is_degenerate_and_never_no_response(name):
    recording = simulated("ABCDEFGHIJKL", profile="typical", rounds=10, rate=64, gains=(-1.5, -1.5))
    found = diagnoses(selections(recording.inputs(), name=name))
    assert "D" in found[:7]
    assert "N" not in found


def test_an_automatic_reset_cures_an_upside_down_start(name):
    recording = simulated("ABCDEFGHIJKL", rounds=10, rate=64, gains=(-1.5,) * 3)
    chosen = selections(recording.inputs(), name=name, auto_reset=True)
    assert diagnoses(chosen).count("D") == 1
    assert chosen[-1].text.endswith("JKL")


def test_no_response_is_named_while_there_is_none(name):
    recording = simulated("ABCDEFGHIJKLMN", rounds=10, rate=64, gains=[0] * 8)
    replayed = replay_recording(recording, {"name": name, "abstain": True})
    chosen = replayed.selections
    assert diagnoses(chosen)[6:8] + diagnoses(chosen)[-4:] == "NN...."
    assert [selection.symbol for selection in chosen[6:8] + chosen[-3:]] == [None, None, *"LMN"]
    assert name != "umm" or replayed.revised[6:8] == [None, None]


def test_a_rest_is_not_degenerate(name):
    recording = simulated("ABCDEFGHIJKL", rounds=10, rate=64, gains=[1] * 3 + [0] * 7)
    found = diagnoses(selections(recording.inputs(), name=name))
    assert "D" not in found
    assert found[-3:] == "N.."
