"""``speller compare``: its options."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from speller.cli import options as o


def compare(
    recordings: Annotated[list[Path], Argument(help="Session folders, EEG files, or folders that hold them.")],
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
    from speller.cli.printing.comparisons import compare_all

    compare_all(recordings, out=out, decoders=decoders, flashes=flashes, jobs=jobs, json=json)
