"""``speller replay``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from speller.cli import options as o

Recordings = Annotated[list[Path], Argument(help="Session folders, EEG files, or folders that hold them.")]


def replay(
    context: Context,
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
    decoder: o.DecoderName = None,
    stop: o.Stop = None,
    abstain: o.Abstain = None,
    mean: o.Mean = None,
    covariance: o.Covariance = None,
    pool: o.PoolName = None,
    auto_reset: o.AutoReset = None,
    flashes: o.Flashes = None,
) -> None:
    """Give a session's selections from its log, or decode a recording with the engine that spells live."""
    from speller.cli.printing.replays import replay_all

    replay_all(
        recordings,
        o.decoder_changes(context.params),
        events=events,
        marker_map=marker_map,
        fillers=filler or [],
        stream=stream,
        join=join,
        again=again,
        earlier=after,
        json=json,
    )
