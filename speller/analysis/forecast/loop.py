"""One person's forecast: a simulated writer, the recorded flashes, and the speller's own closed loop."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, compress, cycle
from typing import Any

import numpy as np

from speller.analysis.forecast.supply import FlashSupply
from speller.arrays import FloatArray
from speller.events import Command, DecideUpTo, Input, Marker, NextMessage, Selection, Source
from speller.language.editor import shared_length
from speller.language.lexicon import Lexicon
from speller.language.predictor import predictor_for
from speller.paradigm.markers import Payload, encode
from speller.paradigm.playback import RunTrial, Step
from speller.session.loop import ClosedLoop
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
    """Stands in for the display, the amplifier and the operator. Only the flash patterns depend on the wanted key."""

    def __init__(
        self,
        session: Session,
        supply: FlashSupply,
        messages: Sequence[str],
        rng: np.random.Generator,
        first_flash: int = 0,
    ) -> None:
        self._session, self._protocol, self._supply, self._rng = session, session.protocol, supply, rng
        self._loop = ClosedLoop(session, predictor_for(self._protocol, Lexicon()), self._operate)
        self._goals = cycle(attainable(self._protocol.layout, message) for message in messages)
        self._goal, self._characters = next(self._goals), 0
        self._writer = Writer(self._protocol.layout, self._goal)
        self._next = first_flash
        self._orders: deque[RunTrial] = deque()
        self._wanted: str | None = None
        self._speaking = 0.0  # seconds that a listener has been spoken to since the last selection
        self._trials: list[ForecastTrial] = []

    def write(self) -> Forecast:
        """Type the messages, over and over, until the flashes run out."""
        recording, editor = self._supply.recording, self._session.task.editor
        self._feed(Source(recording.name, recording.channels, recording.rate, recording.kinds))
        self._feed(Command("start"))
        while self._next < len(self._supply):
            self._run(self._orders.popleft())
        return Forecast(self._trials, self._characters + shared_length(editor.text, self._goal), editor.written)

    def _operate(self, session: Session) -> NextMessage | None:
        """Go on to the next message once one is finished. Nothing but the recording's end stops a forecast."""
        if session.task.editor.text.rstrip(" ") != self._goal or self._next >= len(self._supply):
            return None
        self._characters, self._goal = self._characters + len(self._goal), next(self._goals)
        self._writer = Writer(self._protocol.layout, self._goal)
        return NextMessage()

    def _run(self, order: RunTrial) -> None:
        """Give a trial's markers and EEG, until a selection ends it."""
        supply, first = self._supply, self._next
        self._wanted = self._writer.choose(order.opening_markers()[-1])
        onsets = supply.onsets[first : first + len(order.groups)]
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
        supply, decoder, pauses = self._supply, self._session.decoder_kind, self._protocol.pauses
        first, last = self._next, self._next + selection.flashes - 1
        read_until = max(selection.eeg.until, supply.onsets[last] + decoder.afterwards)
        self._next = max(last + 1, int(np.searchsorted(supply.onsets, read_until)))
        flashing = supply.seconds(first, selection.flashes, selection.eeg.until, float(decoder.lags[-1]))
        between, self._speaking = pauses.feedback + pauses.search + self._speaking, 0.0
        self._trials.append(ForecastTrial(selection, self._wanted, first, flashing + between))
        if selection.symbol:
            self._writer.see_selected(selection.symbol)

    def _flashes(self, order: RunTrial, onsets: FloatArray) -> Iterator[Input]:
        supply, keys, first, count = self._supply, order.scene.grid.symbols, self._next, len(onsets)
        wanted = keys.index(self._wanted) if self._wanted in keys else None
        patterns = supply.patterns(first, count, len(keys), wanted, self._rng)
        yield from supply.eeg_until(onsets[0])  # which ends the trial before, as the pause would
        yield _marker(onsets[0] - _JUST_BEFORE, order.opening_markers()[-1])
        stimuli = supply.stimuli[first : first + count] if self._protocol.one_at_a_time else [""] * count
        for onset, lit, stimulus in zip(onsets, patterns, stimuli, strict=True):
            yield from supply.eeg_until(onset)
            yield _marker(onset, {"event": "flash", "symbols": list(compress(keys, lit)), "stimulus": stimulus})


def _marker(time: float, payload: Payload) -> Marker:
    return Marker(float(time), encode(payload))
