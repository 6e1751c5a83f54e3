"""How a protocol sounds, and what it says."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from speller.paradigm.settings import Settings

TONES = 6  # that we generate
SOFTEST, LOUDEST = -60.0, -6.0  # the peak of any sound, in decibels below the device's full scale
SLOWEST, USUAL_SPEED, FASTEST = 80, 175, 400  # words a minute
MAX_SPOKEN = 2000  # characters of an utterance, counted from its end
AFTER_SPEECH = 0.1  # seconds of silence that end each utterance
# Seconds that an utterance takes at that speed: once, for each character, and for each mark that makes a pause.
# They are fitted to eSpeak on what the narrator says, and include AFTER_SPEECH.
_UTTERANCE, _CHARACTER, _MARK = 0.35, 0.045, 0.32
_SLOWING = 1.1  # eSpeak's pauses change more with the speed than its words do


class Sound(Settings):
    """The ``[sound]`` table."""

    device: str = ""  # part of an output device's name; by default, the system's
    speakers: Literal["headphones", "six"] = "headphones"
    stimuli: Literal["tones", "words"] = "tones"  # words are the keys' labels, spoken
    files: tuple[str, ...] = ()  # the lab's own sounds in the order of the cells, in place of those
    volume: float = Field(-30.0, ge=SOFTEST, le=LOUDEST)  # at the start
    speed: int = Field(USUAL_SPEED, ge=SLOWEST, le=FASTEST)  # of speech
    groups: bool = True  # name the fixed groups before each first step
    practice: bool = True  # teach the sounds before the first trial


@dataclass(frozen=True)
class Utterance:
    """Words to say: from the direction of a ``cell``'s sound, or else from straight ahead."""

    text: str
    cell: int | None = None

    def seconds(self, speed: int) -> float:
        """About how long it takes. A virtual clock counts this, so it errs on the long side."""
        marks = sum(character in ".,:;?!" for character in self.text[:-1])
        return (_UTTERANCE + _CHARACTER * len(self.text) + _MARK * marks) * (USUAL_SPEED / speed) ** _SLOWING
