"""Where a participant's files are kept on this computer, and how they are set aside and erased."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_data_path

from speller.errors import SpellerError
from speller.files import PRIVATE_FOLDER, new_file
from speller.storage.locks import locked

LOCK_WAIT = 2.0  # seconds; another session holds the lock only while it saves


def participant_file(participant: str, folder: str, suffix: str) -> Path:
    """The digest keeps IDs apart that differ only in case, or in characters that a file name cannot hold."""
    try:
        data = user_data_path("umm-speller", appauthor=False)
    except RuntimeError:
        data = Path()
    if not data.is_absolute():
        raise OSError(0, "there is no home folder")
    digest = hashlib.sha256(participant.encode("utf-8", "surrogatepass")).hexdigest()[:32]
    readable = re.sub("[^A-Za-z0-9]", "_", participant[:24]) or "default"
    return data / folder / f"{readable}-{digest}{suffix}"


@contextmanager
def changing(path: Path) -> Iterator[None]:
    """Keep other sessions from changing a participant's file meanwhile."""
    path.parent.mkdir(mode=PRIVATE_FOLDER, parents=True, exist_ok=True)
    with locked(path.parent, wait=LOCK_WAIT):
        yield


def set_aside(path: Path) -> Path:
    """Give a damaged file a new name beside its old one, and return that."""
    return path.replace(new_file(path.parent, f"{path.stem}.", ".damaged"))


def erase(participant: str, folder: str) -> bool:
    """Delete a participant's file in ``folder``, with any copies set aside. Returns whether there was one."""
    try:
        path = participant_file(participant, folder, ".*")
        if not path.parent.is_dir():
            return False
        with changing(path):
            files = list(path.parent.glob(path.name))
            for file in files:
                file.unlink()
    except OSError as error:
        raise SpellerError(f"Cannot erase what is stored: {error.strerror}. Check the folder's permissions.") from error
    return bool(files)
