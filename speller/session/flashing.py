"""The flashes of one trial, which an adaptive design chooses from the present probabilities so that they tell the most.

The confusion that will remain between symbols i and j is taken as pᵢ pⱼ exp(-Dᵢⱼ / 8), where Dᵢⱼ sums, over the flashes
whose EEG has not been weighed yet, the squared difference of the responses that they would evoke. Each group is grown
greedily to lower its sum over all pairs. Attending nothing counts as one more symbol, never lit.
Chance plays a part, because a symbol lit in a fixed rhythm looks like background EEG of that rhythm.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.decoding.joint.tuning import Tuning
from speller.events import Evidence
from speller.paradigm.grid import Grid
from speller.paradigm.playback import Replan
from speller.paradigm.presentation import Design
from speller.paradigm.sequences import generate
from speller.paradigm.trials import Trial

COMMITTED = 1  # flashes after the newest marker that the display may already have drawn
AHEAD = 4  # flashes planned at a time. Beyond them lies a balanced design, should the engine fall behind
ENERGY = 2.5  # the squared distance, in units of the noise, that one full response typically adds
MODEL = Tuning()  # for the weaker response to close repeats
EARLY, LATE = 0.2, 0.45  # seconds after a flash between which its response arrives
RESTS = (2, 7)  # a symbol may light again after so many flashes, drawn afresh each time from this range


class Flashing:
    """``groups`` holds the cells of each flash as now planned.

    ``first_check`` is the number of flashes at which the decoder first gives probabilities; 0 if it never does.
    """

    def __init__(
        self, design: Design, grid: Grid, prior: Mapping[str, float], rng: np.random.Generator, *, first_check: int = 0
    ) -> None:
        self.groups = list(generate(design, grid, rng))
        self._adapts = design.kind == "adaptive" and first_check > 0
        self._design, self._rng = design, rng
        self._cells = np.flatnonzero([bool(cell) for cell in grid.cells])
        if self._adapts:
            weights = np.array([prior.get(symbol, 1.0) for symbol in grid.symbols])
            self._plan(weights / weights.sum(), np.zeros((0, len(weights)), bool), 0, first_check + AHEAD)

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


def choose_groups(
    design: Design, probabilities: FloatArray, flashed: BoolArray, weighed: int, count: int, rng: np.random.Generator
) -> BoolArray:
    """The next ``count`` flashes, (count, n_symbols). No symbol is lit twice running.

    ``flashed`` is (n_flashes, n_symbols): all that are shown or can no longer be changed. ``probabilities`` rest on
    the EEG up to the start of flash number ``weighed``; what they leave of 1 is that of attending nothing.
    """
    options = np.append(probabilities, max(1 - probabilities.sum(), 0.005))
    confusion, since = np.outer(options, options), np.full(len(options), 1e3)  # flashes since each symbol was lit
    first = max(0, weighed - round((LATE + 2 * MODEL.recovery) / design.soa))
    for number, lit in enumerate(flashed[first:], first):
        unseen = np.clip((LATE - (weighed - number) * design.soa) / (LATE - EARLY), 0, 1)
        confusion, since = _after(np.append(lit, False), confusion, since, design.soa, unseen)
    groups = []
    for _ in range(count):
        groups.append(_best_group(confusion, since, design, rng))
        confusion, since = _after(groups[-1], confusion, since, design.soa, 1.0)
    return np.array(groups)[:, :-1]


def _after(
    lit: BoolArray, confusion: FloatArray, since: FloatArray, soa: float, unseen: float
) -> tuple[FloatArray, FloatArray]:
    if unseen:
        responses = lit * MODEL.strength(since * soa)
        confusion = confusion * np.exp(-unseen * ENERGY / 8 * np.subtract.outer(responses, responses) ** 2)
    return confusion, np.where(lit, 1.0, since + 1)


def _best_group(confusion: FloatArray, since: FloatArray, design: Design, rng: np.random.Generator) -> BoolArray:
    strengths = MODEL.strength(since * design.soa)
    alone = 1 - np.exp(-ENERGY / 8 * strengths**2)  # the share of a pair's confusion that goes if only this one is lit
    both = 1 - np.exp(-ENERGY / 8 * np.subtract.outer(strengths, strengths) ** 2)
    gains = alone * (confusion.sum(axis=1) - confusion.diagonal())
    free, lit = since >= rng.integers(*RESTS, len(since)), np.zeros(len(since), bool)
    free[-1] = False
    if not free.any():
        free[since[:-1].argmax()] = True
    favour = rng.lognormal(0, 0.3, len(since))
    for _ in range(max(1, min(design.group_size, (len(since) - 1) // 3))):
        best = int(np.argmax(np.where(free, gains * favour, -np.inf)))
        if not free[best] or (gains[best] <= 0 and lit.any()):
            break
        lit[best], free[best] = True, False
        gains = gains + confusion[best] * (both[best] - alone - alone[best])
    return lit
