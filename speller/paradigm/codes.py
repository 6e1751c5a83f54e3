"""Another program's codes in, our markers out."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

from speller.paradigm.marker_map import MarkerMap, tidy_code
from speller.paradigm.markers import BadMarker, decode, encode
from speller.paradigm.trials import FILLER

Stamped = tuple[float, str]  # a marker's time and text
MOST_CODES = 1000  # different ones that are kept count of
OFF = ("", "0")  # what a trigger line rests at


def is_ours(text: str) -> bool:
    """Whether a marker is in our own format, and so needs no map."""
    with suppress(BadMarker):
        return text.lstrip().startswith("{") and bool(decode(text))
    return False


class CodeTranslator:
    """Follows one source of codes, in order of time. Markers in our own format pass unchanged."""

    def __init__(self, marker_map: MarkerMap) -> None:
        self.unknown = Counter[str]()  # codes that the map lacks, which are skipped
        self._map = marker_map
        self._may_begin = not marker_map.start  # the next flash begins a trial, if none is under way
        self._last_flash: float | None = None  # of the trial under way

    def read(self, time: float, text: str) -> list[Stamped]:
        """The markers that follow from one code."""
        markers, code = self.wait(time), tidy_code(text)
        match self._map.look_up(code):
            case ("flashes" | "fillers", symbols):
                markers += self._flash(time, code, symbols)
            case ("start", _):
                markers += self.finish()
                self._may_begin = True
            case ("end", _):
                markers += self.finish()
            case ("cues", (symbol,)):
                markers.append((time, encode({"event": "cue", "symbol": symbol})))
            case None if is_ours(text):
                markers.append((time, text))
            case None if code not in OFF and (code in self.unknown or len(self.unknown) < MOST_CODES):
                self.unknown[code] += 1
        return markers

    def read_all(self, codes: Iterable[Stamped]) -> list[Stamped]:
        """The markers of a whole recording."""
        markers = [marker for time, text in codes for marker in self.read(time, text)]
        return markers + self.finish()

    def wait(self, now: float) -> list[Stamped]:
        """The end of the trial under way, if no flash has come for long enough by ``now``."""
        has_paused = self._last_flash is not None and now - self._last_flash > self._map.ending_pause
        return self.finish() if has_paused else []

    def finish(self) -> list[Stamped]:
        """The end of the trial under way, if there is one."""
        if self._last_flash is None:
            return []
        time, self._last_flash, self._may_begin = self._last_flash, None, not self._map.start
        return [(time, encode({"event": "trial_end"}))]

    def _flash(self, time: float, code: str, symbols: tuple[str, ...]) -> list[Stamped]:
        named = {} if symbols else {"stimulus": f"{FILLER}-{code}"}  # each may evoke a response of its own
        markers = [(time, encode({"event": "flash", "symbols": symbols, "code": code, **named}))]
        if self._last_flash is None:
            if not self._may_begin:
                return []
            markers.insert(0, (time, encode({"event": "trial_start", "symbols": self._map.symbols})))
        self._last_flash = time
        return markers
