"""``speller doctor``."""

from typing import Annotated

from typer import Context, Exit, Option

from speller.cli import board_options as b
from speller.cli import options as o

_STYLES = {"ok": "green", "warning": "yellow", "failed": "bold red"}


def doctor(
    context: Context,
    json: Annotated[bool, Option("--json", help="Print a line of JSON for each check, and nothing else.")] = False,
    local_only: Annotated[bool, Option("--local-only", help="Look at this machine's streams only.")] = False,
    stream: o.StreamName = "",
    audio_device: o.AudioDevice = None,
    board: b.Name = None,
    board_port: b.Port = "",
    board_address: b.Address = "",
    board_serial: b.Serial = "",
    board_file: b.File = "",
    list_boards: b.ListAll = False,
) -> None:
    """Check this machine, its screens, its sound, and its streams or a board. Each problem comes with its fix."""
    from dataclasses import asdict

    from rich.console import Console

    from speller.cli.printing.lines import plain, print_json
    from speller.doctor.checks import examine

    if list_boards:
        _list_boards(json)
        return
    console, states = Console(highlight=False, soft_wrap=True), []
    chosen = b.chosen_board(context.params)
    for finding in examine(local_only=local_only, stream=stream, audio_device=audio_device or "", board=chosen):
        states.append(finding.status)
        if json:
            print_json({"event": "check", **asdict(finding)})
        else:
            words = plain(finding.detail) + plain(f" Fix: {finding.fix}" if finding.fix else "", "bold")
            console.print(plain(f"{finding.status:8}", _STYLES[finding.status]), plain(f"{finding.check:10}"), words)
    failed, warnings = states.count("failed"), states.count("warning")
    if json:
        print_json({"event": "summary", "ready": not failed, "failed": failed, "warnings": warnings})
    else:
        verdict = "A session cannot run yet" if failed else "Nothing that a session needs has failed"
        console.print(f"\n{verdict}. Failures: {failed}. Warnings: {warnings}.", style="bold")
    raise Exit(2 if failed else 0)


def _list_boards(json: bool) -> None:
    from speller.cli.printing.lines import print_json
    from speller.streams.boards.catalogue import eeg_boards

    for board in eeg_boards():
        name, channels = board.name, len(board.eeg_rows)
        if json:
            facts = {"name": name, "channels": channels, "rate": board.rate, "needs_port": board.needs_port}
            print_json({"event": "board", **facts})
        else:
            print(f"{name:28}{channels:4} channels{board.rate:7g} Hz{'  needs --board-port' * board.needs_port}")
