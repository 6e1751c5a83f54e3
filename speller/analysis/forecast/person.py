"""One person's forecast: a simulated writer, their recorded flashes, and the speller's own closed loop."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, compress, cycle, pairwise
from typing import Any

import numpy as np

from speller.arrays import BoolArray, FloatArray, IntArray
from speller.errors import SpellerError
from speller.events import Command, DecideUpTo, Input, Marker, NextMessage, Samples, Selection, Source
from speller.language.editor import shared_length
from speller.language.lexicon import Lexicon
from speller.language.predictor import predictor_for
from speller.limits import MAX_STIMULI
from speller.paradigm.markers import Payload, encode
from speller.paradigm.playback import RunTrial, Step
from speller.paradigm.trials import FILLER
from speller.recording.recording import Recording
from speller.session.loop import ClosedLoop
from speller.session.session import Session
from speller.simulation.participant import Habits, Writer, attainable

_JUST_BEFORE = 1e-4  # seconds from a trial_start marker to its first flash

LONGEST_REST = 8.0  # seconds between two flashes; of a longer rest, the EEG in the middle is left out
REST = 2.5  # usual SOAs from which the time between two flashes is a rest, and not spent flashing
APART = 8  # flashes by which a made-up pattern is shifted at least, so that no response can pass for its own
_BREAK = 0.5  # seconds without EEG where some is left out, so that filters start again


class FlashSupply:
    """The flashes of all trials with a target, one after another. Times are those that the engine gets.

    ``durations`` holds the time that each flash takes: until the next, or the usual SOA before a rest.
    """

    def __init__(self, recording: Recording) -> None:
        trials = [trial for trial in recording.trials if any(trial.target in group for group in trial.flashed)]
        if not trials:
            raise SpellerError(f"{recording.name} has no trial with a target. A forecast needs copy spelling.")
        self.recording = recording
        self.trial = np.repeat(np.arange(len(trials)), [len(trial.onsets) for trial in trials])
        self.attended = np.array([trial.target in group for trial in trials for group in trial.flashed])
        self.stimuli = _stimuli(recording, [group for trial in trials for group in trial.flashed])
        self._others = []  # for each trial, the flashes of its other symbols: (n_flashes, n_symbols)
        for trial in trials:
            lit = {symbol for group in trial.flashed for symbol in group} - {trial.target}
            symbols = [] if recording.marks_only_targets else sorted(lit)
            self._others.append(np.array([[s in group for s in symbols] for group in trial.flashed], bool))
        onsets = np.concatenate([recording.flash_times(trial) for trial in trials])
        if len(onsets) < 4 * APART or (np.diff(onsets) <= 0).any():
            raise SpellerError(f"{recording.name} has too few flashes, or trials that overlap. Use a longer recording.")
        steps = np.diff(onsets, append=np.inf)
        self.soa = float(np.median(steps))
        self.before_rest = steps > REST * self.soa
        self.durations = np.where(self.before_rest, self.soa, steps)
        self.onsets, self._times, self._rows = _without_long_rests(onsets, *recording.sample_times())
        self._sent = 0

    def __len__(self) -> int:
        return len(self.onsets)

    def eeg_until(self, time: float) -> Iterator[Samples]:
        """The samples that were not handed out yet, up to the first at or after ``time``."""
        stop = min(int(np.searchsorted(self._times, time)) + 1, len(self._times))
        if stop > self._sent:
            part, self._sent = slice(self._sent, stop), stop
            yield Samples(self._times[part], self.recording.data[self._rows[part]])

    def patterns(self, first: int, count: int, keys: int, wanted: int | None, rng: np.random.Generator) -> BoolArray:
        """Which of so many ``keys`` the flashes from number ``first`` on light: (count, keys).

        The ``wanted`` key gets the attended flashes. The others get those of the recording's other symbols, at random,
        and where those do not suffice, the attended flashes of another time. So all patterns are of one kind.
        """
        flashes = np.arange(first, first + count)
        others = keys - (wanted is not None)
        shifts = rng.choice(np.arange(APART, len(self) - APART), others, replace=others > len(self) - 2 * APART)
        lit = self.attended[(flashes[:, None] + shifts) % len(self)]
        columns = rng.permutation(others)
        for trial in np.unique(self.trial[flashes]):
            rows = np.flatnonzero(self.trial[flashes] == trial)
            recorded = self._others[trial][flashes[rows] - np.searchsorted(self.trial, trial)]
            chosen = rng.permutation(recorded.shape[1])[:others]
            lit[np.ix_(rows, columns[: len(chosen)])] = recorded[:, chosen]
        return lit if wanted is None else np.insert(lit, wanted, self.attended[flashes], axis=1)

    def before(self, seconds: float, first: int, count: int) -> int:
        """How many of ``count`` flashes from number ``first`` on begin within so many ``seconds`` of the first."""
        durations = self.durations[first : first + count]
        return int(np.count_nonzero(np.cumsum(durations) - durations < seconds - _JUST_BEFORE))

    def seconds(self, first: int, count: int, until: float, response: float) -> float:
        """What ``count`` flashes from number ``first`` on cost, if the EEG is read up to the time ``until``.

        A rest among them is free, but not the time that the ``response`` to the flash before it takes to arrive.
        """
        part = slice(first, first + count)
        starts = np.cumsum(self.durations[part]) - self.durations[part]
        waits = np.minimum(until - self.onsets[part], response)
        return float(max(self.durations[part].sum(), (starts + waits).max()))


def _stimuli(recording: Recording, flashes: list[tuple[str, ...]]) -> list[str]:
    """What the person saw or heard in each flash, whichever key it now stands for; "" unless one of a few at a time."""
    are_few = len(recording.symbols) <= MAX_STIMULI and not recording.marks_only_targets
    if are_few and all(len(group) <= 1 for group in flashes):
        return [group[0] if group else FILLER for group in flashes]
    return [""] * len(flashes)


def _without_long_rests(
    onsets: FloatArray, times: FloatArray, measured: BoolArray
) -> tuple[FloatArray, FloatArray, IntArray]:
    """New onsets, and the new times and the rows of the samples that are kept."""
    kept, shifts = measured & (times > onsets[0] - LONGEST_REST), np.zeros(len(times) + 1)
    moved = onsets.copy()
    for index, (before, after) in enumerate(pairwise(onsets.tolist()), 1):
        if after - before > LONGEST_REST + _BREAK:
            start, stop = np.searchsorted(times, (before + LONGEST_REST / 2, after - LONGEST_REST / 2))
            kept[start:stop] = False
            shifts[stop] += after - before - LONGEST_REST - _BREAK
            moved[index:] -= after - before - LONGEST_REST - _BREAK
    return moved, (times - np.cumsum(shifts[:-1]))[kept], np.flatnonzero(kept)


@dataclass(frozen=True)
class ForecastTrial:
    """A selection, and what it took."""

    selection: Selection
    wanted: str | None  # the key that the writer attended
    first_flash: int  # of the recording's, from 0
    seconds: float  # its flashes, and the pause before them
    search: float  # seconds that the writer took to find its key
    pause: float  # seconds from the keys' appearance to the first flash


@dataclass(frozen=True)
class Forecast:
    """What one person typed with all their recorded EEG."""

    trials: list[ForecastTrial]
    characters: int  # right ones: whole messages, and the last up to its first mistake
    text: str
    calibration: float = 0.0  # seconds, before the first trial

    @property
    def seconds(self) -> float:
        """Of all trials."""
        return sum(trial.seconds for trial in self.trials)

    @property
    def has_no_response(self) -> bool:
        """Whether that was the diagnosis in most trials, or in any where nothing right was typed."""
        diagnosed = sum(trial.selection.no_response for trial in self.trials)
        return diagnosed > (len(self.trials) / 2 if self.characters else 0)

    def summary(self) -> dict[str, Any]:
        """The fields of the summary line."""
        flashes = sum(trial.selection.flashes for trial in self.trials)
        with_calibration = round(60 * self.characters / (self.seconds + self.calibration), 2)
        calibrated = {
            "calibration_seconds": round(self.calibration, 3),
            "characters_per_minute_with_calibration": with_calibration,
        }
        return (calibrated if self.calibration else {}) | {
            "text": self.text,
            "characters": self.characters,
            "seconds": round(self.seconds, 3),
            "characters_per_minute": round(60 * self.characters / self.seconds, 2),
            "trials": len(self.trials),
            "correct": sum(trial.selection.symbol == trial.wanted for trial in self.trials),
            "mean_flashes": round(flashes / max(len(self.trials), 1), 2),
            "no_response": self.has_no_response,
        }


class RecordedWriter:
    """Stands in for the display, the amplifier and the operator.

    Only the flash patterns depend on the wanted key, and on when it is found. With no ``habits`` the writer is ideal:
    it finds its key within the protocol's own pauses, reads all suggestions, and pays nothing to finish a message or
    for the flash that is under way when a trial stops.
    """

    def __init__(
        self,
        session: Session,
        supply: FlashSupply,
        messages: Sequence[str],
        habits: Habits | None,
        rng: np.random.Generator,
        first_flash: int = 0,
    ) -> None:
        self._session, self._protocol, self._supply, self._rng = session, session.protocol, supply, rng
        self._is_ideal = habits is None
        self._habits = habits or Habits(self._protocol.pauses.feedback + self._protocol.pauses.search)
        (self._habits_rng,) = rng.spawn(1)
        self._loop = ClosedLoop(session, predictor_for(self._protocol, Lexicon()), self._operate)
        self._goals = cycle(attainable(self._protocol.layout, message) for message in messages)
        self._characters = 0
        self._take_message()
        self._next = first_flash
        self._orders: deque[RunTrial] = deque()
        self._wanted: str | None = None
        self._speaking = 0.0  # seconds that a listener has been spoken to since the last selection
        self._search = self._pause = 0.0  # seconds, of the trial under way
        self._planned = 0  # its flashes, if it does not stop early
        self._trials: list[ForecastTrial] = []

    def write(self) -> Forecast:
        """Type the messages, over and over, until the flashes run out."""
        recording, editor = self._supply.recording, self._session.task.editor
        self._feed(Source(recording.name, recording.channels, recording.rate, recording.kinds))
        self._feed(Command("start"))
        while self._next < len(self._supply):
            self._run(self._orders.popleft())
        last = len(self._goal) if self._writer.has_spoken else shared_length(editor.text, self._goal)
        return Forecast(self._trials, self._characters + last, editor.written)

    def _take_message(self) -> None:
        self._goal = next(self._goals)
        self._writer = Writer(self._protocol.layout, self._goal, speaks=self._habits.speaks)

    def _operate(self, session: Session) -> NextMessage | None:
        """Go on to the next message once one is finished. What the writer has no key for is done at no cost."""
        layout, text = self._protocol.layout, session.task.editor.text
        if self._habits.speaks and layout.has("speak"):
            is_finished = self._writer.has_spoken and not (text and layout.has("clear"))
        else:
            is_finished = text.rstrip(" ") == self._goal
        if not is_finished or self._next >= len(self._supply):
            return None
        self._characters += len(self._goal)
        self._take_message()
        return NextMessage() if text else None

    def _find_key(self, screen: Payload) -> tuple[str | None, float]:
        """The key that the writer wants, and the seconds that it takes to find."""
        habits, rng = self._habits, self._habits_rng
        return self._writer.choose(habits.reading(screen, rng)), habits.search_seconds(rng)

    def _run(self, order: RunTrial) -> None:
        """Give a trial's markers and EEG, until a selection ends it."""
        supply, first = self._supply, self._next
        self._wanted, self._search = self._find_key(order.opening_markers()[-1])
        self._pause, self._speaking = self._protocol.pauses.feedback + self._speaking + order.lead, 0.0
        onsets = supply.onsets[first : first + len(order.groups)]
        self._planned = len(onsets)
        if self._feed_until_selected(self._flashes(order, onsets)):
            self._feed(_marker(onsets[self._trials[-1].selection.flashes - 1], {"event": "trial_end"}))
            return
        end, last_call = _marker(onsets[-1], {"event": "trial_end"}), DecideUpTo(len(self._trials) + 1)
        self._feed_until_selected(chain([end], supply.eeg_until(onsets[-1] + 1), [last_call]))  # the recording may end

    def _feed_until_selected(self, inputs: Iterable[Input]) -> bool:
        decided = len(self._trials)
        for event in inputs:
            self._feed(event)
            if len(self._trials) > decided:
                return True
        return False

    def _feed(self, given: Input) -> None:
        speed = self._protocol.sound.speed
        for event in self._loop.feed(given):
            match event:
                case Selection():
                    self._account_for(event)
                case Step() if event.say:
                    self._speaking += event.estimated_seconds(speed)
                case RunTrial():
                    self._speaking += sum(step.estimated_seconds(speed) for step in event.announcement)
                    self._orders.append(event)

    def _account_for(self, selection: Selection) -> None:
        """Note what a selection took, and move past all the EEG that it read, so that none serves twice."""
        assert selection.eeg is not None
        supply, decoder = self._supply, self._session.decoder_kind
        first, last = self._next, self._next + selection.flashes - 1
        read_until = max(selection.eeg.until, supply.onsets[last] + decoder.afterwards)
        self._next = max(last + 1, int(np.searchsorted(supply.onsets, read_until)))
        paid = selection.flashes if self._is_ideal else min(selection.flashes + 1, self._planned)
        seconds = self._pause + supply.seconds(first, paid, selection.eeg.until, float(decoder.lags[-1]))
        self._trials.append(ForecastTrial(selection, self._wanted, first, seconds, self._search, self._pause))
        if selection.symbol:
            self._writer.see_selected(selection.symbol)

    def _flashes(self, order: RunTrial, onsets: FloatArray) -> Iterator[Input]:
        supply, keys, first, count = self._supply, order.scene.grid.symbols, self._next, len(onsets)
        wanted = keys.index(self._wanted) if self._wanted in keys else None
        patterns = supply.patterns(first, count, len(keys), wanted, self._rng)
        if searching := supply.before(self._search - self._pause, first, count):
            patterns[:searching] = supply.patterns(first, searching, len(keys), None, self._rng)
        yield from supply.eeg_until(onsets[0])  # which ends the trial before, as the pause would
        yield _marker(onsets[0] - _JUST_BEFORE, order.opening_markers()[-1])
        stimuli = supply.stimuli[first : first + count] if self._protocol.one_at_a_time else [""] * count
        for onset, lit, stimulus in zip(onsets, patterns, stimuli, strict=True):
            yield from supply.eeg_until(onset)
            yield _marker(onset, {"event": "flash", "symbols": list(compress(keys, lit)), "stimulus": stimulus})


def _marker(time: float, payload: Payload) -> Marker:
    return Marker(float(time), encode(payload))
