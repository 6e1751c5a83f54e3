"""Whether a protocol can be played, known before any process starts. It needs no device and no speech engine."""

from speller.display.sound.directions import CHANNELS
from speller.display.sound.files import read_sound
from speller.errors import SpellerError
from speller.limits import MAX_STIMULI
from speller.paradigm.layout import Layout
from speller.paradigm.protocol import Protocol
from speller.paradigm.sound import TONES
from speller.paradigm.steps import places


def check_sound(protocol: Protocol) -> None:
    """Refuse a protocol that needs more sounds than it has, or whose files cannot be played."""
    sound, layout = protocol.sound, protocol.layout
    if not protocol.is_heard:
        return
    if sound.stimuli == "words" and not sound.files:
        _check_labels(layout)
    elif (needed := places(layout)) > (sounds := len(sound.files) or TONES):
        raise SpellerError(
            f"A trial of this layout needs {needed} sounds, and there are {sounds}. "
            "Use a layout with two steps, such as english-groups, or list more in sound.files."
        )
    for name in sound.files:
        read_sound(name, CHANNELS[sound.speakers])


def _check_labels(layout: Layout) -> None:
    changing = any(layout.find("suggestion", page) or layout.find("phrase", page) for page in layout.all_pages)
    if layout.steps == 2 or changing or places(layout) > MAX_STIMULI:
        raise SpellerError(
            f"Spoken words need a layout of at most {MAX_STIMULI} fixed keys in one step, such as english-yesno. "
            'Use one, or set sound.stimuli = "tones".'
        )
