"""The options that choose a board."""

import os
from dataclasses import replace
from typing import Annotated, Any

from typer import Option

from speller.errors import SpellerError
from speller.streams.boards.settings import BoardSettings

_BOARD = "Board"
_DETAILS = ("port", "address", "serial", "file")

Name = Annotated[
    str | None,
    Option(metavar="NAME", help="Open an amplifier directly: cyton, muse-2, unicorn, ...", rich_help_panel=_BOARD),
]
Port = Annotated[str, Option(metavar="PORT", help="Its serial port, such as COM3.", rich_help_panel=_BOARD)]
Address = Annotated[str, Option(metavar="ADDRESS", help="Its Bluetooth or IP address.", rich_help_panel=_BOARD)]
Serial = Annotated[str, Option(metavar="NUMBER", help="Its serial number.", rich_help_panel=_BOARD)]
File = Annotated[
    str, Option(metavar="FILE", help="Play a BrainFlow file of that board instead.", rich_help_panel=_BOARD)
]
ListAll = Annotated[bool, Option("--list-boards", help="List the boards' names, and exit.", rich_help_panel=_BOARD)]


def chosen_board(options: dict[str, Any]) -> BoardSettings | None:
    """The board among a command's options, if there is one. It has not been checked."""
    details = {key: options[f"board_{key}"].strip() for key in _DETAILS}
    if options["board"] is None:
        if given := [key for key, value in details.items() if value]:
            raise SpellerError(f"--board-{given[0]} needs a board. Name it with --board.")
        return None
    if options["stream"]:
        raise SpellerError("--board and --stream both choose the EEG. Use one of them.")
    settings = BoardSettings(options["board"], **details)
    return replace(settings, file=os.path.abspath(os.path.expanduser(settings.file))) if settings.file else settings


def eeg_source(options: dict[str, Any]) -> dict[str, str]:
    """The ``source`` and ``stream`` of a session. A board that lacks a setting is refused before a window opens."""
    from speller.streams.boards.catalogue import check

    if (settings := chosen_board(options)) is None:
        return {"source": "lsl", "stream": options["stream"]}
    return {"source": "board", "stream": replace(settings, name=check(settings).name).encode()}
