"""One writer at a time. The system holds each lock, so a program that crashes leaves none behind."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from speller.files import PRIVATE_FILE, check_writable

LOCK_NAME = ".lock"


class Busy(OSError):
    """Another process holds the lock."""


@contextmanager
def locked(folder: Path, *, wait: float = 0.0) -> Iterator[None]:
    """Hold the lock of ``folder``. Raises Busy if another process keeps it for ``wait`` seconds."""
    check_writable(folder)  # on Windows, filelock takes a refusal for a lock that is held
    lock = FileLock(folder / LOCK_NAME, mode=PRIVATE_FILE)
    try:
        lock.acquire(timeout=wait)
    except Timeout as error:
        raise Busy(0, "another program is writing there") from error
    try:
        yield
    finally:
        lock.release()
