"""The list of commands."""

import sys
from collections.abc import Callable
from typing import Annotated

import typer

from speller import __version__
from speller.cli import analyse, models, set_up, spell
from speller.cli.options import with_groups

COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "Spell": (spell.demo, spell.run, spell.listen, spell.simulate),
    "Analyse": (analyse.replay, analyse.compare, analyse.forecast, analyse.report, analyse.export),
    "Set up": (set_up.doctor, set_up.words, set_up.forget, set_up.shortcut),
}

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown")
for heading, commands in COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=heading)(with_groups(command))
app.add_typer(models.app, name="models", rich_help_panel="Set up")
app.command(hidden=True)(spell.play)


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
        from speller.start.window import open_start_window

        open_start_window()
