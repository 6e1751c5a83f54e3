"""Colours, fonts and the style sheet of every window. Nothing is told by colour alone: each has a shape or a word."""

import re
import string
from pathlib import Path

from PyQt6.QtGui import QFont, QFontDatabase, QFontMetricsF
from PyQt6.QtWidgets import QWidget

BACKGROUND = "#0b0e14"
CARD = "#121722"
RAISED = "#1b2231"
BORDER = "#283144"
TEXT = "#e6eaf2"
MUTED = "#8f9bb3"
FAINT = "#566179"
BLUE = "#58a6ff"
GREEN = "#4cd4a0"
AMBER = "#f2c14e"
RED = "#ff7a59"
VIOLET = "#c4a7ff"

# The windows have room for a font with lines this high and letters this wide on average, as multiples of its size.
TALLEST_LINE, WIDEST_LETTER = 1.4, 0.58

_STYLE_SHEET = Path(__file__).with_name("theme.qss")


def font(pixels: int, *, bold: bool = False, fixed: bool = False) -> QFont:
    """The system's font, or its fixed-width one, at a size in logical pixels. A very tall or wide one is shrunk."""
    chosen = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont) if fixed else QFont()
    chosen.setPixelSize(100)
    metrics, letters = QFontMetricsF(chosen), string.ascii_lowercase
    height, width = metrics.lineSpacing() / 100, metrics.horizontalAdvance(letters) / len(letters) / 100
    excess = max(1, height / TALLEST_LINE, 0 if fixed else width / WIDEST_LETTER)
    chosen.setPixelSize(max(1, int(pixels / excess)))
    chosen.setBold(bold)
    return chosen


def apply(window: QWidget) -> None:
    """Give a top-level window and all inside it the dark look, with the font sizes that ``font`` would choose."""
    window.setObjectName("window")
    sheet = string.Template(_STYLE_SHEET.read_text(encoding="utf-8")).substitute(globals())  # the colours above
    sizes = re.compile(r"(?<=font-size: )\d+")
    window.setStyleSheet(sizes.sub(lambda size: str(font(int(size[0])).pixelSize()), sheet))
