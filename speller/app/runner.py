"""A session with its conductor and its log: all that live and headless runs share."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from speller.app.plan import Plan
from speller.conducting.conductor import Conductor
from speller.errors import SpellerError
from speller.events import (
    Command,
    Input,
    KeyPrior,
    Notice,
    Output,
    Restored,
    Resumed,
    Selection,
    SettledText,
    Source,
    TrialLimit,
    WasReset,
)
from speller.language.lexicon import Lexicon
from speller.paradigm.playback import EndTrial, Order
from speller.session.session import Session
from speller.storage.log import LogWriter, close_unfinished

GIVE_UP = 20  # trials without one selection, after which a simulated participant stops
MOST_REJECTED = 5  # trials in a row, after which flashing on would be pointless


class Runner:
    """Records each input, feeds it to the session, and passes on the outputs and orders that follow.

    Nothing is shown before it is recorded.
    """

    def __init__(self, plan: Plan, *, report: Callable[[Output], None], order: Callable[[Order], None]) -> None:
        self.session = Session(plan.protocol)
        self._plan, self._report, self._order = plan, report, order
        self._info = plan.info()
        self._remembers = plan.person is None and plan.protocol.mode == "free" and plan.protocol.language.learn
        self._lexicon = Lexicon.load(plan.participant) if self._remembers else Lexicon()
        self._conductor = Conductor(self.session, self._lexicon) if plan.shows_stimuli else None
        self._log_writer: LogWriter | None = None  # opened at the first EEG
        self._unwritten: list[Input | Output] = []
        self._recording = True
        self._final_text = plan.final_text

    @property
    def finished(self) -> bool:
        """Whether the session has ended."""
        return self.session.state == "finished"

    def begin(self, idle: Callable[[], object] = lambda: None) -> None:
        """Restore a resumed session by replaying it, and apply the choice of channels. ``idle`` may raise to stop."""
        if self._plan.resume:
            past = []
            for event in self._plan.folder.inputs():
                outputs = [o for o in self.session.feed(event) if isinstance(o, Selection | WasReset)]
                past += outputs
                if outputs:
                    idle()
            self.session.feed(Resumed())
            self._report(Restored(tuple(past)))
            self._report(SettledText(self.session.transcript.editor.settled, restored=True))
        self.feed(TrialLimit(self._plan.trials))
        for channel in self._plan.protocol.channels.include:
            self.feed(Command("include", channel))
        for channel in self._plan.protocol.channels.exclude:
            self.feed(Command("exclude", channel))

    def feed(self, event: Input | Notice) -> None:
        """Take one input. A notice is only recorded and passed on."""
        if self.finished:
            return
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
            self._order(order)
        if self.finished and self._log_writer and self._recording:
            with suppress(OSError):  # the footers hold nothing that the file does not
                self._log_writer.close()
        for output in outputs:
            self._report(output)
            if isinstance(output, SettledText):
                self._save_text(output.text)
        self._save_words()
        if not self.finished:
            self._proceed()

    def _proceed(self) -> None:
        if self._is_done():
            self.feed(Command("stop"))
        elif self._conductor and self.session.rejected >= MOST_REJECTED and self.session.state == "running":
            problem = f"{MOST_REJECTED} trials in a row could not be decoded. Check the electrodes and the amplifier."
            if self._plan.unattended:
                raise SpellerError(problem)
            self.feed(Notice(problem))
            self.feed(Command("pause"))
        elif self._conductor:
            for order in self._conductor.proceed():
                self.feed(order) if isinstance(order, KeyPrior) else self._order(order)

    def _save_text(self, text: str) -> None:
        try:
            self._plan.folder.write("text.txt", text)
        except OSError as error:  # on Windows, while another program has it open
            self._report(Notice(f"text.txt cannot be updated ({error.strerror}). The recording still holds the text."))

    def _save_words(self) -> None:
        if self._remembers and not self.session.simulated and self._conductor and self._conductor.has_learned:
            self._conductor.has_learned = False
            self._lexicon.save()
        if problem := self._lexicon.problem:
            self._lexicon.problem = ""
            self._report(Notice(problem))

    def _is_done(self) -> bool:
        transcript, plan = self.session.transcript, self._plan
        return (
            self.session.is_full
            or (plan.person is not None and len(transcript.entries) == GIVE_UP and not transcript.selected)
            or transcript.editor.text.rstrip(" ") == self._final_text
            or (self._conductor is not None and self._conductor.done)
        )

    def _record(self, event: Input | Output) -> None:
        if not self._recording:
            return
        self._unwritten.append(event)
        try:
            if self._log_writer is None and isinstance(event, Source):
                self._log_writer = self._plan.folder.new_log(simulated=event.simulated)
            while self._log_writer and self._unwritten:
                self._log_writer.write(self._unwritten.pop(0))
        except OSError as error:
            self._recording = False
            for path in self._plan.folder.logs()[-1:] if self._log_writer else ():
                with suppress(OSError):
                    close_unfinished(path)
            self._order(EndTrial())
            raise SpellerError(
                f"The session cannot be recorded: {error.strerror}. All finished trials are saved. "
                f'Free some disk space, then go on with --resume "{self._plan.folder.path}".'
            ) from error
