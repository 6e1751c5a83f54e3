"""``speller forecast``: a progress bar, then a table or JSON, and the plot."""

from itertools import count
from pathlib import Path

import numpy as np
import typer
from rich import box
from rich.console import Console
from rich.table import Table

from speller.analysis.forecast.study import LDA, UMM, ForecastSettings, PersonForecast, forecast_all
from speller.cli.printing.lines import plain, print_json, selection_line
from speller.cli.printing.replays import progress_bar
from speller.errors import SpellerError
from speller.files import write_atomically
from speller.recording.readers import search

LIMITS = (
    "A forecast keeps each recording's own flash rate. It cannot show the effect of another flash design, "
    "of the time to read suggestions, or of a tiring person."
)
WITHOUT_GAZE = "Unless these people kept their eyes still, this is an upper estimate."


def print_forecasts(
    paths: list[Path], settings: ForecastSettings, *, join: bool, jobs: int, plot: Path | None, json: bool
) -> None:
    """A recording that cannot be used is reported, the rest still run, and the exit status is 2."""
    paths, problems = search(paths)
    if problems and (join or not paths):
        raise SpellerError("\n".join(problems))
    if plot and (plot.suffix.lower() != ".png" or not plot.absolute().parent.is_dir()):
        raise SpellerError(f"The plot cannot be saved as {plot}. Give --plot a name ending in .png, in a folder.")
    people, results = [paths] if join else [[path] for path in paths], []
    with progress_bar() as bar:
        task = bar.add_task("Typing", total=len(people))
        for problem in problems:
            bar.console.print(plain(problem), soft_wrap=True)
        for person in forecast_all(people, settings, jobs):
            bar.advance(task)
            for remark in filter(None, (*person.warnings, person.error)):
                bar.console.print(plain(remark), soft_wrap=True)
            if not person.error:
                results.append(person)
            if json:
                _print_lines(person)
    if results and not json:
        limits = f"{LIMITS} {WITHOUT_GAZE}" if settings.protocol.one_at_a_time else LIMITS
        Console(highlight=False).print(_table(results), plain(limits, "dim"), sep="\n")
    if results and (plot or not json):
        _save_plot(results, plot)
    if problems or len(results) < len(people):
        raise typer.Exit(2)


def speeds(people: list[PersonForecast]) -> dict[str, list[float]]:
    """Each decoder's characters a minute by person, under its title; NaN where it has none."""
    own = next(iter(people[0].forecasts))
    columns = [(own.upper() if own == UMM else own.capitalize(), own, "characters_per_minute")]
    if len(people[0].forecasts) > 1:
        columns += [("UMM", UMM, "characters_per_minute"), ("LDA, once calibrated", LDA, "characters_per_minute")]
        columns.append(("LDA, with calibration", LDA, "characters_per_minute_with_calibration"))
    return {
        title: [person.summary(decoder)[key] if decoder in person.forecasts else np.nan for person in people]
        for title, decoder, key in columns
    }


def _print_lines(person: PersonForecast) -> None:
    for decoder, forecast in person.forecasts.items():
        for trial in forecast.trials:
            own = {"target": trial.wanted, "first_flash": trial.first_flash, "seconds": round(trial.seconds, 3)}
            print_json(selection_line(trial.selection, person.name) | own | {"decoder": decoder})
        print_json({"event": "summary", "recording": person.name, **person.summary(decoder)})


def _name(person: PersonForecast) -> str:
    return f"{person.name} (simulated)" if person.simulated else person.name


def _table(people: list[PersonForecast]) -> Table:
    columns = speeds(people)
    table = Table(box=box.SIMPLE, title="Right characters a minute")
    table.add_column("Recording", overflow="fold")
    for title in (*columns, "Trials", "Right", "Flashes"):
        table.add_column(title, justify="right")
    for place, person in enumerate(people):
        own = person.summary(next(iter(person.forecasts)))
        details = str(own["trials"]), f"{own['correct'] / own['trials']:.0%}", f"{own['mean_flashes']:.0f}"
        cells = [_cell(values[place]) for values in columns.values()]
        cells[0] += " (no response found)" if own["no_response"] else ""
        table.add_row(plain(_name(person)), *cells, *details)
    table.add_section()
    for title, share in {"Lower quartile": 25, "Median": 50, "Upper quartile": 75}.items() if people[1:] else ():
        known = ([speed for speed in values if np.isfinite(speed)] or [np.nan] for values in columns.values())
        table.add_row(title, *(_cell(float(np.percentile(values, share))) for values in known), style="bold")
    return table


def _cell(speed: float) -> str:
    return "-" if np.isnan(speed) else f"{speed:.1f}"


def _save_plot(people: list[PersonForecast], path: Path | None) -> None:
    from speller.analysis.forecast.figure import speed_plot

    names = (Path("forecast.png" if number == 1 else f"forecast-{number}.png") for number in count(1))
    path = path or next(name for name in names if not name.exists())
    try:
        write_atomically(path, speed_plot([_name(person) for person in people], speeds(people)))
    except OSError as error:
        raise SpellerError(f"Cannot write {path}: {error.strerror}. Choose another file with --plot.") from error
    Console(stderr=True, soft_wrap=True).print(plain(f"Wrote {path}."))
