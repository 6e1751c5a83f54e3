"""The volume of all that the participant hears."""

from collections.abc import Callable

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QFrame, QWidget

from speller.panel import theme
from speller.panel.widgets import Label, button, row
from speller.paradigm.sound import LOUDEST, SOFTEST

STEP = 3.0  # decibels for each press
LOUD = -15.0  # decibels, above which the meter warns
BARS = round((LOUDEST - SOFTEST) / STEP) + 1
_LOWEST_BAR, _GAP = 3, 3  # pixels


class VolumeMeter(QWidget):
    """Rising bars, lit up to the level. It takes no input, so that no click or wheel can make a jump."""

    def __init__(self) -> None:
        super().__init__()
        self.level = SOFTEST

    def paintEvent(self, event: QPaintEvent | None) -> None:
        width = self.width() / BARS
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            for bar in range(BARS):
                level = SOFTEST + bar * STEP
                lit = theme.AMBER if level > LOUD else theme.BLUE
                height = _LOWEST_BAR + (self.height() - _LOWEST_BAR) * bar / (BARS - 1)
                painter.setBrush(QColor(lit if level <= self.level else theme.BORDER))
                painter.drawRoundedRect(QRectF(bar * width, self.height() - height, width - _GAP, height), 1.5, 1.5)


class VolumeControl(QFrame):
    """One press is one step. Only Softer repeats while it is held."""

    def __init__(self, set_volume: Callable[[float], None]) -> None:
        super().__init__()
        self.setObjectName("card")
        self._set_volume = set_volume
        self.meter = VolumeMeter()
        self.meter.setFixedHeight(14)
        self.reading = Label("", 12, bold=True)
        self.reading.setFixedWidth(52)
        self.reading.setToolTip("Below the device's full scale. Its own volume counts too.")
        self.softer = button("− Softer", lambda: self._change(-STEP), "small")
        self.louder = button("+ Louder", lambda: self._change(STEP), "small")
        self.softer.setAutoRepeat(True)
        for each in (self.softer, self.louder):
            each.setFixedSize(66, 20)
        title = Label("VOLUME", 10, theme.MUTED, bold=True)
        parts = title, self.reading, self.softer, self.meter, self.louder
        self.setLayout(row(*parts, stretch=self.meter, spacing=9, margins=(9, 2, 6, 2)))
        self.hide()

    def show_level(self, level: float) -> None:
        """Appear, at this many decibels below full scale."""
        self.meter.level = level
        self.meter.update()
        self.reading.setText(f"−{-level:.0f} dB")
        self.softer.setEnabled(level > SOFTEST)
        self.louder.setEnabled(level < LOUDEST)
        self.show()

    def _change(self, step: float) -> None:
        level = min(LOUDEST, max(SOFTEST, self.meter.level + step))
        self.show_level(level)
        self._set_volume(level)
