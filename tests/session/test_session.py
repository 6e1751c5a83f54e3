from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from speller.events import Command, Marker, Notice, Samples, Selection, SourceEnded, TrialLimit, WasReset
from tests.helpers import outputs, selections, simulated

INPUTS = list(simulated("HELLO").inputs())


def untimed(chosen):
    return [replace(selection, decode_ms=0) for selection in chosen]


def starts():
    return [i for i, event in enumerate(INPUTS) if isinstance(event, Marker) and "trial_start" in event.text]


@settings(max_examples=4)
@given(st.integers(0, 999), st.floats(-1.5, 1.5), st.sampled_from([{"name": "umm"}, {"stop": 0.99}]))
def test_chunk_sizes_and_arrival_order_change_nothing(seed, delay, decoder):
    chunks = [event for event in INPUTS if isinstance(event, Samples)]
    times, data = np.concatenate([c.times for c in chunks]), np.concatenate([c.data for c in chunks])
    cuts = np.unique(np.random.default_rng(seed).integers(1, len(times), 1 + seed))
    events = [Samples(*pair) for pair in zip(np.split(times, cuts), np.split(data, cuts), strict=True)]
    events += [event for event in INPUTS if isinstance(event, Marker)]
    events.sort(key=lambda event: event.time if isinstance(event, Marker) else event.times[-1] + delay)
    assert untimed(selections(INPUTS[:2] + events, **decoder)) == untimed(selections(INPUTS, **decoder))


@pytest.mark.parametrize(
    "text",
    [
        "S 12",
        "[1]",
        '{"event": "flash"}',
        '{"event": "flash", "symbols": "AB"}',
        '{"event": "flash", "symbols": ["A"]}',  # stamped before the last flash
        '{"event": "trial_start", "symbols": ["A"]}',
        '{"event": "trial_start", "symbols": ["A", "\\ud800"]}',
        pytest.param("[" * 60000, id="deep"),
        pytest.param(" " * 100000, id="long"),
    ],
)
def test_a_bad_marker_is_reported_and_skipped(text):
    result = outputs([*INPUTS[:20], Marker(0.0, text), *INPUTS[20:]])
    assert sum(isinstance(event, Notice) and "Skipped" in event.text for event in result) == 1
    assert untimed(event for event in result if isinstance(event, Selection)) == untimed(selections(INPUTS))


@pytest.mark.parametrize("decoder", [{"name": "umm"}, {"stop": 0.99}])
@pytest.mark.parametrize("ahead", [0.2, 3, 20])
def test_a_flash_stamped_ahead_costs_only_itself(ahead, decoder):
    result = outputs([*INPUTS[:20], Marker(INPUTS[20].time + ahead, INPUTS[20].text), *INPUTS[21:]], **decoder)
    assert sum(isinstance(event, Notice) and "Skipped" in event.text for event in result) == 1
    without = selections([*INPUTS[:20], *INPUTS[21:]], **decoder)
    assert untimed(event for event in result if isinstance(event, Selection)) == untimed(without)


def test_an_unknown_event_is_ignored():
    result = outputs([*INPUTS[:20], Marker(0.0, '{"event": "lunch"}'), *INPUTS[20:]])
    assert not any(isinstance(event, Notice) for event in result)


def test_a_reset_keeps_the_text_and_restarts_the_sums():
    result = outputs([*INPUTS[: starts()[2]], Command("reset"), *INPUTS[starts()[2] :]])
    chosen = [event for event in result if isinstance(event, Selection)]
    assert WasReset(2, automatic=False) in result
    assert chosen[-1].text == "HELLO"
    assert chosen[2].cumulative == chosen[2].confidence


def test_a_pause_drops_the_trial_that_it_cuts():
    cut = starts()[1] + 10
    chosen = selections([*INPUTS[:cut], Command("pause"), Command("start"), *INPUTS[cut:]])
    assert [(s.symbol, s.target) for s in chosen] == [(symbol, symbol) for symbol in "HLLO"]


@pytest.mark.parametrize("text", ['{"event": "trial_end"}', '{"event": "trial_start", "symbols": ["A", "B"]}'])
def test_a_stray_start_or_end_does_not_split_a_trial(text):
    result = outputs([*INPUTS[:20], Marker(INPUTS[19].time + 0.05, text), *INPUTS[20:]])
    assert any(isinstance(event, Notice) and "Skipped" in event.text for event in result)
    assert untimed(event for event in result if isinstance(event, Selection)) == untimed(selections(INPUTS))


@pytest.mark.parametrize("decoder", ["joint", "umm"])
def test_nothing_is_selected_from_a_trial_whose_eeg_broke_off(decoder):
    place = [i for i, event in enumerate(INPUTS) if isinstance(event, Samples)][2]
    times, data = INPUTS[place].times, INPUTS[place].data
    broken = [Samples(times[:999], data[:999]), SourceEnded(), INPUTS[0], Samples(times[2000:], data[2000:])]
    chosen = selections([*INPUTS[:place], *broken, *INPUTS[place + 1 :]], name=decoder)
    assert [selection.symbol for selection in chosen] == ["H", "E", None, "L", "O"]


@pytest.mark.parametrize("ahead", [4, 3000])
def test_a_first_flash_stamped_ahead_blocks_nothing(ahead):
    place = starts()[2] + 1
    wrong = replace(INPUTS[place], time=INPUTS[place].time + ahead)
    assert selections([*INPUTS[:place], wrong, *INPUTS[place + 1 :]])[-1].text == "HELLO"


def test_a_trial_that_the_other_program_pauses_still_gets_its_line():
    place = starts()[2] + 9
    chosen = selections([*INPUTS[:place], Marker(INPUTS[place].time, '{"event": "pause"}'), *INPUTS[place:]])
    assert [selection.symbol for selection in chosen] == ["H", "E", None, "L", "O"]


def test_a_limit_holds_when_many_trials_finish_at_once():
    late = sorted(INPUTS[2:-1], key=lambda event: isinstance(event, Samples))
    everything = Samples(*(np.concatenate([getattr(e, part) for e in late[-5:]]) for part in ("times", "data")))
    assert len(selections([TrialLimit(2), *INPUTS[:2], *late[:-5], everything])) == 2
