"""A late onset of attention, and the pace that is learned from it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import lognorm

from speller.decoding import JointUMM
from speller.decoding.joint.background import whiten
from speller.decoding.joint.onset import KnownResponse, Onset, flash_evidence
from speller.decoding.joint.pace import PAUSES, READY, Pace, SearchTime
from speller.decoding.joint.prior import SHAPES, shapes
from speller.decoding.joint.regression import Stretch, regress
from speller.decoding.joint.tuning import Tuning

SOA, PAUSE = 1 / 8, 1.5
WAVE = 2.5 * np.hanning(7)[1:-1, None]


def trial(rng, target=0, search=0.0, count=48, strays=()):
    """Someone who finds the ``target`` after ``search`` seconds, and also responds to the flashes ``strays``."""
    flashed = np.eye(6, dtype=bool)[np.concatenate([rng.permutation(6) for _ in range(count // 6)])]
    onsets = 1 + SOA * np.arange(count)
    evokes = flashed[:, target] & (PAUSE + onsets - 1 >= search)
    evokes[list(strays)] = True
    eeg = rng.normal(size=(round(32 * onsets[-1]) + 30, 4))
    for sample in (onsets[evokes] * 32).astype(int):
        eeg[sample + 8 : sample + 13, :2] += WAVE
    return eeg, onsets, flashed


@pytest.fixture(scope="module")
def trained():
    rng, joint = np.random.default_rng(0), JointUMM(list("abcd"))
    for number in range(6):
        joint.decode(*trial(rng, number, search=2 * rng.lognormal(0, 0.5)), pause=PAUSE)
    return joint


def anything(rng):
    eeg, onsets, flashed = trial(rng, count=18)
    whitener = 0.2 * rng.normal(size=(9, 4, 3))
    stretch = Stretch.of(eeg, onsets + rng.random(18) / 32, flashed, whitener, shapes(Tuning()), Tuning())
    weights = rng.normal(size=(SHAPES, 3))
    return stretch, KnownResponse.of(whitener, weights, shapes(Tuning())), weights


@given(st.integers(0, 999))
def test_each_onset_has_the_likelihood_of_its_own_heights(seed):
    stretch, response, _ = anything(np.random.default_rng(seed))
    evidence, flashes = flash_evidence(stretch, response), np.arange(18)
    literal = [evidence.log_likelihoods(stretch.heights * (flashes >= first)[:, None]) for first in flashes]
    np.testing.assert_allclose(evidence.from_each_flash(stretch.heights), literal, atol=1e-8)
    alone = evidence.log_likelihoods(np.array([0.7, -0.2])[:, None, None] * np.eye(18))
    np.testing.assert_allclose(evidence.of_each_flash(np.array([0.7, -0.2])), alone, atol=1e-8)


@given(st.integers(0, 999))
def test_the_flashes_match_the_eeg_as_they_do_in_the_regression(seed):
    stretch, response, weights = anything(np.random.default_rng(seed))
    white = whiten(stretch.eeg, response.whitener)
    sums = regress(stretch, np.zeros((18, 0)), response.shapes, np.ones((18, 6))).sums(white)[:-1]
    matches = flash_evidence(stretch, response).matches @ stretch.heights.reshape(36, 6)
    expected = (sums * weights.T).sum(axis=(1, 2)) / stretch.noise(white, response.shapes.main)
    np.testing.assert_allclose(matches, expected, rtol=1e-3, atol=1e-3)


@given(st.integers(0, 999))
def test_before_the_key_can_have_been_found_no_symbol_is_likely(seed):
    rng = np.random.default_rng(seed)
    found_by, prior = np.sort(rng.random(18)) * rng.random(), np.log(rng.dirichlet(np.ones(7)))
    onset = Onset.expected(found_by, prior)
    assert logsumexp(onset.log_prior) == pytest.approx(0, abs=1e-9)
    assert np.exp(onset.log_prior[:-1]).sum() <= found_by[-1]


def test_a_slow_look_costs_time_and_no_key(trained):
    rng = np.random.default_rng(1)
    for target in range(6):
        eeg, onsets, flashed = trial(rng, target, search=7.5, count=72)
        prior = np.where(np.arange(6) == (target + 1) % 6, 0.75, 0.05)
        searching = trained.check(eeg[: 32 * 6], onsets[:40], flashed[:40], prior, pause=PAUSE)
        assert searching.idle > 0.5
        assert trained.check(eeg, onsets, flashed, prior, pause=PAUSE).probabilities[target] > 0.9


def test_one_stray_response_does_not_select_the_key_that_was_lit(trained):
    eeg, onsets, flashed = trial(np.random.default_rng(2), search=np.inf, count=6, strays=[3])
    prior = np.where(flashed[3], 0.25, 0.15)
    assert trained.check(eeg, onsets, flashed, prior).probabilities.max() > 0.85
    assert trained.check(eeg, onsets, flashed, prior, pause=PAUSE).probabilities.max() < 0.7


@pytest.mark.parametrize("median", [1.0, 2.0, 4.0])
def test_the_pause_follows_the_search_times(median):
    rng, pace = np.random.default_rng(0), Pace.assumed()
    for _ in range(60):
        times, search = (pace.pause() + SOA * np.arange(120)), median * rng.lognormal(0, 0.5)
        seen = max(search, times[0]) + rng.normal(0, 0.3)  # an onset before the first flash looks like one at it
        pace = pace.after(times, np.append(np.exp(-0.5 * ((times - seen) / 0.3) ** 2), 0) + 1e-9)
    assert pace.pause() == pytest.approx(max(lognorm(0.5, scale=median).ppf(READY), PAUSES[0]), rel=0.2)


@pytest.mark.long
@pytest.mark.parametrize("median", [1.0, 4.0])
def test_the_pace_is_learned_from_eeg_alone_and_remembered(median):
    rng, joint = np.random.default_rng(3), JointUMM(list("abcd"))
    for number in range(20):
        joint.decode(*trial(rng, number % 6, median * rng.lognormal(0, 0.5), count=90), pause=PAUSE)
    tomorrow = JointUMM(list("abcd"))
    tomorrow.reset(joint.remember())
    assert joint.pace.search_time().median == pytest.approx(median, rel=0.35)
    assert tomorrow.pace.search_time() == joint.pace.search_time()
    assert tomorrow.pace.pause() == pytest.approx(joint.pace.pause(), rel=0.25)


def test_rest_and_cued_trials_teach_no_pace(trained):
    rng, joint = np.random.default_rng(4), trained.copy()
    joint.decode(*trial(rng, search=np.inf), pause=PAUSE)
    joint.decode(*trial(rng))
    assert joint.pace is trained.pace


def test_a_remembered_pace_that_is_wrong_gives_way():
    pace, times = Pace.assumed(SearchTime(1.0, 0.3)), 0.8 + SOA * np.arange(120)
    for search in (4.0, 5.0, 3.5, 4.5):
        pace = pace.after(times, np.append(np.exp(-0.5 * ((times - search) / 0.3) ** 2), 0) + 1e-9)
    assert pace.pause() > 2.5
