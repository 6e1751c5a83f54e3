"""``speller listen``."""

from typing import Annotated

from typer import Context, Option

from speller.cli import options as o


def listen(
    context: Context,
    stream: o.StreamName = "",
    markers: Annotated[str, Option(metavar="NAME", help="The marker stream's name or source id.")] = "",
    marker_map: o.MarkerMapFile = None,
    participant: o.ParticipantId = "",
    trials: o.MostTrials = None,
    out: o.Out = None,
    yes: o.Yes = False,
    json: o.Json = False,
    decoder: o.DecoderName = None,
    stop: o.Stop = None,
    abstain: o.Abstain = None,
    mean: o.Mean = None,
    covariance: o.Covariance = None,
    pool: o.PoolName = None,
    auto_reset: o.AutoReset = None,
    flashes: o.Flashes = None,
    panel: o.ShowPanel = True,
    report: o.Report = True,
    include: o.Include = None,
    exclude: o.Exclude = None,
    latency: o.Latency = None,
    photodiode: o.Photodiode = None,
    resume: o.Resume = None,
    fresh: o.Fresh = False,
    local_only: o.LocalOnly = False,
) -> None:
    """Decode another program's flashes from its markers."""
    from speller.app import launch
    from speller.cli.printing.lines import Printer
    from speller.paradigm.marker_map import load_marker_map

    common = launch.SessionOptions(
        Printer(json=json),
        out,
        trials,
        panel,
        unattended=yes,
        resume=resume,
        local_only=local_only,
        fresh=fresh,
        marker_map=load_marker_map(marker_map) if marker_map else None,
        write_report=report,
    )
    launch.listen(o.protocol_changes(context.params), common, stream=stream, markers=markers, participant=participant)
