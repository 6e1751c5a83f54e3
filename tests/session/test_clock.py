import pytest

from speller.analysis.replay import replay, replay_recording
from speller.events import Command, Marker, Samples, Summary
from tests.helpers import logged, outputs, simulated

RECORDING = simulated("ABC", rounds=10)  # 60 flashes of 0.125 s a trial, and 1.5 s from the last to the next first
INPUTS = [*RECORDING.inputs(), Command("stop")]


def with_pause(pause, seconds=100):
    """INPUTS, with ``pause`` and so many seconds before the last trial."""
    place = max(i for i, event in enumerate(INPUTS) if isinstance(event, Marker) and "cue" in event.text)
    later = [Marker(e.time + seconds, e.text) if isinstance(e, Marker) else e for e in INPUTS[place:]]
    later = [Samples(e.times + seconds - 1, e.data) if isinstance(e, Samples) else e for e in later]
    return [*INPUTS[:place], *pause, *later]


@pytest.mark.parametrize("pause", [[Command("pause"), Command("start")], [Marker(19.0, '{"event": "pause"}')]])
def test_a_pause_counts_in_seconds_but_not_against_the_active_speed(pause, tmp_path):
    (plain,) = (event.fields for event in outputs(INPUTS, name="umm") if isinstance(event, Summary))
    paused = replay(logged(tmp_path / "s", with_pause(pause), decoder={"name": "umm"}).path).summary
    assert plain["active_seconds"] == plain["seconds"]
    assert paused["seconds"] == pytest.approx(plain["seconds"] + 100)
    assert paused["active_seconds"] == pytest.approx(plain["seconds"], abs=1)
    assert paused["active_characters_per_minute"] == pytest.approx(60 * paused["correct"] / plain["seconds"], rel=0.05)


def test_flashes_that_replay_leaves_out_take_no_active_time():
    summary = replay_recording(RECORDING, {"name": "umm", "flashes": 20}).summary
    assert summary["active_seconds"] == pytest.approx(3 * 19 * 0.125 + 2 * 1.5 + 0.7)
    assert summary["seconds"] == pytest.approx(summary["active_seconds"] + 2 * 40 * 0.125)
