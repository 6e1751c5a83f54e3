"""A session's log, with each selection beside the trial that it came from."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from speller.engine.timing import TimingMonitor
from speller.events import Command, KeyPrior, Marker, Resumed, RevisedPrior, Samples, Selection, Source
from speller.paradigm import markers
from speller.paradigm.trials import Trial, TrialQueue
from speller.recording.sessions.version1 import ChannelHistory, decided_trial
from speller.storage.folder import SessionFolder
from speller.storage.log_entries import LogHeader
from speller.storage.log_reader import Damage, Logged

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
        self._channels = ChannelHistory(self.protocol, self._trials) if channels else None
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
                self._trials.expect(event.expectation())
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
            start = decided_trial(self._trials, selection, listening=self.protocol.mode == "listen")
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
