"""A session as one self-contained HTML page. docs/report.md describes it."""

from pathlib import Path

from threadpoolctl import threadpool_limits

from speller.analysis.report.history import BRIEF, FULL, accuracy_curve, read_history
from speller.analysis.report.page import render
from speller.errors import SpellerError
from speller.files import write_atomically, writing
from speller.storage.folder import SessionFolder

NAME = "report.html"


def write_report(path: Path, out: Path | None = None, *, brief: bool = False) -> Path:
    """Report on the session folder at ``path``, in a file that only its owner can read, and return that file.

    With ``brief``, decoding again with fewer flashes gets less than a second.
    """
    folder = SessionFolder(path)
    out = out or path / NAME
    out = out / NAME if out.is_dir() else out
    if out.suffix.lower() not in (".html", ".htm"):  # which also keeps a slip from replacing a recording
        raise SpellerError(f"The report is an HTML page, but {out} is not named so. Give --out a name ending in .html.")
    with threadpool_limits(1):
        history = read_history(folder)
        page = render(history, accuracy_curve(folder, history, BRIEF if brief else FULL), brief=brief)
    with writing(out, "--out"):
        write_atomically(out, page)
    return out
