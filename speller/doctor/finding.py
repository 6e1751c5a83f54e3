"""The result of one check."""

from dataclasses import dataclass, field
from typing import Any, Literal

CheckStatus = Literal["ok", "warning", "failed"]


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
