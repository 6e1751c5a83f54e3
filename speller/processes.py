"""How our own child processes are started, spoken to and stopped.

A child runs one function, and exchanges pickled messages with its parent over a pipe. A pipe has no address, so
nothing else can connect to it. The pipe closes when the parent stops the child or dies, which tells the child to exit.
"""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any, NoReturn

from speller.errors import SpellerError

if sys.platform == "win32":
    from multiprocessing.connection import PipeConnection as Connection
else:
    from multiprocessing.connection import Connection

BAD_INPUT = 2  # the exit status after a SpellerError
_PYTHON = (sys.executable, "-P")  # -P: import nothing from the working folder
_CHILD_SCRIPT = "from speller.processes import _run_child; _run_child()"
_NO_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)
_STDERR = 2
_TAIL = 1 << 20  # bytes of a log that are read
_CLOSE = object()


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
        self.is_closed = False  # by this end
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

    def wait(self, seconds: float | None = None) -> bool:
        """Block until a message has arrived or the other end has closed. Returns False if the time ran out first."""
        try:
            return self.connection.poll(seconds)
        except OSError:  # how Windows reports a closed pipe
            return True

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
        self.is_closed = True
        self._queue.put(_CLOSE)
        self._sender.join(1.0)
        self.connection.close()

    def _send_all(self) -> None:
        with suppress(OSError, TypeError):  # TypeError: closed in the middle of a message
            while (message := self._queue.get()) is not _CLOSE:
                self.connection.send(message)


@dataclass
class Child:
    """A running process, and the parent's link to it."""

    process: subprocess.Popen[bytes]
    link: Link
    own_group: bool = False
    was_killed: bool = False

    @property
    def exitcode(self) -> int | None:
        """None while it runs. It is negative after ``kill``, on Windows too."""
        code = self.process.poll()
        return -abs(code) if code and self.was_killed else code

    def kill(self) -> None:
        """End it at once, together with its process group if it has its own."""
        if self.process.poll() is None:
            self.was_killed = True
            if sys.platform != "win32" and self.own_group:
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.kill()


def pipe() -> tuple[Connection, Connection]:
    """Two connected ends, to give to two children as arguments. Each makes a Link of its own."""
    return multiprocessing.Pipe()


def spawn(
    main: Callable[..., None],
    *arguments: Any,
    native: bool = False,
    log: IO[bytes] | None = None,
    own_group: bool = False,
    environment: Mapping[str, str] | None = None,
) -> Child:
    """Run ``main(link, *arguments)`` in a new process. It must return, or raise EOFError, once the link closes.

    The child imports the module of ``main``, ignores Ctrl-C, and prints to ``log`` or else to our standard error.
    ``native`` is for a library that chatters and may hang as it shuts down: without a ``log`` its output is discarded,
    and the child exits with no clean-up. With ``own_group``, programs that the child starts are killed with it.
    """
    ensure_streams()  # standard output may be promised to JSON, so no child ever gets it
    output = log or (subprocess.DEVNULL if native else _STDERR)
    job = pickle.dumps((main, arguments))  # a connection is pickled as its handle, which the child inherits
    ours, theirs = pipe()
    handed_over = [theirs, *(argument for argument in arguments if isinstance(argument, Connection))]
    name = f"{main.__module__}.{main.__name__}"  # only for those who list processes
    try:
        with _child_options([end.fileno() for end in handed_over], shares_console=output == _STDERR) as options:
            process = subprocess.Popen(
                [*_PYTHON, "-c", _CHILD_SCRIPT, str(theirs.fileno()), name],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1", **(environment or {})},
                process_group=0 if own_group else None,
                **options,
            )
    except OSError as error:
        raise SpellerError(f"Another process cannot be started: {error.strerror}. Close other programs.") from error
    link = Link(ours)
    link.send((native, job))
    for end in handed_over:
        end.close()
    return Child(process, link, own_group)


def stop(children: Sequence[Child], *, patience: float = 4.0) -> None:
    """Close the links, and kill any child that has not exited ``patience`` seconds later."""
    for child in children:
        child.link.close()
    for child in children:
        with suppress(subprocess.TimeoutExpired):
            child.process.wait(patience)
        child.kill()
        with suppress(subprocess.TimeoutExpired):  # one that is stuck in the kernel dies when it comes out
            child.process.wait(1.0)


