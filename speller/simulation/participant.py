"""A simulated person: knows what they want to type, sees what the markers show, and answers only with EEG."""

import math
from dataclasses import dataclass

import numpy as np

from speller.arrays import FloatArray
from speller.paradigm.layout import MAIN, Layout
from speller.paradigm.markers import Payload
from speller.simulation.brain import Brain, Profile
from speller.simulation.intent import Writer

MISLEADING_TRIALS, MISLEADING_GAIN = 2, -1.5
DIAGONAL = 0.3  # what a key across a corner counts for, beside one across an edge

BETWEEN_LAPSES, LAPSE = 45.0, 2.0  # on average, in a fresh person
TIRING = 1800.0  # after which about two thirds of the fatigue have set in
TIRED_SIZE, TIRED_LAPSES = 0.75, 2.5  # of the response, and of the rate of lapses, beside a fresh person's


class Attention:
    """It lapses now and then, and tires. Fatigue counts from the first time that is asked about, in seconds."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._start: float | None = None
        self._lapse = (-math.inf, -math.inf)  # the present or next one

    def at(self, time: float) -> float:
        """What the response to a flash is scaled by: 0 in a lapse. Ask in the order of time."""
        if self._start is None:
            self._start = time
        fatigue = 1 - math.exp(-(time - self._start) / TIRING)
        while self._lapse[1] < time:
            between = self._rng.exponential(BETWEEN_LAPSES / (1 + (TIRED_LAPSES - 1) * fatigue))
            begins = max(self._lapse[1], self._start) + between
            self._lapse = begins, begins + self._rng.exponential(LAPSE)
        return 0.0 if time >= self._lapse[0] else 1 - (1 - TIRED_SIZE) * fatigue


@dataclass(frozen=True)
class Person:
    """Who is simulated. With ``degenerate_start``, their first responses are upside down, which misleads a decoder."""

    profile: Profile = "typical"
    seed: int = 0
    text: str = ""  # what they write when nothing is cued
    degenerate_start: bool = False
    channels: int = 8
    rate: float = 250.0


class Participant:
    """Attends the cue, or else the next symbol of their text, taking back any mistakes first."""

    def __init__(self, person: Person, layout: Layout, *, start: float = 0.0) -> None:
        self.brain = Brain(person.profile, seed=person.seed, start=start, rate=person.rate, channels=person.channels)
        self._person, self._writer = person, Writer(layout, person.text)
        self._layout, self._attention = layout, Attention(np.random.default_rng([person.seed, 1]))
        self._neighbours: dict[str, float] = {}  # of the attended key
        self._cue: str | None = None
        self._attended: str | None = None
        self._trials = 0
        self._present: str | None = None  # how the stimuli come, if one at a time
        self._stimuli: dict[str, str] = {}  # the symbol of each, where private markers give only its number

    def see(self, time: float, marker: Payload) -> None:
        """React to what the screen shows at ``time``."""
        match marker["event"]:
            case "cue":
                self._cue = marker.get("symbol")
            case "trial_start":
                self._attended, self._cue = self._cue or self._writer.choose(marker), None
                self._neighbours = self._neighbours_on(marker.get("page", MAIN))
                self._present, self._stimuli = marker.get("present"), marker.get("stimuli", {})
                self._trials += 1
            case "selection" if marker.get("symbol"):
                self._writer.see_selected(marker["symbol"])
            case "flash":
                self._respond(time, marker)

    def read(self, until: float) -> tuple[FloatArray, FloatArray]:
        """The EEG up to ``until``, as an amplifier gives it: times, and single-precision microvolts."""
        times, data = self.brain.read(until)
        return times, data.astype(np.float32)

    def _respond(self, time: float, flash: Payload) -> None:
        misleading = self._person.degenerate_start and self._trials <= MISLEADING_TRIALS
        gain = self._attention.at(time) * (MISLEADING_GAIN if misleading else 1.0)
        stimulus = flash.get("stimulus", "")
        symbols = [self._stimuli[stimulus]] if stimulus in self._stimuli else flash["symbols"]
        if self._present:
            self.brain.stimulus(time, stimulus, self._attended in symbols, gain, heard=self._present == "heard")
        else:
            neighbours = sum(self._neighbours.get(symbol, 0.0) for symbol in symbols)
            self.brain.flash(time, self._attended in symbols, gain, neighbours)

    def _neighbours_on(self, page: object) -> dict[str, float]:
        grid = self._layout.grid(page if isinstance(page, str) and page in self._layout.all_pages else MAIN)
        if self._attended not in grid.symbols:
            return {}
        row, column = divmod(grid.cells.index(self._attended), grid.columns)
        nearness = {(0, 1): 1.0, (1, 0): 1.0, (1, 1): DIAGONAL}
        steps = (
            (abs(cell // grid.columns - row), abs(cell % grid.columns - column)) for cell in range(len(grid.cells))
        )
        return {symbol: nearness[step] for symbol, step in zip(grid.cells, steps, strict=True) if step in nearness}
