"""A small picture of what a protocol puts before the participant: their screen, or a listener among the sounds."""

import math

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QWidget

from speller.display.fonts import check_style
from speller.display.stages import check_stage, stage_picture
from speller.errors import SpellerError
from speller.panel import theme
from speller.paradigm.grid import Grid
from speller.paradigm.playback import Scene
from speller.paradigm.presentation import Sound
from speller.paradigm.protocol import Protocol
from speller.paradigm.sequences import flash_count, generate
from speller.paradigm.steps import PART, trial_grid
from speller.tasks import task_for

SUGGESTION = "word"  # stands for each, as the real ones need the language model
_DRAWN = 760, 570  # pixels at which a stage is drawn, since it keeps its type from getting very small
_HEAD, _SOURCE = 19, 8  # radii in pixels
_LABEL_WIDTH, _LABEL_HEIGHT = 84, 26  # pixels, for two lines
_WAVES, _WAVE_ARC = (13, 18), 70  # their radii in pixels, and their width in degrees


def first_grid(protocol: Protocol) -> Grid:
    """The cells of its first trial."""
    keys = protocol.layout.find("suggestion") if protocol.suggests else ()
    return trial_grid(protocol, words=dict.fromkeys(keys, SUGGESTION))


class ProtocolPicture(QWidget):
    """It takes the room that its form has left. It is empty for a protocol that cannot be shown."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(100)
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
            if protocol and protocol.is_seen:
                self._stage = self._stage or _draw_stage(protocol)
                size = self._stage.size().toSizeF().scaled(inside.size(), Qt.AspectRatioMode.KeepAspectRatio)
                place = QRectF(QPointF(), size)
                place.moveCenter(inside.center())
                height = round(size.height() * self.devicePixelRatio())
                painter.drawImage(place, self._stage.scaledToHeight(height, Qt.TransformationMode.SmoothTransformation))
            elif protocol:
                _paint_listener(painter, inside, first_grid(protocol), protocol.sound)


def _draw_stage(protocol: Protocol) -> QImage:
    """The participant's screen during a flash."""
    grid = first_grid(protocol)
    question = next(iter(protocol.offered_questions), "") if task_for(protocol).asks else ""
    flashes = generate(protocol.design.model_copy(update={"repetitions": 1}), grid, np.random.default_rng(0))
    lit = min(flashes) if protocol.one_at_a_time else flashes[0]
    pixels = stage_picture(protocol, Scene(grid, lit=lit, question=question), _DRAWN).tobytes()
    return QImage(pixels, *_DRAWN, 3 * _DRAWN[0], QImage.Format.Format_RGB888).copy()


def _can_be_drawn(protocol: Protocol) -> bool:
    try:
        check_stage(protocol)
        check_style(protocol.style)
        flash_count(protocol.design, first_grid(protocol))
    except SpellerError:
        return False
    return protocol.shows_stimuli


def _paint_listener(painter: QPainter, rect: QRectF, grid: Grid, sound: Sound) -> None:
    """The listener faces the top of ``rect``."""
    is_ring, cells = sound.speakers == "six", grid.flashing
    centre = QPointF(rect.center().x(), rect.top() + rect.height() * (0.5 if is_ring else 0.72))
    across, ahead = rect.width() * 0.39, rect.height() * (0.36 if is_ring else 0.5)
    _paint_head(painter, centre, has_headphones=not is_ring)
    for cell, degrees in zip(cells, _directions(len(cells), is_ring=is_ring), strict=True):
        angle = math.radians(degrees)
        place = centre + QPointF(across * math.sin(angle), -ahead * math.cos(angle))
        colour = theme.BLUE if grid.cells[cell] else theme.FAINT
        _paint_source(painter, place, centre, cell + 1, colour)
        label = "suggested\nwords" if grid.kind(cell) == "suggestion" else grid.labels[cell].replace(PART, " ")
        painter.setPen(QColor(theme.TEXT if grid.cells[cell] else theme.MUTED))
        _paint_label(painter, rect, place, label, is_below=abs(degrees) >= 90)


def _directions(count: int, *, is_ring: bool) -> list[float]:
    """In degrees to the right of straight ahead."""
    if is_ring:
        return [-180 + 360 * (place + 0.5) / count for place in range(count)]
    return [-90 + 180 * place / max(1, count - 1) for place in range(count)]


def _paint_head(painter: QPainter, centre: QPointF, *, has_headphones: bool) -> None:
    painter.setPen(QPen(QColor(theme.MUTED), 1.5))
    painter.setBrush(QColor(theme.RAISED))
    nose = (QPointF(-5, 2 - _HEAD), QPointF(0, -7 - _HEAD), QPointF(5, 2 - _HEAD))
    painter.drawPolygon(QPolygonF([centre + corner for corner in nose]))
    for side in (-1, 1):
        painter.drawEllipse(centre + QPointF(side * (_HEAD - 1), 0), 3, 6)
    painter.drawEllipse(centre, _HEAD - 2, _HEAD)
    if has_headphones:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(theme.MUTED))
        painter.drawRect(QRectF(centre.x() - _HEAD, centre.y() - 2, 2 * _HEAD, 4))
        for side in (-1, 1):
            painter.drawRoundedRect(QRectF(centre.x() + side * (_HEAD + 2) - 4, centre.y() - 10, 8, 20), 3, 3)


def _paint_source(painter: QPainter, place: QPointF, head: QPointF, number: int, colour: str) -> None:
    towards = math.degrees(math.atan2(place.y() - head.y(), head.x() - place.x()))
    painter.setPen(QPen(QColor(colour), 1.2))
    for radius in _WAVES:  # Qt counts in sixteenths of a degree
        painter.drawArc(_square(place, radius), round(16 * (towards - _WAVE_ARC / 2)), 16 * _WAVE_ARC)
    painter.setBrush(QColor(colour))
    painter.drawEllipse(place, _SOURCE, _SOURCE)
    painter.setPen(QColor(theme.BACKGROUND))
    painter.setFont(theme.font(10, bold=True))
    painter.drawText(_square(place, _SOURCE), Qt.AlignmentFlag.AlignCenter, str(number))


def _paint_label(painter: QPainter, rect: QRectF, place: QPointF, label: str, *, is_below: bool) -> None:
    width = min(_LABEL_WIDTH, 2 * (place.x() - rect.left()), 2 * (rect.right() - place.x()))
    top = place.y() + _SOURCE + 4 if is_below else place.y() - _SOURCE - 4 - _LABEL_HEIGHT
    side = Qt.AlignmentFlag.AlignTop if is_below else Qt.AlignmentFlag.AlignBottom
    painter.setFont(theme.font(10))
    flags = side | Qt.AlignmentFlag.AlignHCenter | Qt.TextFlag.TextWordWrap
    painter.drawText(QRectF(place.x() - width / 2, top, width, _LABEL_HEIGHT), flags, label)


def _square(centre: QPointF, radius: float) -> QRectF:
    return QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)
