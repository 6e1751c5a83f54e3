"""``speller shortcut``."""

from pathlib import Path
from typing import Annotated

from rich.console import Console
from typer import Option


def shortcut(
    folder: Annotated[Path, Option(metavar="DIR", help="Where it starts, and so saves at first.")] = Path(),
    remove: Annotated[bool, Option("--remove", help="Take it away again.")] = False,
) -> None:
    """Put the speller on the desktop and in the menu of programs. It opens with no console."""
    from speller.app.shortcuts import add_shortcuts, remove_shortcuts
    from speller.cli.printing.lines import plain

    if remove:
        lines = [f"Removed {path}" for path in remove_shortcuts()] or ["There is no shortcut."]
    else:
        lines = [f"Made {path}" for path in add_shortcuts(folder)]
    for line in lines:
        Console(soft_wrap=True).print(plain(line))
