"""The command line. Commands import what they need when they run, so that --help answers at once."""

import io
import sys

from speller.errors import Crash, SpellerError
from speller.files import denied
from speller.processes import ensure_streams
from speller.textfiles import with_home


def main() -> None:
    """Run the ``speller`` command."""
    ensure_streams()
    from speller.cli.commands import app

    if isinstance(sys.stdout, io.TextIOWrapper):  # redirected output may have a code page that lacks a symbol
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.argv[1:] = with_home(sys.argv[1:])
    try:
        app()
    except (SpellerError, Crash) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, SpellerError) else 1)
    except PermissionError as error:
        print(denied(error.filename or "a file"), file=sys.stderr)
        sys.exit(2)
