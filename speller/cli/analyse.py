"""The commands that read recordings: replay, compare, forecast, report and export."""

from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Exit, Option

from speller.cli import options as o
from speller.cli.printing.terminal import print_line, print_remark, progress_bar, working
from speller.errors import SpellerError

if TYPE_CHECKING:
    from speller.decoding.joint.memory import RememberedResponse

Recordings = Annotated[list[Path], Argument(help="Session folders, EEG files, or folders that hold them.")]


def replay(
    decoding: o.DecoderOptions,
    recordings: Recordings,
    events: Annotated[Path | None, Option(metavar="FILE", help="The events table, if not beside the EEG.")] = None,
    marker_map: o.MarkerMapFile = None,
    filler: Annotated[
        list[str] | None, Option(metavar="NAME", help="It flashes, but cannot be selected. Repeat it for several.")
    ] = None,
    stream: Annotated[str, Option(metavar="NAME", help="The EEG stream, in an XDF file with several.")] = "",
    join: Annotated[bool, Option("--join", help="Treat them as the runs of one session, in this order.")] = False,
    again: Annotated[bool, Option("--again", help="Decode a session folder anew, and compare with its log.")] = False,
    after: o.After = None,
    json: o.Json = False,
    flashes: o.Flashes = None,
) -> None:
    """Give a session's selections from its log, or decode a recording with the engine that spells live."""
    from speller.analysis import replay as analysis
    from speller.cli.printing.replays import print_replay, print_replays

    changes = o.decoder_changes(vars(decoding) | {"flashes": flashes})
    sessions, are_all_found = _runs_by_session(recordings, join=join)
    if events and sum(map(len, sessions)) > 1:
        raise SpellerError("--events belongs to one recording. Replay them one at a time.")
    remembered, results = _recall(after, changes.get("name")), []
    reading: dict[str, Any] = {"events": events, "stream": stream, "marker_map": marker_map, "fillers": filler or []}
    with progress_bar() as progress:
        bar = progress.add_task("", total=len(sessions))
        for first, *later in sessions:
            progress.update(bar, description=first.name)
            try:
                result = analysis.replay(first, changes, later_runs=later, again=again, after=remembered, **reading)
            except SpellerError as error:  # the other recordings still run
                print_remark(str(error))
            else:
                results.append(result)
                print_replay(result, json=json)
            progress.advance(bar)
    if results and not json:
        print_replays(results)
    if not are_all_found or len(results) < len(sessions):
        raise Exit(2)


def compare(
    recordings: Recordings,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="For the CSV and the figures; by default, a new ./comparison.")
    ] = None,
    decoders: Annotated[
        list[str] | None,
        Option(
            metavar="NAMES",
            help="Any of umm (12 variants), paper, joint, em, llp, mix and lda, with commas. By default, all.",
            rich_help_panel="Decoder",
        ),
    ] = None,
    flashes: o.Flashes = None,
    jobs: o.Jobs = None,
    json: o.Json = False,
) -> None:
    """Run the decoders side by side over a study: a table, a CSV and figures."""
    from speller.analysis.compare import results, study
    from speller.cli.printing.comparisons import print_comparison, showing_progress

    chosen = study.choose(decoders)
    with results.reserved(out) as folder:  # before hours of work
        with showing_progress(json=json) as progress:
            result = study.compare(recordings, decoders=chosen, flashes=flashes, jobs=jobs or -1, progress=progress)
        print_comparison(result, json=json)
        if result.rows:
            print_remark(f"Wrote {', '.join(file.name for file in results.save(result, folder))} to {folder}.")
    if result.errors or not result.rows:
        raise Exit(2)


