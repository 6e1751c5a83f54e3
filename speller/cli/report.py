"""``speller report``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A session folder.")],
    out: Annotated[Path | None, Option(metavar="FILE", help="The page to write; by default DIR/report.html.")] = None,
) -> None:
    """Write a session's report as one HTML page."""
    from rich.console import Console

    from speller.analysis.report import write_report
    from speller.cli.printing.lines import plain

    with Console(stderr=True).status("Reading the session, and decoding it again with fewer flashes"):
        page = write_report(folder, out)
    Console(soft_wrap=True).print(plain(str(page)))
