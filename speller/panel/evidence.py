"""The evidence for each symbol: live during a trial, then as it was at the selection."""

import math

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetrics, QMouseEvent, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QWidget

from speller.events import Evidence, Selection
from speller.panel import theme
from speller.panel.widgets import END, RIGHT, START, Card, Line, paint_placeholder, tooltip
from speller.panel.wording import ON_A_GRID, name_selection, plain_name, step_of
from speller.paradigm.grid import Grid
from speller.paradigm.scripts import isolated

SMALLEST_FONT = 8
_BAR_FONT, _SMALL_BAR_FONT = 12, 10  # pixels; the second is for a label that would be cut
_BAR_ALPHA = 140  # so that light text can be read on a bar
_CONTENDER = 0.1  # the probability from which a bar's figure is bright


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
        self.setMinimumHeight(40)
        self.grid: Grid | None = None
        self._selection: Selection | None = None
        self.evidence: dict[str, float] = {}
        self._probabilities = False

    def show_trial(self, shown: Grid | None, trial: Selection | Evidence | None) -> None:
        self._selection = trial if isinstance(trial, Selection) else None
        self._probabilities = self._selection is None or self._selection.probability is not None
        if trial is None:
            self.grid, self.evidence = shown, {}
        else:
            values = trial.evidence if isinstance(trial, Selection) else trial.probabilities
            self.grid, self.evidence = arrange(trial.symbols, shown), dict(zip(trial.symbols, values, strict=True))
        self.update()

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
                paint_placeholder(painter, self, "No trial yet")
                return
            for cell, symbol in enumerate(self.grid.cells):
                if symbol:
                    self._paint_cell(painter, self.cell_rect(cell), symbol, self.label(symbol))

    def _describe(self, point: QPointF) -> str:
        for cell, symbol in enumerate(self.grid.cells if self.grid else ()):
            if symbol in self.evidence and self.cell_rect(cell).contains(point):
                return f"{isolated(self.label(symbol))}: {self.evidence[symbol]:.2f}"
        return ""

    def _frame(self, symbol: str) -> QPen:
        if self._selection and symbol == self._selection.symbol:
            return QPen(QColor(theme.TEXT), 1.5)
        if self._selection and symbol == self._selection.target:
            return QPen(QColor(theme.AMBER), 1.5, Qt.PenStyle.DotLine)
        return QPen(Qt.PenStyle.NoPen)

    def _paint_cell(self, painter: QPainter, rect: QRectF, symbol: str, label: str) -> None:
        # Scores are squared, so that the few contenders stand out from the many losers. Probabilities share a
        # total of 1, so their root is taken, or the runners-up would not show.
        strength = min(1.0, max(0.0, self.evidence.get(symbol, 0.0))) ** (0.5 if self._probabilities else 2)
        dark, bright = QColor(theme.RAISED).getRgb(), QColor(theme.BLUE).getRgb()
        painter.setBrush(QColor(*(round(a + strength * (b - a)) for a, b in zip(dark, bright, strict=True))))
        painter.setPen(self._frame(symbol))
        painter.drawRoundedRect(rect, 2, 2)

        size = int(min(18 if len(label) == 1 else 13, rect.height() * 0.75, rect.width()))
        if size < SMALLEST_FONT - 1:
            return
        needed = max(1, QFontMetrics(theme.font(size)).horizontalAdvance(label))
        painter.setFont(theme.font(max(SMALLEST_FONT, min(size, int(size * (rect.width() - 3) / needed)))))
        painter.setPen(QColor(theme.BACKGROUND if strength > 0.7 else theme.TEXT))
        text = painter.fontMetrics().elidedText(label, END, int(rect.width()))
        painter.drawText(rect, Qt.AlignmentFlag.AlignCenter, text)


