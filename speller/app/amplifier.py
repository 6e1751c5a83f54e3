"""The simulated participant on real LSL."""

import time
from collections.abc import Callable
from contextlib import suppress

from speller.errors import SpellerError
from speller.paradigm.layout import Layout
from speller.paradigm.markers import BadMarker, decode
from speller.simulation.participant import Participant, Person
from speller.storage import shared_screen
from speller.streams.discovery import Finder, Wanted
from speller.streams.inlets import MarkerInlet
from speller.streams.lsl import LostError, pylsl
from speller.streams.outlets import MARKER_STREAM, eeg_outlet

DELAY = 0.03  # seconds that samples are held back, so that each flash is known before the EEG that follows it


def run_amplifier(
    person: Person, layout: Layout, *, source_id: str, name: str, markers: str = "", idle: Callable[[], object]
) -> None:
    """Stream until ``idle`` raises, watching the ``markers`` stream, or else any speller's, whenever it is there."""
    participant = Participant(person, layout, start=pylsl.local_clock())
    wanted, finder = Wanted("marker", markers or MARKER_STREAM), Finder()
    inlet: MarkerInlet | None = None
    outlet = None
    tried = set()
    while True:
        idle()
        if inlet is None and (new := [info for info in wanted.pick(finder.seen()) if info.uid() not in tried]):
            tried.add(new[0].uid())
            with suppress(SpellerError):
                inlet = MarkerInlet(new[0])
        if outlet is None and (inlet or not markers):  # a demo starts at the first EEG, and no cue may be missed
            outlet = eeg_outlet(name, participant.brain.channels, person.rate, source_id)
        try:
            for marker in inlet.pull() if inlet else ():
                with suppress(BadMarker):
                    payload = decode(marker.text)
                    for seen in shared_screen.shown(source_id) if payload.get("private") else [payload]:
                        participant.see(marker.time, seen)
        except LostError:
            inlet = None
        times, data = participant.read(pylsl.local_clock() - DELAY)
        if outlet and len(times):
            outlet.push_chunk(data, times.tolist())
        time.sleep(0.02)
