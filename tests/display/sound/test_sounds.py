"""Stimuli and their mixing, as arrays."""

import sys
from itertools import combinations

import numpy as np
import pytest
import soundfile

from speller.app.plan import prepare
from speller.display.sound.mixer import Mixer, Segment, StreamClock
from speller.display.sound.samples import RATE, amplitude, loudness, to_samples
from speller.display.sound.stimuli import Stimuli
from speller.display.sound.stream import Device, choose
from speller.errors import SpellerError
from speller.output.speech import ESpeak
from speller.paradigm.loading import load_protocol, override
from speller.paradigm.presentation import LOUDEST
from speller.paradigm.steps import trial_grid

AUDITORY = load_protocol("auditory")
needs_espeak = pytest.mark.skipif(sys.platform != "linux", reason="needs eSpeak")


def sounds(protocol=AUDITORY, render=None, **sound):
    protocol = override(protocol, {"sound": sound})
    stimuli, grid = Stimuli(protocol, render), trial_grid(protocol)
    return [stimuli.of(grid, cell) for cell in grid.flashing]


def spectrum(sound):
    """In steps of 1 Hz."""
    return np.abs(np.fft.rfft(sound.sum(axis=1), RATE))


def beep(rate, seconds=0.1, channels=1):
    return np.tile(0.5 * np.sin(2 * np.pi * 1000 * np.arange(round(seconds * rate)) / rate)[:, None], channels)


def mixed(mixer, seconds, block=480):
    wave = np.empty((to_samples(seconds), 1), np.float32)
    onsets = [onset for start in range(0, len(wave), block) for onset in mixer.fill(wave[start : start + block])]
    return wave[:, 0], [(onset.position, onset.late) for onset in onsets]


def test_our_sounds_differ_in_pitch_spectrum_and_side_but_not_in_loudness():
    ours = sounds()
    pitches = np.array([spectrum(sound).argmax() for sound in ours])
    sides = [20 * np.log10(sound[:, 1].std() / sound[:, 0].std()) for sound in ours]
    assert (pitches[1:] / pitches[:-1] > 1.3).all()
    assert sides == pytest.approx([-20, -12, -4, 4, 12, 20], abs=0.1)
    assert max(np.corrcoef(spectrum(a), spectrum(b))[0, 1] for a, b in combinations(ours, 2)) < 0.5
    assert [loudness(sound) for sound in ours] == pytest.approx([loudness(ours[0])] * 6, rel=0.01)


def test_each_of_six_loudspeakers_has_one_sound():
    assert np.array_equal([sound.any(axis=0) for sound in sounds(speakers="six")], np.eye(6))


@needs_espeak
@pytest.mark.parametrize("language", ["english", "german", "spanish", "french"])
def test_spoken_words_begin_sharply_and_end_before_the_next(language):
    protocol = override(load_protocol("yesno"), {"layout": language, "design": {"soa": 0.36}})
    words = sounds(protocol, ESpeak(protocol.layout.language, "").render)
    assert len({word.tobytes() for word in words}) == 6
    assert all(0.15 < len(word) / RATE < 0.36 for word in words)
    assert all(np.abs(word[: to_samples(0.02)]).max() > 0.01 * np.abs(word).max() for word in words)


@needs_espeak
def test_a_word_that_cannot_fit_is_refused():
    hasty = override(load_protocol("yesno"), {"design": {"flash": 0.05, "soa": 0.1}})
    with pytest.raises(SpellerError, match="raise the soa"):
        sounds(hasty, ESpeak("en", "").render)


