"""Rest and noise leave the joint decoder with what it had learned."""

import numpy as np
import pytest

from speller.decoding import JointUMM
from speller.decoding.joint.rest import RestProofUMM
from speller.engine.decoders.interface import ResponseTest, Scores
from speller.engine.diagnosis import Diagnosis
from tests.decoding.test_joint import trial
from tests.helpers import selections, simulated

CHANNELS = list("abcd")
STRENGTH = 2.5


def attend(decoder, rng, count, strength=STRENGTH, gain=1.0):
    """The results of so many trials, whose targets are 0, 1, 2 and so on. ``gain`` scales all the EEG."""
    results = []
    for number in range(count):
        eeg, onsets, flashed = trial(rng, number % 6, strength=strength)
        results.append(decoder.decode(gain * eeg, onsets, flashed, None, None)[0])
    return results


def trained(rng):
    decoder = RestProofUMM(JointUMM(CHANNELS))
    attend(decoder, rng, 6)
    return decoder


def test_attended_trials_are_decoded_as_by_the_plain_decoder():
    plain = attend(JointUMM(CHANNELS), np.random.default_rng(0), 8)
    guarded = attend(RestProofUMM(JointUMM(CHANNELS)), np.random.default_rng(0), 8)
    assert [result.scores.tolist() for result in guarded] == [result.scores.tolist() for result in plain]


@pytest.mark.parametrize(
    ("trials", "gain"), [(45, 1), (3, 6), (25, 6), (3, 0.05), (3, 0)], ids=["rest", "noise", "long noise", "dead", "0"]
)
@pytest.mark.long
def test_the_response_is_found_and_remembered_as_before(trials, gain):
    rng = np.random.default_rng(0)
    decoder, later = trained(rng), trial(rng, 4, strength=STRENGTH)
    remembered, found = decoder.remember(), decoder.joint.check(*later).response
    attend(decoder, rng, trials, strength=0, gain=gain)
    np.testing.assert_allclose(decoder.remember().response, remembered.response)
    np.testing.assert_allclose(decoder.remember().covariances, remembered.covariances)
    assert decoder.joint.check(*later).response == pytest.approx(found, rel=0.1)


def test_a_remembered_response_outlasts_a_rest_at_the_start():
    rng, decoder = np.random.default_rng(0), RestProofUMM(JointUMM(CHANNELS))
    decoder.reset(trained(rng).remember())
    later = trial(rng, 4, strength=STRENGTH)
    found = decoder.joint.check(*later).response
    attend(decoder, rng, 30, strength=0)
    assert decoder.remember() is None
    assert decoder.joint.check(*later).response > 0.8 * found


@pytest.mark.parametrize(("strength", "gain"), [(-STRENGTH, 1), (STRENGTH, 10)], ids=["upside down", "another gain"])
@pytest.mark.long
def test_a_response_that_changes_during_a_rest_is_learned_anew(strength, gain):
    rng = np.random.default_rng(0)
    decoder = trained(rng)
    attend(decoder, rng, 8, strength=0)
    results = attend(decoder, rng, 18, strength, gain)
    assert [result.probabilities.argmax() for result in results[-6:]] == list(range(6))


def test_noise_alone_is_not_remembered():
    decoder = RestProofUMM(JointUMM(CHANNELS))
    attend(decoder, np.random.default_rng(0), 25, strength=0)
    assert decoder.remember() is None


def alarms(trials):
    """Whether the decoder is degenerate after each trial, given as the fields of a ResponseTest."""
    diagnosis, scores = Diagnosis(), np.arange(6.0)
    return [diagnosis.assess(Scores(5, scores, scores, response=ResponseTest(*found))).degenerate for found in trials]


def test_a_faint_misfit_exposes_a_bad_start_but_not_a_decoder_that_has_worked():
    faint, worked = [(-3, 1, 2)] * 8, [(10, 5, -4)] * 3
    assert alarms(faint)[-1]
    assert not any(alarms(worked + faint))
    assert alarms(worked + [(-3, 4, 2)] * 3)[-1]


def test_a_chance_match_during_a_rest_does_not_make_it_degenerate():
    rest = [(-3, -0.5, 1)] * 8
    assert not any(alarms([*rest, (11, 0, -4), *[(-1, 0.7, 2)] * 5]))


def test_hindsight_stays_with_its_trials_across_a_rest():
    recording = simulated("ABCDEFGHIJKLMNOP", rounds=8, rate=64, gains=[1] * 4 + [0] * 8)
    chosen = selections(recording.inputs(), abstain=True, stop=0.9)
    assert [selection.symbol for selection in chosen] == [*"ABCD", *[None] * 8, *"MNOP"]
    assert chosen[-1].correct_revised == 8