def collect(child: Child, *, patience: float) -> list[Any]:
    """Block until a child has exited, and return all its messages. It is killed after ``patience`` seconds."""
    messages, deadline = [], time.monotonic() + patience
    try:
        while (left := deadline - time.monotonic()) > 0:
            child.link.wait(min(left, 0.2))  # on Windows, Ctrl-C cannot interrupt a wait
            messages += child.link.receive()
    except EOFError:
        stop([child])
    finally:
        stop([child], patience=0.0)
    return messages


def on_close(parent: Link, action: Callable[[], None]) -> None:
    """In a child that is sent no messages and may block: call ``action`` on a thread once the parent closes."""

    def watch() -> None:
        parent.wait()
        if not parent.is_closed:
            action()

    threading.Thread(target=watch, daemon=True).start()


def start_command(
    arguments: Sequence[str],
    *,
    stdout: IO[bytes],
    stderr: IO[bytes],
    folder: Path | None = None,
    environment: Mapping[str, str] | None = None,
) -> subprocess.Popen[bytes]:
    """Start a whole ``speller`` command, which prints in UTF-8. It has no link, and so outlives this process."""
    return subprocess.Popen(
        [*_PYTHON, "-m", "speller", *arguments],
        cwd=folder,
        env={**os.environ, "PYTHONIOENCODING": "utf-8", **(environment or {})},
        stdin=subprocess.DEVNULL,
        stdout=stdout,
        stderr=stderr,
        creationflags=_NO_CONSOLE,
    )


def last_lines(log: IO[bytes]) -> list[str]:
    """The end of what a process printed, without blank lines."""
    log.seek(max(0, log.seek(0, os.SEEK_END) - _TAIL))
    return [line for line in log.read().decode(errors="replace").splitlines() if line.strip()]


def ensure_streams() -> None:
    """Discard any output that has nowhere to go. Under Windows' pythonw, a process may have no standard streams."""
    for number, name in ((1, "stdout"), (2, "stderr")):
        if getattr(sys, name) is None:
            handle = os.open(os.devnull, os.O_WRONLY)
            if handle != number:
                os.dup2(handle, number)
                os.close(handle)
            os.set_inheritable(number, True)
            setattr(sys, name, os.fdopen(number, "w", 1, "utf-8", "backslashreplace", closefd=False))


@contextmanager
def _child_options(handles: list[int], *, shares_console: bool) -> Iterator[dict[str, Any]]:
    """Options of Popen by which a child inherits ``handles``, and is safe from Ctrl-C from its first moment."""
    if sys.platform == "win32":
        for handle in handles:
            os.set_handle_inheritable(handle, True)
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | (0 if shares_console else _NO_CONSOLE)
        yield {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": handles}), "creationflags": flags}
    else:
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # inherited, and any thread may set it
        try:
            yield {"pass_fds": handles}
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _run_child() -> None:
    """The child's program. Its exit status is 0, or BAD_INPUT, or 1 after an unexpected error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # which is flushed at each line, and can print any character
    link = Link(Connection(int(sys.argv[1])))
    del sys.argv[1:]
    native = False
    try:
        native, job = link.connection.recv()
        main, arguments = pickle.loads(job)
        for end in (link.connection, *arguments):
            if isinstance(end, Connection):  # a program that the child starts must not hold a pipe open
                getattr(os, "set_handle_inheritable", os.set_inheritable)(end.fileno(), False)
        main(link, *arguments)
    except EOFError:
        _exit(link, 0, native=native)
    except SpellerError as error:
        link.send(ChildError(str(error)))
        _exit(link, BAD_INPUT, native=native)  # here, while the traceback keeps a library's callbacks alive
    except Exception:
        traceback.print_exc()
        _exit(link, 1, native=native)
    _exit(link, 0, native=native)


def _exit(link: Link, status: int, *, native: bool) -> NoReturn:
    link.close()
    if native:
        os._exit(status)
    sys.exit(status)
