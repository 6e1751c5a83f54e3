import numpy as np
import pytest

from speller.decoding.baselines import (
    ExpectationMaximisation,
    LabelProportions,
    Mix,
    _Ridge,
    has_hubner_design,
    leave_one_trial_out,
    unmixing,
)
from speller.paradigm.sequences import hubner_rounds


def hubner(rng):
    groups = hubner_rounds(list(range(32)), [], 1, rng)
    return np.array([[symbol in group for symbol in range(32)] for group in groups])


def study(count=12, gain=0.8, seed=0):
    rng = np.random.default_rng(seed)
    response, targets = gain * rng.standard_normal((3, 6)), rng.integers(32, size=count).tolist()
    flashed = [hubner(rng) for _ in targets]
    signals = [lit[:, target, None, None] * response for lit, target in zip(flashed, targets, strict=True)]
    return [5 + signal + rng.standard_normal(signal.shape) for signal in signals], flashed, targets


def decode(kind, epochs, flashed):
    decoder = kind()
    return [decoder.decode(x, lit) for x, lit in zip(epochs, flashed, strict=True)]


@pytest.mark.parametrize("kind", [ExpectationMaximisation, LabelProportions, Mix])
def test_learns_without_targets_whatever_the_unit_and_despite_a_flat_channel(kind):
    epochs, flashed, targets = study()
    choices = decode(kind, epochs, flashed)
    assert choices[6:] == targets[6:]
    assert decode(kind, [1e-6 * x for x in epochs], flashed) == choices
    assert decode(kind, [np.pad(x, ((0, 0), (0, 1), (0, 0))) for x in epochs], flashed)[6:] == targets[6:]


@pytest.mark.parametrize("kind", [ExpectationMaximisation, LabelProportions, Mix])
def test_silence_gives_some_symbol(kind):
    epochs, flashed, _ = study(2)
    assert set(decode(kind, [0 * x for x in epochs], flashed)) <= set(range(32))


def test_the_mix_beats_label_proportions_on_a_weak_response():
    studies = [study(20, gain=0.25, seed=seed) for seed in range(4)]
    llp, mix = (
        sum(np.equal(decode(kind, epochs, flashed), targets).sum() for epochs, flashed, targets in studies)
        for kind in (LabelProportions, Mix)
    )
    assert mix > llp


def test_label_proportions_give_the_exact_class_means_of_noiseless_epochs():
    _, flashed, targets = study(3)
    values = np.concatenate([np.where(lit[:, target], 7.0, -2.0) for lit, target in zip(flashed, targets, strict=True)])
    assert unmixing(flashed) @ values == pytest.approx([7, -2])


@pytest.mark.parametrize(("rows", "columns"), [(6, 6), (9, 8), (3, 9), (2, 8), (4, 10)])
def test_rows_and_columns_are_not_hubners_design(rows, columns):
    row, column = np.divmod(np.arange(rows * columns), columns)
    assert not has_hubner_design([np.vstack([np.eye(rows)[:, row], np.eye(columns)[:, column]]).astype(bool)])


def test_hubners_design_is_recognised_while_both_kinds_of_flash_are_left():
    flashed = study(3)[1]
    assert has_hubner_design(flashed)
    assert has_hubner_design([lit[:20] for lit in flashed])
    assert not has_hubner_design([lit[:1] for lit in flashed])


@pytest.mark.parametrize("shape", [(5, 9), (9, 5)])
def test_ridge_matches_the_normal_equations(shape):
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal(shape), rng.standard_normal(shape[0])
    assert _Ridge(x).solve(y, 0.3) == pytest.approx(np.linalg.solve(x.T @ x + 0.3 * np.eye(shape[1]), x.T @ y))


def test_lda_never_sees_the_target_of_the_tested_trial():
    epochs, flashed, _ = study(2, gain=0)
    assert len({leave_one_trial_out(epochs, flashed, [target, 3])[0] for target in [None, *range(32)]}) == 1


def test_lda_decodes_trials_without_a_target_but_needs_another_to_train_on():
    epochs, flashed, targets = study(4, gain=1)
    assert leave_one_trial_out(epochs, flashed, targets) == targets
    assert leave_one_trial_out(epochs, flashed, [targets[0], None, None, None]) == [None, *targets[1:]]
