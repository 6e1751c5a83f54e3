import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from speller.decoding import JointUMM
from speller.decoding.joint.background import Background, whiten
from speller.decoding.joint.prior import shapes
from speller.decoding.joint.regression import Stretch, regress
from speller.decoding.joint.texts import Particles, ParticleState, Start, Terms
from speller.decoding.joint.tuning import Tuning


def trial(rng, target=0, channels=4, strength=1.5):
    flashed = np.eye(6, dtype=bool)[np.concatenate([rng.permutation(6) for _ in range(8)])]
    onsets = 1 + np.arange(48) / 8
    eeg = rng.normal(size=(260, channels))
    for sample in (onsets[flashed[:, target]] * 32).astype(int):
        eeg[sample + 8 : sample + 13, :2] += strength * np.hanning(7)[1:-1, None]
    return eeg, onsets, flashed


@given(st.integers(0, 999))
def test_the_prediction_is_the_gaussian_marginal_likelihood(seed):
    rng = np.random.default_rng(seed)
    designs, eeg, mean = rng.normal(size=(2, 3, 9, 4)), rng.normal(size=(2, 9, 2)), rng.normal(size=(2, 4))
    designs[:, -1] = 0  # attending nothing
    terms = [
        Terms(z.T @ x, x.transpose(0, 2, 1) @ x, np.zeros((3, 4, 0)), np.zeros(3))
        for x, z in zip(designs, eeg, strict=True)
    ]
    start = Start(mean[None], np.zeros(1), np.zeros((2, 4)), np.eye(4), np.zeros((4, 0)))
    particles = Particles(start, terms[:1], ParticleState(np.array([0]), (np.array([1]),), (np.eye(3)[1],)))

    def literal(option):
        x, z = np.vstack([designs[0, 1], designs[1, option]]), np.vstack(eeg)
        return sum(multivariate_normal(x @ mean[c], x @ x.T + np.eye(18)).logpdf(z[:, c]) for c in range(2))

    np.testing.assert_allclose(
        particles.predict(terms[1]), [literal(option) - literal(2) for option in range(3)], atol=1e-4
    )


def test_the_whitener_whitens():
    rng = np.random.default_rng(0)
    eeg = lfilter([1], [1, -0.9, 0.3], rng.normal(size=(20000, 3)), axis=0)
    eeg[1:, 1] += eeg[:-1, 0]
    white = whiten(eeg, Background(np.zeros((9, 3, 3))).with_eeg(eeg, 1).whitener(Tuning()))
    np.testing.assert_allclose(np.cov(np.hstack([white[1:], white[:-1]]).T), np.eye(6), atol=0.04)


@given(st.integers(0, 999))
def test_a_whitener_from_one_trial_holds_on_the_next(seed):
    first, later = np.random.default_rng(seed).normal(size=(2, 300, 12))
    whitener = Background(np.zeros((9, 12, 12))).with_eeg(first, 1).whitener(Tuning())
    assert whiten(later, whitener).var() < 1.5 * whiten(first, whitener).var()  # about 2.3 with nothing shrunk


def test_settled_sums_are_those_of_the_whitened_trial():
    rng = np.random.default_rng(0)
    whitener, shares = rng.normal(size=(9, 4, 3)), rng.dirichlet(np.ones(7))
    stretch = Stretch.of(*trial(rng), whitener, shapes(Tuning()), Tuning())
    regression = regress(stretch, rng.random((48, 2)), shapes(Tuning()), rng.random((48, 6)))
    direct = np.tensordot(shares, regression.sums(whiten(stretch.eeg, whitener)), 1)
    np.testing.assert_allclose(np.einsum("kac,kal->cl", whitener, regression.lag_sums(shares)), direct, atol=1e-3)


@pytest.mark.long
def test_a_long_session_is_decoded_in_flat_memory():
    rng, joint, sizes = np.random.default_rng(0), JointUMM(list("abcd")), []
    for number in range(60):
        assert joint.decode(*trial(rng, number % 6))[0].probabilities.argmax() == number % 6 or number < 3
        sizes.append(len(pickle.dumps(joint)))
    assert sizes[-1] < 1.01 * sizes[25]


def test_a_check_teaches_nothing():
    results = []
    for checks in (0, 2):
        rng, joint = np.random.default_rng(0), JointUMM(list("abcd"))
        for _ in range(5):
            arrays = trial(rng, strength=0.5)
            for _ in range(checks):
                joint.check(*arrays)
            results.append(joint.decode(*arrays)[0].probabilities.tolist())
    assert results[:5] == results[5:]


@pytest.mark.long
def test_a_settled_wrong_response_is_dropped():
    rng, joint = np.random.default_rng(0), JointUMM(list("abcd"))
    for number in range(40):
        joint.decode(*trial(rng, number % 6, strength=-2))
    chosen = [joint.decode(*trial(rng, number % 6, strength=2))[0].probabilities.argmax() for number in range(24)]
    assert chosen[-6:] == list(range(6))


@pytest.mark.parametrize("case", ["zeros", "one flash", "never lit", "equal channels", "huge"])
def test_odd_input_gives_probabilities(case):
    rng, joint = np.random.default_rng(0), JointUMM(list("abcd"))
    for _ in range(5):
        eeg, onsets, flashed = trial(rng)
        if case == "zeros":
            eeg *= 0
        elif case == "one flash":
            onsets, flashed = onsets[:1], flashed[:1]
        elif case == "never lit":
            flashed[:, 2] = False
        elif case == "equal channels":
            eeg[:] = eeg[:, :1]
        else:
            eeg[100:110] *= 1e9
        for result in (joint.check(eeg, onsets, flashed), *joint.decode(eeg, onsets, flashed)):
            assert result.probabilities.sum() + result.idle == pytest.approx(1)
