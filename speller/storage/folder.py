"""The session folder: the resolved protocol, who and when, and the log."""

import json
import platform
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tomli_w

from speller import __version__
from speller.engine.decoders import decoder_named
from speller.errors import SpellerError
from speller.events import Command, DecideUpTo, Input, Resumed, Selection, Source
from speller.files import LOCK_NAME, PRIVATE_FOLDER, denied, locked, new_folder, reading, write_atomically
from speller.limits import MAX_SETTINGS_FILE
from speller.paradigm.loading import load_protocol, protocol_from
from speller.paradigm.protocol import FORMAT_VERSION, Protocol
from speller.storage.log import Damage, Logged, LogHeader, LogWriter, read_log
from speller.storage.participant import StoredResponse, read_response, write_response
from speller.textfiles import read_text

RECORDINGS = Path("recordings")
TEXT, REMEMBERED = "text.txt", "remembered.json"
_PROTOCOL, _ABOUT = "protocol.toml", "session.json"
_ABOUT_KEYS = {"participant", "simulated", "local_only", "versions"}  # that every format version has
_LONGEST_NAME = 60  # characters


@dataclass(frozen=True)
class SessionFolder:
    """A folder on disk. docs/formats.md describes its files."""

    path: Path

    @classmethod
    def create(
        cls,
        out: Path | None,
        protocol: Protocol,
        *,
        participant: str,
        simulated: bool,
        local_only: bool = False,
        private: bool = False,
    ) -> "SessionFolder":
        """Make ``out``, or else a new folder under ./recordings. Nothing is ever overwritten."""
        started = datetime.now().astimezone()
        about = {
            "format_version": FORMAT_VERSION,
            "participant": participant,
            "simulated": simulated,
            "local_only": local_only,
            "private": private,
            "decoder": _decoder(protocol),
            "started": started.isoformat(timespec="seconds"),
            "versions": {"speller": __version__, "python": platform.python_version()}
            | {package: version(package) for package in ("numpy", "scipy", "pylsl", "psychopy-lib")},
        }
        title = f"{started:%Y-%m-%d_%H%M%S} {participant} {protocol.name}"
        try:
            folder = cls(_claim(out) if out else _named_after(title))
            folder.write(_PROTOCOL, tomli_w.dumps(protocol.model_dump(exclude_none=True)))
            folder.write(_ABOUT, json.dumps(about, indent=2))
        except PermissionError as error:
            raise SpellerError(f"Cannot create the session folder. {denied(out or RECORDINGS.absolute())}") from error
        except OSError as error:
            raise SpellerError(
                f"Cannot create the session folder {out or RECORDINGS}: {error.strerror}. Choose another with --out."
            ) from error
        return folder

    def exists(self) -> bool:
        """Whether there is a session at this path."""
        with reading(self.path):
            return (self.path / _PROTOCOL).is_file() or bool(self.logs())

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Keep other processes from running this session meanwhile."""
        with ExitStack() as stack:
            try:
                stack.enter_context(locked(self.path))
            except TimeoutError as error:
                raise SpellerError(f"The session in {self.path} is still running. End it before resuming.") from error
            except PermissionError as error:
                raise SpellerError(denied(self.path)) from error
            except OSError as error:
                raise SpellerError(f"Cannot write to {self.path}: {error.strerror}. Check its permissions.") from error
            yield

    def protocol(self) -> Protocol:
        """The settings that the session ran with."""
        if not self.exists():
            raise SpellerError(f"{self.path} is not a session folder. Choose one that holds a {_PROTOCOL}.")
        for header in self._headers():
            with suppress(SpellerError):
                return protocol_from(header.protocol, str(self.path))
        return load_protocol(self.path / _PROTOCOL)

    def about(self) -> dict[str, Any]:
        """The participant, the start, whether it was simulated, and versions."""
        for header in self._headers():
            if header.about.keys() >= _ABOUT_KEYS:
                return header.about
        with suppress(ValueError):
            about = json.loads(read_text(self.path / _ABOUT, limit=MAX_SETTINGS_FILE))
            if isinstance(about, dict) and about.keys() >= _ABOUT_KEYS:
                return about
        raise SpellerError(f"{self.path / _ABOUT} is damaged. Restore it from a copy.")

    def logs(self) -> list[Path]:
        """The XDF files, oldest first."""
        return sorted(self.path.glob("recording-[0-9][0-9][0-9].xdf"))

    def new_log(self, *, simulated: bool = False) -> LogWriter:
        """Start the next XDF file. If its EEG is ``simulated``, the whole session is labelled so from now on."""
        about = self.about()
        if simulated and not about["simulated"]:
            about["simulated"] = True
            self.write(_ABOUT, json.dumps(about, indent=2))
        protocol = self.protocol()
        header = LogHeader(protocol.model_dump(), about, _decoder(protocol))
        last = max(map(_number, self.logs()), default=0)
        return LogWriter.create(self.path / f"recording-{last + 1:03}.xdf", header)

    def read(self) -> Iterator[Logged]:
        """All that was recorded, in order."""
        previous = 0
        for path in self.logs():
            if previous:
                yield Resumed()
            if _number(path) > previous + 1:
                yield Damage(f"A file before {path.name} is missing")
            previous = _number(path)
            yield from _read(path)

    def inputs(self) -> Iterator[Input]:
        """The recorded inputs, for decoding anew, with a DecideUpTo wherever the session broke off after a selection.

        A trial that stopped early may be recorded only up to that flash, where other settings would wait for more.
        """
        due: list[Input] = []
        source: Source | None = None
        for event in self.read():
            if isinstance(event, Resumed) or (isinstance(event, Command) and event.action in ("pause", "stop")):
                yield from due
                due = []
            if isinstance(event, Selection):
                due = [DecideUpTo(event.trial)]
            elif isinstance(event, Damage):  # what was lost may have been all that set it going
                yield from [source] if source else []
                yield Command("start")
            elif isinstance(event, Input):
                source = event if isinstance(event, Source) else source
                yield event
        yield from due

    def write(self, name: str, text: str) -> None:
        """Write a file that only its owner can read: whole, or not at all."""
        write_atomically(self.path / name, text)

    def keep_remembered(self, stored: StoredResponse) -> None:
        """Keep a copy of the response that the session starts from."""
        write_response(self.path / REMEMBERED, stored)

    def remembered(self) -> StoredResponse | None:
        """The response that the session started from, if it had one and the copy is intact."""
        try:
            return read_response(self.path / REMEMBERED)
        except (OSError, ValueError):
            return None

    def stored_text(self) -> str:
        """What text.txt holds; empty if there is none."""
        try:
            return (self.path / TEXT).read_text(encoding="utf-8-sig", errors="replace")
        except OSError:
            return ""

    def remove_if_unused(self) -> None:
        """Remove a folder in which no EEG was ever recorded, so that the same command can be tried again."""
        if not self.logs():
            for name in (_PROTOCOL, _ABOUT, REMEMBERED, LOCK_NAME):
                (self.path / name).unlink(missing_ok=True)
            with suppress(OSError):
                self.path.rmdir()

    def _headers(self) -> Iterator[LogHeader]:
        """The logs' copies of the settings, newest first. Unlike the small files, they cannot be cut unnoticed."""
        firsts = (next(_read(path), None) for path in reversed(self.logs()))
        return (first for first in firsts if isinstance(first, LogHeader))


def _decoder(protocol: Protocol) -> dict[str, Any]:
    return {"name": protocol.decoder.name, "version": decoder_named(protocol.decoder.name).version}


def _number(log: Path) -> int:
    return int(log.stem[-3:])


def _read(path: Path) -> Iterator[Logged]:
    with reading(path):
        yield from read_log(path)


def _claim(out: Path) -> Path:
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise SpellerError(f"{out} already exists, and sessions are never overwritten. Choose another with --out.")
    out.mkdir(mode=PRIVATE_FOLDER, parents=True, exist_ok=True)  # on Windows, chmod shuts nobody out
    out.chmod(PRIVATE_FOLDER)
    return out


def _named_after(title: str) -> Path:
    name = re.sub(r"[^\w-]+", "_", title)[:_LONGEST_NAME].strip("_")
    RECORDINGS.mkdir(mode=PRIVATE_FOLDER, exist_ok=True)
    return new_folder(RECORDINGS / name, "_", mode=PRIVATE_FOLDER)
