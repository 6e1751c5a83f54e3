import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from speller.paradigm.grid import Grid
from speller.paradigm.playback import Playback, Replan, RunTrial, Scene
from speller.paradigm.presentation import Design
from speller.session.flashing import choose_groups

DESIGN = Design(kind="adaptive", group_size=12)


def plan(probabilities, flashed=None, count=12, seed=0):
    flashed = np.zeros((0, len(probabilities)), bool) if flashed is None else flashed
    return choose_groups(DESIGN, np.array(probabilities), flashed, 0, count, np.random.default_rng(seed))


@given(st.integers(2, 100), st.integers(0, 999), st.sampled_from([0.01, 1]))
def test_groups_are_never_empty_too_large_or_repeated_at_once(symbols, seed, concentration):
    groups = plan(np.random.default_rng(seed).dirichlet(np.full(symbols, concentration)), seed=seed)
    assert 1 <= groups.sum(axis=1).min() <= groups.sum(axis=1).max() <= 12
    assert not (groups[1:] & groups[:-1]).any()


def test_the_two_rivals_flash_most_and_never_together():
    groups = plan([0.48, 0.48, *[0.001] * 40], count=40)
    assert not (groups[:, 0] & groups[:, 1]).any()
    assert groups[:, :2].sum(axis=0).min() > groups[:, 2:].sum(axis=0).mean()


def test_flashes_whose_eeg_is_under_way_are_not_wasted_again():
    earlier = plan(np.full(36, 1 / 36), count=5)
    codes = np.vstack([earlier, plan(np.full(36, 1 / 36), earlier, count=4)])
    assert len(np.unique(codes.T, axis=0)) > len(np.unique(earlier.T, axis=0))


def test_the_display_follows_a_new_plan_for_flashes_not_yet_shown():
    scene = Scene(Grid(1, 3, tuple("ABC"), tuple("ABC")))
    playback = Playback(scene, flash=0.1, soa=0.2)
    playback.obey(RunTrial(scene, 1.0, ((0,), (0,), (0,), (0,))))
    steps = [playback.next_step() for _ in range(4)]
    playback.obey(Replan(0, ((1,), (2,), (1,))))
    steps += [playback.next_step() for _ in range(8)]
    assert [step.scene.lit for step in steps if step.scene.lit] == [(0,), (2,), (1,), (0,)]
