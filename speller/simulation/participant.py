"""A simulated person: chooses the key to look at from what the screen shows, and answers only with EEG."""

import math
from dataclasses import dataclass

import numpy as np

from speller.arrays import FloatArray
from speller.language.editor import shared_length, word_start
from speller.paradigm.layout import MAIN, Action, Layout
from speller.paradigm.markers import Payload
from speller.paradigm.steps import group_of, routes
from speller.simulation.brain import Brain, Profile

MISLEADING_TRIALS, MISLEADING_GAIN = 2, -1.5
DIAGONAL = 0.3  # what a key across a corner counts for, beside one across an edge

BETWEEN_LAPSES, LAPSE = 45.0, 2.0  # on average, in a fresh person
TIRING = 1800.0  # after which about two thirds of the fatigue have set in
TIRED_SIZE, TIRED_LAPSES = 0.75, 2.5  # of the response, and of the rate of lapses, beside a fresh person's


@dataclass(frozen=True)
class Habits:
    """How a writer goes about each selection. The time to find a key is log-normal."""

    search: float  # its median in seconds, from when the keys appear
    spread: float = 0.0  # the standard deviation of its logarithm
    overlooks: float = 0.0  # the share of selections in which no suggestion is read
    speaks: bool = False  # each message, and then starts the next, with the keys that this takes

    def search_seconds(self, rng: np.random.Generator) -> float:
        """The time that one search takes."""
        return self.search * rng.lognormal(0, self.spread)

    def reading(self, screen: Payload, rng: np.random.Generator) -> Payload:
        """What is taken in of the screen that a trial_start marker describes."""
        return {**screen, "labels": {}} if rng.random() < self.overlooks else screen


# The search times are assumptions. People used 78 to 94 % of the savings on offer in Trnka et al. 2009.
EVERYDAY_HABITS = Habits(search=2.0, spread=0.5, overlooks=0.15, speaks=True)


def attainable(layout: Layout, text: str) -> str:
    """``text`` as free spelling can write it: where there are suggestions, punctuation sets its own space."""
    written = layout.written(text, pages=True)
    return layout.punctuated(written) if layout.find("suggestion") else written


class Writer:
    """Takes the longest suggestion that fits, and corrects every mistake before going on.

    One who ``speaks`` then selects Speak, and Clear if the message is still on the screen.
    """

    def __init__(self, layout: Layout, text: str, *, speaks: bool = False) -> None:
        self._layout, self._wanted = layout, attainable(layout, text)
        self._characters = layout.characters()
        self._text = self._before = ""  # on the screen now, and before it last changed
        self._undone = False
        self._speaks = speaks and layout.has("speak")
        self.has_spoken = False  # the whole message

    def see_selected(self, symbol: str) -> None:
        """Note which key was selected."""
        action = self._layout.key(symbol).action
        self._undone = action == "undo"
        self.has_spoken |= self._speaks and action == "speak" and self._text.rstrip(" ") == self._wanted

    def choose(self, screen: Payload) -> str | None:
        """The symbol to attend in the trial that this trial_start marker describes; None to rest."""
        layout, page = self._layout, screen.get("page", MAIN)
        if layout.answers:
            answers = layout.spell(self._wanted)
            return answers[(screen.get("trial", 1) - 1) % len(answers)] if answers else None
        key = self._wanted_key(screen, page)
        return key and routes(layout, page, group_of(layout, screen.get("group")))[key]

    def _wanted_key(self, screen: Payload, page: str) -> str | None:
        text = screen.get("text", "")
        if text != self._text:
            self._before, self._text = self._text, text
        if self._undone:  # another Undo would go further back, not bring back what this one took
            self._before = text
        if page not in self._layout.all_pages:
            return None
        if screen.get("asleep"):
            return self._key("sleep", page)
        pending = screen.get("pending")
        if self.has_spoken and (not pending or self._layout.key(pending).action == "clear"):
            return self._towards("clear", page) if text else None
        if pending:
            return self._way_to(MAIN, page) or next(
                key for key in self._layout.grid(page, {}).symbols if key != pending
            )
        if not self._is_good(text) or (self._is_good(self._before) and len(self._before) > len(text) + 1):
            return self._correct(page)
        return self._go_on(page, screen.get("labels", {}))

    def _is_good(self, text: str) -> bool:
        """Whether ``text`` can be continued. A last space does no harm at the end, or where punctuation removes it."""
        if self._wanted.startswith(text):
            return True
        following = self._wanted[len(text) - 1 : len(text)]
        ends = not following or self._closes(text, following)
        return text.endswith(" ") and self._wanted.startswith(text[:-1]) and ends

    def _closes(self, text: str, mark: str) -> bool:
        """Whether ``mark`` is punctuation that, with the space that it takes or adds, rightly continues ``text``."""
        layout = self._layout
        is_closing = bool(mark and mark in layout.closing and layout.find("suggestion"))
        return is_closing and self._wanted.startswith(layout.closed(text, mark))

    def _correct(self, page: str) -> str | None:
        wrong = len(self._text) - shared_length(self._text, self._wanted)
        only_space = wrong == 1 and self._text.endswith(" ")
        if self._is_good(self._before) and abs(len(self._text) - len(self._before)) > 1 and not only_space:
            key = self._key("undo", page)
        else:
            last_word = len(self._text) - self._text.rstrip().rfind(" ") - 1
            key = self._key("delete_word", page) if wrong > 1 and wrong > last_word / 2 else None
        if not key:
            key = (self._key("backspace", page) or self._key("undo", page)) if wrong else self._go_on(page, {})
        return key or self._way_to(MAIN, page)

    def _go_on(self, page: str, labels: dict[str, str]) -> str | None:
        start = self._text[: word_start(self._text)]
        offered = (symbol for symbol in self._layout.find("suggestion", page) if symbol in labels)
        if fitting := [symbol for symbol in offered if self._is_good(f"{start}{labels[symbol]} ")]:
            return max(fitting, key=lambda symbol: len(labels[symbol]))
        typed = len(self._text) - (not self._wanted.startswith(self._text))
        if typed >= len(self._wanted):
            return self._towards("speak", page) if self._speaks else None
        character, following = self._wanted[typed], self._wanted[typed + 1 : typed + 2]
        if character == " " and self._closes(self._text, following):
            character = following
        here = [symbol for symbol in self._layout.find("type", page) if self._layout.types(symbol) == character]
        return here[0] if here else self._way_to(self._characters[character][0], page) or self._way_to(MAIN, page)

    def _key(self, action: Action, page: str) -> str | None:
        return next(iter(self._layout.find(action, page)), None)

    def _towards(self, action: Action, page: str) -> str | None:
        """The key with that action, or the one that leads to its page."""
        ways = (self._way_to(other, page) for other in self._layout.all_pages if self._key(action, other))
        return self._key(action, page) or next(ways, None)

    def _way_to(self, other: str, page: str) -> str | None:
        return self._layout.way(page, other)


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
    habits: Habits = EVERYDAY_HABITS  # in free spelling; a cued key or an answer is found at once


