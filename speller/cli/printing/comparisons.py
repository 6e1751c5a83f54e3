"""What ``speller compare`` prints: a progress bar, then a table or JSON."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict

from rich import box
from rich.console import Console
from rich.table import Table

from speller.analysis.compare import DECODERS, Comparison, Row
from speller.analysis.compare.results import accuracy, grouped, score
from speller.analysis.compare.study import PAPER
from speller.cli.printing.terminal import RESULTS, plain, print_json, print_remark, progress_bar
from speller.recording.datasets import PUBLISHED


@contextmanager
def showing_progress(*, json: bool) -> Iterator[Callable[[int, int, Comparison], None]]:
    """A ``progress`` for ``compare`` that moves a bar, and prints each recording's errors and JSON as they come."""
    with progress_bar() as progress:
        bar = progress.add_task("Comparing", total=None)

        def show(done: int, total: int, part: Comparison) -> None:
            progress.update(bar, completed=done, total=total)
            for error in part.errors:
                print_remark(error)
            if json:
                _print_lines(part)

        yield show


def print_comparison(result: Comparison, *, json: bool) -> None:
    """The tables, unless JSON has been printed, and the remarks."""
    if result.rows and not json:
        _print_tables(result, RESULTS)
    for text, recordings in result.remarks.items():
        listed = ", ".join(recordings) if len(recordings) <= 3 else f"{len(recordings)} recordings"
        print_remark(f"{text}: {listed}.", "dim")


def _print_lines(part: Comparison) -> None:
    """The lines of one recording."""
    for decoder, rows in grouped(part.rows, "decoder").items():
        for row in rows:
            print_json({"event": "selection", **asdict(row)})
        (right, scored), first = score(rows), rows[0]
        names = {"dataset": first.dataset, "recording": first.recording, "decoder": decoder}
        figures = {"trials": len(rows), "scored": scored, "correct": right, "simulated": bool(part.simulated)}
        print_json({"event": "summary", **names, "text": "".join(row.symbol or "" for row in rows), **figures})


def _print_tables(result: Comparison, console: Console) -> None:
    """Per cent right, with a column for each data set, in as many tables as the terminal's width needs."""
    columns = [
        (result.title(name), PUBLISHED.get(name), rows) for name, rows in grouped(result.rows, "dataset").items()
    ]
    if len(columns) > 1:
        columns.append(("All", None, result.rows))
    present = grouped(result.rows, "decoder")
    names = [name for name in DECODERS if name in present]
    start, room = 0, console.width - len(PAPER) - 4
    for index, (title, _, _) in enumerate(columns):
        width = 2 + max(len(word) for word in ["100.0 %", *title.split()])
        if width + (12 if index == len(columns) - 1 else 0) > room and index > start:  # the last brings the counts
            console.print(_table(names, columns[start:index], counts=False))
            start, room = index, console.width - len(PAPER) - 4
        room -= width
    console.print(_table(names, columns[start:], counts=True))


def _table(names: list[str], columns: list[tuple[str, float | None, list[Row]]], *, counts: bool) -> Table:
    """With ``counts``, the last column is also given as a number of trials."""
    table = Table(box=box.SIMPLE, collapse_padding=True)
    table.add_column("Decoder", no_wrap=True)
    for title, _, _ in columns:
        table.add_column(plain(title), justify="right", overflow="fold")
    if counts:
        table.add_column("Right", justify="right", no_wrap=True)
    by_decoder = [grouped(rows, "decoder") for _, _, rows in columns]
    for name in names:
        parts = [rows.get(name, []) for rows in by_decoder]
        cells = [f"{accuracy(rows):.1f} %" if score(rows)[1] else "-" for rows in parts]
        right, scored = score(parts[-1])
        table.add_row(name, *cells, *([f"{right}/{scored}" if scored else "-"] if counts else []))
        if name == PAPER and any(share for _, share, _ in columns):
            table.add_row("  published", *(f"{100 * share:.2f} %" if share else "" for _, share, _ in columns))
    return table
