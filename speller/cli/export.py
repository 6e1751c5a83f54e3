"""``speller export``."""

import sys
from itertools import zip_longest
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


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
        print(warning, file=sys.stderr)
    for file in files:
        print(f"Wrote {file.path}")
        if not check:
            continue
        again = [selection.symbol for selection in replay(file.path).selections]
        pairs = enumerate(zip_longest(file.selected, again, fillvalue=()), 1)
        if differing := [str(trial) for trial, (first, second) in pairs if first != second]:
            print(
                f"Replaying it selects otherwise in trial {', '.join(differing)} of {len(file.selected)}. "
                'The column "selected" of its events.tsv has what the session selected.',
                file=sys.stderr,
            )
        else:
            print(f"Replaying it gives the same selections ({len(again)} of {len(again)}).")
