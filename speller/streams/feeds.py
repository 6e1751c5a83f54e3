"""Streams that are found, watched, and found again when they are lost. Another program's codes become our markers."""

import time
from contextlib import suppress

from speller.eeg.timestamps import NEAR
from speller.errors import SpellerError
from speller.events import Marker, Notice, Samples, Source, SourceEnded
from speller.paradigm.marker_map import MOST_CODES, CodeCounts, CodeTranslator, MarkerMap, is_ours
from speller.streams.discovery import Finder, Search, Wanted, describe, holds_text
from speller.streams.inlets import EEGInlet, MarkerInlet
from speller.streams.lsl import LostError, pylsl

LATE = 0.3  # seconds that a marker may be held up, which a pause must last longer to be believed
LISTING = 20.0  # seconds for which codes are collected: about one trial
FEWEST_WORDS = 10  # markers; fewer may be remarks before markers in our format
MOST_REMARKS = 5  # on codes that the map lacks
WAIT = 30.0  # seconds for a stream to appear and send
STALL = 3.5  # seconds without a sample

EEGEvent = Source | Samples | SourceEnded | Notice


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
        if self._remarks < MOST_REMARKS and (new := self._translator.unknown - self._told):
            self._told, self._remarks = self._told | new, self._remarks + 1
            events.append(
                Notice(f'"{info.name()}" sends codes that the map lacks, and are skipped: {CodeCounts(new).listed()}.')
            )
        return events


class UnmappedCodes:
    """Passes markers on, and asks for a map if none of them is in our format."""

    def __init__(self) -> None:
        self._counts = CodeCounts()
        self._since: float | None = None  # the first code, on the monotonic clock
        self._is_settled = False

    def read(self, markers: list[Marker], info: pylsl.StreamInfo) -> list[Marker | Notice]:
        """Raises SpellerError for a stream of numbers, once its codes are known: it can never be used as it is."""
        events: list[Marker | Notice] = [*markers] if holds_text(info) else []
        self._is_settled = self._is_settled or any(is_ours(marker.text) for marker in markers)
        if self._is_settled:
            return events
        if len(self._counts) < MOST_CODES:
            self._counts.count(marker.text for marker in markers)
        if self._since is None and self._counts:
            self._since = time.monotonic()
            if not holds_text(info):
                events.append(Notice(f'"{info.name()}" sends numbers. They are listed after {LISTING:.0f} s.', "info"))
        if self._since is None or time.monotonic() < self._since + LISTING:
            return events
        if not holds_text(info):
            raise SpellerError(f'The marker stream "{info.name()}" sends numbers. {self._counts.ask_for_map()}')
        if self._counts.total() >= FEWEST_WORDS:
            self._is_settled = True
            events.append(Notice(f'"{info.name()}" sends another program\'s markers. {self._counts.ask_for_map()}'))
        return events


class MarkerFeed:
    """The marker stream. With ``marker_map``, another program's codes arrive as our markers."""

    def __init__(self, name: str, finder: Finder, marker_map: MarkerMap | None = None) -> None:
        self._search = Search(Wanted("marker", name), finder, WAIT)
        self._codes = MappedCodes(marker_map) if marker_map else UnmappedCodes()
        self._inlet: MarkerInlet | None = None
        self._warned = False
        self.lost_since: float | None = None  # on the monotonic clock

    @property
    def connected(self) -> bool:
        """Whether a marker sent now would arrive."""
        return self._inlet is not None

    @property
    def trend(self) -> float | None:
        """The seconds by which markers arrive later each second, if known."""
        return self._inlet.delays.trend if self._inlet else None

    def pull(self) -> list[Marker | Notice]:
        """All that has arrived."""
        if self._inlet is None and (info := self._search.next()):
            with suppress(*([SpellerError] if self.lost_since else [])):  # a dead outlet stays in sight for a while
                self._inlet, self.lost_since = MarkerInlet(info), None
        if self._inlet is None:
            return []
        try:
            markers = self._inlet.pull()
        except LostError:
            self._inlet, self.lost_since = None, time.monotonic()
            return [Notice("The marker stream is gone. Waiting for it to return.")]
        events = self._codes.read(markers, self._inlet.info)
        if self._warned or not markers or not abs(ahead := markers[-1].time - pylsl.local_clock()) > NEAR:
            return events
        self._warned = True
        off = f"A marker is stamped {abs(ahead):.0f} s {'ahead of' if ahead > 0 else 'behind'} the LSL clock."
        return [*events, Notice(f"{off} If trials go undecided, stamp the markers with LSL's local_clock().")]


class EEGFeed:
    """The EEG stream. Every stretch of samples starts with a Source and, if it ends, ends with a SourceEnded."""

    def __init__(self, name: str, finder: Finder) -> None:
        self._search = Search(Wanted("EEG", name), finder, WAIT)
        self._inlet: EEGInlet | None = None
        self._source: Source | None = None
        self._last_arrival = 0.0
        self.lost_since: float | None = None  # on the monotonic clock

    def pull(self, marker_trend: float | None = None) -> list[EEGEvent]:
        """All that has arrived. ``marker_trend`` tells whether drifting stamps are the EEG's own fault."""
        now = time.monotonic()
        if self._inlet is None or self.lost_since:
            self._connect()
        try:
            arrived = self._inlet.pull(marker_trend) if self._inlet else []
        except LostError:
            self._inlet = None
            return self._end("is gone: its program ended, or the network dropped", stalled=False)
        if not any(isinstance(event, Source | Samples) for event in arrived):
            if self._source is None and self._inlet and now > self._last_arrival + WAIT / 2:
                raise SpellerError(f"The stream {describe(self._inlet.info)} sends no samples. Start the amplifier.")
            is_stalled = self._source and now > self._last_arrival + STALL
            return [*arrived, *(self._end("sends no samples", stalled=True) if is_stalled else [])]
        events: list[EEGEvent] = list(arrived)
        sources = [event for event in arrived if isinstance(event, Source)]
        if self.lost_since and self._source:
            back = Notice(f"The EEG is back after {now - self._last_arrival:.0f} s.", "info")
            events = [back, *([] if sources else [self._source]), *events]
        if self._inlet and int(now) != int(self._last_arrival):  # once a second
            self._search.note_other_streams(self._inlet.info)
        self._source, self._last_arrival, self.lost_since = sources[-1] if sources else self._source, now, None
        return events

    def close(self) -> None:
        """Let go of the stream."""
        self._inlet = None

    def _connect(self) -> None:
        info = self._search.next()
        if info is None or (self._inlet and self._inlet.info.uid() == info.uid()):
            return
        if self._source is None:
            self._inlet, self._last_arrival = EEGInlet(info), time.monotonic()
            return
        with suppress(SpellerError):  # a dead outlet stays in sight for a while
            self._inlet = EEGInlet(info)

    def _end(self, problem: str, *, stalled: bool) -> list[EEGEvent]:
        if self._source is None:
            raise SpellerError("The EEG stream ended as soon as it was opened. Restart its program.")
        if self.lost_since:
            return []
        self.lost_since = time.monotonic()
        reason = f'The EEG stream "{self._source.name}" {problem}. Waiting for it to return.'
        return [SourceEnded(reason, stalled)]
