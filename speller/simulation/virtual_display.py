"""A display and an amplifier with no window or stream, for headless sessions."""

from collections.abc import Callable

from speller.events import Marker, Samples
from speller.paradigm.markers import encode, without_text
from speller.paradigm.playback import Playback, Step
from speller.paradigm.protocol import Protocol
from speller.session.conductor import opening_scene
from speller.simulation.participant import Participant

FRAME = 1 / 60  # the shortest step


class VirtualDisplay:
    """Plays orders to a simulated participant on a virtual clock. With ``private``, its markers hide the text."""

    def __init__(self, protocol: Protocol, participant: Participant, *, now: float = 0.0, private: bool = False):
        self.now = now
        self._playback = Playback(opening_scene(protocol), flash=protocol.design.flash, soa=protocol.design.soa)
        self.obey = self._playback.obey
        self._participant, self._speed, self._is_private = participant, protocol.sound.speed, private

    def play_step(self, feed: Callable[[Marker | Samples], None]) -> Step:
        """Show the next step, and ``feed`` its markers and then the EEG up to its end."""
        step = self._playback.next_step()
        assert step is not None
        for marker in step.markers:
            self._participant.see(self.now, marker)
            feed(Marker(self.now, encode(without_text(marker) if self._is_private else marker)))
        self.now += step.estimated_seconds(self._speed) or FRAME
        times, data = self._participant.read(self.now)
        if len(times):
            feed(Samples(times, data))
        return step
