"""Finding the other files of a recording, after they were renamed or copied between systems."""

from pathlib import Path, PureWindowsPath


def beside(path: Path, *names: str) -> Path | None:
    """The first of ``names`` that is a file in the folder of ``path``, in any case. Folders in a name are ignored."""
    wanted = [PureWindowsPath(name).name for name in names if name]
    try:
        present = {other.name.casefold(): other for other in path.parent.iterdir()}
    except OSError:
        present = {}
    for name in wanted:
        for candidate in (path.parent / name, present.get(name.casefold())):
            if candidate and name.casefold() in present and candidate.is_file():
                return candidate
    return None
