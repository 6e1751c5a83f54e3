"""Speech as samples: announcements, which are made ahead of their turn and kept, and labels as stimuli."""

from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from speller.arrays import FloatArray
from speller.display.sound.samples import decoded, equally_loud, faded, to_samples, trimmed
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
