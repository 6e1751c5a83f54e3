"""Whether a protocol can be played, known before any process starts."""

from speller.errors import SpellerError
from speller.paradigm.protocol import Protocol
from speller.paradigm.sound import TONES
from speller.paradigm.steps import places


def check_sound(protocol: Protocol) -> None:
    """Refuse a protocol that needs more sounds than it has."""
    needed, sounds = places(protocol.layout), len(protocol.sound.files) or TONES
    if protocol.is_heard and needed > sounds:
        raise SpellerError(
            f"A trial of this layout needs {needed} sounds, and there are {sounds}. "
            "Use a layout with two steps, such as english-groups, or list more in sound.files."
        )
