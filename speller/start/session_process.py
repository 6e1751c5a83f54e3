"""A session run for the start window, as the command that a terminal's user would type."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO

from speller.session.summary import describe
from speller.storage.folder import RECORDINGS
from speller.streams.boards.driver_process import NO_CONSOLE

PATIENCE = 15.0  # seconds for a session to close its recording
_TAIL = 1 << 20  # bytes of output that are read


class SessionProcess:
    """``speller`` with these arguments. It prints to files, so it goes on even if the start window is killed."""

    def __init__(self, arguments: list[str], folder: Path, saves_in: Path | None = None) -> None:
        self._out, self._errors = tempfile.TemporaryFile(), tempfile.TemporaryFile()  # noqa: SIM115
        self._folder, self._saves_in = folder, saves_in
        environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
        if (settings := Path(os.environ.get("LSLAPICFG", "lsl_api.cfg"))).is_file():
            environment["LSLAPICFG"] = str(settings.absolute())  # the session runs in another folder
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "speller", *arguments, "--json"],  # -P: import nothing from that folder
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=self._out,
            stderr=self._errors,
            creationflags=NO_CONSOLE,
        )

    def outcome(self) -> tuple[str, bool] | None:
        """What to tell the user, and whether all went well; None while it runs. Ask no more after an answer."""
        if (code := self.process.poll()) is None:
            return None
        results, remarks = _last_lines(self._out), _last_lines(self._errors)
        if code in (1, 2) and remarks:
            begins = max((n for n, line in enumerate(remarks) if not line.startswith(" ")), default=0)
            return "\n".join(remarks[begins:][:4]), False
        if code:
            return f"The session stopped unexpectedly (code {code}). Resume goes on from its last trial.", False
        with suppress(IndexError, KeyError, ValueError):
            if (summary := json.loads(results[-1]))["trials"]:
                saved = self._saves_in or self._folder / RECORDINGS / summary["recording"]
                return f"{describe(summary)}{' (simulated)' * summary['simulated']}.\nSaved in {saved}", True
        return "The session ended before its first selection.", True

    def stop(self) -> None:
        """End it as Ctrl-C would, so that its recording is closed whole. Blocks until it has gone."""
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(PATIENCE)
        self.process.kill()
        self.process.wait()
        self._out.close()
        self._errors.close()


def _last_lines(file: IO[bytes]) -> list[str]:
    with file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL))
        return [line for line in file.read().decode(errors="replace").splitlines() if line.strip()]
