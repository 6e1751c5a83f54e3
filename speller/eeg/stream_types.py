"""Which of several streams may hold the EEG, by their declared types. Live streams and XDF files share this rule."""

from collections.abc import Callable, Iterable
from typing import TypeVar

Stream = TypeVar("Stream")

_VAGUE = ("", "exg", "signal", "data", "raw", "electrophysiology")  # a stream of any other type must be named
_MARKERS = ("markers", "marker", "events", "event", "stim", "stimulations", "triggers", "trigger")


def may_be_eeg(kind: str) -> bool:
    """Whether a stream of this type can be taken for EEG without being named."""
    return kind.strip().casefold() in ("eeg", *_VAGUE)


def is_marker_type(kind: str) -> bool:
    """Whether this type says that a stream holds events."""
    return kind.strip().casefold() in _MARKERS


def likeliest_eeg(streams: Iterable[Stream], kind: Callable[[Stream], str]) -> list[Stream]:
    """Those of type EEG; if there are none, those of a vague type."""
    possible = [stream for stream in streams if may_be_eeg(kind(stream))]
    return [stream for stream in possible if kind(stream).strip().casefold() == "eeg"] or possible
