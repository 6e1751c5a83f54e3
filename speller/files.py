"""How files are made and replaced. It stands outside ``storage`` because ``UMM.save`` needs it too.

Nothing here uses ``tempfile`` or ``os.access``. In a folder that Windows' access lists forbid, the first tries two
billion names, and the second says that all is well.
"""

import errno
import os
import secrets
import shutil
from pathlib import Path

PRIVATE_FILE, PRIVATE_FOLDER = 0o600, 0o700  # modes that let only the owner in
_RANDOM_BYTES = 8  # of a name: too many for two to be alike


def new_file(folder: Path, prefix: str, suffix: str) -> Path:
    """Make an empty file, with a name of its own, that only its owner can read."""
    path = folder / f"{prefix}{secrets.token_hex(_RANDOM_BYTES)}{suffix}"
    os.close(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, PRIVATE_FILE))
    return path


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
