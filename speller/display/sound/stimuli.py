"""The sound of each cell: a file, its spoken label, or one of our tones, and the direction that it comes from."""

import io
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from speller.arrays import FloatArray
from speller.display.sound import samples
from speller.display.sound.samples import RATE, Render, amplitude, equally_loud, faded, to_samples
from speller.errors import SpellerError
from speller.limits import MAX_STIMULI
from speller.paradigm.grid import Grid
from speller.paradigm.layout import Layout
from speller.paradigm.presentation import TONES
from speller.paradigm.protocol import Protocol
from speller.paradigm.steps import places, trial_grid

CHANNELS = {"headphones": 2, "six": 6}  # for each value of sound.speakers
FRONT = [2, 3]  # the loudspeakers on either side of straight ahead
_DELAY, _SHADOW = 0.00065, -20.0  # seconds and dB at the far ear, for a sound from the side

MOST_BYTES = 20_000_000
SHORTEST_FILE, LONGEST_FILE = 0.005, 2.0  # seconds
RATES = range(4_000, 384_001)  # Hz
_SILENCE = -60.0  # dB: against full scale for a whole file, and against its peak for its ends
_EDGE = 0.001  # seconds

SHORTEST_TONE, LONGEST_TONE = 0.04, 0.3  # seconds
LOWEST_PITCH, PITCH_STEP = 262.0, 1.5  # Hz, and the ratio between neighbours
_RISE, _FALL = 0.004, 0.015  # seconds
_TRILL = 45.0  # Hz
_HISS_WIDTH = 0.3  # octaves, as a standard deviation


class Stimuli:
    """Makes them all at once. Files keep their levels against each other; the rest are equally loud."""

    def __init__(self, protocol: Protocol, render: Render) -> None:
        sound, layout, design = protocol.sound, protocol.layout, protocol.design
        self.directions = Directions(sound.speakers, places(layout))
        self._by_cell: list[FloatArray] = []
        self._by_label: dict[str, FloatArray] = {}
        if sound.files:
            sounds = [read_sound(name, self.directions.channels) for name in sound.files]
            self._by_cell = samples.scaled_together(sounds)
        elif sound.stimuli == "words":
            labels = sorted({label for page in layout.all_pages for label in trial_grid(protocol, page).labels} - {""})
            names = [layout.prompts.names.get(label, label) for label in labels]
            words = [samples.spoken_word(render, name, sound.speed, design.soa) for name in names]
            self._by_label = dict(zip(labels, equally_loud(words), strict=True))
        else:
            self._by_cell = equally_loud(tones(design.flash))

    def of(self, grid: Grid, cell: int) -> FloatArray:
        """Shape (n, channels)."""
        wave = self._by_label[grid.labels[cell]] if self._by_label else self._by_cell[cell]
        return self.directions.place(wave, cell) if wave.ndim == 1 else wave


@dataclass(frozen=True)
class Directions:
    """Gives a sound the direction of one of so many ``cells``, from left to right, at the same power everywhere."""

    speakers: str
    cells: int

    @property
    def channels(self) -> int:
        """How many the device needs."""
        return CHANNELS[self.speakers]

    def place(self, wave: FloatArray, cell: int | None) -> FloatArray:
        """From shape (n,) to (n or a few more, channels). With no cell, it comes from straight ahead."""
        if self.speakers == "headphones":
            return _between_ears(wave, 0.0 if cell is None else np.linspace(-1, 1, self.cells)[cell])
        used = FRONT if cell is None else [round(np.linspace(0, self.channels - 1, self.cells)[cell])]
        placed = np.zeros((len(wave), self.channels), np.float32)
        placed[:, used] = wave[:, None] / np.sqrt(len(used))
        return placed


def _between_ears(wave: FloatArray, side: float) -> FloatArray:
    """``side`` runs from -1 on the left to 1 on the right. The near ear's sound starts at the first sample."""
    delay, shadow = to_samples(_DELAY * abs(side)), amplitude(_SHADOW * abs(side))
    near, far = np.pad(wave, (0, delay)), np.pad(wave, (delay, 0)) * shadow
    ears = np.column_stack((near, far) if side < 0 else (far, near))
    return (ears / np.hypot(1, shadow)).astype(np.float32)


def check_sound(protocol: Protocol) -> None:
    """Refuse a protocol that has too few sounds, or files that cannot be played. It needs no device and no voice."""
    sound, layout = protocol.sound, protocol.layout
    if not protocol.is_heard:
        return
    if sound.stimuli == "words" and not sound.files:
        _check_labels(layout)
    elif (needed := places(layout)) > (sounds := len(sound.files) or TONES):
        raise SpellerError(
            f"A trial of this layout needs {needed} sounds, and there are {sounds}. "
            "Use a layout with two steps, such as english-groups, or list more in sound.files."
        )
    for name in sound.files:
        read_sound(name, CHANNELS[sound.speakers])


