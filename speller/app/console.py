"""Programs with no console. Under Windows' pythonw a process has no standard streams, and inherits none."""

import os
import sys
from contextlib import suppress

LOG_VARIABLE = "SPELLER_LOG"  # the launcher names its log in it, for every process behind it


def ensure_streams() -> None:
    """Send any output that has nowhere to go to the launcher's log, or else discard it."""
    for number, name in ((1, "stdout"), (2, "stderr")):
        if getattr(sys, name) is None:
            handle = _open_log()
            if handle != number:
                os.dup2(handle, number)
                os.close(handle)
            os.set_inheritable(number, True)
            setattr(sys, name, os.fdopen(number, "w", 1, "utf-8", "backslashreplace", closefd=False))


def _open_log() -> int:
    with suppress(KeyError, OSError):
        return os.open(os.environ[LOG_VARIABLE], os.O_WRONLY | os.O_APPEND)
    return os.open(os.devnull, os.O_WRONLY)