class EvidenceBars(EvidenceGrid):
    """A row for each cell, for the few long labels of a step. The bar is its evidence; a filler's row is empty."""

    def show_trial(self, shown: Grid | None, trial: Selection | Evidence | None) -> None:
        if trial is not None and (shown is None or set(trial.symbols) != set(shown.symbols)):  # one of the past
            shown = Grid(1, len(trial.symbols), trial.symbols, tuple(map(plain_name, trial.symbols)))
        super().show_trial(shown, trial)

    def cell_rect(self, cell: int) -> QRectF:
        assert self.grid is not None
        height = self.height() / len(self.grid.cells)
        return QRectF(0, cell * height, self.width(), height).adjusted(1, 1, -1, -1)

    def _paint_cell(self, painter: QPainter, rect: QRectF, symbol: str, label: str) -> None:
        evidence = self.evidence.get(symbol)
        share = min(1.0, max(0.0, evidence or 0.0))
        bar = QColor(theme.BLUE)
        bar.setAlpha(_BAR_ALPHA)
        painter.setPen(Qt.PenStyle.NoPen)
        for colour, width in ((QColor(theme.RAISED), rect.width()), (bar, share * rect.width())):
            painter.setBrush(colour)
            painter.drawRoundedRect(QRectF(rect.left(), rect.top(), width, rect.height()), 2, 2)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(self._frame(symbol))
        painter.drawRoundedRect(rect, 2, 2)

        inside = rect.adjusted(6, -2, -4, 2)
        size = int(min(_BAR_FONT, max(SMALLEST_FONT, rect.height() - 2)))
        painter.setFont(theme.font(size))
        figure = percent(evidence) if evidence is not None and self._probabilities else ""
        room = int(inside.width()) - painter.fontMetrics().horizontalAdvance(f" {figure}")
        painter.setPen(QColor(theme.TEXT if share >= _CONTENDER else theme.MUTED))
        painter.drawText(inside, RIGHT, figure)
        if painter.fontMetrics().horizontalAdvance(label) > room:
            painter.setFont(theme.font(min(size, _SMALL_BAR_FONT)))
        text = painter.fontMetrics().elidedText(label, END, room)
        painter.setPen(QColor(theme.TEXT))
        painter.drawText(inside, Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignAbsolute, isolated(text))


class EvidenceCard(Card):
    """The grid, with the leader or the selection beside the title, and the flash count below.

    With two steps, bars take the grid's place. They show the leader themselves, so the step is beside the title.
    """

    def __init__(self) -> None:
        super().__init__("Evidence")
        self.caption = Line(10, cut=START)
        self.caption.setAlignment(RIGHT)
        self.view = EvidenceGrid()
        self.header.addWidget(self.caption, 1)
        self.footer = Line(10, theme.MUTED)
        self.body.addWidget(self.view, 1)
        self.body.addWidget(self.footer)
        self.wording = ON_A_GRID
        self._shown: Grid | None = None

    def use_bars(self) -> None:
        """Change to the view for two steps."""
        grid, self.view = self.view, EvidenceBars()
        self.body.replaceWidget(grid, self.view)
        grid.deleteLater()

    def show_grid(self, grid: Grid | None) -> None:
        """Take the next trial's grid. The last selection stays in view until there is evidence on this one."""
        self._shown = grid
        if not self.view.evidence:
            self.view.show_trial(grid, None)

    def show_evidence(self, evidence: Evidence) -> None:
        self.view.show_trial(self._shown, evidence)
        probability, leader = max(zip(evidence.probabilities, evidence.symbols, strict=True), key=lambda pair: pair[0])
        lead = f"{isolated(self.view.label(leader))} leads · {percent(probability)}"
        self.caption.show_text(self._step(evidence, "under way") or lead, theme.BLUE)
        self._show_footer(evidence.flashes, evidence.probabilities)

    def show_selection(self, selection: Selection) -> None:
        self.view.show_trial(self._shown, selection)
        state = "declined" if selection.symbol is None else "selected"
        rated = "" if selection.probability is None else f" · {percent(selection.probability)}"
        rated += " (a guess)" * selection.is_guess
        outcome = state if selection.symbol is None else name_selection(selection, self.view.label) + rated
        self.caption.show_text(self._step(selection, state) or outcome, theme.TEXT)
        self._show_footer(selection.flashes, () if selection.probability is None else selection.evidence)

    def _step(self, trial: Selection | Evidence, state: str) -> str:
        return f"step {step_of(trial.symbols)} · {state}" if isinstance(self.view, EvidenceBars) else ""

    def _show_footer(self, flashes: int, probabilities: tuple[float, ...]) -> None:
        # A decoder that may not decline leaves no share, and "<1%" would then pass for a finding.
        left = 1 - sum(probabilities) if probabilities else 0.0
        nothing = f" · attending nothing {percent(left)}" if left > 1e-9 else ""
        self.footer.show_text(self.wording.count(flashes) + nothing)
