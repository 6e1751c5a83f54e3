"""A session's log, with each selection beside the trial that it came from."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from speller.engine.decoders import decoder_named
from speller.engine.preprocessing import Preprocessor, last_sample
from speller.engine.timing import TimingMonitor
from speller.events import (
    CHANNEL_USE,
    Command,
    KeyPrior,
    Marker,
    Resumed,
    RevisedPrior,
    Samples,
    Selection,
    Source,
    UsedEEG,
)
from speller.paradigm import markers
from speller.paradigm.protocol import Protocol
from speller.paradigm.trials import Trial, TrialQueue
from speller.storage.folder import SessionFolder
from speller.storage.log import Damage, Logged, LogHeader

MOST_LOSSES = 20  # that are listed one by one


@dataclass(frozen=True)
class LoggedTrial:
    """A selection and its flashes, which may go on after it. ``trial`` is None if its markers are lost."""

    selection: Selection
    trial: Trial | None


class SessionRecord:
    """Reads a session once. ``timing`` and ``losses`` fill as it goes.

    With ``channels``, selections of format version 1 get the ``eeg`` that later versions log.
    """

    def __init__(self, folder: SessionFolder, *, channels: bool = False) -> None:
        self.folder, self.protocol = folder, folder.protocol()
        self.timing = TimingMonitor(self.protocol.timing)
        self.losses: list[str] = []  # a sentence for each
        self._trials = TrialQueue()
        self._channels = _Version1Channels(self.protocol, self._trials) if channels else None
        self._last_trial = 0
        self._running = False

    def events(self) -> Iterator[Logged | LoggedTrial]:
        """All that was logged, with a LoggedTrial in place of each selection."""
        for event in self.folder.read():
            if isinstance(event, Selection):
                yield self._select(event)
                continue
            self._follow(event)
            if self._channels:
                self._channels.follow(event, self.timing.channel)
            yield event

    def _follow(self, event: Logged) -> None:
        match event:
            case LogHeader(decoder=decoder) if decoder:  # from here on the log names the channels itself
                self._channels = None
            case Source():
                self.timing.open(event)
            case Samples():
                self.timing.push(event)
            case KeyPrior():
                self._trials.expect(event)
            case RevisedPrior(prior):
                self._trials.revise_prior(prior)
            case Marker():
                with suppress(markers.BadMarker):
                    self._mark(event.time, markers.decode(event.text))
            case Command("start" | "pause" as action):
                self._running = action == "start"
            case Resumed():
                self._running = False
                self._trials.drop()
            case Damage(text):
                self._running = True  # the command that started it may be what was lost
                self._lose(f"{text}, {f'after trial {self._last_trial}' if self._last_trial else 'before trial 1'}.")
        if not self._running:
            self._trials.waiting.clear()

    def _mark(self, time: float, marker: markers.Payload) -> None:
        self._trials.read(time, marker)
        self.timing.read(time, marker)

    def _select(self, selection: Selection) -> LoggedTrial:
        if selection.trial > self._last_trial + 1:
            first, last = self._last_trial + 1, selection.trial - 1
            self._lose(f"The log lacks trial {first}." if first == last else f"The log lacks trials {first} to {last}.")
        self._last_trial = selection.trial
        if selection.started is None:
            start = _version_1_start(self._trials, selection, listening=not self.protocol.shows_stimuli)
            selection = replace(selection, started=start)
        trial = self._trials.take(selection.started)
        if not (trial and trial.onsets):
            if selection.decode_ms:
                self._lose(f"The flashes of trial {selection.trial} are lost; its selection is kept.")
            return LoggedTrial(selection, None)
        if selection.decode_ms:
            if self._channels:
                selection = replace(selection, eeg=self._channels.used(trial, selection.flashes, self.timing.lag))
            onsets = trial.onsets[: selection.flashes]
            self.timing.trial_done(onsets, selection.eeg.until if selection.eeg else onsets[-1], None)
        return LoggedTrial(selection, trial)

    def _lose(self, sentence: str) -> None:
        if len(self.losses) < MOST_LOSSES:
            self.losses.append(sentence)
        elif len(self.losses) == MOST_LOSSES:
            self.losses.append("There is more damage after that.")


def _version_1_start(trials: TrialQueue, selection: Selection, *, listening: bool) -> float | None:
    """When the trial behind a selection started, which format version 1 did not log.

    Another program's trials queue up, and each gets a selection. Ours is the newest: the others were repeated.
    """
    fitting = [trial.start for trial in trials.waiting if trial.onsets and trial.symbols == selection.symbols]
    return fitting[0 if listening else -1] if fitting else None


class _Version1Channels:
    """Format version 1 did not log each trial's channels, so they are judged again as its session judged them."""

    def __init__(self, protocol: Protocol, trials: TrialQueue) -> None:
        self._decoder, self._most = decoder_named(protocol.decoder.name), protocol.decoder.flashes
        self._trials = trials
        self._signal: Preprocessor | None = None
        self._choices: dict[str, bool | None] = {}
        self._new_clock = False

    def follow(self, event: object, photodiode: str) -> None:
        """Take a logged event."""
        match event:
            case Source() if self._signal and self._signal.source.channels == event.channels:
                self._signal.reopen(event, new_clock=self._new_clock)
                self._new_clock = False
            case Source():
                self._signal = Preprocessor(event, self._decoder.prefilter, self._trials)
                for channel, use in (self._choices | {photodiode: False}).items():
                    self._signal.channels.choose(channel, use)
            case Samples() if self._signal:
                self._signal.push(event)
            case Resumed():
                self._new_clock = True
            case Command(action, channel) if action in CHANNEL_USE:
                self._choices[channel] = CHANNEL_USE[action]
                if self._signal:
                    self._signal.channels.choose(channel, CHANNEL_USE[action])

    def used(self, trial: Trial, flashes: int, lag: float) -> UsedEEG | None:
        """What a trial had that was decided after so many flashes."""
        if (signal := self._signal) is None:
            return None
        onsets, most = np.add(trial.onsets, lag), min(len(trial.onsets), self._most)
        count, response = min(flashes, most), float(self._decoder.lags[-1])
        until = last_sample(onsets, count, early=count < most, rate=signal.source.rate, response=response)
        signal.channels.learn(signal.eeg, signal.channels.judge(signal.eeg, onsets[0], until), onsets[0])
        return signal.last_used(lag)
