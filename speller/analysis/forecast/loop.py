"""One person's forecast: a simulated writer, the recorded flashes, and the speller's own session."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, cycle
from typing import Any

import numpy as np

from speller.analysis.forecast.supply import FlashSupply
from speller.conducting.conductor import Conductor
from speller.events import Command, DecideUpTo, Input, KeyPrior, Marker, NextMessage, RevisedPrior, Selection, Source
from speller.language.editor import shared_length
from speller.language.lexicon import Lexicon
from speller.paradigm.markers import Payload, encode
from speller.paradigm.playback import RunTrial, Step
from speller.session.session import Session
from speller.simulation.intent import Writer, attainable

_JUST_BEFORE = 1e-4  # seconds from a trial_start marker to its first flash


@dataclass(frozen=True)
class ForecastTrial:
    """A selection, and what it took."""

    selection: Selection
    wanted: str | None  # the key that the writer attended
    first_flash: int  # of the recording's, from 0
    seconds: float  # its flashes, and the protocol's pauses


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
        }


class ClosedLoop:
    """Stands in for the display and the amplifier. Only the patterns of the flashes depend on the wanted key."""

    def __init__(
        self, session: Session, supply: FlashSupply, rng: np.random.Generator, *, first_flash: int = 0
    ) -> None:
        self._session, self._supply, self._rng = session, supply, rng
        self._conductor = Conductor(session, Lexicon())
        self._next = first_flash

    def write(self, messages: Sequence[str]) -> Forecast:
        """Type the messages, over and over, until the flashes run out."""
        protocol, editor, recording = self._session.protocol, self._session.transcript.editor, self._supply.recording
        self._feed(Source(recording.name, recording.channels, recording.rate, recording.kinds))
        self._feed(Command("start"))
        goals = cycle(attainable(protocol.layout, message) for message in messages)
        goal, characters, trials = next(goals), 0, []
        writer = Writer(protocol.layout, goal)
        while self._next < len(self._supply):
            if editor.text.rstrip(" ") == goal:
                self._feed(NextMessage())
                characters, goal = characters + len(goal), next(goals)
                writer = Writer(protocol.layout, goal)
            order, speaking = self._next_order()
            trials.append(self._run(order, writer.choose(order.opening_markers()[-1]), speaking))
            if symbol := trials[-1].selection.symbol:
                writer.see_selected(symbol)
        return Forecast(trials, characters + shared_length(editor.text, goal), editor.written)

    def _next_order(self) -> tuple[RunTrial, float]:
        """The next trial, and the seconds that a listener is spoken to before it."""
        orders = []
        for order in self._conductor.proceed():
            if isinstance(order, KeyPrior):
                self._feed(order)
            orders.append(order)
        trial = next(order for order in orders if isinstance(order, RunTrial))
        steps = [order for order in orders if isinstance(order, Step) and order.say] + list(trial.announcement)
        return trial, sum(step.estimated_seconds(self._session.protocol.sound.speed) for step in steps)

    def _run(self, order: RunTrial, wanted: str | None, speaking: float) -> ForecastTrial:
        supply, session, first = self._supply, self._session, self._next
        selection = next(output for event in self._inputs(order, wanted) for output in self._feed(event))
        if session.trials.is_flashing:
            self._feed(_marker(supply.onsets[first + selection.flashes - 1], {"event": "trial_end"}))
        assert selection.eeg is not None
        assert session.engine is not None
        until, decoder = selection.eeg.until, session.engine.decoder
        response, last = float(decoder.lags[-1]), first + selection.flashes - 1
        read_until = max(until, supply.onsets[last] + decoder.afterwards)
        self._next = max(last + 1, int(np.searchsorted(supply.onsets, read_until)))  # so that no EEG serves twice
        pauses = session.protocol.pauses.feedback + session.protocol.pauses.search + speaking
        return ForecastTrial(
            selection, wanted, first, supply.seconds(first, selection.flashes, until, response) + pauses
        )

    def _inputs(self, order: RunTrial, wanted: str | None) -> Iterator[Input]:
        """A trial's markers and EEG, for as long as no selection ends it."""
        supply, keys, first = self._supply, order.scene.grid.symbols, self._next
        count = min(len(order.groups), len(supply) - first)
        patterns = supply.patterns(first, count, len(keys), keys.index(wanted) if wanted in keys else None, self._rng)
        onsets = supply.onsets[first : first + count]
        yield from supply.eeg_until(onsets[0])  # which ends the trial before, as the pause would
        yield _marker(onsets[0] - _JUST_BEFORE, order.opening_markers()[-1])
        stimuli = supply.stimuli[first : first + count] if self._session.protocol.one_at_a_time else [""] * count
        for onset, lit, stimulus in zip(onsets, patterns, stimuli, strict=True):
            yield from supply.eeg_until(onset)
            yield _marker(onset, {"event": "flash", "symbols": list(compress(keys, lit)), "stimulus": stimulus})
        yield _marker(onsets[-1], {"event": "trial_end"})
        yield from supply.eeg_until(onsets[-1] + 1)
        yield DecideUpTo(self._session.transcript.trials + 1)  # the recording has ended

    def _feed(self, event: Input) -> list[Selection]:
        outputs = self._session.feed(event)
        for order in self._conductor.react(event, outputs):
            if isinstance(order, RevisedPrior):
                self._session.feed(order)
        return [output for output in outputs if isinstance(output, Selection)]


def _marker(time: float, payload: Payload) -> Marker:
    return Marker(float(time), encode(payload))
