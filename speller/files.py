"""The one way in which a file is replaced. It stands outside ``storage`` because ``UMM.save`` needs it too."""

import os
import shutil
import tempfile
from pathlib import Path

PRIVATE_FILE, PRIVATE_FOLDER = 0o600, 0o700  # modes that let only the owner in


def write_atomically(path: Path, content: bytes | str, *, keep_mode: bool = False) -> None:
    """Write ``path`` whole and through to the disk, or leave it as it was. Text is written as UTF-8.

    Only its owner can read the file, unless ``keep_mode`` keeps the permissions of the one that it replaces.
    """
    handle, name = tempfile.mkstemp(".part", ".", path.parent)
    draft = Path(name)
    try:
        with open(handle, "wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if keep_mode and path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
