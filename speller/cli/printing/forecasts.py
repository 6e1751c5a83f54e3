"""What ``speller forecast`` prints: a table or JSON, and the plot."""

from itertools import count
from pathlib import Path

import numpy as np
from rich import box
from rich.table import Table

from speller.analysis.forecast.study import LDA, UMM, ForecastSettings, PersonForecast
from speller.cli.printing.lines import selection_line
from speller.cli.printing.terminal import RESULTS, plain, print_json, print_remark
from speller.files import write_atomically, writing

WRITERS = {
    "everyday": "The writer takes about 2 s to find each key, overlooks some suggestions, and speaks each message.",
    "ideal": "The writer is ideal: it reads all suggestions and finds its key within the pause, every time.",
}
LIMITS = "A forecast keeps each recording's own flash rate. It cannot show another flash design, or a tiring person."
WITHOUT_GAZE = "Unless these people kept their eyes still, this is an upper estimate."


def print_forecast(person: PersonForecast, settings: ForecastSettings, *, json: bool) -> None:
    """What is said of a person as soon as their forecast is made."""
    for remark in filter(None, (*person.warnings, person.error)):
        print_remark(remark)
    for decoder, forecast in person.forecasts.items() if json else ():
        for trial in forecast.trials:
            own = {"target": trial.wanted, "first_flash": trial.first_flash, "seconds": round(trial.seconds, 3)}
            own |= {"search_seconds": round(trial.search, 3), "pause_seconds": round(trial.pause, 3)}
            print_json(selection_line(trial.selection, person.name) | own | {"decoder": decoder})
        print_json({"event": "summary", "recording": person.name, **person.summary(decoder), **settings.about()})


def print_forecasts(people: list[PersonForecast], settings: ForecastSettings) -> None:
    """The table of all people, what it assumes, and what it cannot show."""
    about = settings.about()
    remarks = [WRITERS[about["writer"]], f"Language model: {about['language_model']}.", LIMITS]
    remarks += [WITHOUT_GAZE] if settings.protocol.one_at_a_time else []
    RESULTS.print(_table(people), plain(" ".join(remarks), "dim"), sep="\n")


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


def _name(person: PersonForecast) -> str:
    return f"{person.name} (simulated)" if person.simulated else person.name


def _table(people: list[PersonForecast]) -> Table:
    columns = speeds(people)
    table = Table(box=box.SIMPLE, title="Correct characters a minute")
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


def save_plot(people: list[PersonForecast], path: Path | None) -> None:
    """Write the plot to ``path``, or else to a new file in the current folder."""
    from speller.analysis.forecast.figure import speed_plot

    names = (Path("forecast.png" if number == 1 else f"forecast-{number}.png") for number in count(1))
    path = path or next(name for name in names if not name.exists())
    with writing(path, "--plot"):
        write_atomically(path, speed_plot([_name(person) for person in people], speeds(people)))
    print_remark(f"Wrote {path}.")
