"""Speech as samples, made ahead of its turn on a thread of its own, and kept for the next time."""

from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from speller.arrays import FloatArray
from speller.display.sound.samples import decoded, equally_loud, faded, trimmed
from speller.paradigm.sound import MAX_SPOKEN

KEPT_BYTES, KEPT_TEXTS = 32_000_000, 500  # the bytes hold nearly three minutes
_SILENCE = -50.0  # dB against the peak
_EDGE = 0.003  # seconds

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
