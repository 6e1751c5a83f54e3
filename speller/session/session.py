"""The state machine of a session."""

from collections.abc import Iterator
from math import inf

import numpy as np

from speller.engine.engine import Decision, Engine, RejectedTrial
from speller.engine.timing import TimingMonitor
from speller.events import (
    Command,
    DecideUpTo,
    Input,
    KeyPrior,
    Marker,
    NextGrid,
    Notice,
    Output,
    Resumed,
    Samples,
    SettledText,
    Source,
    SourceEnded,
    State,
    Status,
    Summary,
    TrialLimit,
    WasReset,
)
from speller.paradigm import markers
from speller.paradigm.protocol import Protocol
from speller.paradigm.trials import Trial, TrialQueue
from speller.session.transcript import Context, Transcript


class Session:
    """Events in, events out. The same inputs in the same order give the same selections.

    With ``lenient``, a symbol is selected even in a trial whose EEG is partly missing.
    """

    def __init__(self, protocol: Protocol, *, lenient: bool = False) -> None:
        self.protocol = protocol
        self._most_trials: int | None = None
        self.transcript = Transcript(protocol)
        self.trials = TrialQueue()
        self.engine: Engine | None = None
        self.last_event = ""  # of the newest marker; empty if that was skipped
        self.rejected = 0  # trials in a row that could not be decoded
        self.simulated = False  # any of its EEG
        self._lenient, self._listening = lenient, protocol.mode == "listen"
        self._timing = TimingMonitor(protocol.timing, None if self._listening else protocol.design)
        self._wanted: State = "ready"  # by the experimenter, whether or not there is EEG
        self._has_eeg = self._new_clock = False
        self._choices: dict[str, bool] = {}  # channel: whether to use it
        self._cue: str | None = None
        self._offer = KeyPrior()
        self._contexts: dict[Trial, Context] = {}
        self._settled = ""
        self._complaint = ""  # about the newest marker, which is not repeated for those that follow
        self._resets = 0

    @property
    def state(self) -> State:
        """What the session is doing."""
        return self._wanted if self._has_eeg or self._wanted == "finished" else "waiting"

    @property
    def is_full(self) -> bool:
        """Whether it has had all the trials that it may."""
        return self._most_trials is not None and len(self.transcript.entries) >= self._most_trials

    def feed(self, event: Input) -> list[Output]:
        """Take one event, and return all that follows from it."""
        if self.state == "finished" and not isinstance(event, Resumed):
            return []
        before = self.state
        outputs = [*self._take(event), *self._advance()]
        if self.state != before:
            outputs.append(Status(self.state, event.reason if isinstance(event, SourceEnded) else ""))
        if (self._wanted if self._listening else self.state) != "running":  # another program's trials wait for EEG
            self.trials.waiting.clear()
        if self.state == "finished":
            outputs.append(self._summary())
        return outputs

    def _take(self, event: Input) -> Iterator[Output]:
        match event:
            case Source():
                yield from self._open(event)
            case Samples() if self.engine:
                self.engine.push(event)
                self._timing.push(event)
            case SourceEnded(stalled=stalled):
                yield from self._advance(final=self._listening and not stalled)
                self._has_eeg = False
            case Resumed():
                self._wanted, self._has_eeg, self._new_clock, self._cue = "ready", False, True, None
                self.trials.drop()
                self.transcript.stop_clock()
                self.transcript.editor.ended = False
            case KeyPrior():
                self._offer = event
                if self.protocol.mode == "free":
                    yield NextGrid(self.protocol.layout.grid(self.transcript.editor.page, event.words))
            case TrialLimit(trials):
                self._most_trials = trials
            case DecideUpTo(trials):
                yield from self._catch_up(trials)
            case Marker():
                yield from self._read(event)
            case Command("reset"):
                yield from self._reset(automatic=False)
            case Command("include" | "exclude" as action, channel):
                self._choices[channel] = action == "include"
                if self.engine:
                    self.engine.choose(channel, action == "include")
            case Command("start"):
                self._wanted, self.rejected = "running", 0
            case Command("pause"):
                self._wanted = "paused"
            case Command("stop"):
                self._wanted = "finished"
                self.transcript.editor.settle()
                yield from self._settle()

    def _open(self, source: Source) -> Iterator[Notice]:
        self.simulated |= source.simulated
        yield from self._timing.open(source)
        if self.engine and self.engine.source.channels == source.channels:
            self.engine.reopen(source, fresh=self._new_clock)
        else:
            if self.engine:
                yield Notice("The stream now has other channels, so the decoder starts afresh. The text is kept.")
            self.engine = Engine(self.protocol.decoding, source, self.trials, lenient=self._lenient)
            self.engine.lag = self._timing.lag
            for channel in self._choices.keys() - set(source.channels):
                yield Notice(f'There is no channel "{channel}". There are: {", ".join(source.channels)}.')
            for channel, use in (self._choices | {self._timing.channel: False}).items():
                self.engine.choose(channel, use)
        self._has_eeg, self._new_clock = True, False

    def _read(self, event: Marker) -> Iterator[Output]:
        self.last_event = ""
        try:
            marker = markers.decode(event.text)
            remark = self.trials.read(event.time, marker)
        except markers.BadMarker as error:
            if str(error) != self._complaint:
                yield Notice(f"Skipped the marker {event.text[:60]!r}: {error}.")
            self._complaint = str(error)
            return
        self.last_event, self._complaint = marker["event"], ""
        yield from [Notice(remark)] if remark else []
        yield from self._timing.read(event.time, marker)
        if self.last_event == "cue":
            self._cue = marker["symbol"] if isinstance(marker.get("symbol"), str) else None
        elif self.last_event == "trial_start":
            self._begin(self.trials.waiting[-1])
        elif self.last_event == "pause" and self.trials.waiting and not self.trials.waiting[-1].ended:
            cut = self.trials.waiting.pop()
            if self._listening and cut.onsets and self.state == "running":
                yield from self._skip(RejectedTrial(cut, "the program paused"))

    def _begin(self, trial: Trial) -> None:
        trial.expected = self._offer.expected
        if self._offer.prior:
            trial.prior = np.array([self._offer.prior.get(symbol, 0.0) for symbol in trial.symbols])
        context, self._cue, self._offer = Context(self._cue, self._offer.words), None, KeyPrior()
        self._contexts = {waiting: self._contexts.get(waiting, context) for waiting in self.trials.waiting}

    def _settle(self) -> Iterator[SettledText]:
        if self.protocol.mode == "free" and (text := self.transcript.editor.settled) != self._settled:
            self._settled = text
            yield SettledText(text)

    def _advance(self, *, final: bool = False, most: float = inf) -> Iterator[Output]:
        if self.engine is None or self.state != "running":
            return
        outcomes = self.engine.advance(final=final)
        while not self.is_full and len(self.transcript.entries) < most and (outcome := next(outcomes, None)):
            if isinstance(outcome, RejectedTrial):
                yield from self._skip(outcome)
            elif isinstance(outcome, Decision):
                yield from self._select(self.engine, outcome)
            else:
                yield outcome

    def _catch_up(self, trials: int) -> Iterator[Output]:
        for trial in list(self.trials.waiting)[: max(0, trials - len(self.transcript.entries))]:
            trial.ended = True
        yield from self._advance(final=True, most=trials)

    def _skip(self, rejected: RejectedTrial) -> Iterator[Output]:
        self.rejected += 1
        fate = "selects nothing" if self._listening else "is repeated"
        yield Notice(f"Trial {len(self.transcript.entries) + 1} {fate}: {rejected.reason}.")
        if self._listening:
            yield from self.transcript.skip(rejected.trial, self._contexts[rejected.trial])

    def _select(self, engine: Engine, decision: Decision) -> Iterator[Output]:
        self.rejected = 0
        yield from self.transcript.add(decision, self._contexts[decision.trial])
        yield from self._settle()
        if response := engine.response():
            yield response
        found = None if decision.verdict.no_response else response
        yield from self._timing.trial_done(decision.trial.onsets[: decision.flashes], decision.time, found)
        engine.lag = self._timing.lag
        if decision.verdict.degenerate and self.protocol.decoder.auto_reset:
            yield from self._reset(automatic=True)

    def _reset(self, *, automatic: bool) -> Iterator[WasReset]:
        if self.engine:
            self.engine.decoder.reset()
        self._resets += 1
        yield WasReset(len(self.transcript.entries), automatic)

    def _summary(self) -> Summary:
        if self.engine and self.transcript.entries:
            self.transcript.revise(self.engine.decoder.reanalyse())
        facts = {"resets": self._resets, "timing": self._timing.summary(), "simulated": self.simulated}
        return Summary(self.transcript.summary() | facts)
