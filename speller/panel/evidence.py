"""The evidence for each symbol: live during a trial, then as it was at the selection."""

from PyQt6.QtCore import Qt

from speller.events import Evidence, Selection
from speller.panel import theme
from speller.panel.evidence_views import EvidenceBars, EvidenceGrid, percent
from speller.panel.steps import step_of
from speller.panel.widgets import Card, Line
from speller.panel.wording import ON_A_GRID
from speller.paradigm.direction import isolated
from speller.paradigm.grid import Grid


class EvidenceCard(Card):
    """The grid, with the leader or the selection beside the title, and the flash count below.

    With two steps, bars take the grid's place. They show the leader themselves, so the step is beside the title.
    """

    def __init__(self) -> None:
        super().__init__("Evidence")
        self.caption = Line(10)
        self.caption.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.view = EvidenceGrid()
        self.header.addWidget(self.caption, 1)
        self.footer = Line(10, theme.MUTED, cut=Qt.TextElideMode.ElideRight)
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
        lead = f"{isolated(self.view.label(leader))} leads · {percent(probability)}"
        self.caption.show_text(self._step(evidence, "under way") or lead)
        self._show_footer(evidence.flashes, evidence.probabilities)

    def show_selection(self, selection: Selection) -> None:
        self.view.show_trial(self._shown, selection)
        self.caption.set_colour(theme.TEXT)
        if selection.symbol is None:
            self.caption.show_text(self._step(selection, "declined") or "declined")
        elif step := self._step(selection, "selected"):
            self.caption.show_text(step)
        else:
            target = selection.target
            missed = (
                "" if target is None or target == selection.symbol else f", not {isolated(self.view.label(target))}"
            )
            rated = "" if selection.probability is None else f" · {percent(selection.probability)}"
            self.caption.show_text(isolated(self.view.label(selection.symbol)) + missed + rated)
        self._show_footer(selection.flashes, () if selection.probability is None else selection.evidence)

    def _step(self, trial: Selection | Evidence, fate: str) -> str:
        return f"step {step_of(trial.symbols)} · {fate}" if isinstance(self.view, EvidenceBars) else ""

    def _show_footer(self, flashes: int, probabilities: tuple[float, ...]) -> None:
        # A decoder that may not decline leaves no share, and "<1%" would then pass for a finding.
        left = 1 - sum(probabilities) if probabilities else 0.0
        nothing = f" · attending nothing {percent(left)}" if left > 1e-9 else ""
        self.footer.show_text(self.wording.count(flashes) + nothing)
