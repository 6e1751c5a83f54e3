"""Writing to the terminal: results on standard output, and remarks on standard error. Users' text stays text."""

import json
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text

RESULTS, REMARKS = Console(highlight=False), Console(stderr=True, highlight=False)
working = REMARKS.status


def plain(text: str, style: str = "") -> Text:
    """Users' text, with no markup or control codes."""
    return Text("".join(character if character.isprintable() else "\ufffd" for character in text), style)


def print_json(line: dict[str, Any]) -> None:
    """One line on standard output, flushed."""
    print(json.dumps(line), flush=True)


def print_line(text: str, style: str = "") -> None:
    """A line on standard output."""
    RESULTS.print(plain(text, style), soft_wrap=True)


def print_remark(text: str, style: str = "") -> None:
    """A line on standard error, above any progress bar."""
    REMARKS.print(plain(text, style), soft_wrap=True)


def progress_bar() -> Progress:
    """A bar on standard error that vanishes when done."""
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    return Progress(*columns, console=REMARKS, transient=True, redirect_stdout=False, disable=not REMARKS.is_terminal)
