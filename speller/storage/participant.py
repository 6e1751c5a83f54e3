"""Where a participant's files are kept on this computer, and how they are set aside and erased."""

import hashlib
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import ClassVar

from platformdirs import user_data_path

from speller.errors import SpellerError
from speller.files import PRIVATE_FOLDER, locked, new_file

LOCK_WAIT = 2.0  # seconds; another session holds the lock only while it saves


class ParticipantFile:
    """One of a participant's files. Trouble with it never stops a session: it goes to ``warn``."""

    folder: ClassVar[str]  # within the user's data folder

    def __init__(self, participant: str, warn: Callable[[str], object]) -> None:
        self._participant, self._warn = participant, warn

    @property
    def path(self) -> Path:
        """Raises OSError if there is no home folder.

        The digest keeps IDs apart that differ only in case, or in characters that a file name cannot hold.
        """
        try:
            data = user_data_path("umm-speller", appauthor=False)
        except RuntimeError:
            data = Path()
        if not data.is_absolute():
            raise OSError(0, "there is no home folder")
        digest = hashlib.sha256(self._participant.encode("utf-8", "surrogatepass")).hexdigest()[:32]
        readable = re.sub("[^A-Za-z0-9]", "_", self._participant[:24]) or "default"
        return data / self.folder / f"{readable}-{digest}.json"

    def erase(self) -> bool:
        """Delete the file, with any copies that were set aside. Returns whether there was one."""
        try:
            if not self.path.parent.is_dir():
                return False
            with self._changing():
                files = list(self.path.parent.glob(f"{self.path.stem}.*"))
                for file in files:
                    file.unlink()
        except OSError as error:
            raise SpellerError(f"Cannot erase what is stored: {error.strerror}. Check the folder's rights.") from error
        return bool(files)

    def _changing(self) -> AbstractContextManager[None]:
        """Keep other sessions from changing the file meanwhile."""
        self.path.parent.mkdir(mode=PRIVATE_FOLDER, parents=True, exist_ok=True)
        return locked(self.path.parent, wait=LOCK_WAIT)


def set_aside(path: Path) -> Path:
    """Give a damaged file a new name beside its old one, and return that."""
    return path.replace(new_file(path.parent, f"{path.stem}.", ".damaged"))
