"""Finding the stream that was asked for, and its successor when its program restarts."""

import time
from dataclasses import dataclass
from typing import Literal

from speller.eeg.channels.labels import is_marker_type, likeliest_eeg, may_be_eeg
from speller.errors import SpellerError
from speller.streams import DEMO
from speller.streams.lsl import pylsl

SETTLE = 1.2  # seconds until every outlet has answered
RETRY = 3.0  # seconds before a stream is tried again
OPENING = 3.0  # seconds that a program may take to open all its streams

_Signature = tuple[str, str, int]


@dataclass(frozen=True)
class Wanted:
    """A stream by name, source id or uid. With no name, the only one of its kind."""

    kind: Literal["EEG", "marker"]
    name: str = ""

    @property
    def option(self) -> str:
        """The option that names it."""
        return "--stream" if self.kind == "EEG" else "--markers"

    def pick(self, seen: list[pylsl.StreamInfo]) -> list[pylsl.StreamInfo]:
        """The streams that may be meant. Of several with the name, the type decides."""
        usable = [info for info in seen if self.is_kind(info)]
        if self.name:
            named = [info for info in usable if self.name in (info.name(), info.source_id(), info.uid())]
            return self._likeliest(named) or named
        return self._likeliest([info for info in usable if not info.source_id().startswith(DEMO)])

    def is_kind(self, info: pylsl.StreamInfo) -> bool:
        """Whether this stream could serve at all."""
        if self.kind == "EEG":
            return not holds_text(info)
        return (
            holds_text(info) or is_marker_type(info.type()) or (info.channel_count() == 1 and not info.nominal_srate())
        )

    def _likeliest(self, streams: list[pylsl.StreamInfo]) -> list[pylsl.StreamInfo]:
        if self.kind == "EEG":
            return likeliest_eeg(streams, pylsl.StreamInfo.type)
        texts = list(filter(holds_text, streams))
        typed = [info for info in texts or streams if is_marker_type(info.type())]
        return [info for info in typed if info.type().lower() == "markers"] or typed or texts


def holds_text(info: pylsl.StreamInfo) -> bool:
    """Whether its samples are strings."""
    return bool(info.channel_format() == pylsl.cf_string)


def describe(info: pylsl.StreamInfo) -> str:
    """A stream in a few words."""
    if holds_text(info):
        return f'"{info.name()}"'
    return f'"{info.name()}" ({info.channel_count()} channels, {info.nominal_srate():g} Hz)'


def address(info: pylsl.StreamInfo, seen: list[pylsl.StreamInfo]) -> str:
    """The plainest text that names this stream and no other of those ``seen``."""
    others = {text for i in seen if i.uid() != info.uid() for text in (i.name(), i.source_id())}
    return next(text for text in (info.name(), info.source_id(), info.uid()) if text and text not in others)


class Finder:
    """Looks for streams in the background. Nothing here blocks."""

    def __init__(self) -> None:
        self._resolver, self._began = pylsl.ContinuousResolver(forget_after=4.0), time.monotonic()

    def seen(self) -> list[pylsl.StreamInfo]:
        """All streams in sight."""
        return list(self._resolver.results())

    def find(self, wanted: Wanted) -> pylsl.StreamInfo | None:
        """The stream, once it is there. If several fit, the error lists them."""
        found = wanted.pick(seen := self.seen())
        is_exact = len(found) == 1 and wanted.name not in ("", found[0].name())
        if not is_exact and time.monotonic() < self._began + SETTLE:
            return None
        if len(found) > 1:
            choices = [f'\n  {wanted.option} "{address(i, seen)}" for {describe(i)} on {i.hostname()}' for i in found]
            raise SpellerError(f"Several {wanted.kind} streams fit. Choose one:{''.join(choices)}")
        return found[0] if found else None

    def not_found(self, wanted: Wanted) -> SpellerError:
        """The error for having waited in vain."""
        others = ", ".join(describe(info) for info in self.seen() if wanted.is_kind(info))
        missing = f"No {wanted.kind} stream " + (f'is named "{wanted.name}".' if wanted.name else "was found.")
        fix = f"Found: {others}. Choose it with {wanted.option}." if others else "Start the program that sends it."
        return SpellerError(f"{missing} {fix}")


class Search:
    """Finds one stream, and later its successors, which have its source id or name and the same kind of signal."""

    def __init__(self, wanted: Wanted, finder: Finder, wait: float) -> None:
        self._wanted, self._finder = wanted, finder
        self._deadline = time.monotonic() + wait
        self._found: pylsl.StreamInfo | None = None
        self._other_devices: set[str] = set()  # uids in sight while it ran, which therefore are other devices
        self._siblings: set[_Signature] = set()  # of its program's other streams, such as motion and pulse
        self._own: set[_Signature] = set()  # of the streams that have served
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
                self._other_devices = {info.uid() for info in self._finder.seen()} - {self._found.uid()}
                self.note_other_streams(self._found)
            return self._found
        self._tried = {uid: when for uid, when in self._tried.items() if now < when + RETRY}
        for info in self._successors(self._found, now):
            if info.uid() not in self._tried:
                self._tried[info.uid()] = now
                return info
        return None

    def note_other_streams(self, ours: pylsl.StreamInfo) -> None:
        """What appears while ``ours`` runs is another device or another signal, and may never take its place.

        A stream with the same source id and signature may, as a restarting program can open it before closing the old.
        """
        self._found, seen = ours, self._finder.seen()
        self._other_devices |= {info.uid() for info in seen if not _share_source(info, ours)} - {ours.uid()}
        self._own.add(_signature(ours))
        self._siblings = (self._siblings | set(map(_signature, seen))) - self._own

    def _successors(self, ours: pylsl.StreamInfo, now: float) -> list[pylsl.StreamInfo]:
        """The likeliest first. One with other channels counts only once a matching one has had time to appear."""
        related = [info for info in self._finder.seen() if self._may_succeed(info, ours)]
        related.sort(key=lambda info: (not _share_source(info, ours), info.name() != ours.name()))
        self._first_seen = {info.uid(): self._first_seen.get(info.uid(), now) for info in related}
        alike = [info for info in related if info.channel_count() == ours.channel_count()]
        return alike or [info for info in related if now > self._first_seen[info.uid()] + OPENING]

    def _may_succeed(self, info: pylsl.StreamInfo, ours: pylsl.StreamInfo) -> bool:
        if not self._wanted.is_kind(info) or info.uid() in self._other_devices or _signature(info) in self._siblings:
            return False
        # Another speller's markers have the same name as ours, and must never stand in for them.
        name_counts = not (self._wanted.kind == "marker" and self._wanted.name.startswith("speller-"))
        if not (_share_source(info, ours) or (name_counts and info.name() == ours.name())):
            return False
        return info.type().casefold() == ours.type().casefold() or (may_be_eeg(info.type()) and may_be_eeg(ours.type()))


def _signature(info: pylsl.StreamInfo) -> _Signature:
    """What tells the streams of one program apart, where they share a source id."""
    return info.name(), info.type().casefold(), info.channel_count()


def _share_source(one: pylsl.StreamInfo, other: pylsl.StreamInfo) -> bool:
    return bool(one.source_id() == other.source_id() != "")
