"""The bar before the flashes, and the message that stays once it has been said."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.display.countdown import bar_at
from speller.display.geometry import cell_rects
from speller.display.stages import stage_named, stage_picture
from speller.paradigm.loading import load_protocol
from speller.paradigm.playback import Scene
from speller.paradigm.steps import trial_grid

pytestmark = pytest.mark.windows


@given(st.floats(0.01, 10))
def test_the_bar_runs_out_steadily_with_no_sudden_onset_or_end(seconds):
    times = np.linspace(0, seconds, 50)
    lengths, opacities = np.transpose([bar_at(time, seconds) for time in times])
    assert 0 < lengths[0] <= 1
    assert lengths == pytest.approx(lengths[0] * (1 - times / seconds))
    assert lengths[0] / seconds < 0.5  # of its whole length a second
    assert opacities[0] == opacities[-1] == 0
    assert opacities.max() == 1 or seconds < 0.6


@pytest.mark.parametrize("size", [(886, 688), (1366, 768), (1080, 1920)])
@pytest.mark.parametrize("name", ["free", "centre", "rsvp"])
def test_the_bar_lies_in_the_window_and_covers_no_key(name, size):
    protocol = load_protocol(name)
    stage, grid = stage_named(protocol.stage)(protocol.style, size), trial_grid(protocol)
    others = cell_rects(size, grid) if name == "free" else [picture.rect for picture in stage.still(Scene(grid))]
    left, top, right, bottom = stage.countdown().box
    assert 0 <= left < right <= size[0]
    assert 0 <= top < bottom <= size[1]
    assert all(c <= left or right <= a or d <= top or bottom <= b for a, b, c, d in (rect.box for rect in others))


@pytest.mark.parametrize("name", ["free", "centre"])
def test_what_was_said_stays_dimly_until_the_next_message_begins(name):
    protocol = load_protocol(name)

    def shown(**fields):
        return np.asarray(stage_picture(protocol, replace(Scene(trial_grid(protocol)), **fields), (500, 400)), int)

    assert shown().sum() < shown(said="SOME WATER").sum() < shown(text="SOME WATER").sum()
    assert (shown(said="SOME WATER", text="A") == shown(text="A")).all()
