"""Sending markers and simulated EEG."""

from collections.abc import Sequence

from speller.paradigm.markers import Payload, encode, without_text
from speller.streams import DEMO
from speller.streams.lsl import pylsl

MARKER_STREAM = "SpellerMarkers"


class MarkerOutlet:
    """The speller's marker stream. Making one announces it. A ``private`` one never tells what was typed."""

    def __init__(self, source_id: str, *, private: bool = False) -> None:
        name = "SpellerDemoMarkers" if source_id.startswith(DEMO) else MARKER_STREAM
        self._outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", source_id))
        self._private = private

    def send(self, payload: Payload, time: float) -> None:
        """Send a marker stamped ``time`` on the LSL clock."""
        self._outlet.push_sample([encode(without_text(payload) if self._private else payload)], time)


def eeg_outlet(name: str, channels: Sequence[str], rate: float, source_id: str) -> pylsl.StreamOutlet:
    """An outlet for microvolts."""
    info = pylsl.StreamInfo(name, "EEG", len(channels), rate, "float32", source_id)
    info.set_channel_labels(list(channels))
    info.set_channel_types("EEG")
    info.set_channel_units("microvolts")
    return pylsl.StreamOutlet(info)
