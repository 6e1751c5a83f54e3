"""A small picture of what a protocol puts before the participant."""

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from speller.display.fonts import check_style
from speller.display.stages import check_stage
from speller.display.stages.picture import stage_picture
from speller.errors import SpellerError
from speller.panel import theme
from speller.paradigm.grid import Grid
from speller.paradigm.playback import Scene
from speller.paradigm.protocol import Protocol
from speller.paradigm.steps import trial_grid
from speller.paradigm.style import Style
from speller.start.listener_picture import paint_listener

HEIGHT = 250  # pixels
SUGGESTION = "word"  # stands for each, as the real ones need the language model
_DRAWN_HEIGHT = 600  # pixels at which a stage is drawn, since it keeps its type from getting very small
_SMALLEST_FONT, _WORD_FONT, _CHARACTER_FONT = 5, 11, 16  # pixels


def first_grid(protocol: Protocol) -> Grid:
    """The cells of its first trial."""
    suggests = protocol.mode == "free" and protocol.language.suggestions
    return trial_grid(protocol, words=dict.fromkeys(protocol.layout.find("suggestion") if suggests else (), SUGGESTION))


class ProtocolPicture(QWidget):
    """The participant's screen, or a listener among the sounds. It is empty for a protocol that cannot be shown."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(HEIGHT)
        self._protocol: Protocol | None = None
        self._stage: QImage | None = None  # drawn when it is first needed

    def show_protocol(self, protocol: Protocol | None) -> None:
        """Its text to copy is left out, so that typing one draws nothing anew."""
        shown = protocol.model_copy(update={"text": ""}) if protocol and _can_be_drawn(protocol) else None
        if shown != self._protocol:
            self._protocol, self._stage = shown, None
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        protocol, frame = self._protocol, QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5)
        inside = frame.adjusted(4, 4, -4, -4)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.BORDER))
            painter.setBrush(QColor(protocol.style.background if protocol and protocol.is_seen else theme.BACKGROUND))
            painter.drawRoundedRect(frame, 6, 6)
            if protocol is None:
                return
            if not protocol.is_seen:
                paint_listener(painter, inside, first_grid(protocol), protocol.sound)
            elif protocol.stage == "grid":
                _paint_grid(painter, inside, first_grid(protocol), protocol.style)
            else:
                self._stage = self._stage or self._draw_stage(protocol, inside)
                painter.drawImage(inside, self._stage)

    def _draw_stage(self, protocol: Protocol, rect: QRectF) -> QImage:
        grid = first_grid(protocol)
        question = next(iter(protocol.offered_questions), "") if protocol.mode == "ask" else ""
        width = round(_DRAWN_HEIGHT * rect.width() / rect.height())
        lit = next(((cell,) for cell in grid.flashing if grid.kind(cell) == "plain"), ())
        pixels = stage_picture(protocol, Scene(grid, lit=lit, question=question), (width, _DRAWN_HEIGHT)).tobytes()
        image = QImage(pixels, width, _DRAWN_HEIGHT, 3 * width, QImage.Format.Format_RGB888).copy()
        height = round(rect.height() * self.devicePixelRatio())
        return image.scaledToHeight(height, Qt.TransformationMode.SmoothTransformation)


def _can_be_drawn(protocol: Protocol) -> bool:
    try:
        check_stage(protocol)
        check_style(protocol.style)
    except SpellerError:
        return False
    return protocol.mode != "listen"


def _paint_grid(painter: QPainter, rect: QRectF, grid: Grid, style: Style) -> None:
    """At rest, between two flashes."""
    colours = {"plain": style.dim, "command": style.command}
    unit, height = rect.width() / sum(grid.widths), rect.height() / grid.rows
    for cell in grid.flashing:
        row, column = divmod(cell, grid.columns)
        left = rect.left() + unit * sum(grid.widths[:column])
        place = QRectF(left, rect.top() + row * height, unit * grid.widths[column], height)
        largest = _CHARACTER_FONT if len(grid.labels[cell]) == 1 else _WORD_FONT
        size = int(min(largest, max(_SMALLEST_FONT, height * style.symbol_size)))
        painter.setFont(theme.font(size, bold=True))
        needed = max(1, painter.fontMetrics().horizontalAdvance(grid.labels[cell]))
        fitting = max(_SMALLEST_FONT, int(size * (place.width() - 4) / needed))
        painter.setFont(theme.font(min(size, fitting), bold=True))
        painter.setPen(QColor(colours.get(grid.kind(cell), style.suggestion)))
        painter.drawText(place, Qt.AlignmentFlag.AlignCenter, grid.labels[cell])
