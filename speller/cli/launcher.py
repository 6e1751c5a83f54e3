"""``speller-gui``: ``speller`` for a double click. It prints to a log, and shows a failure in a message box.

The command runs as a child, so that even a library that aborts it is reported.
"""

import os
import signal
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from platformdirs import user_log_path

from speller.app.desktop import alert
from speller.app.system import no_windows
from speller.files import PRIVATE_FOLDER, new_file
from speller.processes import BAD_INPUT, last_lines, start_command

KEPT_LOGS = 10
_SHOWN_LINES, _SHOWN_WIDTH = 4, 300  # of the log's end
_PLAIN_TEXT = {"TYPER_USE_RICH": "0"}  # no frames around errors


def main() -> None:
    """Run ``speller`` with this command's arguments; with none, that is the start window."""
    if reason := no_windows():
        alert(f"The speller cannot open. {reason}")
        sys.exit(BAD_INPUT)
    try:
        log = new_log()
        code = _run(sys.argv[1:], log)
    except OSError as error:
        alert(f"The speller cannot start: {error.strerror}. Run speller doctor in a terminal.")
        sys.exit(BAD_INPUT)
    if code:
        alert(failure(code, log))
        sys.exit(BAD_INPUT if code == BAD_INPUT else 1)


def new_log() -> Path:
    """An empty file in the user's folder for logs, where the oldest make room, or else in the temporary folder."""
    try:
        folder = user_log_path("umm-speller", appauthor=False)
        folder.mkdir(mode=PRIVATE_FOLDER, parents=True, exist_ok=True)
        newest_first = sorted(folder.glob("speller-*.log"), key=os.path.getmtime, reverse=True)
        for old in newest_first[KEPT_LOGS - 1 :]:
            with suppress(OSError):  # another launcher has it open
                old.unlink()
        return new_file(folder, "speller-", ".log")
    except (OSError, RuntimeError):  # RuntimeError: there is no home folder
        return new_file(Path(tempfile.gettempdir()), "speller-", ".log")


def failure(code: int, log: Path) -> str:
    """What to say of a command that ended with ``code``: the end of its log, without the frames of a traceback."""
    lines = []
    with suppress(OSError), log.open("rb") as file:
        lines = last_lines(file)
    if code != BAD_INPUT:
        lines = [line for line in lines if not line.startswith((" ", "Traceback"))]
    cause = "\n".join(line[:_SHOWN_WIDTH] for line in lines[-_SHOWN_LINES:])
    if code == BAD_INPUT and cause:
        return cause
    opening = f"The speller stopped unexpectedly (code {code})."
    advice = f"Run speller doctor in a terminal. The details are in {log}"
    return "\n\n".join(filter(None, (opening, cause, advice)))


def _run(arguments: list[str], log: Path) -> int:
    with log.open("ab") as file:
        child = start_command(arguments, stdout=file, stderr=file, environment=_PLAIN_TEXT)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: child.terminate())
    code = child.wait()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    return 0 if code == -signal.SIGTERM else code


if __name__ == "__main__":
    main()