def _check_labels(layout: Layout) -> None:
    changing = any(layout.find("suggestion", page) or layout.find("phrase", page) for page in layout.all_pages)
    if layout.steps == 2 or changing or places(layout) > MAX_STIMULI:
        raise SpellerError(
            f"Spoken words need a layout of at most {MAX_STIMULI} fixed keys in one step, such as english-yesno. "
            'Use one, or set sound.stimuli = "tones".'
        )


def read_sound(name: str, channels: int) -> FloatArray:
    """A lab's own sound, trimmed. A file with as many different ``channels`` keeps them; any other becomes mono."""
    wave, rate = _read(name)
    if not np.isfinite(wave).all():
        raise _refusal(name, "holds values that are not numbers", "Export it again")
    if wave.shape[1] != channels or (wave == wave[:, :1]).all():
        wave = wave.mean(axis=1)
    if np.abs(wave).max() < amplitude(_SILENCE):
        raise _refusal(name, "is silent", "Choose another")
    return faded(samples.trimmed(samples.resampled(wave, rate), start=_SILENCE, end=_SILENCE), rise=_EDGE, fall=_EDGE)


def _read(name: str) -> tuple[FloatArray, int]:
    import soundfile

    if not os.path.isfile(name):
        raise _refusal(name, "does not exist", "Correct sound.files")
    try:
        if Path(name).stat().st_size > MOST_BYTES:
            raise _refusal(name, f"is larger than {MOST_BYTES // 10**6} MB", "Shorten it")
        with soundfile.SoundFile(io.BytesIO(Path(name).read_bytes())) as file:  # by its content, whatever its name
            if file.samplerate not in RATES:
                raise _refusal(name, f"has a rate of {file.samplerate} Hz", "Export it at 48000 Hz")
            if not SHORTEST_FILE <= (seconds := file.frames / file.samplerate) <= LONGEST_FILE:
                raise _refusal(name, f"lasts {seconds:.3g} s", f"Use one of {SHORTEST_FILE:g} to {LONGEST_FILE:g} s")
            return file.read(always_2d=True), file.samplerate
    except OSError as error:
        raise _refusal(name, f"cannot be read ({error.strerror})", "Check its permissions") from error
    except soundfile.SoundFileError as error:
        raise _refusal(name, "is damaged, or holds no sound", "Export it as WAV or FLAC") from error


def _refusal(name: str, cause: str, fix: str) -> SpellerError:
    return SpellerError(f"The sound file {name} {cause}. {fix}.")


def tones(seconds: float) -> list[FloatArray]:
    """Our six sounds from left to right, a fifth apart and each about so long. They are not yet equally loud."""
    times = np.arange(to_samples(min(max(seconds, SHORTEST_TONE), LONGEST_TONE))) / RATE
    return [
        faded(timbre(LOWEST_PITCH * PITCH_STEP**step, times), rise=_RISE, fall=_FALL)
        for step, timbre in enumerate(_TIMBRES)
    ]


def _partials(pitch: float, times: FloatArray, ratios: Iterable[float], slope: float) -> FloatArray:
    return np.sum([np.sin(2 * np.pi * pitch * ratio * times) / ratio**slope for ratio in ratios], axis=0)


def _decay(times: FloatArray) -> FloatArray:
    return np.exp(-2.5 * times / times[-1])


def _buzz(pitch: float, times: FloatArray) -> FloatArray:
    return _partials(pitch, times, range(1, 16), slope=1.0)


def _knock(pitch: float, times: FloatArray) -> FloatArray:
    return _partials(pitch, times, (1, 3, 5), slope=1.5) * _decay(times)


def _trill(pitch: float, times: FloatArray) -> FloatArray:
    return _partials(pitch, times, (1, 2, 3, 4), slope=0.7) * np.cos(np.pi * _TRILL * times) ** 2


def _bell(pitch: float, times: FloatArray) -> FloatArray:
    return _partials(pitch, times, (1, 2.76, 5.4), slope=0.5) * _decay(times)


def _chirp(pitch: float, times: FloatArray) -> FloatArray:
    """A whistle that rises by half an octave through the pitch."""
    frequencies = pitch * np.sqrt(2) ** (times / times[-1] - 0.5)
    return np.sin(2 * np.pi * np.cumsum(frequencies) / RATE)


def _hiss(pitch: float, times: FloatArray) -> FloatArray:
    """The pitch, in a band of noise an octave above it. The noise is the same each time."""
    octaves = np.log2(np.maximum(np.fft.rfftfreq(len(times), 1 / RATE), 1) / (2 * pitch))
    white = np.random.default_rng(0).standard_normal(len(times))
    noise = np.fft.irfft(np.fft.rfft(white) * np.exp(-0.5 * (octaves / _HISS_WIDTH) ** 2), len(times))
    return noise / noise.std() + np.sin(2 * np.pi * pitch * times)


_TIMBRES: tuple[Callable[[float, FloatArray], FloatArray], ...] = (_buzz, _knock, _trill, _bell, _chirp, _hiss)
