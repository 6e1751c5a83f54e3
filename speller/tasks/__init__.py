"""What the participant is asked to do. A new task is a file here, and a line in the table below."""

from speller.paradigm.protocol import Mode, Protocol
from speller.tasks.ask import AskTask
from speller.tasks.copy import CopyTask
from speller.tasks.free import FreeTask
from speller.tasks.listen import ListenTask
from speller.tasks.task import Task

__all__ = ["TASKS", "Task", "task_for"]

TASKS: dict[Mode, type[Task]] = {"copy": CopyTask, "free": FreeTask, "ask": AskTask, "listen": ListenTask}


def task_for(protocol: Protocol, *, revises: bool = False) -> Task:
    """The protocol's task, at its start."""
    return TASKS[protocol.mode](protocol, revises=revises)
