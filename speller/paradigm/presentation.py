"""The tables of a protocol that say what is presented: the flash design, the style, the sound and the prompts."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from speller.limits import MAX_QUESTION
from speller.paradigm.settings import Settings

Colour = Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")]

# Orange, blue, green, yellow, pink and silver: of similar lightness, and apart in simulated colour blindness too
_PALETTE = ("#e59453", "#5ca4ff", "#39e39f", "#d5cb34", "#d98fb6", "#bcc8ee")

TONES = 6  # that we generate
SOFTEST, LOUDEST = -60.0, -6.0  # the peak of any sound, in decibels below the device's full scale
SLOWEST, USUAL_SPEED, FASTEST = 80, 175, 400  # words a minute
MAX_SPOKEN = 2000  # characters of an utterance, counted from its end
AFTER_SPEECH = 0.1  # seconds of silence that end each utterance
# Seconds that an utterance takes at that speed: once, for each character, and for each mark that makes a pause.
# They are fitted to eSpeak on what the narrator says, and include AFTER_SPEECH.
_UTTERANCE, _CHARACTER, _MARK = 0.35, 0.045, 0.32
_SLOWING = 1.1  # eSpeak's pauses change more with the speed than its words do

QuestionText = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=MAX_QUESTION)]

_NAMES = {
    "_": "space",
    "⌫": "backspace",
    ".": "full stop",
    ",": "comma",
    "?": "question mark",
    "!": "exclamation mark",
    "'": "apostrophe",
    "-": "hyphen",
    ":": "colon",
    "/": "slash",
}


class Design(Settings):
    """A file in ``sequences``. Times are in seconds."""

    kind: Literal["row-column", "pseudo-random", "checkerboard", "single", "hubner", "adaptive"] = "pseudo-random"
    group_size: int = Field(6, ge=1)  # cells a flash, for pseudo-random; the most, for adaptive
    repetitions: int = Field(10, ge=1, le=100)  # rounds a trial
    flash: float = Field(0.075, ge=0.005, le=2)
    soa: float = Field(0.125, ge=0.06, le=5)  # faster flashing nears the rates that most often provoke seizures

    @model_validator(mode="after")
    def _flash_fits(self) -> Self:
        if self.flash >= self.soa:
            raise ValueError(f"flash ({self.flash} s) must be shorter than soa ({self.soa} s)")
        return self


class Style(Settings):
    """A file in ``stimuli/styles``."""

    highlight: Literal["brighten", "colour", "hubner", "image"] = "brighten"
    image: str = ""  # a picture for the image highlight; empty for the drawn face
    background: Colour = "#0b0e14"
    dim: Colour = "#697386"
    lit: Colour = "#ffffff"
    text: Colour = "#e6eaf2"
    cue: Colour = "#58a6ff"
    feedback: Colour = "#4cd4a0"
    wrong: Colour = "#ff8577"  # a mistake in copy spelling
    suggestion: Colour = "#6c9bd2"  # suggested words and phrases at rest
    command: Colour = "#b08f5a"  # command keys at rest
    hint: Colour = "#f0c674"
    palette: tuple[Colour, ...] = Field(_PALETTE, min_length=6, max_length=6)  # of centre's shapes and rsvp's keys
    symbol_size: float = Field(0.5, ge=0.2, le=0.8)  # of a cell's height
    text_size: float = Field(0.045, ge=0.02, le=0.1)  # of the window's height
    font: str = ""  # a TTF or OTF file; empty for DejaVu Sans


class Screen(Settings):
    """Where the participant's window goes."""

    index: int = Field(0, ge=0)
    fullscreen: bool = True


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


class Prompts(Settings):
    """A layout's ``[prompts]``. ``stimuli/prompts`` has other languages. ``{key}`` stands for a key's label."""

    seizure_warning: str = (
        "Flashing lights ahead\n"
        "Flashing can provoke seizures in people with photosensitive epilepsy. Do not go on if that may apply to you.\n"
        "Escape stops at once."
    )
    press_to_start: str = "Press Space to start"
    press_to_resume: str = "Press Space to go on"
    press_to_close: str = "Press Escape to close"
    confirm: str = "Select “{key}” again to confirm. Any other key cancels."
    asleep: str = "Asleep. Select “{key}” twice in a row to wake."
    waking: str = "Select “{key}” once more to wake."
    paused: str = "Paused\nRest for a moment. Your text is safe."
    waiting: str = "One moment, please\nWe are waiting for the signal. Your text is safe."
    finished: str = "Finished\nThank you."
    back: str = "Back"
    no_answer: str = "No answer"
    no_question: str = "Rest for a moment\nThe next question will follow."
    questions: tuple[QuestionText, ...] = ()  # for a protocol that names none
    # Only spoken
    nothing: str = "Nothing selected."
    text: str = "Text:"
    no_text: str = "No text yet."
    cue: str = "Listen for {key}."
    lesson: str = "These are the sounds. They always keep their places."
    exercise: str = "To choose a sound, count how often it comes. Try it with this one."
    solution: str = "It came {count} times."
    start: str = "Now we begin."
    names: dict[str, str] = Field(default_factory=_NAMES.copy)  # of keys whose label cannot be read aloud
