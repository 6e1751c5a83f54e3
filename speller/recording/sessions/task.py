"""What a session asked of its participant, in words for a report or a data set."""

from speller.paradigm.protocol import Protocol

ANSWER_WARNING = "An answer must not be the basis of a medical or legal decision."
_MODES = {
    "copy": "Copy spelling: the participant attended to a cued symbol",
    "free": "Free spelling: the participant attended to symbols of their own choice",
    "ask": "Questions: the participant attended to the answer of their own choice",
    "listen": "The participant attended to a symbol",
}
_CUED_ANSWERS = "Cued answers: the participant attended to a cued answer"


def describe_task(protocol: Protocol) -> str:
    """A sentence on the task and its stimuli, and one each on steps and answers if it has them."""
    layout, is_ours = protocol.layout, protocol.mode != "listen"
    task = _CUED_ANSWERS if protocol.mode == "copy" and layout.answers else _MODES[protocol.mode]
    sentences = [f"{task} while {_stimuli(protocol)}."]
    if is_ours and layout.steps == 2:
        sentences.append("A key took two trials: one for its group, and one for the key or Back.")
    if is_ours and layout.answers:
        sentences.append("Fillers, which could not be selected, came among the answers.")
    return " ".join(sentences)


def _stimuli(protocol: Protocol) -> str:
    if protocol.mode == "listen":
        return "another program flashed groups of symbols"
    if not protocol.is_heard:
        in_the_middle = "the choices were shown one at a time in the middle of the screen"
        if protocol.stage != "grid":
            return in_the_middle
        return "the choices flashed one at a time" if protocol.one_at_a_time else "groups of symbols flashed"
    are_words = protocol.sound.stimuli == "words" and not protocol.sound.files
    played = f"{'spoken words' if are_words else 'sounds'} were played one at a time"
    return f"{played}, each shown on the screen too" if protocol.is_seen else played