def forecast(
    language: o.LanguageOptions,
    recordings: Annotated[list[Path], Argument(help="Recordings with targets, or folders that hold them.")],
    text_file: Annotated[Path | None, Option(metavar="FILE", help="The messages to type, one a line.")] = None,
    protocol: Annotated[str, Option(metavar="NAME", help="A protocol for free spelling, or a TOML file.")] = "free",
    writer: Annotated[
        Literal["everyday", "ideal"], Option(help="The everyday one needs time to find a key, and overlooks words.")
    ] = "everyday",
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
    from speller.analysis.forecast.study import WRITERS, ForecastSettings, forecast_all, read_messages
    from speller.app.plan import prepare
    from speller.cli.printing.forecasts import print_forecast, print_forecasts, save_plot
    from speller.paradigm.loading import load_protocol, override
    from speller.tasks import task_for

    decoding = o.decoder_changes({"decoder": decoder, "stop": stop, "flashes": flashes})
    chosen = override(load_protocol(protocol), language.changes() | {"decoder": decoding, "seed": seed})
    if not task_for(chosen).composes:
        raise SpellerError(f'A forecast is of free spelling, and "{protocol}" is not. Choose free, or a file like it.')
    messages, remembered = read_messages(text_file, prepare(chosen).layout), _recall(after, chosen.decoder.name)
    settings = ForecastSettings(chosen, messages, seed, baselines, remembered, WRITERS[writer])
    if plot and (plot.suffix.lower() != ".png" or not plot.absolute().parent.is_dir()):
        raise SpellerError(f"The plot cannot be saved as {plot}. Give --plot a name ending in .png, in a folder.")
    (people, are_all_found), results = _runs_by_session(recordings, join=join), []
    with progress_bar() as progress:
        for person in progress.track(forecast_all(people, settings, jobs or -1), len(people), description="Typing"):
            print_forecast(person, settings, json=json)
            results += [] if person.error else [person]
    if results and not json:
        print_forecasts(results, settings)
    if results and (plot or not json):
        save_plot(results, plot)
    if not are_all_found or len(results) < len(people):
        raise Exit(2)


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A session folder.")],
    out: Annotated[Path | None, Option(metavar="FILE", help="The page to write; by default DIR/report.html.")] = None,
) -> None:
    """Write a session's report as one HTML page."""
    from speller.analysis.report.page import write_report

    with working("Reading the session, and decoding it again with fewer flashes"):
        page = write_report(folder, out)
    print_line(str(page))


def export(
    session: Annotated[Path, Argument(help="A session folder.")],
    bids: Annotated[Path, Option("--bids", metavar="DIR", help="The data set to create, or to add the session to.")],
    subject: Annotated[str | None, Option(metavar="LABEL", help="Use this in place of the participant's ID.")] = None,
    check: Annotated[bool, Option("--check", help="Decode the export, and compare with the session.")] = False,
) -> None:
    """Write a session as BIDS."""
    from speller.analysis.replay import replay
    from speller.recording.bids import export as writer

    files = writer.export(session, bids, subject=subject)
    for warning in files[0].warnings:
        print_remark(warning)
    for file in files:
        print(f"Wrote {file.path}")
        if not check:
            continue
        again = [selection.symbol for selection in replay(file.path).selections]
        pairs = enumerate(zip_longest(file.selected, again, fillvalue=()), 1)
        if differing := [str(trial) for trial, (first, second) in pairs if first != second]:
            print_remark(
                f"Replaying it selects otherwise in trial {', '.join(differing)} of {len(file.selected)}. "
                'The column "selected" of its events.tsv has what the session selected.'
            )
        else:
            print(f"Replaying it gives the same selections ({len(again)} of {len(again)}).")


def _runs_by_session(recordings: list[Path], *, join: bool) -> tuple[list[list[Path]], bool]:
    """The files of each session, and whether all were found. What is missing is reported, and the rest still run."""
    from speller.recording.readers import search

    paths, problems = search(recordings)
    if problems and (join or not paths):
        raise SpellerError("\n".join(problems))
    for problem in problems:
        print_remark(problem)
    return [paths] if join else [[path] for path in paths], not problems


def _recall(earlier: Path | None, decoder: str | None) -> "RememberedResponse | None":
    """The response for ``--after``."""
    from speller.analysis.replay import remembered_from
    from speller.engine.decoders import decoder_named

    if earlier is None:
        return None
    if decoder and not decoder_named(decoder).remembers:
        raise SpellerError(f"The decoder {decoder} remembers nothing. Leave out --after, or use joint.")
    if (remembered := remembered_from(earlier)) is None:
        warning = f"No response worth remembering is found in {earlier.name}, so the decoder starts from nothing."
        print_remark(warning, "yellow")
    return remembered
