"""The earlier names of ``speller.processes``, for the modules that still import them."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from speller.errors import SpellerError
from speller.processes import ChildError, Heartbeat, Link, ensure_streams

__all__ = ["Child", "ChildError", "Heartbeat", "Link", "pipe", "spawn", "stop"]

_SPAWN = multiprocessing.get_context("spawn")


@dataclass(frozen=True)
class Child:
    """A running process, and the parent's link to it."""

    process: BaseProcess
    link: Link


def pipe() -> tuple[Any, Any]:
    """Two connections to hand to children."""
    return _SPAWN.Pipe()


def spawn(main: Callable[..., None], *arguments: Any) -> Child:
    """Run ``main(link, *arguments)`` in a new process. It must return, or raise EOFError, once the link closes."""
    ours, theirs = pipe()
    process = _SPAWN.Process(target=_run_child, args=(main, theirs, *arguments), name=main.__name__)
    interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)  # inherited: Ctrl-C is the parent's to handle
    try:
        process.start()
    finally:
        signal.signal(signal.SIGINT, interrupt)
    for connection in (theirs, *arguments):
        if isinstance(connection, type(ours)):
            connection.close()
    return Child(process, Link(ours))


def stop(children: list[Child], *, patience: float = 4.0) -> None:
    """Close the links, and kill any child that does not then exit."""
    for child in children:
        child.link.close()
    for child in children:
        child.process.join(patience)
        child.process.kill()
        child.process.join()


def _run_child(main: Callable[..., None], connection: Connection, *arguments: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    ensure_streams()
    os.dup2(2, 1)  # libraries print, and standard output may be promised to JSON
    link = Link(connection)
    try:
        main(link, *arguments)
    except EOFError:
        pass
    except SpellerError as error:
        link.send(ChildError(str(error)))
        link.close()
        sys.exit(2)
    link.close()
