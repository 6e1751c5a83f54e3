"""Another program's codes in a live marker stream: translated with a map, and listed without one."""

import time
from collections import Counter

from speller.errors import SpellerError
from speller.events import Marker, Notice
from speller.paradigm.codes import MOST_CODES, CodeTranslator, is_ours
from speller.paradigm.map_template import ask_for_map, count_codes, list_codes
from speller.paradigm.marker_map import MarkerMap
from speller.streams.discovery import holds_text
from speller.streams.lsl import pylsl

LATE = 0.3  # seconds that a marker may be held up, which a pause must last longer to be believed
LISTING = 20.0  # seconds for which codes are collected: about one trial
FEWEST_WORDS = 10  # markers; fewer may be remarks before markers in our format
MOST_REMARKS = 5  # on codes that the map lacks


class MappedCodes:
    """Turns codes into our markers."""

    def __init__(self, marker_map: MarkerMap) -> None:
        self._translator = CodeTranslator(marker_map)
        self._delay = 0.0  # from the newest code's stamp to its arrival
        self._told: set[str] = set()
        self._remarks = 0

    def read(self, codes: list[Marker], info: pylsl.StreamInfo) -> list[Marker | Notice]:
        """Call it also when nothing has arrived, since a pause can end a trial."""
        now = pylsl.local_clock()
        if codes:
            self._delay = now - codes[-1].time
        stamped = [marker for code in codes for marker in self._translator.read(code.time, code.text)]
        stamped += self._translator.wait(now - self._delay - LATE)
        events: list[Marker | Notice] = [Marker(*marker) for marker in stamped]
        if self._remarks < MOST_REMARKS and (new := self._translator.unknown.keys() - self._told):
            self._told, self._remarks = self._told | new, self._remarks + 1
            events.append(
                Notice(f'"{info.name()}" sends codes that the map lacks, and are skipped: {list_codes(Counter(new))}.')
            )
        return events


class UnmappedCodes:
    """Passes markers on, and asks for a map if none of them is in our format."""

    def __init__(self) -> None:
        self._counts = Counter[str]()
        self._since: float | None = None  # the first code, on the monotonic clock
        self._is_settled = False

    def read(self, markers: list[Marker], info: pylsl.StreamInfo) -> list[Marker | Notice]:
        """Raises SpellerError for a stream of numbers, once its codes are known: it can never be used as it is."""
        events: list[Marker | Notice] = [*markers] if holds_text(info) else []
        self._is_settled = self._is_settled or any(is_ours(marker.text) for marker in markers)
        if self._is_settled:
            return events
        if len(self._counts) < MOST_CODES:
            self._counts += count_codes(marker.text for marker in markers)
        if self._since is None and self._counts:
            self._since = time.monotonic()
            if not holds_text(info):
                events.append(Notice(f'"{info.name()}" sends numbers. They are listed after {LISTING:.0f} s.', "info"))
        if self._since is None or time.monotonic() < self._since + LISTING:
            return events
        if not holds_text(info):
            raise SpellerError(f'The marker stream "{info.name()}" sends numbers. {ask_for_map(self._counts)}')
        if self._counts.total() >= FEWEST_WORDS:
            self._is_settled = True
            events.append(Notice(f'"{info.name()}" sends another program\'s markers. {ask_for_map(self._counts)}'))
        return events
