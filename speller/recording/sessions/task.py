"""What a session asked of its participant, in words for a report or a data set."""

from speller.paradigm.protocol import Protocol
from speller.tasks import task_for


def describe_task(protocol: Protocol, *, with_caution: bool = False) -> str:
    """A sentence on the task and its stimuli, and one each on steps and answers if it has them."""
    task, layout = task_for(protocol), protocol.layout
    sentences = [f"{task.instruction} while {_stimuli(protocol)}."]
    if protocol.shows_stimuli and layout.steps == 2:
        sentences.append("A key took two trials: one for its group, and one for the key or Back.")
    if protocol.shows_stimuli and layout.answers:
        sentences.append("Fillers, which could not be selected, came among the answers.")
    if with_caution and task.caution:
        sentences.append(task.caution)
    return " ".join(sentences)


def _stimuli(protocol: Protocol) -> str:
    if not protocol.shows_stimuli:
        return "another program flashed groups of symbols"
    if not protocol.is_heard:
        in_the_middle = "the choices were shown one at a time in the middle of the screen"
        if protocol.stage != "grid":
            return in_the_middle
        return "the choices flashed one at a time" if protocol.one_at_a_time else "groups of symbols flashed"
    are_words = protocol.sound.stimuli == "words" and not protocol.sound.files
    played = f"{'spoken words' if are_words else 'sounds'} were played one at a time"
    return f"{played}, each shown on the screen too" if protocol.is_seen else played
