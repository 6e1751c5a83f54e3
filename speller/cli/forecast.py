"""``speller forecast``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from speller.cli import options as o


def forecast(
    language: o.LanguageOptions,
    recordings: Annotated[list[Path], Argument(help="Recordings with targets, or folders that hold them.")],
    text_file: Annotated[Path | None, Option(metavar="FILE", help="The messages to type, one a line.")] = None,
    protocol: Annotated[str, Option(metavar="NAME", help="A protocol for free spelling, or a TOML file.")] = "free",
    seed: Annotated[int, Option(min=0, help="Of the messages' order and the keys' flashes.")] = 0,
    jobs: o.Jobs = None,
    baselines: Annotated[bool, Option("--baselines", help="Also the paper's UMM, and a calibrated LDA.")] = False,
    join: Annotated[bool, Option("--join", help="Treat them as the runs of one person, in this order.")] = False,
    after: o.After = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="The PNG to write; by default a new ./forecast.png, unless --json.")
    ] = None,
    json: o.Json = False,
    decoder: o.DecoderName = None,
    stop: o.Stop = None,
    flashes: o.Flashes = None,
) -> None:
    """Tell how fast each recorded person would type freely, from their EEG as it was recorded."""
    from speller.analysis.forecast.study import ForecastSettings, read_messages
    from speller.app.plan import prepare
    from speller.cli.printing.forecasts import print_forecasts
    from speller.cli.replay import recall
    from speller.errors import SpellerError
    from speller.paradigm.loading import load_protocol, override
    from speller.tasks import task_for

    decoding = o.decoder_changes({"decoder": decoder, "stop": stop, "flashes": flashes})
    chosen = override(load_protocol(protocol), language.changes() | {"decoder": decoding, "seed": seed})
    if not task_for(chosen).composes:
        raise SpellerError(f'A forecast is of free spelling, and "{protocol}" is not. Choose free, or a file like it.')
    messages, remembered = read_messages(text_file, prepare(chosen).layout), recall(after, chosen.decoder.name)
    settings = ForecastSettings(chosen, messages, seed, baselines, remembered)
    print_forecasts(recordings, settings, join=join, jobs=jobs or -1, plot=plot, json=json)
