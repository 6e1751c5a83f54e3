"""A session with its conductor and its files: all that live and headless runs share."""

from collections.abc import Callable
from dataclasses import replace

from speller.app.participant_files import ParticipantFiles
from speller.app.plan import Plan
from speller.app.recorder import Recorder
from speller.app.resuming import restore
from speller.conducting.conductor import Conductor
from speller.errors import SpellerError
from speller.events import (
    Command,
    Cue,
    Input,
    KeyPrior,
    NextGrid,
    Notice,
    Output,
    Question,
    RecoveredText,
    Restored,
    RevisedPrior,
    Selection,
    SettledText,
    Source,
    TrialLimit,
)
from speller.paradigm.playback import EndTrial, Order, RunTrial
from speller.session.session import Session
from speller.storage import rehearsal
from speller.storage.folder import TEXT

GIVE_UP = 20  # trials without one selection, after which a simulated participant stops
MOST_REJECTED = 5  # trials in a row, after which flashing on would be pointless
UNSEEN = "The simulator cannot see a private session from another computer or account. Run it beside this session."


class Runner:
    """Records each input, feeds it to the session, and passes on the outputs and orders that follow.

    Nothing is shown before it is recorded.
    """

    def __init__(self, plan: Plan, *, report: Callable[[Output], None], order: Callable[[Order], None]) -> None:
        stored = plan.folder.remembered()
        self.session = Session(plan.protocol, remembered=stored.response if stored else None)
        self._plan, self._report, self._order = plan, report, order
        self._info, self._final_text = plan.info(), plan.final_text
        self._recorder = Recorder(plan.folder)
        self._files = ParticipantFiles(plan, self.session, report)
        self._conductor = Conductor(self.session, self._files.lexicon) if plan.shows_stimuli else None
        self._simulator = ""  # the source id of `speller simulate`, if that sends the EEG
        self._last_symbol: str | None = None

    @property
    def finished(self) -> bool:
        """Whether the session has ended."""
        return self.session.state == "finished"

    def begin(self, idle: Callable[[], object] = lambda: None) -> None:
        """Restore a resumed session, and apply the choice of channels. ``idle`` may raise to stop."""
        if self._plan.resume:
            self._resume(idle)
        self.feed(TrialLimit(self._plan.trials))
        for channel in self._plan.protocol.channels.include:
            self.feed(Command("include", channel))
        for channel in self._plan.protocol.channels.exclude:
            self.feed(Command("exclude", channel))

    def feed(self, event: Input | Notice) -> None:
        """Take one input. A notice is only recorded and passed on."""
        if self.finished:
            return
        if isinstance(event, Source):
            self._accept(event)
        self._record(event)
        if isinstance(event, Notice):
            self._report(event)
            return
        outputs = self.session.feed(event)
        if self.session.simulated and not self._info.simulated:
            self._info = replace(self._info, simulated=True)
            self._report(self._info)
        for output in outputs:
            self._record(output)
        for order in self._conductor.react(event, outputs) if self._conductor else ():
            if isinstance(order, RevisedPrior):
                self._record(order)
                self.session.feed(order)
            else:
                self._order(order)
        if self.finished:
            self._recorder.close()
        for output in outputs:
            self._files.follow(output)
            self._report(output)
            if isinstance(output, SettledText):
                self._save_text(output.text)
            elif isinstance(output, Selection):
                self._last_symbol = output.symbol
        while self._conductor and self._conductor.learned:
            self._files.add_words(self._conductor.learned.pop(0))
        if not self.finished:
            self._proceed()

    def _resume(self, idle: Callable[[], object]) -> None:
        past, editor = restore(self.session, self._plan.folder, idle), self.session.transcript.editor
        self._report(Restored(past.events))
        for loss in past.losses:
            self._report(Notice(loss))
        if past.longer_text:
            self._record(recovered := RecoveredText(past.longer_text))
            self.session.restore(recovered)
            self._report(Notice(f"{TEXT} holds more than the log, so the session goes on from that text."))
        if self._plan.learns_words:
            self._files.restore_words(editor.written)
        self._report(SettledText(editor.settled, restored=True))

    def _accept(self, source: Source) -> None:
        """A stream that cannot serve is refused before it is recorded."""
        if problem := self.session.timing.problem_with(source):
            raise SpellerError(problem)
        self._simulator = source.source_id

    def _proceed(self) -> None:
        if self._is_done():
            self.feed(Command("stop"))
        elif self._conductor and self.session.rejected >= MOST_REJECTED and self.session.state == "running":
            problem = f"{MOST_REJECTED} trials in a row could not be decoded. Check the electrodes and the amplifier."
            if self._plan.unattended:
                raise SpellerError(problem)
            self.feed(Notice(problem))
            self.feed(Command("pause"))
        elif self._is_time_to_ask():
            questions = self._plan.protocol.offered_questions
            self.feed(Question(questions[(self.session.transcript.trials - self._plan.asked) % len(questions)]))
        elif self._conductor:
            for order in self._conductor.proceed():
                if isinstance(order, KeyPrior):
                    self.feed(order)
                    continue
                if isinstance(order, RunTrial):
                    self._introduce(order)
                self._order(order)

    def _is_time_to_ask(self) -> bool:
        return self._plan.asks_itself and self.session.state == "running" and not self.session.questions

    def _introduce(self, trial: RunTrial) -> None:
        protocol = self._plan.protocol
        if protocol.mode != "copy" or protocol.layout.steps == 2:
            self._report(NextGrid(trial.scene.grid, trial.scene.question))
        if self._plan.private:
            self._tell_privately(trial)

    def _tell_privately(self, trial: RunTrial) -> None:
        """Give the scoring and a simulated participant what private markers will leave out."""
        if trial.target is not None:
            self.feed(Cue(trial.target))
        markers = [{"event": "selection", "symbol": self._last_symbol}, *trial.opening_markers()]
        if self._simulator and not rehearsal.show(self._simulator, markers):
            self._simulator = ""
            self.feed(Notice(UNSEEN))

    def _save_text(self, text: str) -> None:
        try:
            self._plan.folder.write(TEXT, text)
        except OSError as error:  # on Windows, while another program has it open
            self._report(Notice(f"{TEXT} cannot be updated ({error.strerror}). The recording still holds the text."))

    def _is_done(self) -> bool:
        transcript, plan = self.session.transcript, self._plan
        may_give_up = plan.person is not None and plan.protocol.mode != "ask"
        return (
            self.session.is_full
            or (may_give_up and transcript.trials == GIVE_UP and not transcript.selected)
            or transcript.editor.text.rstrip(" ") == self._final_text
            or (self._conductor is not None and self._conductor.done)
        )

    def _record(self, event: Input | Output) -> None:
        try:
            self._recorder.record(event)
        except SpellerError:
            if self._conductor:
                self._order(EndTrial())
            raise
