"""The parts of the start window's forms."""

from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from speller.panel import theme
from speller.panel.widgets import Card, Choice, Label, row

FORM_WIDTH = 316  # pixels


class Tick(QCheckBox):
    """A style sheet can only take its tick from a file, so it draws its own."""

    def __init__(self, text: str, checked: bool) -> None:
        super().__init__(text)
        self.setChecked(checked)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        if self.isChecked():
            y = self.height() / 2
            with QPainter(self) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setPen(QPen(QColor(theme.BACKGROUND), 2))
                painter.drawPolyline([QPointF(4, y), QPointF(7, y + 3), QPointF(12, y - 3.5)])


class Field(QWidget):
    """A title over an input and what stands ``beside`` it. They are hidden together."""

    def __init__(self, title: str, field: QWidget, *beside: QWidget) -> None:
        super().__init__()
        field.setAccessibleName(title)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 9, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(Label(title, 12, bold=True))
        layout.addLayout(row(field, *beside, stretch=field, spacing=8))


class Form(Card):
    """A column of fields."""

    def __init__(self, title: str) -> None:
        super().__init__(title)
        self.setFixedWidth(FORM_WIDTH)
        self.body.setContentsMargins(12, 6, 12, 12)
        self.body.setSpacing(4)


def drop_down(items: dict[str, str] | None = None) -> Choice:
    """A list that shows the values of ``items``, and has their keys as its data. It never widens its form."""
    made = Choice()
    made.setObjectName("field")
    made.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    for key, text in (items or {}).items():
        made.addItem(text, key)
    return made


def note(text: str = "") -> Label:
    """Small words that wrap."""
    made = Label(text, 11, theme.MUTED)
    made.setWordWrap(True)
    return made
