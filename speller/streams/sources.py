"""The kinds of source that a session can take its EEG from."""

from collections.abc import Callable, Sequence
from typing import Protocol

from speller.streams.boards.catalogue import BoardSettings
from speller.streams.boards.feed import BoardFeed
from speller.streams.discovery import Finder
from speller.streams.feeds import EEGEvent, EEGFeed


class EEGSource(Protocol):
    """Every stretch of samples starts with a Source and, if it ends, ends with a SourceEnded."""

    lost_since: float | None  # on the monotonic clock; None unless it has ended and is waited for

    def pull(self, marker_trend: float | None = None) -> Sequence[EEGEvent]:
        """All that has arrived, on the LSL clock, without waiting. Raises SpellerError if none ever can."""

    def close(self) -> None:
        """Let go of all that it holds. Nothing is pulled afterwards."""


# Each is opened with what names one source of its kind, such as the value of --stream.
SOURCES: dict[str, Callable[[str, Finder], EEGSource]] = {
    "lsl": EEGFeed,
    "board": lambda settings, _: BoardFeed(BoardSettings.decode(settings)),
}
