"""The list of commands."""

import sys
from typing import Annotated

import typer

from speller import __version__
from speller.cli import (
    compare,
    demo,
    doctor,
    export,
    forecast,
    forget,
    listen,
    replay,
    report,
    run,
    shortcut,
    simulate,
    words,
)

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown")
for command in (demo.demo, run.run, listen.listen, simulate.simulate):
    app.command(rich_help_panel="Spell")(command)
app.command(rich_help_panel="Analyse")(replay.replay)
app.command(rich_help_panel="Analyse")(compare.compare)
app.command(rich_help_panel="Analyse")(forecast.forecast)
app.command(rich_help_panel="Analyse")(report.report)
app.command(rich_help_panel="Analyse")(export.export)
app.command(rich_help_panel="Set up")(doctor.doctor)
app.command(rich_help_panel="Set up")(words.words)
app.command(rich_help_panel="Set up")(forget.forget)
app.command(rich_help_panel="Set up")(shortcut.shortcut)


@app.callback(invoke_without_command=True)
def speller(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print it.")] = False
) -> None:
    """A P300 speller that needs no calibration. With no command it opens the start window. Try **speller demo**."""
    if version:
        print(__version__)
        raise typer.Exit
    if context.invoked_subcommand is None:
        from speller.app.system import no_windows

        if reason := no_windows():
            print(context.get_help())
            print(f"The start window cannot open. {reason}", file=sys.stderr)
            return
        from speller.start.starter import open_start_window

        open_start_window()
