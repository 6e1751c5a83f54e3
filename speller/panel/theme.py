"""Colours, fonts and the style sheet of every window. Nothing is told by colour alone: each has a shape or a word."""

import re
import string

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

STYLE_SHEET = f"""
QWidget {{ color: {TEXT}; }}
QWidget#window {{ background: {BACKGROUND}; }}
QFrame#card {{ background: {CARD}; border: 1px solid {RAISED}; border-radius: 7px; }}
QFrame#banner {{ background: #2e2612; border: 1px solid {AMBER}; border-radius: 6px; }}
QFrame#veil {{ background: rgba(0, 0, 0, 70%); }}
QFrame#rule {{ background: {BORDER}; }}
QLabel#badge {{ background: {VIOLET}; color: {BACKGROUND}; border-radius: 9px; padding: 2px 9px; }}
QPushButton {{
    background: {RAISED}; border: 1px solid {BORDER}; border-radius: 5px; padding: 5px 12px;
    font-size: 12px; font-weight: 600; outline: none;
}}
QPushButton:hover {{ background: {BORDER}; }}
QPushButton#primary {{ background: {GREEN}; border-color: {GREEN}; color: {BACKGROUND}; }}
QPushButton#urgent {{ background: {AMBER}; border-color: {AMBER}; color: {BACKGROUND}; }}
QPushButton#small, QPushButton#reset {{ padding: 0 6px; height: 15px; font-size: 10px; font-weight: 400; }}
QPushButton#reset {{ background: none; border-color: {AMBER}; border-radius: 8px; color: {AMBER}; }}
QPushButton:focus, QPushButton#primary:focus, QPushButton#urgent:focus,
QPushButton#primary:hover, QPushButton#urgent:hover, QPushButton#reset:focus, QPushButton#reset:hover {{
    border-color: {TEXT};
}}
QPushButton:pressed {{ background: {FAINT}; }}
QPushButton:disabled, QPushButton#primary:disabled {{ background: {CARD}; border-color: {RAISED}; color: {FAINT}; }}
QComboBox {{
    background: {RAISED}; border: 1px solid {BORDER}; border-radius: 4px; padding: 0 6px;
    font-size: 10px; combobox-popup: 0;
}}
QLineEdit, QComboBox#field {{
    background: {RAISED}; border: 1px solid {BORDER}; border-radius: 5px; padding: 5px 7px;
    font-size: 12px; placeholder-text-color: {MUTED}; selection-background-color: {FAINT};
}}
QComboBox#field QLineEdit {{ background: transparent; border: none; padding: 0; }}
QComboBox#field:editable::drop-down {{ width: 22px; }}
QLineEdit:focus, QComboBox:focus, QComboBox#field:focus {{ border-color: {TEXT}; }}
QLineEdit:disabled, QComboBox#field:disabled {{ background: {CARD}; color: {FAINT}; }}
QComboBox:disabled {{ color: {FAINT}; }}
QComboBox::drop-down {{ border: none; width: 14px; }}
QComboBox QAbstractItemView {{ background: {RAISED}; selection-background-color: {FAINT}; }}
QMenu {{ background: {BACKGROUND}; border: 1px solid {MUTED}; }}
QMenu::item {{ padding: 4px 12px; }}
QMenu::item:selected {{ background: {BLUE}; color: {BACKGROUND}; }}
QScrollArea, QScrollArea QWidget {{ background: {CARD}; border: none; }}
QScrollBar {{ background: {CARD}; width: 8px; }}
QScrollBar::handle {{ background: {FAINT}; border-radius: 4px; min-height: 16px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QToolTip {{ background: {RAISED}; color: {TEXT}; border: 1px solid {FAINT}; padding: 3px; }}
"""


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


def apply(window: QWidget, more_style: str = "") -> None:
    """Give a top-level window and all inside it the dark look, with the font sizes that ``font`` would choose."""
    window.setObjectName("window")
    sizes = re.compile(r"(?<=font-size: )\d+")
    window.setStyleSheet(sizes.sub(lambda size: str(font(int(size[0])).pixelSize()), STYLE_SHEET + more_style))
