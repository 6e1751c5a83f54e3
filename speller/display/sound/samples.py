"""Sounds as samples: how they are shaped and made equally loud, and speech, which is made ahead of its turn and kept.

A sound is an array at one rate, with 1 as full scale: (n,) before it has a direction, and then (n, channels).
"""

import io
from collections import OrderedDict
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from speller.arrays import FloatArray
from speller.errors import SpellerError
from speller.paradigm.presentation import FASTEST, MAX_SPOKEN

KEPT_BYTES, KEPT_TEXTS = 32_000_000, 500  # the bytes hold nearly three minutes
_SILENCE = -50.0  # dB against the peak
_EDGE = 0.003  # seconds

GAP = 0.02  # seconds between two words, at least
_ONSET, _END = -26.0, -40.0  # dB against the peak; a slow start would blur the response
_RISE, _FALL = 0.003, 0.01  # seconds
_SPEED_UP = 1.15  # how much faster each new try is

Render = Callable[[str, int], bytes]  # a text and words a minute in, a sound file out; it may raise SpellerError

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


def spoken(render: Render, text: str, speed: int) -> FloatArray:
    """Without the engine's silence before and after. Empty if there is nothing to say."""
    wave = trimmed(decoded(render(text[-MAX_SPOKEN:], speed)), start=_SILENCE, end=_SILENCE)
    return equally_loud([faded(wave, rise=_EDGE, fall=_EDGE)])[0] if len(wave) else wave


class SpeechCache:
    """Forgets first what has gone unused for longest."""

    def __init__(self, render: Render, speed: int) -> None:
        self._render, self._speed = render, speed
        self._worker = ThreadPoolExecutor(1)
        self._kept: OrderedDict[str, Future[FloatArray]] = OrderedDict()

    def request(self, text: str) -> Future[FloatArray]:
        """Does not block. A text at which the engine failed is tried again."""
        future = self._kept.pop(text, None)
        if future is None or (future.done() and future.exception()):
            future = self._worker.submit(spoken, self._render, text, self._speed)
        while len(self._kept) >= KEPT_TEXTS or self._bytes() > KEPT_BYTES:
            self._kept.popitem(last=False)
        self._kept[text] = future
        return future

    def close(self) -> None:
        """Drop what has not been begun."""
        self._worker.shutdown(wait=False, cancel_futures=True)

    def _bytes(self) -> int:
        return sum(future.result().nbytes for future in self._kept.values() if future.done() and not future.exception())


def spoken_word(render: Render, text: str, speed: int, soa: float) -> FloatArray:
    """A label as a stimulus: with a sharp onset, and spoken faster if it would not end before the next."""
    while True:
        wave = trimmed(decoded(render(text, speed)), start=_ONSET, end=_END)
        if not len(wave):
            raise SpellerError(f'The voice cannot say "{text}". Change that label, or output.voice.')
        if len(wave) <= to_samples(soa - GAP):
            return faded(wave, rise=_RISE, fall=_FALL)
        if speed >= FASTEST:
            raise SpellerError(f'"{text}" cannot be said within the SOA of {soa:g} s. Shorten it, or raise the soa.')
        speed = min(round(speed * _SPEED_UP), FASTEST)
