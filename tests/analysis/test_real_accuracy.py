import pytest

from speller.analysis.replay import replay
from speller.recording.readers import expand

pytestmark = pytest.mark.long


def replayed(recordings, **decoder):
    files = [path for path in expand([recordings]) if path.parent.name not in ("idle", "native")]
    chosen = [selection for path in files for selection in replay(path, decoder).selections]
    assert len(chosen) == 369
    return chosen


def right(chosen):
    return sum(selection.symbol == selection.target for selection in chosen)


@pytest.mark.parametrize(("mean", "least"), [("confidence", 305), ("instant", 255)])
def test_umm(recordings, mean, least):
    assert right(replayed(recordings, name="umm", mean=mean)) >= least


def test_joint_on_short_trials(recordings):
    assert right(replayed(recordings, flashes=36)) >= 280


def test_joint_stops_early(recordings):
    chosen = replayed(recordings, stop=0.99)
    assert right(chosen) >= 350  # as measured, less what rounding on another processor can move
    assert sum(selection.flashes for selection in chosen) / len(chosen) <= 52


def test_joint_stays_silent_in_idle_trials(recordings):
    chosen = [s for path in expand([recordings / "idle"]) for s in replay(path, {"abstain": True}).selections]
    assert sum(s.symbol is not None for s in chosen if s.target is None) <= 2
    assert right(s for s in chosen if s.target is not None) >= 38


def test_joint_is_not_lost_without_a_grid(recordings):
    folder = recordings.parent / "gaze_free"
    if not folder.is_dir():
        pytest.skip("there is no folder gaze_free beside the recordings")
    assert right(s for path in expand([folder / "numbers"]) for s in replay(path).selections) >= 7
    assert right(replay(folder / "drinks/heard_and_seen_eeg.fif").selections) >= 44
