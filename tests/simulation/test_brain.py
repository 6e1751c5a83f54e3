import tracemalloc

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from speller.errors import SpellerError
from speller.paradigm.loading import load_protocol
from speller.simulation.brain import Brain
from speller.simulation.head import CHANNELS, position
from speller.simulation.participant import Attention, Participant, Person


def evoked(flashes, profile="typical", until=3.0):
    """Times, and what the flashes add to each channel of the same background."""
    brain, resting = Brain(profile, seed=1), Brain(profile, seed=1)
    for flash in flashes:
        brain.flash(*flash)
    times, data = brain.read(until)
    return times, dict(zip(brain.channels, (data - resting.read(until)[1]).T, strict=True))


@pytest.mark.parametrize(("rate", "channels"), [(250, 8), (32, 1), (100, 31), (512.5, 16), (2048, 64)])
def test_samples_are_regular_and_of_the_size_of_eeg(rate, channels):
    brain = Brain("strong", seed=0, start=1000.0, rate=rate, channels=channels)
    assert brain.read(999.0)[1].shape == (0, channels)
    brain.flash(1001.0, True)
    times, data = brain.read(1020.0)
    np.testing.assert_allclose(times, 1000 + np.arange(20 * rate + 1) / rate, rtol=0, atol=1e-9)
    assert data.shape == (len(times), len(set(brain.channels))) == (len(times), channels)
    assert ((data.std(axis=0) > 4) & (data.std(axis=0) < 40)).all()
    assert len(brain.read(1020.0)[0]) == 0


def test_electrodes_lie_near_their_standard_places():
    assert Brain("weak", seed=0).channels == ("Fz", "Cz", "Pz", "Oz", "P3", "P4", "PO7", "PO8")
    standard = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    cosines = [position(name) @ standard[name] / np.linalg.norm(standard[name]) for name in CHANNELS]
    assert min(cosines) > np.cos(np.radians(10))


@given(reads=st.lists(st.floats(0, 20), max_size=30), lateness=st.floats(0, 0.035))
def test_output_ignores_read_sizes_and_slightly_late_flashes(reads, lateness):
    whole, pieces = Brain("strong", seed=3), Brain("strong", seed=3)
    parts = []
    for index, onset in enumerate(np.arange(0, 20, 0.25)):
        parts += [pieces.read(until)[1] for until in reads if until < onset]
        if index % 7 == 0:
            parts.append(pieces.read(onset + lateness)[1])
        whole.flash(onset, index % 3 == 0)
        pieces.flash(onset, index % 3 == 0)
    parts.append(pieces.read(21)[1])
    np.testing.assert_array_equal(np.concatenate(parts), whole.read(21)[1])


def test_the_seed_changes_the_eeg():
    assert not np.allclose(Brain("weak", seed=0).read(1)[1], Brain("weak", seed=1).read(1)[1])


def test_every_flash_evokes_a_visual_response():
    times, response = evoked([(1.0, False)])
    assert 1.07 < times[response["Oz"].argmax()] < 1.13
    assert np.ptp(response["Oz"]) > 10 * np.ptp(response["Fz"])
    assert not response["Oz"][times < 1.04].any()


def test_attended_flashes_evoke_n200_and_p300():
    times, response = evoked([(1.0, True)])
    assert 1.15 < times[response["PO7"].argmin()] < 1.26
    assert 1.27 < times[response["Pz"].argmax()] < 1.46
    assert response["Pz"].max() > 2 * response["Fz"].max()


def test_gain_scales_only_the_target_response():
    visual, plain, inverted = (evoked([flash])[1]["Pz"] for flash in [(1, False), (1, True), (1, True, -2)])
    np.testing.assert_allclose(inverted - visual, -2 * (plain - visual), atol=1e-9)
    np.testing.assert_array_equal(evoked([(1, True)], "absent")[1]["Pz"], visual)


def test_close_repeats_evoke_less():
    close, far = (
        evoked([(1, True, 0), *others, (last, True)])[1]["Pz"] - evoked([(1, False), *others, (last, False)])[1]["Pz"]
        for others, last in (([], 1.125), ([(1 + n / 8, False) for n in range(1, 8)], 2.0))
    )
    assert close.max() < 0.6 * far.max()
    assert far.max() > 3


