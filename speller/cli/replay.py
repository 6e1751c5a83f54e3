"""``speller replay``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from speller.cli import options as o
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
    from speller.cli.printing.replays import print_remark, print_replay, print_replays, progress_bar
    from speller.recording.readers import search

    changes = o.decoder_changes(vars(decoding) | {"flashes": flashes})
    paths, problems = search(recordings)
    if events and len(paths) > 1:
        raise SpellerError("--events belongs to one recording. Replay them one at a time.")
    if problems and (join or not paths):
        raise SpellerError("\n".join(problems))
    sessions = [paths] if join else [[path] for path in paths]
    remembered, results = recall(after, changes.get("name")), []
    reading: dict[str, Any] = {"events": events, "stream": stream, "marker_map": marker_map, "fillers": filler or []}
    for problem in problems:
        print_remark(problem)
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
    if problems or len(results) < len(sessions):
        raise Exit(2)


def recall(earlier: Path | None, decoder: str | None) -> "RememberedResponse | None":
    """The response for ``--after``."""
    from speller.analysis.replay import remembered_from
    from speller.cli.printing.replays import print_remark
    from speller.engine.decoders import decoder_named

    if earlier is None:
        return None
    if decoder and not decoder_named(decoder).remembers:
        raise SpellerError(f"The decoder {decoder} remembers nothing. Leave out --after, or use joint.")
    if (remembered := remembered_from(earlier)) is None:
        warning = f"No response worth remembering is found in {earlier.name}, so the decoder starts from nothing."
        print_remark(warning, "yellow")
    return remembered
