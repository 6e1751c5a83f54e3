"""What the panel calls the stimuli, which depends on how they reach the participant."""

from dataclasses import dataclass

from speller.events import SessionInfo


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
