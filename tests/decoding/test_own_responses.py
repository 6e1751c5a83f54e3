"""Stimuli that come one at a time, each with a response of its own."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import sosfilt
from scipy.stats import multivariate_normal

from speller.decoding import JointUMM
from speller.decoding.joint.prior import SHAPES, STIMULUS_SHAPES, templates
from speller.decoding.joint.regression import (
    precision,
)
from speller.decoding.joint.texts import ParticleState
from speller.decoding.joint.tuning import Tuning
from speller.decoding.joint.window import Sums, WhitenedWindow

CHANNELS = ["Fz", "Cz", "Pz", "Oz"]
TIMES = np.arange(26) / 32
P300 = np.outer(np.exp(-(((TIMES - 0.4) / 0.1) ** 2)), [0.4, 0.8, 1, 0.4])
N1_P2 = np.outer(np.exp(-(((TIMES - 0.2) / 0.05) ** 2)) - np.exp(-(((TIMES - 0.1) / 0.04) ** 2)), [1, 1, 0.4, 0])


def trial(rng, order, target, evoked, symbols=6):
    """``evoked`` is each stimulus's own response. Stimuli past the symbols are fillers."""
    samples = 96 + 8 * np.arange(len(order))
    eeg = rng.normal(size=(samples[-1] + 26, len(CHANNELS)))
    for sample, stimulus in zip(samples, order, strict=True):
        eeg[sample : sample + 26] += N1_P2 + evoked.get(stimulus, 0) + 1.2 * P300 * (stimulus == target)
    return sosfilt(JointUMM.prefilter(32), eeg, axis=0), samples / 32, order[:, None] == np.arange(symbols)


def rounds(rng, stimuli=range(6), count=8):
    return np.concatenate([rng.permutation(stimuli) for _ in range(count)])


@pytest.mark.parametrize("loud", [3 * N1_P2, 1.2 * P300], ids=["sensory", "as a P300"])
def test_a_loud_stimulus_is_not_taken_for_attended(loud):
    rng, joint, targets = np.random.default_rng(1), JointUMM(CHANNELS), [0, 4, 1, 5, 3, 0, 2, 1]
    chosen = [joint.decode(*trial(rng, rounds(rng), target, {2: loud}))[0].probabilities.argmax() for target in targets]
    assert chosen[4:] == targets[4:]


@pytest.mark.parametrize("loud", [3 * N1_P2, 1.2 * P300], ids=["sensory", "as a P300"])
def test_a_loud_stimulus_alone_is_no_response(loud):
    rng, joint = np.random.default_rng(1), JointUMM(CHANNELS, Tuning(may_never_attend=True))
    responses = [joint.decode(*trial(rng, rounds(rng), None, {2: loud}))[0].response for _ in range(8)]
    assert max(responses[5:]) < 2
    chosen = [joint.decode(*trial(rng, rounds(rng), t, {2: loud}))[0].probabilities.argmax() for t in (4, 0, 1)]
    assert chosen[1:] == [0, 1]


@pytest.mark.parametrize("size", [1, 4, 8])
@pytest.mark.parametrize("may_never_attend", [False, True])
def test_a_strong_response_is_not_taken_for_a_loud_stimulus(size, may_never_attend):
    rng, joint = np.random.default_rng(0), JointUMM(CHANNELS, Tuning(may_never_attend=may_never_attend))
    for target in (3, 1, 4):
        result, _ = joint.decode(*trial(rng, rounds(rng), target, {target: size * P300}))
        assert result.probabilities[target] > 0.9


@pytest.mark.parametrize("symbols", [2, 3], ids=["a filler", "a symbol"])
def test_neither_the_rare_nor_the_frequent_are_taken_for_attended(symbols):
    rng, joint, evoked = np.random.default_rng(1), JointUMM(CHANNELS), {0: P300, 1: P300}
    targets = [None, None, None, 1, 0, 0, 1, None]
    orders = [rounds(rng, [0, 1, 2, 2, 2, 2, 2, 2], 12) for _ in targets]
    results = [joint.decode(*trial(rng, o, t, evoked, symbols))[0] for o, t in zip(orders, targets, strict=True)]
    assert [result.probabilities.argmax() if result.response > 4 else None for result in results] == targets


