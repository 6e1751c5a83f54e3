"""The closed loop with its files: the log, the text, and the participant's words and response."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from speller import events
from speller.app.plan import Plan
from speller.errors import SpellerError
from speller.events import Input, Notice, Output, Selection, SettledText, Source, WasReset
from speller.language.lexicon import Lexicon
from speller.language.predictor import session_predictor
from speller.paradigm.playback import EndTrial, Order, RunTrial
from speller.recording.sessions import LoggedTrial, SessionRecord
from speller.session.loop import ClosedLoop
from speller.session.session import Session
from speller.storage import shared_screen
from speller.storage.folder import TEXT, SessionFolder
from speller.storage.log import LogWriter, close_unfinished
from speller.storage.participant import ResponseFile, WordsFile

SAVE_EVERY = 10  # trials between two saves of the response, so that a crash loses little of what was learned
STAGED = "This demo misleads the decoder on purpose in its first trials. Press Reset once the banner appears."
UNSEEN = "The simulator cannot see a private session from another computer or account. Run it beside this session."


class Runner:
    """Feeds the loop, records all that happens, and then reports it. Nothing is shown before it is recorded.

    Without a participant ID no words or response are read or written, and with simulated EEG none are written.
    """

    def __init__(self, plan: Plan, *, report: Callable[[Output], None], order: Callable[[Order], None]) -> None:
        (self._block,) = plan.blocks
        stored = plan.folder.remembered()
        self.session = Session(self._block.protocol, remembered=stored.response if stored else None)
        self._plan, self._report, self._order, self._info = plan, report, order, plan.info()
        self._recorder = Recorder(plan.folder)
        keeps_words = plan.has_participant and self.session.task.learns_words
        self._words = WordsFile(plan.participant, self._warn) if keeps_words else None
        self._response = ResponseFile(plan.participant, self._warn) if plan.remembers else None
        self._lexicon = self._words.load() if self._words else Lexicon()
        if self._info.language_model:  # the protocol may leave it open, and the report should say
            self._recorder.record(Notice(f"Language model: {self._info.language_model}.", "info"))
        predictor = session_predictor(
            self._block.protocol, self._lexicon, self._warn_and_record, live=not plan.headless
        )
        self._predictor, autopilot = predictor, plan.autopilot(self._block)
        self._loop = ClosedLoop(self.session, predictor, autopilot, private=plan.private, unattended=plan.unattended)
        self._simulator = ""  # the source id of `speller simulate`, if that sends the EEG
        self._last_symbol: str | None = None

    @property
    def finished(self) -> bool:
        """Whether the session has ended."""
        return self._loop.finished

    def begin(self, idle: Callable[[], object] = lambda: None) -> None:
        """Restore a resumed session, and set its block up. ``idle`` may raise to stop."""
        if self._plan.resume:
            self._resume(idle)
        self._predictor.get_ready(self.session.task.editor, idle)
        if self._plan.person and self._plan.person.degenerate_start:
            self._report(Notice(STAGED, "info"))
        for event in self._block.opening():
            self.feed(event)

    def feed(self, given: Input | Notice) -> None:
        """Take one input. Orders go out at once, and outputs when the loop has nothing more to say."""
        if isinstance(given, Source) and not self.finished:
            if problem := self.session.timing.problem_with(given):  # refused before it is recorded
                raise SpellerError(problem)
            self._simulator = given.source_id
        outputs = []
        try:
            for event in self._loop.feed(given):
                if isinstance(event, Order):
                    self._send(event)
                    continue
                self._record(event)
                self._last_symbol = event.symbol if isinstance(event, Selection) else self._last_symbol
                if isinstance(event, Output):
                    outputs.append(event)
        finally:
            if self.session.simulated and not self._info.simulated:
                self._info = replace(self._info, simulated=True)
                self._report(self._info)
            if self.finished:
                self._recorder.close()
                self._predictor.close()
            for output in outputs:
                self._publish(output)

    def _send(self, order: Order) -> None:
        """A simulated participant is shown what private markers will leave out."""
        if isinstance(order, RunTrial) and self._plan.private and self._simulator:
            markers = [{"event": "selection", "symbol": self._last_symbol}, *order.opening_markers()]
            if not shared_screen.show(self._simulator, markers):
                self._simulator = ""
                self.feed(Notice(UNSEEN))
        self._order(order)

    def _record(self, event: Input | Output) -> None:
        try:
            self._recorder.record(event)
        except SpellerError:
            if self._block.protocol.shows_stimuli:
                self._order(EndTrial())
            raise

    def _publish(self, output: Output) -> None:
        if not self.session.simulated:
            self._update_participant(output)
        if not isinstance(output, events.MarkerRead | events.Learned):
            self._report(output)
        if isinstance(output, SettledText):
            try:
                self._plan.folder.write(TEXT, output.text)
            except OSError as error:  # on Windows, while another program has it open
                self._warn(f"{TEXT} cannot be updated ({error.strerror}). The recording still holds the text.")

    def _update_participant(self, output: Output) -> None:
        """Store new words, and the response now and then. The operator's Reset drops the response."""
        is_due = isinstance(output, events.Summary) or (
            isinstance(output, Selection) and output.trial % SAVE_EVERY == 0
        )
        if isinstance(output, events.Learned) and self._words:
            self._words.add(output.message)
        elif is_due and self._response and (response := self.session.remember()):
            self._response.save(response)
        elif isinstance(output, WasReset) and self._response and not output.automatic:
            try:
                self._response.erase()
            except SpellerError as error:
                self._warn(str(error))

    def _resume(self, idle: Callable[[], object]) -> None:
        """The text comes from the log, and the decoder learns again from the EEG."""
        session, task, editor = self.session, self.session.task, self.session.task.editor
        record, stored_text, is_outdated = SessionRecord(self._plan.folder), self._plan.folder.stored_text(), False
        latest: deque[Selection | WasReset] = deque(maxlen=events.HISTORY)
        for event in record.events():
            if isinstance(event, LoggedTrial):
                is_outdated = editor.settled == stored_text  # it ended between a selection and the writing of its text
                latest.append(session.restore_selection(event.selection))
                idle()
            elif isinstance(event, Input | events.Hindsight | WasReset):
                session.restore(event)
            if isinstance(event, WasReset):
                latest.append(event)
        session.restore(events.Resumed())
        self._report(events.Restored(tuple(latest)))
        for loss in record.losses:
            self._warn(loss)
        if task.composes and len(stored_text) > len(editor.written) and not is_outdated:
            self._record(recovered := events.RecoveredText(stored_text))
            session.restore(recovered)
            self._warn(f"{TEXT} holds more than the log, so the session goes on from that text.")
        if task.learns_words and self._words is None:  # no file has kept its words
            for message in editor.written.splitlines():
                self._lexicon.learn(message)
        self._report(SettledText(editor.settled, restored=True))

    def _warn_and_record(self, text: str) -> None:
        self._record(Notice(text))
        self._warn(text)

    def _warn(self, text: str) -> None:
        self._report(Notice(text))


class Recorder:
    """Holds events back until the first EEG, so that a session that never had any leaves no file."""

    def __init__(self, folder: SessionFolder) -> None:
        self._folder = folder
        self._writer: LogWriter | None = None
        self._unwritten: list[Input | Output] = []
        self._failed = False

    def record(self, event: Input | Output) -> None:
        """Raises SpellerError the first time that the disk refuses, and does nothing from then on."""
        if self._failed:
            return
        self._unwritten.append(event)
        try:
            if self._writer is None and isinstance(event, Source):
                self._writer = self._folder.new_log(simulated=event.simulated)
            while self._writer and self._unwritten:
                self._writer.write(self._unwritten.pop(0))
        except OSError as error:
            self._failed = True
            if self._writer:
                with suppress(OSError):
                    close_unfinished(self._folder.logs()[-1])
            raise SpellerError(
                f"The session cannot be recorded: {error.strerror}. All finished trials are saved. "
                f'Free some disk space, then go on with --resume "{self._folder.path}".'
            ) from error

    def close(self) -> None:
        """Finish the file."""
        if self._writer and not self._failed:
            with suppress(OSError):  # the footers hold nothing that the file does not
                self._writer.close()
