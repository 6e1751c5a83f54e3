"""Colours, fonts and the style sheet of every window. Nothing is told by colour alone: each has a shape or a word."""

from PyQt6.QtGui import QFont, QFontDatabase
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

STYLE_SHEET = f"""
QWidget {{ color: {TEXT}; }}
QWidget#window {{ background: {BACKGROUND}; }}
QFrame#card {{ background: {CARD}; border: 1px solid {RAISED}; border-radius: 7px; }}
QFrame#banner {{ background: #2e2612; border: 1px solid {AMBER}; border-radius: 6px; }}
QFrame#rule {{ background: {BORDER}; }}
QLabel#badge {{ background: {VIOLET}; color: {BACKGROUND}; border-radius: 9px; padding: 2px 9px; }}
QPushButton {{
    background: {RAISED}; border: 1px solid {BORDER}; border-radius: 5px; padding: 5px 12px;
    font-size: 12px; font-weight: 600; outline: none;
}}
QPushButton:hover {{ background: {BORDER}; }}
QPushButton#primary {{ background: {GREEN}; border-color: {GREEN}; color: {BACKGROUND}; }}
QPushButton#urgent {{ background: {AMBER}; border-color: {AMBER}; color: {BACKGROUND}; }}
QPushButton#small {{ padding: 0 6px; font-size: 10px; font-weight: 400; }}
QPushButton:focus, QPushButton#primary:focus, QPushButton#urgent:focus,
QPushButton#primary:hover, QPushButton#urgent:hover {{ border-color: {TEXT}; }}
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
QToolTip {{ background: {RAISED}; color: {TEXT}; border: 1px solid {FAINT}; padding: 3px; }}
"""


def font(pixels: int, *, bold: bool = False, fixed: bool = False) -> QFont:
    """The system's font, or its fixed-width one, at a size in logical pixels."""
    chosen = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont) if fixed else QFont()
    chosen.setPixelSize(pixels)
    chosen.setBold(bold)
    return chosen


def apply(window: QWidget) -> None:
    """Give a top-level window and all inside it the dark look."""
    window.setObjectName("window")
    window.setStyleSheet(STYLE_SHEET)