def test_files_of_any_ordinary_kind_keep_their_pitch_and_lose_their_leading_silence(tmp_path):
    kinds = [("WAV", "PCM_U8", 8000, 1), ("WAV", "FLOAT", 44100, 2), ("FLAC", "PCM_24", 96000, 6)]
    kinds += [("AIFF", "PCM_16", 22050, 1), ("OGG", "VORBIS", 48000, 1), ("MP3", "MPEG_LAYER_III", 44100, 1)]
    files = [tmp_path / f"són {number}.raw" for number in range(6)]
    for file, (kind, subtype, rate, channels) in zip(files, kinds, strict=True):
        wave = np.pad(beep(rate, channels=channels), ((rate // 5, 0), (0, 0)))
        soundfile.write(file, wave, rate, subtype, format=kind)
    for sound in sounds(files=list(map(str, files))):
        assert spectrum(sound).argmax() == pytest.approx(1000, abs=2)
        assert np.abs(sound[: to_samples(0.005)]).max() > 0.5 * np.abs(sound).max()


def test_a_stereo_file_keeps_its_own_direction_and_files_keep_their_levels(tmp_path):
    soundfile.write(right := str(tmp_path / "right.wav"), beep(RATE) * [0, 1], RATE)
    soundfile.write(soft := str(tmp_path / "soft.wav"), beep(RATE) / 2, RATE)
    first, second, *_ = sounds(files=[right] + [soft] * 5)
    assert first.any(axis=0).tolist() == [False, True]
    assert loudness(second) / loudness(first) == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize(
    ("content", "rate", "words"),
    [
        (None, 0, "does not exist. Correct"),
        (b"RIFF, but no more", 0, "is damaged"),
        (b"", 0, "is damaged"),
        (np.zeros(4800), RATE, "is silent"),
        (np.full(4800, np.nan), RATE, "not numbers"),
        (beep(8000, 3), 8000, "lasts 3 s. Use one of 0.005 to 2 s"),
        (np.zeros(0), RATE, "lasts 0 s"),
        (beep(3000), 3000, "3000 Hz. Export"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_refused_before_the_session(content, rate, words, tmp_path):
    file = tmp_path / "bad.wav"
    if rate:
        soundfile.write(file, content, rate, "FLOAT")
    elif content is not None:
        file.write_bytes(content)
    with pytest.raises(SpellerError, match=f"bad.wav .*{words}"):
        prepare(override(AUDITORY, {"sound": {"files": [str(file)] * 6}}))


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"files": ["a.wav", "b.wav"]}, "needs 6 sounds, and there are 2"), ({"stimuli": "words"}, "in one step")],
)
def test_too_few_sounds_are_refused(changes, words):
    with pytest.raises(SpellerError, match=words):
        prepare(override(AUDITORY, {"sound": changes}))


@pytest.mark.parametrize("block", [77, 480, 4096])
def test_onsets_are_exact_whatever_the_block_and_speech_waits_for_silence(block):
    mixer, click = Mixer(-20.0), np.ones((1, 1))
    for segment in [Segment(1001, click), Segment(1001, np.ones((3000, 1))), Segment(10, click, alone=True)]:
        mixer.add(segment)
    wave, onsets = mixed(mixer, 0.1, block)
    assert onsets == [(0, False), (1001, False), (4001, False)]
    assert np.flatnonzero(wave).tolist() == [0, *range(1001, 4002)]
    mixer.add(Segment(10, click))
    assert mixed(mixer, 0.1, block)[1] == [(4800, True)]


def test_the_volume_starts_low_rises_slowly_falls_fast_and_has_a_limit():
    mixer = Mixer(-30.0)
    mixer.add(Segment(0, np.ones((10 * RATE, 1))))
    assert mixed(mixer, 2)[0][[0, -1]] == pytest.approx([amplitude(-50), amplitude(-30)])
    mixer.volume = 40.0
    mixer.add(Segment(0, np.ones((3 * RATE, 1))))  # two at once
    wave = mixed(mixer, 4)[0]
    assert wave[to_samples(0.2)] < amplitude(-20)
    assert (wave.max(), wave[-1]) == pytest.approx([amplitude(LOUDEST)] * 2)
    mixer.volume = -40.0
    assert mixed(mixer, 0.2)[0][-1] == pytest.approx(amplitude(-40))


def test_the_clock_ignores_stray_estimates_but_follows_a_gap():
    clock = StreamClock()
    for block in range(50):
        clock.observe(480 * block, 100 + 0.01 * block + 0.02 * (block % 7 == 0))
    assert clock.time_of(RATE) == pytest.approx(101)
    clock.observe(RATE, 101.3, after_gap=True)
    assert clock.time_of(2 * RATE) == pytest.approx(102.3)


def test_a_device_is_chosen_by_part_of_its_name():
    devices = [Device(0, "USB Audio 2", 2), Device(1, "USB Audio", 2), Device(2, "Speakers", 2, is_default=True)]
    assert [choose(devices, name).index for name in ("", "usb audio", "o 2")] == [2, 1, 0]
    with pytest.raises(SpellerError, match=r'Several .* Found: "USB Audio 2", "USB Audio"\.'):
        choose(devices, "usb")
    with pytest.raises(SpellerError, match=r"No audio device is named .*Speakers"):
        choose(devices, "hdmi")
