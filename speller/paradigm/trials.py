"""Markers in, trials out."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.limits import MAX_FLASHES, MAX_STIMULI
from speller.paradigm.markers import BadMarker, Payload

LONGEST_SOA = 60.0  # seconds
LONGEST_ANNOUNCEMENT = 3600.0  # seconds from a trial_start to its first flash, where things are said in between
NEXT_FLASH = 1.5  # SOAs after a flash, within which its trial cannot have ended
FILLER = "filler"  # the stimulus of a flash that names neither one nor a symbol


@dataclass(eq=False)
class Trial:
    """The flashes for one selection. It has no place for the target."""

    start: float
    symbols: tuple[str, ...]
    onsets: list[float] = field(default_factory=list)
    rows: list[BoolArray] = field(default_factory=list)
    ended: bool = False
    prior: FloatArray | None = None  # for each symbol
    expected: bool = False  # the participant is unlikely to be resting
    stakes: FloatArray | None = None  # for each symbol, what selecting it by mistake costs
    pause: float | None = None  # seconds from the keys' appearance to the first flash, where a key must be found first
    after_pause: bool = False  # a pause marker came since the trial before
    longest_lead: float = LONGEST_SOA  # seconds from its start to its first flash
    checked: int = 0  # flashes that the stopping rule has weighed
    stimuli: list[str] = field(default_factory=list)  # what each flash showed or played; "" if that has no name
    fillers: set[str] = field(default_factory=set)  # symbols that may flash alone, and cannot be selected
    meanings: Mapping[str, str] = field(default_factory=dict)  # where markers name stimuli alone, each one's symbol

    def flashed(self, count: int) -> BoolArray:
        """Which symbols each of the first ``count`` flashes lit: (count, n_symbols)."""
        return np.array(self.rows[:count])

    def named_stimuli(self, count: int) -> tuple[str, ...] | None:
        """The stimuli of the first ``count`` flashes, if all have a name."""
        return tuple(self.stimuli[:count]) if all(self.stimuli[:count]) else None

    def for_each_symbol(self, values: Mapping[str, float], default: float) -> FloatArray | None:
        """``values`` in the order of its symbols; None if there are none."""
        return np.array([values.get(symbol, default) for symbol in self.symbols]) if values else None

    def is_ahead(self, time: float) -> bool:
        """Whether the last flash, which nothing has used yet, is the only one stamped after ``time``."""
        if len(self.onsets) == 1:
            return not self.checked and self.start <= time < self.onsets[0]
        return self.checked < len(self.onsets) - 1 and self.onsets[-2] < time < self.onsets[-1]

    def is_next_flash(self, time: float) -> bool:
        """Whether ``time`` is too close to the last flash to belong to another trial."""
        return len(self.onsets) > 1 and time - self.onsets[-1] < NEXT_FLASH * (self.onsets[-1] - self.onsets[-2])


@dataclass(frozen=True)
class Expectation:
    """What the speller knows of its next trial, beyond the markers."""

    prior: dict[str, float] = field(default_factory=dict)  # of each key; empty for a uniform one
    expected: bool = False  # a sentence is under way, so the participant is unlikely to be resting
    stakes: dict[str, float] = field(default_factory=dict)  # what selecting a key by mistake costs, if not 1 letter's
    meanings: dict[str, str] = field(default_factory=dict)  # the symbol of each numbered stimulus that has one
    pause: float | None = None  # seconds from the keys' appearance to the first flash, where a key must be found first


@dataclass(frozen=True)
class MarkerEffect:
    """What a marker did to the trials."""

    started: Trial | None = None
    dropped: Trial | None = None  # by a pause
    remark: str = ""  # on an earlier marker that was amiss


class TrialQueue:
    """The trials that wait for a decision, oldest first. Only the newest can be still flashing."""

    def __init__(self) -> None:
        self.waiting: deque[Trial] = deque()
        self._flashing: Trial | None = None  # stays set after an early decision, to take its last flashes
        self._paused = False
        self._next: Expectation | None = None
        self._fillers: set[str] = set()  # that were remarked on

    def drop(self) -> None:
        """Forget all that are undecided, and the one that is flashing."""
        self.waiting.clear()
        self._flashing = None

    def expect(self, expectation: Expectation) -> None:
        """Take what holds for the next trial that starts."""
        self._next = expectation

    def revise_prior(self, prior: dict[str, float]) -> None:
        """Change the prior of the trial last expected, unless it has flashed."""
        if self._next:
            self._next = replace(self._next, prior=prior)
        elif self._flashing and not self._flashing.onsets:
            self._flashing.prior = self._flashing.for_each_symbol(prior, 0.0)

    def take(self, start: float | None) -> Trial | None:
        """Remove and return the trial that began at ``start``, if it waits. Those before it did not count."""
        if not any(trial.start == start for trial in self.waiting):
            return None
        while self.waiting[0].start != start:
            self.waiting.popleft()
        return self.waiting.popleft()

    def read(self, time: float, marker: Payload) -> MarkerEffect:
        """Take a checked marker. One that is out of order raises BadMarker."""
        match marker["event"]:
            case "trial_start":
                return self._start(time, marker)
            case "flash":
                return MarkerEffect(remark=self._flash(time, marker))
            case "trial_end":
                if self._flashing is None:
                    raise BadMarker("no trial has started")
                self._flashing.ended, self._flashing = True, None
            case "pause":  # it drops the trial that it cuts
                self._paused = True
                if self.waiting and not self.waiting[-1].ended:
                    return MarkerEffect(dropped=self.waiting.pop())
        return MarkerEffect()

    def _start(self, time: float, marker: Payload) -> MarkerEffect:
        unended, remark = self._flashing, ""
        if unended and unended.is_next_flash(time):
            raise BadMarker("a trial is under way")
        if unended:
            unended.ended, remark = True, "A trial had no trial_end marker, and was ended by the next trial_start."
        known, fillers = self._next or Expectation(), set(marker.get("fillers", ()))
        meanings = known.meanings if marker.get("private") else {}
        symbols = (symbol for symbol in meanings.values() or marker["symbols"] if symbol not in fillers)
        trial = Trial(time, tuple(dict.fromkeys(symbols)), after_pause=self._paused, fillers=fillers, meanings=meanings)
        trial.prior, trial.stakes = trial.for_each_symbol(known.prior, 0.0), trial.for_each_symbol(known.stakes, 1.0)
        if marker.get("present") in ("heard", "both"):
            trial.longest_lead = LONGEST_ANNOUNCEMENT
        self._flashing, trial.expected, trial.pause = trial, known.expected, known.pause
        self._paused, self._next = False, None
        self.waiting.append(self._flashing)
        return MarkerEffect(started=self._flashing, remark=remark)

    def _flash(self, time: float, marker: Payload) -> str:
        trial, remark = self._flashing, ""
        if trial is None and self.waiting and self.waiting[-1].is_next_flash(time):
            trial, remark = self.waiting[-1], "Skipped a trial_end marker: the flashes went on after it."
        if trial is None:
            raise BadMarker("no trial has started")
        if trial.is_ahead(time):
            del trial.onsets[-1], trial.rows[-1], trial.stimuli[-1]  # it would block all that follow
            remark = "Skipped a flash marker: it is stamped after the flash that follows it."
        if trial.onsets and not 0 < time - trial.onsets[-1] < LONGEST_SOA:
            raise BadMarker("its stamp does not follow that of the flash before it")
        if not trial.onsets and not -LONGEST_SOA <= time - trial.start <= trial.longest_lead:
            raise BadMarker("it is stamped far from its trial_start")
        if len(trial.onsets) >= MAX_FLASHES:
            raise BadMarker(f"a trial may have at most {MAX_FLASHES} flashes")
        shown = {trial.meanings.get(symbol, symbol) for symbol in marker["symbols"]}
        unknown = shown - trial.fillers if shown.isdisjoint(trial.symbols) and "stimulus" not in marker else set()
        if len(unknown) > 1:
            raise BadMarker("none of its symbols is in the trial_start")
        if unknown - self._fillers and len(self._fillers) < MAX_STIMULI:
            self._fillers |= unknown
            remark = f'"{min(unknown):.30}" flashes but is not in the trial_start, so it counts as a filler.'
        trial.stimuli.append(marker.get("stimulus", _implied_stimulus(trial, shown)))
        trial.onsets.append(time)
        trial.rows.append(np.array([symbol in shown for symbol in trial.symbols]))
        trial.ended, self._flashing = False, trial
        return remark


def _implied_stimulus(trial: Trial, shown: set[str]) -> str:
    """Among a few symbols, one that flashes alone is a stimulus of its own."""
    if len(shown) > 1 or len(trial.symbols) > MAX_STIMULI:
        return ""
    return min(shown, default="") or FILLER
