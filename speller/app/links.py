"""Child processes and the pipes between them. A pipe has no address, so nothing else can connect to it."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from queue import SimpleQueue
from typing import Any

from speller.app.console import ensure_streams
from speller.errors import SpellerError

_SPAWN = multiprocessing.get_context("spawn")
_CLOSE = "close"


@dataclass(frozen=True)
class ChildError:
    """A child's SpellerError, for the parent to show."""

    message: str


@dataclass(frozen=True)
class Heartbeat:
    """A child's sign that its event loop runs."""


class Link:
    """One end of a pipe. Neither sending nor receiving waits for the other end."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._queue: SimpleQueue[Any] = SimpleQueue()
        self._ended = False
        self._sender = threading.Thread(target=self._send_all, daemon=True)
        self._sender.start()

    @property
    def backlog(self) -> int:
        """Messages that the other end has not taken yet."""
        return self._queue.qsize()

    def send(self, message: Any) -> None:
        """Queue a message. It is dropped if the other end is gone."""
        if self._sender.is_alive():
            self._queue.put(message)

    def receive(self) -> list[Any]:
        """All messages that have arrived. Raises EOFError once the other end has closed and none is left."""
        messages = []
        try:
            while not self._ended and self.connection.poll():
                messages.append(self.connection.recv())
        except (EOFError, OSError):
            self._ended = True
        if self._ended and not messages:
            raise EOFError
        return messages

    def close(self) -> None:
        """Send what is queued, for a moment at most, and close."""
        self._queue.put(_CLOSE)
        self._sender.join(1.0)
        self.connection.close()

    def _send_all(self) -> None:
        with suppress(OSError, TypeError):  # TypeError: closed in the middle of a message
            while (message := self._queue.get()) is not _CLOSE:
                self.connection.send(message)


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
