"""Finding the stream that was asked for."""

import time
from dataclasses import dataclass
from typing import Literal

from speller.eeg.stream_types import is_marker_type, likeliest_eeg
from speller.errors import SpellerError
from speller.streams import DEMO
from speller.streams.lsl import pylsl

SETTLE = 1.2  # seconds until every outlet has answered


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