class Participant:
    """Attends the cue, or else the next symbol of their text, taking back any mistakes first."""

    def __init__(self, person: Person, layout: Layout, *, start: float = 0.0) -> None:
        self.brain = Brain(person.profile, seed=person.seed, start=start, rate=person.rate, channels=person.channels)
        self._person, self._writer = person, Writer(layout, person.text, speaks=person.habits.speaks)
        self._rng = np.random.default_rng([person.seed, 2])
        self._keys_appeared: float | None = None  # with the last selection
        self._found = -math.inf  # the time from which the key is attended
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
                self._attended, self._cue = self._cue or self._search(time, marker), None
                self._neighbours = self._neighbours_on(marker.get("page", MAIN))
                self._present, self._stimuli = marker.get("present"), marker.get("stimuli", {})
                self._trials += 1
            case "selection":
                self._keys_appeared = time
                if marker.get("symbol"):
                    self._writer.see_selected(marker["symbol"])
            case "flash":
                self._respond(time, marker)

    def read(self, until: float) -> tuple[FloatArray, FloatArray]:
        """The EEG up to ``until``, as an amplifier gives it: times, and single-precision microvolts."""
        times, data = self.brain.read(until)
        return times, data.astype(np.float32)

    def _search(self, time: float, screen: Payload) -> str | None:
        """The symbol to attend where none is cued. Finding it takes time."""
        if self._layout.answers:
            return self._writer.choose(screen)
        habits = self._person.habits
        self._found = (self._keys_appeared or time) + habits.search_seconds(self._rng)
        return self._writer.choose(habits.reading(screen, self._rng))

    def _respond(self, time: float, flash: Payload) -> None:
        misleading = self._person.degenerate_start and self._trials <= MISLEADING_TRIALS
        gain = self._attention.at(time) * (MISLEADING_GAIN if misleading else 1.0)
        stimulus = flash.get("stimulus", "")
        symbols = [self._stimuli[stimulus]] if stimulus in self._stimuli else flash["symbols"]
        has_found = time >= self._found
        is_attended = has_found and self._attended in symbols
        if self._present:
            self.brain.stimulus(time, stimulus, is_attended, gain, heard=self._present == "heard")
        else:
            neighbours = sum(self._neighbours.get(symbol, 0.0) for symbol in symbols) if has_found else 0.0
            self.brain.flash(time, is_attended, gain, neighbours)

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
