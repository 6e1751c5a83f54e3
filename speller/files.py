"""How files are made, locked and replaced. It stands outside ``storage`` because ``UMM.save`` needs it too.

Nothing here uses ``tempfile`` or ``os.access``. In a folder that Windows' access lists forbid, the first tries two
billion names, and the second says that all is well.
"""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from speller.errors import SpellerError

PRIVATE_FILE, PRIVATE_FOLDER = 0o600, 0o700  # modes that let only the owner in
_RANDOM_BYTES = 8  # of a name: too many for two to be alike
LOCK_NAME = ".lock"


def new_file(folder: Path, prefix: str, suffix: str) -> Path:
    """Make an empty file, with a name of its own, that only its owner can read."""
    path = folder / f"{prefix}{secrets.token_hex(_RANDOM_BYTES)}{suffix}"
    os.close(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, PRIVATE_FILE))
    return path


def new_folder(path: Path, separator: str, *, mode: int = 0o777) -> Path:
    """Make the folder ``path``, or if that name is taken, the first that is free with 2, 3 and so on after it."""
    folder, number = path, 1
    while True:
        try:
            folder.mkdir(mode=mode)
            return folder
        except FileExistsError:
            number += 1
            folder = path.with_name(f"{path.name}{separator}{number}")


def check_writable(folder: Path) -> None:
    """Raise OSError, at once, unless a file can be made in ``folder``, or in its nearest parent that exists."""
    nearest = next((path for path in (folder, *folder.parents) if path.exists()), folder)
    if nearest.is_file():
        raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), str(nearest))
    new_file(nearest, ".", ".part").unlink()


def denied(path: Path | str) -> str:
    """What to say where the system refuses ``path``. The speller's own folders shut other accounts out."""
    return (
        f"This account may not use {path}: it is read-only, open in another program, or private to the account that "
        "made it. Work in a folder of your own, or ask its owner for access."
    )


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's errors in reading ``path`` into a short message."""
    try:
        yield
    except PermissionError as error:
        raise SpellerError(denied(path)) from error
    except OSError as error:
        raise SpellerError(f"Cannot read {path}: {error.strerror or error}. Check the file and its rights.") from error
    except MemoryError as error:
        raise SpellerError(f"There is not enough memory to read {path.name}. Save it in parts.") from error


@contextmanager
def writing(path: Path, option: str) -> Iterator[None]:
    """Turn the system's errors in writing ``path``, which the user names with ``option``, into a short message."""
    try:
        yield
    except OSError as error:
        raise SpellerError(
            f"Cannot write to {path}: {error.strerror or error}. Choose another with {option}."
        ) from error


def write_atomically(path: Path, content: bytes | str, *, keep_mode: bool = False) -> None:
    """Write ``path`` whole and through to the disk, or leave it as it was. Text is written as UTF-8.

    Only its owner can read the file, unless ``keep_mode`` keeps the permissions of the one that it replaces.
    """
    draft = new_file(path.parent, ".", ".part")
    try:
        with draft.open("r+b") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if keep_mode and path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def locked(folder: Path, *, wait: float = 0.0) -> Iterator[None]:
    """Hold the lock of ``folder``. Raises TimeoutError if another process keeps it for ``wait`` seconds.

    The system holds the lock, so a program that crashes leaves none behind.
    """
    from filelock import FileLock, Timeout  # which takes too long to import for every command

    check_writable(folder)  # on Windows, filelock takes a refusal for a lock that is held
    lock = FileLock(folder / LOCK_NAME, mode=PRIVATE_FILE)
    try:
        lock.acquire(timeout=wait)
    except Timeout as error:
        raise TimeoutError(0, "another program is writing there") from error
    try:
        yield
    finally:
        lock.release()
