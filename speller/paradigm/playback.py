"""Orders from the engine in, timed scenes and their markers out. The window and the virtual clock both play this."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from speller.paradigm.grid import Grid
from speller.paradigm.markers import Payload
from speller.paradigm.presentation import Utterance

SETTLE = 0.4  # seconds from the end of a cue or a countdown to the first flash, at most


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
    chosen: str = ""  # while a selection is shown, its label
    question: str = ""  # that the trial answers
    prompt: str = ""  # under the message: what the space bar does now
    said: str = ""  # the message that was just spoken and finished; it shows dimly until there is a new text
    countdown: float = 0.0  # seconds in which a bar runs out, from when the scene first shows; Playback fills it in
    alert: str = ""  # the operator's warning; Playback fills it in


@dataclass(frozen=True)
class Step:
    """Show ``scene`` for ``seconds`` (at least one frame), and send ``markers`` stamped at its first flip.

    Where stimuli are heard, it begins with the sound of the lit cell, and lasts at least until ``say`` is said.
    """

    scene: Scene
    seconds: float
    markers: tuple[Payload, ...] = ()
    say: Utterance | None = None

    def estimated_seconds(self, speed: int) -> float:
        """How long it lasts where nothing is really said, at so many words a minute."""
        return max(self.seconds, self.say.seconds(speed) if self.say else 0.0)


@dataclass(frozen=True)
class Practice:
    """Steps that EndTrial cuts short."""

    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Volume:
    """Make all sound this loud, in decibels below full scale."""

    level: float


@dataclass(frozen=True)
class RunTrial:
    """Play the ``announcement``, show ``scene`` for ``lead`` seconds, then flash each group of cells."""

    scene: Scene
    lead: float
    groups: tuple[tuple[int, ...], ...]
    details: Payload = field(default_factory=dict)  # added to the trial_start marker
    announcement: tuple[Step, ...] = ()
    counts_down: bool = False  # whether the window shows how much of the lead is left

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
    """Stop flashing or practising, and drop any trial that has not begun."""


@dataclass(frozen=True)
class Announce:
    """Send a marker at the next step."""

    marker: Payload


@dataclass(frozen=True)
class Alert:
    """A warning for the operator, to be shown where the panel cannot be seen. An empty one withdraws it."""

    text: str


@dataclass(frozen=True)
class Quit:
    """End the playback once all earlier orders are played."""


Order = Step | Practice | Volume | RunTrial | Replan | EndTrial | Announce | Alert | Quit


class Playback:
    """Plays orders in turn. ``flash`` and ``soa`` are in seconds, already rounded to whole frames.

    ``volume`` is the latest that was ordered, if any. An alert waits for a running trial's end, so it costs no frame.
    """

    def __init__(self, scene: Scene, *, flash: float, soa: float) -> None:
        self._scene, self._flash, self._soa = scene, flash, soa
        self._orders: deque[Step | Practice | RunTrial | Quit] = deque()
        self._spoken: list[Step] = []  # what is left of a practice or an announcement
        self.volume: float | None = None
        self._alert = self._next_alert = ""
        self._announced: list[Payload] = []
        self._trial: Iterator[Step] = iter(())
        self._groups: list[tuple[int, ...]] = []

    def obey(self, order: Order) -> None:
        """Take an order. It shows from the next step on."""
        match order:
            case EndTrial():
                self._groups.clear()
                self._spoken.clear()
                self._orders = deque(queued for queued in self._orders if isinstance(queued, Step | Quit))
            case Volume(level):
                self.volume = level
            case Replan(first, groups):
                if self._groups:
                    self._groups[first : first + len(groups)] = groups
            case Alert(text):
                self._next_alert = text
            case Announce(marker):
                self._announced.append(marker)
            case _:
                self._orders.append(order)

    def next_step(self) -> Step | None:
        """What to show now, or None after Quit. With nothing to play, the last scene stays for a step of 0 s."""
        step = next(self._trial, None) or self._take_order()
        if step is None:
            return None
        if step.scene.alert != self._alert:
            step = replace(step, scene=replace(step.scene, alert=self._alert))
        self._scene = step.scene
        announced, self._announced = self._announced, []
        return replace(step, markers=(*announced, *step.markers)) if announced else step

    def is_called_off(self, scene: Scene) -> bool:
        """Whether ``scene`` counts down to flashes that EndTrial has dropped, so that its step may end at once."""
        return bool(scene.countdown) and not self._groups

    def _take_order(self) -> Step | None:
        self._alert = self._next_alert
        match self._orders.popleft() if self._orders else Step(self._scene, 0.0):
            case RunTrial() as trial:
                self._groups, self._spoken = list(trial.groups), list(trial.announcement)
                self._announced += trial.opening_markers()
                self._trial = self._play(trial)
                return next(self._trial)
            case Practice(steps):
                self._spoken = list(steps)
                self._trial = self._speak()
                return next(self._trial)
            case Step() as step:
                return step
        return None

    def _speak(self) -> Iterator[Step]:
        while self._spoken:  # EndTrial empties it
            yield self._spoken.pop(0)
        self._scene = replace(self._scene, lit=())

    def _play(self, trial: RunTrial) -> Iterator[Step]:
        grid, plain = trial.scene.grid, replace(trial.scene, cue=None)
        settle = min(SETTLE, trial.lead / 2)  # so that the response to the cue's end does not fall on the first flash
        countdown = max(0.0, trial.lead - SETTLE) if trial.counts_down else 0.0
        yield from self._speak()
        yield Step(replace(trial.scene, countdown=countdown), trial.lead - settle)
        yield Step(plain, settle)
        for group in self._groups:  # Replan changes this list, and EndTrial empties it
            flash: Payload = {"event": "flash", "symbols": grid.symbols_in(group)}
            if len(group) == 1 and grid.stimuli:
                flash["stimulus"] = grid.stimulus(group[0])
            yield Step(replace(plain, lit=group), self._flash, (flash,))
            yield Step(plain, self._soa - self._flash)
        yield Step(plain, 0.0, ({"event": "trial_end"},))
