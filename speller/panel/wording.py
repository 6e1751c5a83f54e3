"""What the panel calls the stimuli, and the steps of a selection."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from speller.events import Selection, SessionInfo
from speller.paradigm.layout import BACK, GROUP
from speller.paradigm.scripts import isolated


@dataclass(frozen=True)
class Wording:
    """The words for one kind of stimulus."""

    one: str
    many: str
    task: str  # what the participant should be doing

    def count(self, number: int) -> str:
        """Such as "24 sounds"."""
        return f"{number} {self.one if number == 1 else self.many}"


ON_A_GRID = Wording("flash", "flashes", "watching one symbol and counting its flashes")
IN_ONE_PLACE = Wording("flash", "flashes", "watching the middle and counting one choice")
BY_EAR = Wording("sound", "sounds", "hearing the sounds and counting one of them")


def wording_for(info: SessionInfo) -> Wording:
    """Stimuli that are both heard and seen are called sounds."""
    if info.volume is not None:
        return BY_EAR
    return IN_ONE_PLACE if info.grid is not None and info.grid.stimuli else ON_A_GRID


def step_of(symbols: Collection[str]) -> int:
    """1 if a trial with these symbols selects a group, and 2 if it selects a key."""
    return 2 if BACK in symbols else 1


def plain_name(symbol: str) -> str:
    """What to call a symbol whose label is not known, as in the trials before a session was resumed."""
    number = symbol.removeprefix(GROUP)
    return f"group {number}" if number != symbol and number.isdecimal() else symbol


def name_selection(selection: Selection, label: Callable[[str], str]) -> str:
    """Such as "Q", or "Q, not H" if it missed its target. ``label`` gives what a symbol's cell showed."""
    if selection.symbol is None:
        return "nothing"
    missed = [selection.target] if selection.target and selection.target != selection.symbol else []
    return ", not ".join(isolated(label(symbol)) for symbol in (selection.symbol, *missed))
