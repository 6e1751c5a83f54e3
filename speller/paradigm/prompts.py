"""What the participant is told, on the screen or aloud."""

from typing import Annotated

from pydantic import Field, StringConstraints

from speller.limits import MAX_QUESTION
from speller.paradigm.settings import Settings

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


class Prompts(Settings):
    """A layout's ``[prompts]``. ``stimuli/prompts`` has other languages. ``{key}`` stands for a key's label."""

    seizure_warning: str = (
        "Flashing lights ahead\n"
        "Flashing can provoke seizures in people with photosensitive epilepsy. Do not go on if that may apply to you.\n"
        "Escape stops at once."
    )
    press_to_start: str = "Press Space to start"
    press_to_resume: str = "Press Space to go on"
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
