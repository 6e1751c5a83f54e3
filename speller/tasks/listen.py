"""Listening: another program presents the stimuli, and the speller only decodes."""

from speller.errors import SpellerError
from speller.paradigm.protocol import Protocol
from speller.tasks.task import Task


class ListenTask(Task):
    """The other program has already shown each selection, so hindsight never changes the text."""

    title = "listening"
    instruction = "The participant attended to a symbol"

    def __init__(self, protocol: Protocol, *, revises: bool = False) -> None:
        super().__init__(protocol, revises=False)

    def check(self) -> None:
        raise SpellerError(f'The protocol "{self.protocol.name}" shows no stimuli. Use it with speller listen.')
