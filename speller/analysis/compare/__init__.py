"""Decoders side by side over a study. See docs/compare.md."""

from speller.analysis.compare.results import Comparison, Row, save
from speller.analysis.compare.study import DECODERS, compare

__all__ = ["DECODERS", "Comparison", "Row", "compare", "save"]
