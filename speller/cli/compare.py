"""``speller compare``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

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
    from speller.analysis.compare import results, study
    from speller.cli.printing.comparisons import print_comparison, showing_progress
    from speller.cli.printing.replays import print_remark

    chosen = study.choose(decoders)
    with results.reserved(out) as folder:  # before hours of work
        with showing_progress(json=json) as progress:
            result = study.compare(recordings, decoders=chosen, flashes=flashes, jobs=jobs or -1, progress=progress)
        print_comparison(result, json=json)
        if result.rows:
            print_remark(f"Wrote {', '.join(file.name for file in results.save(result, folder))} to {folder}.")
    if result.errors or not result.rows:
        raise Exit(2)
