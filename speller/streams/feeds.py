"""Streams that are found, watched, and found again when they are lost."""

import time
from contextlib import suppress

from speller.eeg.timestamps.alignment import NEAR
from speller.errors import SpellerError
from speller.events import Marker, Notice, Samples, Source, SourceEnded
from speller.streams.discovery import Finder, Wanted, describe
from speller.streams.inlets import EEGInlet, MarkerInlet
from speller.streams.lsl import LostError, pylsl

WAIT = 30.0  # seconds for a stream to appear and send
STALL = 3.5  # seconds without a sample


class _Search:
    """Finds one stream, and later its successor: one with the same source id, or else the same name."""

    def __init__(self, wanted: Wanted, finder: Finder) -> None:
        self._wanted, self._finder = wanted, finder
        self._deadline = time.monotonic() + WAIT
        self._found: pylsl.StreamInfo | None = None
        self._rivals: set[str] = set()  # uids in sight while it ran, which therefore are other devices
        self._tried: dict[str, float] = {}

    def next(self) -> pylsl.StreamInfo | None:
        """A stream to open, if there is one. The first search raises SpellerError after its time."""
        if self._found is None:
            self._found = self._finder.find(self._wanted)
            if self._found is None and time.monotonic() > self._deadline:
                raise self._finder.not_found(self._wanted)
            if self._found:
                self._rivals = {info.uid() for info in self._finder.seen()} - {self._found.uid()}
            return self._found
        seen = [i for i in self._finder.seen() if self._wanted.is_kind(i) and i.uid() not in self._rivals]
        same = [info for info in seen if info.source_id() == self._found.source_id() != ""]
        if not self._is_ours():
            same += [info for info in seen if info.name() == self._found.name()]
        now = time.monotonic()
        self._tried = {uid: when for uid, when in self._tried.items() if now < when + 3}
        for info in same:
            if info.uid() not in self._tried:
                self._tried[info.uid()] = now
                return info
        return None

    def note_rivals(self, ours: pylsl.StreamInfo) -> None:
        """What appears while ``ours`` runs is another device, and may never take its place.

        One with the same source id is not: a program that restarts may open its new stream before closing the old.
        """
        others = (info for info in self._finder.seen() if not info.source_id() == ours.source_id() != "")
        self._rivals |= {info.uid() for info in others} - {ours.uid()}

    def _is_ours(self) -> bool:
        """Another speller's markers have the same name as ours, and must never stand in for them."""
        return self._wanted.kind == "marker" and self._wanted.name.startswith("speller-")


class MarkerFeed:
    """The marker stream."""

    def __init__(self, name: str, finder: Finder) -> None:
        self._search = _Search(Wanted("marker", name), finder)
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
        try:
            markers = self._inlet.pull() if self._inlet else []
        except LostError:
            self._inlet, self.lost_since = None, time.monotonic()
            return [Notice("The marker stream is gone. Waiting for it to return.")]
        if self._warned or not markers or not abs(ahead := markers[-1].time - pylsl.local_clock()) > NEAR:
            return list(markers)
        self._warned = True
        off = f"A marker is stamped {abs(ahead):.0f} s {'ahead of' if ahead > 0 else 'behind'} the LSL clock."
        return [*markers, Notice(f"{off} If trials go undecided, stamp the markers with LSL's local_clock().")]


class EEGFeed:
    """The EEG stream. Every stretch of samples starts with a Source and, if it ends, ends with a SourceEnded."""

    def __init__(self, name: str, finder: Finder) -> None:
        self._search = _Search(Wanted("EEG", name), finder)
        self._inlet: EEGInlet | None = None
        self._source: Source | None = None
        self._heard = 0.0
        self.lost_since: float | None = None  # on the monotonic clock

    def pull(self, marker_trend: float | None = None) -> list[Source | Samples | SourceEnded | Notice]:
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
            if self._source is None and self._inlet and now > self._heard + WAIT / 2:
                raise SpellerError(f"The stream {describe(self._inlet.info)} sends no samples. Start the amplifier.")
            return [*arrived, *(self._end("sends no samples", stalled=True) if now > self._heard + STALL else [])]
        events: list[Source | Samples | SourceEnded | Notice] = list(arrived)
        sources = [event for event in arrived if isinstance(event, Source)]
        if self.lost_since and self._source:
            back = Notice(f"The EEG is back after {now - self._heard:.0f} s.", "info")
            events = [back, *([] if sources else [self._source]), *events]
        if self._inlet and int(now) != int(self._heard):  # once a second
            self._search.note_rivals(self._inlet.info)
        self._source, self._heard, self.lost_since = sources[-1] if sources else self._source, now, None
        return events

    def _connect(self) -> None:
        info = self._search.next()
        if info is None or (self._inlet and self._inlet.info.uid() == info.uid()):
            return
        if self._source is None:
            self._inlet, self._heard = EEGInlet(info), time.monotonic()
            return
        with suppress(SpellerError):  # a dead outlet stays in sight for a while
            self._inlet = EEGInlet(info)

    def _end(self, problem: str, *, stalled: bool) -> list[Source | Samples | SourceEnded | Notice]:
        if self._source is None:
            if stalled:
                return []
            raise SpellerError("The EEG stream ended as soon as it was opened. Restart its program.")
        if self.lost_since:
            return []
        self.lost_since = time.monotonic()
        reason = f'The EEG stream "{self._source.name}" {problem}. Waiting for it to return.'
        return [SourceEnded(reason, stalled)]
