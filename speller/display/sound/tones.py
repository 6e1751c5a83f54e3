"""Our six sounds. Each is a fifth above its left neighbour, and has another timbre."""

from collections.abc import Callable, Iterable

import numpy as np

from speller.arrays import FloatArray
from speller.display.sound.samples import RATE, faded, to_samples

SHORTEST, LONGEST = 0.04, 0.3  # seconds
LOWEST, STEP = 262.0, 1.5  # Hz, and the ratio between neighbours
_RISE, _FALL = 0.004, 0.015  # seconds
_TRILL = 45.0  # Hz
_HISS_WIDTH = 0.3  # octaves, as a standard deviation


def tones(seconds: float) -> list[FloatArray]:
    """From left to right, each about so long. They are not yet equal in loudness."""
    times = np.arange(to_samples(min(max(seconds, SHORTEST), LONGEST))) / RATE
    return [faded(timbre(LOWEST * STEP**step, times), rise=_RISE, fall=_FALL) for step, timbre in enumerate(_TIMBRES)]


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
