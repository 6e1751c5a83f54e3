"""``speller replay``: a progress bar, then a table or JSON."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from speller.analysis.replay import MOST_LISTED, Replay, remembered_from, replay, replay_joined
from speller.cli.printing.lines import plain, print_json, selection_line
from speller.decoding.joint.memory import RememberedResponse
from speller.engine.decoders import decoder_named
from speller.errors import SpellerError
from speller.recording.search import search
from speller.recording.sessions.task import ANSWER_WARNING


def progress_bar() -> Progress:
    """A bar on standard error that vanishes when done."""
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    console = Console(stderr=True)
    return Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal)


def recall(earlier: Path | None, decoder: str | None) -> RememberedResponse | None:
    """The response for ``--after``."""
    if earlier is None:
        return None
    if decoder and not decoder_named(decoder).remembers:
        raise SpellerError(f"The decoder {decoder} remembers nothing. Leave out --after, or use joint.")
    if (remembered := remembered_from(earlier)) is None:
        warning = f"No response worth remembering is found in {earlier.name}, so the decoder starts from nothing."
        Console(stderr=True, soft_wrap=True).print(plain(warning, "yellow"))
    return remembered


def replay_all(
    paths: list[Path],
    decoder: Mapping[str, Any],
    *,
    events: Path | None,
    marker_map: Path | None,
    fillers: list[str],
    stream: str,
    join: bool,
    again: bool,
    earlier: Path | None,
    json: bool,
) -> None:
    """Replay each recording. One that cannot be read is reported, the rest still run, and the exit status is 2."""
    paths, problems = search(paths)
    if events and len(paths) > 1:
        raise SpellerError("--events belongs to one recording. Replay them one at a time.")
    if problems and (join or not paths):
        raise SpellerError("\n".join(problems))
    sessions = [paths] if join else [[path] for path in paths]
    results, after = [], recall(earlier, decoder.get("name"))
    reading: dict[str, Any] = {"stream": stream, "marker_map": marker_map, "fillers": fillers}
    with progress_bar() as progress:
        for problem in problems:
            progress.console.print(plain(problem), soft_wrap=True)
        task = progress.add_task("", total=len(sessions))
        for runs in sessions:
            progress.update(task, description=runs[0].name)
            try:
                if runs[1:]:
                    result = replay_joined(runs, decoder, after, **reading)
                else:
                    result = replay(runs[0], decoder, events=events, again=again, after=after, **reading)
            except SpellerError as error:
                progress.console.print(plain(str(error)), soft_wrap=True)
            else:
                results.append(result)
                for warning in result.warnings:
                    progress.console.print(plain(warning, "yellow"), soft_wrap=True)
                if result.remark:
                    progress.console.print(plain(result.remark), soft_wrap=True)
                if json:
                    _print_lines(result)
            progress.advance(task)
    if results and not json:
        console = Console(highlight=False)
        console.print(_table(results))
        for result in results:
            if result.summary.get("answers"):
                console.print(_answers(result))
        if any(result.summary.get("answers") for result in results):
            console.print(plain(ANSWER_WARNING, "yellow"), soft_wrap=True)
        for result in results:
            if result.without_response:
                console.print(plain(_no_response(result), "yellow"), soft_wrap=True)
    if problems or len(results) < len(sessions):
        raise typer.Exit(2)


def _no_response(result: Replay) -> str:
    trials, count = result.without_response, len(result.selections)
    listed = ", ".join(map(str, trials[:MOST_LISTED])) + (", ..." if trials[MOST_LISTED:] else "")
    found = f"{result.name}: no response was found in {len(trials)} of {count} trials"
    found += f" ({listed})." if len(trials) < count else "."
    if 2 * len(trials) < count:
        return found
    return f"{found} Check the electrodes, and that the onsets fit the EEG: they count seconds from its first sample."


def _print_lines(result: Replay) -> None:
    for selection, revised in zip(result.selections, result.revised, strict=True):
        logged = {} if result.logged is None else {"logged": result.logged.get(selection.trial)}
        print_json(selection_line(selection, result.name, revised) | logged)
    facts = {"warnings": result.warnings} | ({} if result.logged is None else {"differing": result.differing})
    print_json({"event": "summary", "recording": result.name, **result.summary, **facts})


def _table(results: list[Replay]) -> Table:
    def total(key: str) -> int:
        return sum(result.summary[key] for result in results)

    def score(right: int, scored: int) -> str:
        return f"{right}/{scored}" if scored else "-"

    flashes = sum(selection.flashes for result in results for selection in result.selections) / max(total("trials"), 1)
    table = Table(box=box.SIMPLE, show_footer=len(results) > 1)
    table.add_column("Recording", "All", overflow="fold")
    table.add_column("Right", score(total("correct"), total("scored")), justify="right")
    table.add_column("Revised", score(total("correct_revised"), total("scored")), justify="right")
    table.add_column("Flashes", f"{flashes:.1f}", justify="right")
    table.add_column("Selections", overflow="fold")
    for result in results:
        summary = result.summary
        right, revised = (score(summary[key], summary["scored"]) for key in ("correct", "correct_revised"))
        name = result.name + (" (simulated)" if summary["simulated"] else "")
        table.add_row(plain(name), right, revised, f"{summary['mean_flashes']:.1f}", _symbols(result))
    return table


def _answers(result: Replay) -> Table:
    table = Table(box=box.SIMPLE)
    table.add_column("Trial", justify="right")
    table.add_column(plain(f"Question in {result.name}"), overflow="fold")
    table.add_column("Answer", overflow="fold")
    for selection in result.selections:
        answer = "no answer" if selection.symbol is None else selection.label or selection.symbol
        table.add_row(str(selection.trial), plain(selection.question), plain(answer))
    return table


def _symbols(result: Replay) -> Text:
    """The first choices, with wrong ones in red."""
    words = any(len(selection.symbol or "") > 1 for selection in result.selections)
    return Text(" " if words else "").join(
        plain(s.symbol or "·", "" if s.target in (None, s.symbol) else "bold red underline") for s in result.selections
    )
