"""The state machine of a session."""

from collections.abc import Iterator
from math import inf

from speller import events
from speller.decoding.joint.memory import RememberedResponse
from speller.engine.decoders import decoder_named
from speller.engine.decoders.interface import Decoder
from speller.engine.engine import Amendment, Decision, Engine, RejectedTrial
from speller.engine.timing import TimingMonitor
from speller.events import Command, Hindsight, Input, Notice, Output, Selection, Source, State, WasReset
from speller.paradigm import markers
from speller.paradigm.protocol import Protocol
from speller.paradigm.trials import Trial, TrialQueue
from speller.session.transcript import Transcript, TrialContext


class Session:
    """Events in, events out. The same inputs in the same order give the same selections.

    With ``lenient``, a symbol is selected even in a trial whose EEG is partly missing. With ``cut_clock``, recorded
    flashes that are not used take no active time. With ``epochs``, a TrialEpochs comes before each decoded selection.
    ``decoder`` takes the place of the one that the protocol names. It starts from ``remembered``, until a reset.
    """

    def __init__(
        self,
        protocol: Protocol,
        *,
        lenient: bool = False,
        cut_clock: bool = False,
        epochs: bool = False,
        decoder: type[Decoder] | None = None,
        remembered: RememberedResponse | None = None,
    ) -> None:
        self.protocol, self.decoder_kind = protocol, decoder or decoder_named(protocol.decoder.name)
        self.transcript = Transcript(protocol, revises=self.decoder_kind.gives_probabilities, cut_clock=cut_clock)
        self.task = self.transcript.task
        self.timing = TimingMonitor(protocol.timing, protocol.design if protocol.shows_stimuli else None)
        self.engine: Engine | None = None
        self.rejected = 0  # trials in a row that could not be decoded
        self.simulated = False  # any of its EEG
        self._trials = TrialQueue()
        self._remembered = remembered
        self._lenient, self._sends_epochs, self._listening = lenient, epochs, not protocol.shows_stimuli
        self._earlier_engine: Engine | None = None  # of other channels, which may come back
        self._most_trials: int | None = None
        self._wanted: State = "ready"  # by the experimenter, whether or not there is EEG
        self._has_eeg = self._new_clock = self._wrong_stream = False
        self._choices: dict[str, bool | None] = {}  # channel: whether to use it
        self._cue: str | None = None
        self._words: dict[str, str] = {}  # on the next trial's keys
        self._contexts: dict[Trial, TrialContext] = {}
        self._settled = ""
        self._complaint = ""  # about the newest marker, which is not repeated for those that follow
        self._resets = 0

    @property
    def state(self) -> State:
        """What the session is doing."""
        return self._wanted if self._has_eeg or self._wanted == "finished" else "waiting"

    @property
    def trial_count(self) -> int:
        """How many trials have been decided."""
        return self.transcript.trials

    @property
    def current_trial(self) -> Trial | None:
        """The oldest trial that has started and is not decided."""
        return self._trials.waiting[0] if self._trials.waiting else None

    @property
    def flashing_trial(self) -> Trial | None:
        """The undecided trial whose trial_end marker has not come, if there is one."""
        return next((trial for trial in self._trials.waiting if not trial.ended), None)

    @property
    def awaits_trial(self) -> bool:
        """Whether it runs, and has no trial to decide."""
        return self.state == "running" and self.current_trial is None

    @property
    def is_full(self) -> bool:
        """Whether it has had all the trials that it may."""
        return self._most_trials is not None and self.trial_count >= self._most_trials

    def pause(self) -> float | None:
        """The seconds from the keys' appearance to the first flash that suit the participant, if that is known."""
        return self.engine.decoder.pause() if self.engine else None

    def remember(self) -> RememberedResponse | None:
        """What the decoder has learned, for a later session."""
        return self.engine.remember() if self.engine else None

    def feed(self, event: Input) -> list[Output]:
        """Take one event, and return all that follows from it."""
        if self.state == "finished" and not isinstance(event, events.Resumed):
            return []
        before = self.state
        outputs = [*self._take(event), *self._advance()]
        if self.state != before:
            outputs.append(events.Status(self.state, event.reason if isinstance(event, events.SourceEnded) else ""))
        if (self._wanted if self._listening else self.state) != "running":  # another program's trials wait for EEG
            self._trials.waiting.clear()
        if self.state == "finished":
            outputs += self._finish()
        return outputs

    def restore(self, event: Input | Hindsight | WasReset) -> None:
        """Take an event of the session's past, from its log. Nothing is decided."""
        match event:
            case Hindsight(revisions):
                self.transcript.restore_revisions(revisions)
            case WasReset(automatic=automatic):
                self._reset(automatic=automatic)
            case Command("start" | "reset"):
                pass  # it stays still, and each reset has its WasReset
            case _:
                list(self._take(event))
                if self.engine:
                    self.engine.amend()

    def restore_selection(self, logged: Selection) -> Selection:
        """Take a selection of the session's past. Its EEG is decoded only so that the decoder learns from it again."""
        trial = self._trials.take(logged.started)
        selection = self.transcript.restore(logged, trial)
        if trial and trial.onsets and self.engine and logged.decode_ms:
            self.engine.relearn(trial, logged.flashes)
            until = self.engine.signal.channels.last.until
            self._measure_timing(self.engine, trial.onsets[: logged.flashes], until, has_response=False)
        elif logged.decode_ms:
            self.transcript.forget_revisable()
        return selection

    def _take(self, event: Input) -> Iterator[Output]:
        self.transcript.follow(event)
        match event:
            case Source():
                yield from self._open(event)
            case events.Samples() if self.engine and not self._wrong_stream:
                self.engine.signal.push(event)
                self.timing.push(event)
            case events.SourceEnded(stalled=stalled):
                yield from self._advance(final=self._listening and not stalled)
                self._has_eeg = False
            case events.Resumed():
                self._wanted, self._has_eeg, self._new_clock, self._cue = "ready", False, True, None
                self._trials.drop()
            case events.KeyPrior():
                self._words = event.words
                self._trials.expect(event)
            case events.RevisedPrior(prior):
                self._trials.revise_prior(prior)
            case events.Cue(symbol):
                self._cue = symbol
            case events.TrialLimit(trials):
                self._most_trials = trials
            case events.DecideUpTo(trials):
                yield from self._decide_up_to(trials)
            case events.Marker():
                yield from self._read(event)
            case Command():
                yield from self._obey(event)

    def _obey(self, command: Command) -> Iterator[Output]:
        match command.action:
            case "reset":
                yield self._reset(automatic=False)
            case "start":
                self._wanted, self.rejected = "running", 0
            case "pause":
                self._wanted = "paused"
            case "stop":
                self._wanted = "finished"
                yield from self._settle()
            case action if command.channel != self.timing.channel or action != "automatic":
                self._choices[command.channel] = events.CHANNEL_USE[action]
                if self.engine:
                    self.engine.signal.channels.choose(command.channel, events.CHANNEL_USE[action])

    def _open(self, source: Source) -> Iterator[Notice]:
        problem = self.timing.problem_with(source)
        self._wrong_stream = bool(problem)
        if problem:
            self._has_eeg = False
            yield Notice(problem)
            return
        self.simulated |= source.simulated
        yield from self.timing.open(source)
        if self.engine and self.engine.signal.source.channels == source.channels:
            self.engine.signal.reopen(source, new_clock=self._new_clock)
        else:
            yield from self._change_engine(source)
        self._has_eeg, self._new_clock = True, False

    def _change_engine(self, source: Source) -> Iterator[Notice]:
        """Other channels need another decoder. A wrong stream that was open for a moment costs nothing."""
        earlier = self._earlier_engine
        if self.engine and self.engine.has_learned:
            self._earlier_engine = self.engine
        if earlier and earlier.signal.source.channels == source.channels:
            self.engine = earlier
            earlier.signal.reopen(source, new_clock=True)
        else:
            if self.engine:
                yield Notice("The stream now has other channels, so the decoder starts afresh. The text is kept.")
            decoder = self.decoder_kind(self.protocol.decoding, source.channels)
            if self._remembered:
                decoder.recall(self._remembered)
            self.engine = Engine(decoder, source, self._trials, lenient=self._lenient)
        self.engine.lag = self.timing.lag
        self.transcript.forget_revisable()
        for channel in self._choices.keys() - set(source.channels):
            yield Notice(f'There is no channel "{channel}". There are: {", ".join(source.channels)}.')
        for channel, use in (self._choices | {self.timing.channel: False}).items():
            self.engine.signal.channels.choose(channel, use)

    def _read(self, event: events.Marker) -> Iterator[Output]:
        try:
            marker = markers.decode(event.text)
            effect = self._trials.read(event.time, marker)
        except markers.BadMarker as error:
            if str(error) != self._complaint:
                yield Notice(f"Skipped the marker {event.text[:60]!r}: {error}.")
            self._complaint = str(error)
            return
        self._complaint = ""
        yield events.MarkerRead(marker["event"])
        if effect.remark:
            yield Notice(effect.remark)
        yield from self.timing.read(event.time, marker)
        if marker["event"] == "cue":
            self._cue = markers.cued_symbol(marker) or self._cue
        elif effect.started:
            self._note_context()
        elif effect.dropped and effect.dropped.onsets and self._listening and self.state == "running":
            yield from self._reject(RejectedTrial(effect.dropped, "the program paused"))

    def _note_context(self) -> None:
        context = TrialContext(self._cue, self._words, self.task.question)
        self._cue, self._words = None, {}
        self._contexts = {waiting: self._contexts.get(waiting, context) for waiting in self._trials.waiting}

    def _settle(self) -> Iterator[events.SettledText]:
        if self.task.composes and (text := self.task.editor.settled) != self._settled:
            self._settled = text
            yield events.SettledText(text)

    def _advance(self, *, final: bool = False, most: float = inf) -> Iterator[Output]:
        if self.engine is None or self.state != "running":
            return
        outcomes = self.engine.advance(final=final)
        while not self.is_full and self.trial_count < most and (outcome := next(outcomes, None)):
            if isinstance(outcome, RejectedTrial):
                yield from self._reject(outcome)
            elif isinstance(outcome, Decision):
                yield from self._select(self.engine, outcome)
            elif isinstance(outcome, Amendment):
                yield from self.transcript.amend(outcome.hindsight)
            else:
                yield outcome

    def _decide_up_to(self, trials: int) -> Iterator[Output]:
        for trial in list(self._trials.waiting)[: max(0, trials - self.trial_count)]:
            trial.ended = True
        yield from self._advance(final=True, most=trials)

    def _reject(self, rejected: RejectedTrial) -> Iterator[Output]:
        self.rejected += 1
        fate = "selects nothing" if self._listening else "is repeated"
        yield Notice(f"Trial {self.trial_count + 1} {fate}: {rejected.reason}.")
        if self._listening:
            yield from self.transcript.skip(rejected.trial, self._contexts[rejected.trial])

    def _select(self, engine: Engine, decision: Decision) -> Iterator[Output]:
        self.rejected = 0
        if self._sends_epochs:
            yield events.TrialEpochs(decision.observation.epochs(engine.decoder.lags), decision.observation.flashed)
        yield from self.transcript.add(decision, self._contexts[decision.trial])
        yield from self._settle()
        onsets, has_response = decision.trial.onsets[: decision.flashes], not decision.result.no_response
        yield from self._measure_timing(engine, onsets, decision.eeg.until, has_response=has_response)
        if decision.result.degenerate and self.protocol.decoder.auto_reset:
            yield self._reset(automatic=True)

    def _measure_timing(self, engine: Engine, onsets: list[float], until: float, *, has_response: bool) -> list[Output]:
        response = engine.response()
        notices = self.timing.trial_done(onsets, until, response if has_response else None)
        engine.lag = self.timing.lag
        return [response, *notices] if response else [*notices]

    def _reset(self, *, automatic: bool) -> WasReset:
        if self.engine:
            self.engine.reset()
        self._earlier_engine = self._remembered = None
        self._resets += 1
        return WasReset(self.trial_count, automatic)

    def _finish(self) -> Iterator[Hindsight | events.Summary]:
        if self.engine and self.engine.has_learned:
            yield Hindsight(self.transcript.revise(self.engine.decoder.reanalyse()))
        facts = {"resets": self._resets, "timing": self.timing.summary(), "simulated": self.simulated}
        yield events.Summary(self.transcript.summary() | facts)
