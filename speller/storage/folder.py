"""The session folder: the resolved protocol, who and when, and the log."""

import json
import os
import platform
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

import tomli_w

from speller import __version__
from speller.errors import SpellerError
from speller.events import Command, DecideUpTo, Input, Resumed
from speller.limits import MAX_SETTINGS_FILE
from speller.paradigm.loading import load_protocol, protocol_from
from speller.paradigm.protocol import FORMAT_VERSION, Protocol
from speller.storage.log import LogEntry, LogWriter, read_log
from speller.textfiles import read_text

RECORDINGS = Path("recordings")
_PROTOCOL, _ABOUT = "protocol.toml", "session.json"


@dataclass(frozen=True)
class SessionFolder:
    """A folder on disk. docs/formats.md describes its files."""

    path: Path

    @classmethod
    def create(
        cls, out: Path | None, protocol: Protocol, *, participant: str, simulated: bool, local_only: bool = False
    ) -> "SessionFolder":
        """Make ``out``, or else a new folder under ./recordings. Nothing is ever overwritten."""
        started = datetime.now().astimezone()
        about = {
            "format_version": FORMAT_VERSION,
            "participant": participant,
            "simulated": simulated,
            "local_only": local_only,
            "started": started.isoformat(timespec="seconds"),
            "versions": {"speller": __version__, "python": platform.python_version()}
            | {package: version(package) for package in ("numpy", "scipy", "pylsl", "psychopy-lib")},
        }
        try:
            folder = cls(_claim(out) if out else _fresh(f"{started:%Y-%m-%d_%H%M%S} {participant} {protocol.name}"))
            folder.write(_PROTOCOL, tomli_w.dumps(protocol.model_dump(exclude_none=True)))
            folder.write(_ABOUT, json.dumps(about, indent=2))
        except OSError as error:
            raise SpellerError(
                f"Cannot create the session folder {out or RECORDINGS}: {error.strerror}. Choose another with --out."
            ) from error
        return folder

    def exists(self) -> bool:
        """Whether there is a session at this path."""
        return (self.path / _PROTOCOL).is_file() or bool(self.logs())

    def protocol(self) -> Protocol:
        """The settings that the session ran with."""
        if not self.exists():
            raise SpellerError(f"{self.path} is not a session folder. Choose one that holds a {_PROTOCOL}.")
        if recorded := self._recorded():
            return protocol_from(recorded["protocol"], str(self.path))
        return load_protocol(self.path / _PROTOCOL)

    def about(self) -> dict[str, Any]:
        """The participant, the start, whether it was simulated, and versions."""
        if recorded := self._recorded():
            return recorded["about"]
        try:
            return json.loads(read_text(self.path / _ABOUT, limit=MAX_SETTINGS_FILE))
        except ValueError as error:
            raise SpellerError(f"{self.path / _ABOUT} is damaged. Restore it from a copy.") from error

    def logs(self) -> list[Path]:
        """The XDF files, oldest first."""
        return sorted(self.path.glob("recording-[0-9][0-9][0-9].xdf"))

    def new_log(self, *, simulated: bool = False) -> LogWriter:
        """Start the next XDF file. If its EEG is ``simulated``, the whole session is labelled so from now on."""
        about = self.about()
        if simulated and not about["simulated"]:
            about["simulated"] = True
            self.write(_ABOUT, json.dumps(about, indent=2))
        session = {"protocol": self.protocol().model_dump(), "about": about}
        last = max((int(path.stem[-3:]) for path in self.logs()), default=0)
        return LogWriter.create(self.path / f"recording-{last + 1:03}.xdf", session)

    def read(self) -> Iterator[Input | LogEntry]:
        """All that was recorded, in order."""
        for number, path in enumerate(self.logs()):
            if number:
                yield Resumed()
            yield from _read(path)

    def inputs(self) -> Iterator[Input]:
        """The recorded inputs, with a CatchUp wherever the session broke off after a selection.

        A trial that stopped early may be recorded only up to that flash, where other settings would wait for more.
        """
        due: list[Input] = []
        for event in self.read():
            if isinstance(event, dict):
                due = [DecideUpTo(event["trial"])] if event["event"] == "selection" else due
                continue
            if isinstance(event, Resumed) or (isinstance(event, Command) and event.action in ("pause", "stop")):
                yield from due
                due = []
            yield event
        yield from due

    def write(self, name: str, text: str) -> None:
        """Write a file that only its owner can read: whole, or not at all."""
        draft = self.path / f".{name}.part"
        with open(draft, "w", encoding="utf-8", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(text)
        draft.replace(self.path / name)

    def remove_if_unused(self) -> None:
        """Remove a folder in which no EEG was ever recorded, so that the same command can be tried again."""
        if not self.logs():
            for name in (_PROTOCOL, _ABOUT):
                (self.path / name).unlink(missing_ok=True)
            with suppress(OSError):
                self.path.rmdir()

    def _recorded(self) -> LogEntry | None:
        """The newest log's copy of the settings. Unlike the small files, it cannot be cut short unnoticed."""
        firsts = (next(_read(path), None) for path in reversed(self.logs()))
        return next((first for first in firsts if isinstance(first, dict) and first["event"] == "session"), None)


def _read(path: Path) -> Iterator[Input | LogEntry]:
    try:
        yield from read_log(path)
    except (OSError, ValueError, KeyError, SyntaxError) as error:
        raise SpellerError(f"Cannot read {path} ({error}). Restore it from a copy.") from error


def _claim(out: Path) -> Path:
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise SpellerError(f"{out} already exists, and sessions are never overwritten. Choose another with --out.")
    out.mkdir(parents=True, exist_ok=True)
    out.chmod(0o700)
    return out


def _fresh(title: str) -> Path:
    name = re.sub(r"[^\w-]+", "_", title)[:60].strip("_")
    RECORDINGS.mkdir(mode=0o700, exist_ok=True)
    for number in count(1):
        path = RECORDINGS / (name if number == 1 else f"{name}_{number}")
        try:
            path.mkdir(mode=0o700)
            break
        except FileExistsError:
            continue
    return path
