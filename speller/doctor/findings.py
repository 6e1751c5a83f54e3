"""The result of one check, and how a check that may crash or hang still gives one."""

import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from speller.errors import SpellerError
from speller.processes import Link, collect, last_lines, spawn

CheckStatus = Literal["ok", "warning", "failed"]

_WARNING = re.compile(r"^[\d.]+\s+(WARNING|INFO|EXP|DEBUG)\b.*|^.*:\d+: \w*Warning: .*(\n  .*)?", re.MULTILINE)
_LONGEST_CAUSE = 300  # characters


@dataclass(frozen=True)
class Finding:
    """``failed`` means that no session can run. All but ``ok`` have a fix."""

    check: str
    status: CheckStatus
    detail: str
    fix: str = ""
    facts: dict[str, Any] = field(default_factory=dict)  # the figures behind ``detail``

    @classmethod
    def of_error(cls, check: str, status: CheckStatus, error: Exception) -> "Finding":
        """From a SpellerError, whose last sentence is its fix."""
        cause, _, fix = str(error).rpartition(". ")
        return cls(check, status, f"{cause}.", fix) if cause else cls(check, status, fix, "Check its settings.")


@dataclass(frozen=True)
class Probe:
    """A check that runs in a child, with the name, status and fix of its finding if it fails."""

    function: Callable[..., Iterator[Finding]]
    check: str
    status: CheckStatus
    fix: str
    seconds: float = 60.0

    def run(self, *arguments: str, environment: dict[str, str] | None = None) -> list[Finding]:
        """Its findings, including those made before a crash or the time-out."""
        with tempfile.TemporaryFile() as log:
            child = spawn(self._report, *arguments, native=True, log=log, environment=environment)
            findings = collect(child, patience=self.seconds)
            if child.was_killed:
                findings.append(self._failure(f"no answer in {self.seconds:g} s"))
            elif child.exitcode:
                findings.append(self._failure(_printed_cause(last_lines(log), child.exitcode)))
        return findings

    def _report(self, parent: Link, *arguments: str) -> None:
        try:
            for finding in self.function(*arguments):
                parent.connection.send(finding)  # at once, as the next step may crash
        except SpellerError as error:
            parent.send(Finding.of_error(self.check, self.status, error))
        except (Exception, SystemExit) as error:  # each library has errors of its own, and PsychoPy may just quit
            parent.send(self._failure(_cause_of(error)))

    def _failure(self, cause: str) -> Finding:
        detail = f"It does not work here ({cause[:_LONGEST_CAUSE].rstrip('.')})."
        return Finding(self.check, self.status, detail, self.fix)


def _cause_of(error: BaseException) -> str:
    """One line on an error, and on the one that set it off: a library's own handler often fails in its turn."""
    first = error
    while earlier := first.__cause__ or (None if first.__suppress_context__ else first.__context__):
        first = earlier
    chain = [error] if first is error else [first, error]
    return "; then ".join(" ".join(f"{type(each).__name__}: {each}".split()).rstrip(":.") for each in chain)


def _printed_cause(printed: list[str], exitcode: int) -> str:
    """Why a probe crashed. The warnings of PsychoPy and Python are never the cause."""
    lines = [line.strip() for line in _WARNING.sub("", "\n".join(printed)).splitlines() if line.strip()]
    if not lines:
        return f"exit code {exitcode}"
    return lines[-1 if exitcode == 1 else 0]  # a library that aborts names the cause first
