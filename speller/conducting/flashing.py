"""The flashes of one trial, which an adaptive design chooses again as evidence comes in."""

from collections.abc import Iterator, Mapping

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.conducting.adaptive import choose_groups
from speller.engine.decoders import decoder_named
from speller.events import Evidence
from speller.paradigm.grid import Grid
from speller.paradigm.playback import Replan
from speller.paradigm.protocol import Protocol
from speller.paradigm.sequences import generate
from speller.paradigm.trials import Trial

COMMITTED = 1  # flashes after the newest marker that the display may already have drawn
AHEAD = 4  # flashes planned at a time. Beyond them lies a balanced design, should the engine fall behind


class Flashing:
    """``groups`` holds the cells of each flash as now planned."""

    def __init__(self, protocol: Protocol, grid: Grid, prior: Mapping[str, float], rng: np.random.Generator) -> None:
        self.groups = list(generate(protocol.design, grid, rng))
        decoder = protocol.decoder
        stops = decoder_named(decoder.name).gives_probabilities and decoder.stop < 1
        self._adapts = protocol.design.kind == "adaptive" and stops
        self._design, self._rng = protocol.design, rng
        self._cells = np.flatnonzero([bool(cell) for cell in grid.cells])
        if self._adapts:
            weights = np.array([prior.get(symbol, 1.0) for symbol in grid.symbols])
            self._plan(weights / weights.sum(), np.zeros((0, len(weights)), bool), 0, decoder.least_flashes + AHEAD)

    def adapt(self, evidence: Evidence, trial: Trial) -> Iterator[Replan]:
        """The order that follows from new probabilities, if the design is adaptive."""
        shown = len(trial.rows)
        if self._adapts and not trial.ended and shown + COMMITTED < len(self.groups):
            committed = [np.isin(self._cells, group) for group in self.groups[shown : shown + COMMITTED]]
            yield self._plan(
                np.array(evidence.probabilities), np.array(trial.rows + committed), evidence.flashes, AHEAD
            )

    def _plan(self, probabilities: FloatArray, flashed: BoolArray, weighed: int, count: int) -> Replan:
        first, count = len(flashed), min(count, len(self.groups) - len(flashed))
        chosen = choose_groups(self._design, probabilities, flashed, weighed, count, self._rng)
        self.groups[first : first + count] = groups = tuple(tuple(self._cells[lit].tolist()) for lit in chosen)
        return Replan(first, groups)
