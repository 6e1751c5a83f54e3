"""The earlier place of ``ensure_streams``."""

from speller.processes import ensure_streams

__all__ = ["ensure_streams"]