def test_a_stimulus_keeps_its_own_response_whatever_it_stands_for():
    rng, joint, right = np.random.default_rng(0), JointUMM(CHANNELS), []
    for target in [0, 4, 1, 5, 3, 0, 1]:
        order, places = rounds(rng), rng.permutation(6)
        eeg, onsets, flashed = trial(rng, order, target, {2: 2 * P300})
        result, _ = joint.decode(eeg, onsets, flashed[:, places], stimuli=[f"tone {n}" for n in order])
        right.append(places[result.probabilities.argmax()] == target)
    assert all(right[4:])


def test_stimuli_may_first_come_late_and_be_many():
    rng, joint = np.random.default_rng(0), JointUMM(CHANNELS, Tuning(window=3))
    for number in range(6):
        order = rounds(rng)
        arrays, names = trial(rng, order, number, {}), [f"{number} {stimulus}" for stimulus in order]
        assert joint.check(*arrays, stimuli=names).probabilities.argmax() == number or not number
        joint.decode(*arrays, stimuli=names)
        joint.amend(*arrays, stimuli=names)
    assert [shares.argmax() for shares in joint.reanalyse()] == [3, 4, 5]


def test_with_even_odds_of_either_polarity_it_changes_no_result():
    results = []
    for sign in (1, -1):
        rng, joint = np.random.default_rng(0), JointUMM(CHANNELS, Tuning(inverted=0.5))
        eeg, *flashes = trial(rng, rounds(rng, count=3), 1, {}, symbols=2)
        results.append(joint.check(sign * eeg, *flashes).scores)
    np.testing.assert_allclose(*results, atol=0.1)


def test_the_templates_without_gaze_have_no_occipital_negativity():
    without, with_gaze = (templates(["FCz", "PO7"], replace(Tuning(), gaze_free=share))[0] for share in (1, 0))
    early = slice(0, 10)
    assert with_gaze[2, early, 1].min() < 2 * without[2, early, 0].min() / 4 < 0
    assert without[2, early, 1].min() > without[2, early, 0].min() / 3


@given(st.integers(0, 999))
def test_integrating_own_responses_out_gives_the_gaussian_marginal_likelihood(seed):
    rng, width = np.random.default_rng(seed), SHAPES + STIMULUS_SHAPES
    designs, eeg = 0.3 * rng.normal(size=(2, 3, 9, width)), rng.normal(size=(2, 9, 2))
    designs[:, :, :, SHAPES:] = designs[:, :1, :, SHAPES:]
    designs[:, -1, :, :SHAPES] = 0  # attending nothing
    trials = tuple(Sums(z.T @ x, x.transpose(0, 2, 1) @ x) for x, z in zip(designs, eeg, strict=True))
    variances, mean, nothing = (
        np.array([3.0]),
        rng.normal(size=(2, SHAPES)),
        Sums(np.zeros((2, width)), 0 * np.eye(width)),
    )
    window = WhitenedWindow(
        np.eye(1), np.ones(width), mean[None], np.zeros(1), variances, nothing, trials, (np.zeros(3),) * 2
    )

    def literal(first, second):
        x, z = np.vstack([designs[0, first], designs[1, second]]), np.vstack(eeg)
        covariance = x @ np.linalg.inv(precision(variances)) @ x.T + np.eye(18)
        return sum(multivariate_normal(x[:, :SHAPES] @ mean[c], covariance).logpdf(z[:, c]) for c in range(2))

    particles = window.particles(ParticleState(np.array([0]), (np.array([1]),), (np.eye(3)[1],)))
    expected = [literal(1, option) - literal(1, 2) for option in range(3)]
    np.testing.assert_allclose(particles.predict(window.terms[1]), expected, atol=1e-3)
    background = multivariate_normal(cov=np.eye(18)).logpdf(np.vstack(eeg).T).sum()
    assert window.resting_evidence() == pytest.approx(literal(2, 2) - background)
