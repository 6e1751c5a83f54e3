"""Orders from the engine in, timed scenes and their markers out. The window and the virtual clock both play this."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from speller.paradigm.grid import Grid
from speller.paradigm.markers import Payload

SETTLE = 0.4  # seconds from the end of a cue to the first flash, at most


@dataclass(frozen=True)
class Scene:
    """All that the participant sees."""

    grid: Grid
    text: str = ""  # typed so far
    goal: str = ""  # the text to copy; empty in free spelling
    changed: tuple[int, ...] = ()  # places in the text that were just revised
    lit: tuple[int, ...] = ()  # cells
    cue: int | None = None  # the cell to attend next
    selected: int | None = None  # the cell just chosen
    hint: str = ""  # one line for the participant, such as a request to confirm; the grid goes on flashing
    asleep: bool = False  # selections do nothing until the participant wakes it
    message: str = ""  # covers the grid: a title line, then any paragraphs
    fresh: int = 0  # how many characters at the end of the text were just typed


@dataclass(frozen=True)
class Step:
    """Show ``scene`` for ``seconds`` (at least one frame), and send ``markers`` stamped at its first flip."""

    scene: Scene
    seconds: float
    markers: tuple[Payload, ...] = ()


@dataclass(frozen=True)
class RunTrial:
    """Show ``scene`` for ``lead`` seconds, then flash each group of cells."""

    scene: Scene
    lead: float
    groups: tuple[tuple[int, ...], ...]
    details: Payload = field(default_factory=dict)  # added to the trial_start marker

    @property
    def target(self) -> str | None:
        """The symbol that is cued."""
        return None if self.scene.cue is None else self.scene.grid.cells[self.scene.cue]

    def opening_markers(self) -> tuple[Payload, ...]:
        """Its cue, if it has one, and its trial_start."""
        start = {"event": "trial_start", "symbols": list(self.scene.grid.symbols), **self.details}
        return (start,) if self.target is None else ({"event": "cue", "symbol": self.target}, start)


@dataclass(frozen=True)
class Replan:
    """Change the flashes of the running trial from number ``first`` on, counting from 0."""

    first: int
    groups: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class EndTrial:
    """Stop flashing, and drop any trial that has not begun."""


@dataclass(frozen=True)
class Announce:
    """Send a marker at the next step."""

    marker: Payload


@dataclass(frozen=True)
class Quit:
    """Close the window once all earlier orders are played."""


Order = Step | RunTrial | Replan | EndTrial | Announce | Quit


class Playback:
    """Plays orders in turn. ``flash`` and ``soa`` are in seconds, already rounded to whole frames."""

    def __init__(self, scene: Scene, *, flash: float, soa: float) -> None:
        self._scene, self._flash, self._soa = scene, flash, soa
        self._orders: deque[Step | RunTrial | Quit] = deque()
        self._announced: list[Payload] = []
        self._trial: Iterator[Step] = iter(())
        self._groups: list[tuple[int, ...]] = []

    def obey(self, order: Order) -> None:
        """Take an order. It shows from the next step on."""
        match order:
            case EndTrial():
                self._groups.clear()
                self._orders = deque(queued for queued in self._orders if not isinstance(queued, RunTrial))
            case Replan(first, groups) if self._groups:
                self._groups[first : first + len(groups)] = groups
            case Replan():
                pass
            case Announce(marker):
                self._announced.append(marker)
            case _:
                self._orders.append(order)

    def next_step(self) -> Step | None:
        """What to show now, or None after Quit. With nothing to play, the last scene stays for a step of 0 s."""
        step = next(self._trial, None) or self._take_order()
        if step is None:
            return None
        self._scene = step.scene
        announced, self._announced = self._announced, []
        return replace(step, markers=(*announced, *step.markers)) if announced else step

    def _take_order(self) -> Step | None:
        match self._orders.popleft() if self._orders else Step(self._scene, 0.0):
            case RunTrial() as trial:
                self._groups = list(trial.groups)
                self._trial = self._play(trial)
                return next(self._trial)
            case Step() as step:
                return step
        return None

    def _play(self, trial: RunTrial) -> Iterator[Step]:
        grid, plain = trial.scene.grid, replace(trial.scene, cue=None)
        settle = min(SETTLE, trial.lead / 2)  # so that the response to the cue's end does not fall on the first flash
        yield Step(trial.scene, trial.lead - settle, trial.opening_markers())
        yield Step(plain, settle)
        for group in self._groups:  # Replan changes this list, and EndTrial empties it
            flash = {"event": "flash", "symbols": grid.symbols_in(group)}
            yield Step(replace(plain, lit=group), self._flash, (flash,))
            yield Step(plain, self._soa - self._flash)
        yield Step(plain, 0.0, ({"event": "trial_end"},))
