"""Fonts that need more room than the usual ones."""

import io
from functools import cache
from pathlib import Path

import matplotlib
import pytest
from fontTools.ttLib import TTFont
from PyQt6.QtGui import QFont, QFontDatabase
from PyQt6.QtWidgets import QApplication

SHAPES = {"system": None, "roomiest": (1.39, 1.02), "tall": (2.2, 1.0), "wide": (1.2, 1.5)}


@cache
def reshaped(line_height, widening):
    """The family of a DejaVu Sans with lines so many times its size, and letters so many times as wide."""
    made = TTFont(Path(matplotlib.get_data_path()) / "fonts/ttf/DejaVuSans.ttf")
    line, metrics, system = line_height * made["head"].unitsPerEm, made["hhea"], made["OS/2"]
    metrics.ascent = system.sTypoAscender = system.usWinAscent = int(0.75 * line)
    system.usWinDescent = int(0.25 * line)
    metrics.descent = system.sTypoDescender = -system.usWinDescent
    metrics.lineGap = system.sTypoLineGap = 0
    made["hmtx"].metrics = {name: (int(w * widening), left) for name, (w, left) in made["hmtx"].metrics.items()}
    for record in made["name"].names:
        record.string = record.toUnicode().replace("DejaVu", f"Test{line:.0f}")
    made.recalcBBoxes = False
    made.save(file := io.BytesIO())
    return QFontDatabase.applicationFontFamilies(QFontDatabase.addApplicationFontFromData(file.getvalue()))[0]


@pytest.fixture(params=SHAPES)
def font(request, qt_app):
    """Each in turn as the system's font. Ask for it before the window."""
    usual = QApplication.font()
    if shape := SHAPES[request.param]:
        QApplication.setFont(QFont(reshaped(*shape)))
    yield
    QApplication.setFont(usual)
