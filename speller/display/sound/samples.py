"""Sounds as arrays at one rate, with 1 as full scale: shape (n,) before they have a direction, else (n, channels)."""

import io
from collections.abc import Sequence

import numpy as np

from speller.arrays import FloatArray

RATE = 48_000  # Hz, of the stream
LEVEL = 0.15  # the loudness that leaves room for the peaks of speech
_INTEGRATION = 0.2  # seconds over which the ear sums a sound's energy
_A_POLES = (20.6, 20.6, 107.7, 737.9, 12194.0, 12194.0)  # Hz, of the A-weighting


def to_samples(seconds: float) -> int:
    """The nearest whole number of samples."""
    return round(seconds * RATE)


def amplitude(decibels: float) -> float:
    """The factor that makes a sound so much louder."""
    return float(10 ** (decibels / 20))


def resampled(wave: FloatArray, rate: int) -> FloatArray:
    """From ``rate`` to the stream's."""
    from scipy.signal import resample_poly

    return wave if rate == RATE or not len(wave) else resample_poly(wave, RATE, rate, axis=0)


def decoded(file: bytes) -> FloatArray:
    """The bytes of a sound file, in mono. What is no such file is silence."""
    import soundfile

    try:
        wave, rate = soundfile.read(io.BytesIO(file), dtype="float32", always_2d=True)
    except soundfile.SoundFileError:
        return np.zeros(0)
    return resampled(wave.mean(axis=1), rate)


def trimmed(wave: FloatArray, *, start: float, end: float) -> FloatArray:
    """From the first sample that passes ``start`` to the last that passes ``end``, both in dB against the peak."""
    size = np.abs(wave) if wave.ndim == 1 else np.abs(wave).max(axis=1)
    if not size.any():
        return wave[:0]
    first = np.flatnonzero(size >= size.max() * amplitude(start))[0]
    last = np.flatnonzero(size >= size.max() * amplitude(end))[-1]
    return wave[first : last + 1]


def faded(wave: FloatArray, *, rise: float, fall: float) -> FloatArray:
    """With edges of so many seconds, so that it does not click."""
    index = np.arange(len(wave))
    edges = np.minimum((index + 1) / to_samples(rise), (len(wave) - index) / to_samples(fall))
    envelope = np.sin(np.pi / 2 * np.minimum(edges, 1)) ** 2
    return wave * (envelope if wave.ndim == 1 else envelope[:, None])


def loudness(wave: FloatArray) -> float:
    """The A-weighted RMS of its loudest 200 ms, with the channels' powers summed."""
    window = to_samples(_INTEGRATION)
    length = 1 << (len(wave) + window).bit_length()
    weights = _a_weighting(np.fft.rfftfreq(length, 1 / RATE)) / _a_weighting(np.array(1000.0))
    spectra = np.fft.rfft(np.atleast_2d(wave.T), length) * weights
    energy = np.concatenate([np.zeros(window), np.cumsum((np.fft.irfft(spectra) ** 2).sum(axis=0))])
    return float(np.sqrt((energy[window:] - energy[:-window]).max() / window))


def equally_loud(waves: Sequence[FloatArray]) -> list[FloatArray]:
    """Each at LEVEL, or all softer if one would then pass full scale. None may be silent."""
    return scaled_together([wave / loudness(wave) for wave in waves])


def scaled_together(waves: Sequence[FloatArray]) -> list[FloatArray]:
    """All by one factor, which brings the loudest to LEVEL unless a peak would pass full scale."""
    factor = min(LEVEL / max(map(loudness, waves)), 1 / max(np.abs(wave).max() for wave in waves))
    return [(wave * factor).astype(np.float32) for wave in waves]


def _a_weighting(frequencies: FloatArray) -> FloatArray:
    return frequencies**4 / np.prod([np.hypot(frequencies, pole) for pole in _A_POLES], axis=0)
