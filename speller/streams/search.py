"""Finding one stream, and its successor when its program restarts."""

import time
from typing import NamedTuple

from speller.eeg.stream_types import may_be_eeg
from speller.streams.discovery import Finder, Wanted
from speller.streams.lsl import pylsl

RETRY = 3.0  # seconds before a stream is tried again
OPENING = 3.0  # seconds that a program may take to open all its streams


class _Shape(NamedTuple):
    """What tells the streams of one program apart, where they share a source id."""

    name: str
    kind: str
    channels: int

    @classmethod
    def of(cls, info: pylsl.StreamInfo) -> "_Shape":
        return cls(info.name(), info.type().casefold(), info.channel_count())


class Search:
    """A successor has the same source id or name, and holds the same kind of signal."""

    def __init__(self, wanted: Wanted, finder: Finder, wait: float) -> None:
        self._wanted, self._finder = wanted, finder
        self._deadline = time.monotonic() + wait
        self._found: pylsl.StreamInfo | None = None
        self._rivals: set[str] = set()  # uids in sight while it ran, which therefore are other devices
        self._siblings: set[_Shape] = set()  # of its program's other streams, such as motion and pulse
        self._own: set[_Shape] = set()  # of the streams that have served
        self._first_seen: dict[str, float] = {}  # by uid
        self._tried: dict[str, float] = {}

    def next(self) -> pylsl.StreamInfo | None:
        """A stream to open, if there is one. The first search raises SpellerError after ``wait`` seconds."""
        now = time.monotonic()
        if self._found is None:
            self._found = self._finder.find(self._wanted)
            if self._found is None and now > self._deadline:
                raise self._finder.not_found(self._wanted)
            if self._found:
                self._rivals = {info.uid() for info in self._finder.seen()} - {self._found.uid()}
                self.note_rivals(self._found)
            return self._found
        self._tried = {uid: when for uid, when in self._tried.items() if now < when + RETRY}
        for info in self._successors(self._found, now):
            if info.uid() not in self._tried:
                self._tried[info.uid()] = now
                return info
        return None

    def note_rivals(self, ours: pylsl.StreamInfo) -> None:
        """What appears while ``ours`` runs is another device or another signal, and may never take its place.

        Its like with the same source id may: a program that restarts can open its new stream before closing the old.
        """
        self._found, seen = ours, self._finder.seen()
        self._rivals |= {info.uid() for info in seen if not _share_source(info, ours)} - {ours.uid()}
        self._own.add(_Shape.of(ours))
        self._siblings = (self._siblings | set(map(_Shape.of, seen))) - self._own

    def _successors(self, ours: pylsl.StreamInfo, now: float) -> list[pylsl.StreamInfo]:
        """The likeliest first. One with other channels counts only once its like has had time to appear."""
        related = [
            info
            for info in self._finder.seen()
            if self._wanted.is_kind(info) and info.uid() not in self._rivals and _Shape.of(info) not in self._siblings
            if _share_source(info, ours) or (info.name() == ours.name() and not self._is_a_spellers())
            if info.type().casefold() == ours.type().casefold() or (may_be_eeg(info.type()) and may_be_eeg(ours.type()))
        ]
        related.sort(key=lambda info: (not _share_source(info, ours), info.name() != ours.name()))
        self._first_seen = {info.uid(): self._first_seen.get(info.uid(), now) for info in related}
        alike = [info for info in related if info.channel_count() == ours.channel_count()]
        return alike or [info for info in related if now > self._first_seen[info.uid()] + OPENING]

    def _is_a_spellers(self) -> bool:
        """Another speller's markers have the same name as ours, and must never stand in for them."""
        return self._wanted.kind == "marker" and self._wanted.name.startswith("speller-")


def _share_source(one: pylsl.StreamInfo, other: pylsl.StreamInfo) -> bool:
    return bool(one.source_id() == other.source_id() != "")
