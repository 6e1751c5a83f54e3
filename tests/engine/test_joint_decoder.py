from dataclasses import replace

import numpy as np
import pytest

from speller.events import Evidence, KeyPrior, Selection
from speller.paradigm.grid import Grid
from tests.helpers import outputs, selections, simulated


def hindsight(chosen):
    final = {s.trial: s.symbol for s in chosen} | {r.trial: r.after for s in chosen for r in s.revisions}
    return list(final.values())


@pytest.mark.parametrize("channels", [4, 64])
def test_few_or_many_channels(channels):
    assert selections(simulated("BRAIN", channels=channels, rate=125).inputs())[-1].correct_revised == 5


@pytest.mark.parametrize(("rows", "columns"), [(1, 2), (1, 3), (10, 10)])
def test_few_or_many_symbols(rows, columns):
    cells = tuple(map(str, range(rows * columns)))
    recording = simulated("10011", grid=Grid(rows, columns, cells, cells), soa=0.2)
    assert hindsight(selections(recording.inputs())) == list("10011")


@pytest.mark.parametrize("change", ["names", "polarity", "delay", "volts"])
def test_it_holds_up(change):
    recording = simulated("BRAIN")
    changes = {
        "names": {"channels": tuple("abcdefgh")},
        "polarity": {"data": -recording.data},
        "delay": {"data": np.roll(recording.data, 50, axis=0)},
        "volts": {"data": recording.data * 1e-6},
    }
    assert selections(replace(recording, **changes[change]).inputs())[-1].correct_revised == 5


def test_stopping_uses_no_later_sample_and_counts_every_flash_begun():
    recording = simulated("HEY")
    events = outputs(recording.inputs(), stop=0.99, least_flashes=20)
    last = [event for event in events if isinstance(event, Selection)][-1]
    assert next(event for event in events if isinstance(event, Evidence)).flashes == 20
    assert last.flashes < 120
    assert last.probability >= 0.99
    data = recording.data.copy()
    data[int(recording.trials[-1].onsets[last.flashes] * recording.rate) + 1 :] = 0
    again = selections(replace(recording, data=data).inputs(), stop=0.99, least_flashes=20)[-1]
    assert replace(again, decode_ms=0) == replace(last, decode_ms=0)


def test_an_idle_trial_types_nothing():
    chosen = selections(simulated("ABCDEFG", gains=(1, 1, 1, 0, 0)).inputs(), abstain=True, stop=0.99)
    assert [selection.symbol for selection in chosen[1:]] == [*"BC", None, None, *"FG"]
    assert not any(selection.degenerate for selection in chosen)


@pytest.mark.long
def test_after_a_pause_for_thought_a_selection_needs_more_evidence_of_attention():
    def flashes_and_symbols(gains):
        given = [KeyPrior(dict.fromkeys("ABCDEFGH", 1 / 8), expected=True, pause=1.5)]
        for event in simulated("ABCDEFGH", gains=gains, rate=64).inputs():
            given += [event, given[0]] if "trial_start" in getattr(event, "text", "") else [event]
        chosen = selections(given, abstain=True, stop=0.5, least_flashes=4)
        return sum(selection.flashes for selection in chosen[-3:]), [selection.symbol for selection in chosen]

    (fluent, _), (thinker, symbols) = flashes_and_symbols((1,) * 8), flashes_and_symbols((1, 1, 1, 0))
    assert symbols[3:] == [None, *"EFGH"]
    assert thinker > fluent


def test_a_bad_start_raises_the_alarm_and_heals_with_no_reset():
    chosen = selections(simulated("ABCDEFGHIJKL", gains=(-1, -1, -1)).inputs())
    assert any(selection.degenerate for selection in chosen)
    assert chosen[-1].text.endswith("IJKL")
    assert not chosen[-1].degenerate


def test_hindsight_mends_early_mistakes_and_is_scored_apart():
    runs = [selections(simulated("ABCDEFGHIJKL", rounds=3, seed=seed).inputs()) for seed in range(3)]
    assert sum(chosen[-1].correct for chosen in runs) < sum(chosen[-1].correct_revised for chosen in runs)
    for chosen in runs:
        assert chosen[-1].correct_revised == sum(a == b for a, b in zip(hindsight(chosen), "ABCDEFGHIJKL", strict=True))
