"""The evidence for each symbol on a small grid: live during a trial, then as it was at the selection."""

import math

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetrics, QMouseEvent, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QWidget

from speller.events import Evidence, Selection
from speller.panel import theme
from speller.panel.widgets import Card, Line, tooltip
from speller.paradigm.direction import isolated
from speller.paradigm.grid import Grid

SMALLEST_FONT = 8


def arrange(symbols: tuple[str, ...], shown: Grid | None) -> Grid:
    """The participant's grid if it holds every symbol; otherwise a near-square one, with fewer columns for words."""
    if shown is not None and set(symbols) <= set(shown.symbols):
        return shown
    typical = sum(map(len, symbols)) / max(1, len(symbols))
    columns = max(1, math.ceil(math.sqrt(len(symbols) / max(1, min(typical, 8) / 2))))
    rows = max(1, math.ceil(len(symbols) / columns))
    cells = symbols + ("",) * (rows * columns - len(symbols))
    return Grid(rows, columns, cells, cells)


def percent(probability: float) -> str:
    """Whole per cent, never rounded to certainty either way."""
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"


class EvidenceGrid(QWidget):
    """Brighter cells have more evidence. The selection has a solid frame, and a missed target a dashed one."""

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.setMinimumHeight(64)
        self.grid: Grid | None = None
        self._selection: Selection | None = None
        self._evidence: dict[str, float] = {}
        self._probabilities = False

    def show_trial(self, shown: Grid | None, trial: Selection | Evidence | None) -> None:
        self._selection = trial if isinstance(trial, Selection) else None
        self._probabilities = self._selection is None or self._selection.probability is not None
        if trial is None:
            self.grid, self._evidence = shown, {}
        else:
            values = trial.evidence if isinstance(trial, Selection) else trial.probabilities
            self.grid, self._evidence = arrange(trial.symbols, shown), dict(zip(trial.symbols, values, strict=True))
        self.update()

    @property
    def has_evidence(self) -> bool:
        return bool(self._evidence)

    def label(self, symbol: str) -> str:
        """What the participant saw on this symbol's cell."""
        if self._selection and self._selection.label and symbol == self._selection.symbol:
            return self._selection.label
        if self.grid is None or symbol not in self.grid.cells:
            return symbol
        return self.grid.labels[self.grid.cells.index(symbol)]

    def cell_rect(self, cell: int) -> QRectF:
        assert self.grid is not None
        row, column = divmod(cell, self.grid.columns)
        widths = self.grid.widths
        unit, height = self.width() / sum(widths), self.height() / self.grid.rows
        left, width = unit * sum(widths[:column]), unit * widths[column]
        gap = 1 if height > 12 else 0.5
        return QRectF(left, row * height, width, height).adjusted(gap, gap, -gap, -gap)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is not None:
            self.setToolTip(tooltip(self._describe(event.position())))

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.grid is None:
                painter.setFont(theme.font(11))
                painter.setPen(QColor(theme.MUTED))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "No trial yet")
                return
            for cell, symbol in enumerate(self.grid.cells):
                if symbol:
                    self._paint_cell(painter, self.cell_rect(cell), symbol, self.label(symbol))

    def _describe(self, point: QPointF) -> str:
        for cell, symbol in enumerate(self.grid.cells if self.grid else ()):
            if symbol in self._evidence and self.cell_rect(cell).contains(point):
                return f"{isolated(self.label(symbol))}: {self._evidence[symbol]:.2f}"
        return ""

    def _paint_cell(self, painter: QPainter, rect: QRectF, symbol: str, label: str) -> None:
        # Scores are squared, so that the few contenders stand out from the many losers. Probabilities share a
        # total of 1, so their root is taken, or the runners-up would not show.
        strength = min(1.0, max(0.0, self._evidence.get(symbol, 0.0))) ** (0.5 if self._probabilities else 2)
        dark, bright = QColor(theme.RAISED).getRgb(), QColor(theme.BLUE).getRgb()
        painter.setBrush(QColor(*(round(a + strength * (b - a)) for a, b in zip(dark, bright, strict=True))))
        painter.setPen(Qt.PenStyle.NoPen)
        if self._selection and symbol == self._selection.symbol:
            painter.setPen(QPen(QColor(theme.TEXT), 1.5))
        elif self._selection and symbol == self._selection.target:
            painter.setPen(QPen(QColor(theme.AMBER), 1.5, Qt.PenStyle.DotLine))
        painter.drawRoundedRect(rect, 2, 2)

        size = int(min(18 if len(label) == 1 else 13, rect.height() * 0.75, rect.width()))
        if size < SMALLEST_FONT - 1:
            return
        needed = max(1, QFontMetrics(theme.font(size)).horizontalAdvance(label))
        painter.setFont(theme.font(max(SMALLEST_FONT, min(size, int(size * (rect.width() - 3) / needed)))))
        painter.setPen(QColor(theme.BACKGROUND if strength > 0.7 else theme.TEXT))
        text = painter.fontMetrics().elidedText(label, Qt.TextElideMode.ElideRight, int(rect.width()))
        painter.drawText(rect, Qt.AlignmentFlag.AlignCenter, text)


class EvidenceCard(Card):
    """The grid, with the leader or the selection beside the title, and the flash count below."""

    def __init__(self) -> None:
        super().__init__("Evidence")
        self.caption = Line(10)
        self.caption.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.view = EvidenceGrid()
        self.header.addWidget(self.caption, 1)
        self.footer = Line(10, theme.MUTED, cut=Qt.TextElideMode.ElideRight)
        self.body.addWidget(self.view, 1)
        self.body.addWidget(self.footer)
        self._shown: Grid | None = None

    def show_grid(self, grid: Grid | None) -> None:
        self._shown = grid
        self.view.show_trial(grid, None)

    def show_board(self, grid: Grid) -> None:
        """Take the next trial's grid. The last selection stays in view until there is evidence on this one."""
        self._shown = grid
        if not self.view.has_evidence:
            self.view.show_trial(grid, None)

    def show_evidence(self, evidence: Evidence) -> None:
        self.view.show_trial(self._shown, evidence)
        probability, leader = max(zip(evidence.probabilities, evidence.symbols, strict=True), key=lambda pair: pair[0])
        self.caption.set_colour(theme.BLUE)
        self.caption.show_text(f"{isolated(self.view.label(leader))} leads · {percent(probability)}")
        self._show_footer(evidence.flashes, evidence.probabilities)

    def show_selection(self, selection: Selection) -> None:
        self.view.show_trial(self._shown, selection)
        self.caption.set_colour(theme.TEXT)
        if selection.symbol is None:
            self.caption.show_text("declined")
        else:
            target = selection.target
            missed = (
                "" if target is None or target == selection.symbol else f", not {isolated(self.view.label(target))}"
            )
            rated = "" if selection.probability is None else f" · {percent(selection.probability)}"
            self.caption.show_text(isolated(self.view.label(selection.symbol)) + missed + rated)
        self._show_footer(selection.flashes, () if selection.probability is None else selection.evidence)

    def _show_footer(self, flashes: int, probabilities: tuple[float, ...]) -> None:
        # A decoder that may not decline leaves no share, and "<1%" would then pass for a finding.
        left = 1 - sum(probabilities) if probabilities else 0.0
        nothing = f" · attending nothing {percent(left)}" if left > 1e-9 else ""
        self.footer.show_text(f"{flashes} {'flash' if flashes == 1 else 'flashes'}{nothing}")