def test_background_looks_like_eeg():
    brain = Brain("absent", seed=2)
    eeg = dict(zip(brain.channels, brain.read(300)[1].T, strict=True))
    hertz, power = signal.welch(eeg["Oz"], brain.rate, nperseg=500)
    plain = ((hertz >= 1) & (hertz <= 6)) | ((hertz >= 16) & (hertz <= 40))
    slope, offset = np.polyfit(np.log(hertz[plain]), np.log(power[plain]), 1)
    excess = power[1:] / (np.exp(offset) * hertz[1:] ** slope)
    assert slope == pytest.approx(-1, abs=0.15)
    assert excess[abs(hertz[1:] - 10) <= 2].max() > 5
    assert excess[hertz[1:] == 50] > 5
    assert np.corrcoef(eeg["Oz"], eeg["PO7"])[0, 1] > np.corrcoef(eeg["Oz"], eeg["Fz"])[0, 1] + 0.3
    assert eeg["Fz"].max() > -1.3 * eeg["Fz"].min()  # blinks


def test_memory_stays_flat():
    brain = Brain("typical", seed=0)
    tracemalloc.start()
    try:
        for second in range(1200):
            brain.flash(second, True)
            brain.flash(second - 30, False)  # far too late
            brain.read(second)
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < 2e6  # the samples read come to 19 MB


def test_a_neighbours_flash_evokes_a_little_and_a_far_keys_nothing():
    def response(lit):
        participant = Participant(Person("strong", seed=1), load_protocol("copy").layout)
        participant.see(0, {"event": "cue", "symbol": "H"})
        participant.see(0, {"event": "trial_start"})
        participant.see(1, {"event": "flash", "symbols": lit})
        return participant.read(2)[1][:, participant.brain.channels.index("PO7")]

    own, beside, far = ((response([key]) - response([])).min() for key in "HIX")
    assert own < 2.5 * beside < far == 0


def test_attention_lapses_more_and_weakens_as_the_hours_pass():
    people = [Attention(np.random.default_rng(seed)) for seed in range(20)]
    gains = np.array([[person.at(time) for time in range(7200)] for person in people])
    fresh, tired = gains[:, :300], gains[:, -1200:]
    assert 0.02 < (fresh == 0).mean() < 0.07 < (tired == 0).mean() < 0.14
    assert (fresh.max(), tired.max()) == (1, pytest.approx(0.76, abs=0.01))


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"profile": "great"}, "strong, typical"),
        ({"channels": 0}, "1 to 64"),
        ({"channels": 65}, "1 to 64"),
        ({"rate": 10}, "32 Hz"),
        ({"rate": float("nan")}, "32 Hz"),
        ({"seed": -1}, "0 or more"),
    ],
)
def test_bad_options_are_refused(option, message):
    with pytest.raises(SpellerError, match=message):
        Brain(**{"profile": "weak", "seed": 0, **option})


@pytest.mark.parametrize("heard", [True, False])
def test_without_gaze_attention_adds_nothing_negative_over_the_occiput(heard):
    def eeg(profile, attended):
        brain = Brain(profile, seed=3)
        brain.stimulus(1.0, "1", attended, heard=heard)
        return brain.read(2.0)[1]

    added = dict(zip(Brain("typical", seed=3).channels, (eeg("typical", True) - eeg("absent", True)).T, strict=True))
    assert added["Fz"].min() < -0.5
    assert min(added[site].min() for site in ("Oz", "PO7", "PO8")) > added["Fz"].min() / 5
    assert added["Pz"].argmax() / 250 - 1 > 0.3


def test_each_sound_evokes_a_response_of_its_own():
    brains = {name: Brain("absent", seed=3) for name in "12"}
    for name, brain in brains.items():
        brain.stimulus(1.0, name, attended=False, heard=True)
    assert np.abs(brains["1"].read(2.0)[1] - brains["2"].read(2.0)[1]).max() > 0.1
