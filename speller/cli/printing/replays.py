"""What ``speller replay`` prints: a table or JSON."""

from rich import box
from rich.table import Table
from rich.text import Text

from speller.analysis.replay import Replay, listed
from speller.cli.printing.lines import selection_line
from speller.cli.printing.terminal import RESULTS, plain, print_json, print_line, print_remark
from speller.tasks.ask import ANSWER_WARNING


def print_replay(result: Replay, *, json: bool) -> None:
    """What is said of a recording as soon as it is decoded."""
    for warning in result.warnings:
        print_remark(warning, "yellow")
    if result.remark:
        print_remark(result.remark)
    if json:
        _print_lines(result)


def print_replays(results: list[Replay]) -> None:
    """The table of all recordings, then their answers and warnings."""
    RESULTS.print(_table(results))
    with_answers = [result for result in results if result.summary.get("answers")]
    for result in with_answers:
        RESULTS.print(_answers(result))
    warnings = [ANSWER_WARNING] if with_answers else []
    for warning in warnings + [_no_response(result) for result in results if result.without_response]:
        print_line(warning, "yellow")


def _no_response(result: Replay) -> str:
    trials, count = result.without_response, len(result.selections)
    found = f"{result.name}: no response was found in {len(trials)} of {count} trials"
    found += f" ({listed(trials)})." if len(trials) < count else "."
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
    """The first choices as their keys showed them, with wrong ones in red."""
    choices = [(s.label or s.symbol if s.symbol else "·", s.target in (None, s.symbol)) for s in result.selections]
    has_words = any(len(shown) > 1 for shown, _ in choices)
    return Text(" " if has_words else "").join(
        plain(shown, "" if is_right else "bold red underline") for shown, is_right in choices
    )
