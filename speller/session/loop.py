"""The one closed loop. Live sessions, headless ones, forecasts and tests all feed it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from speller.errors import SpellerError
from speller.events import Command, Cue, Input, Notice, Output, Question, TrialLimit
from speller.language.predictor import Predictor
from speller.paradigm.playback import Order, RunTrial
from speller.paradigm.protocol import Protocol
from speller.session.conductor import Conductor
from speller.session.session import Session

MOST_REJECTED = 5  # trials in a row, after which flashing on would be pointless
UNDECODABLE = f"{MOST_REJECTED} trials in a row could not be decoded. Check the electrodes and the amplifier."

LoopEvent = Input | Output | Order
Operator = Callable[[Session], Input | None]


@dataclass(frozen=True)
class Block:
    """A stretch of a session with one protocol. It ends with its task, or after so many ``trials``."""

    protocol: Protocol
    trials: int | None = None
    earlier_questions: int = 0  # that were asked before the protocol's own, in a resumed session

    def opening(self) -> Iterator[Input]:
        """The inputs that set it up."""
        yield TrialLimit(self.trials)
        yield from (Command("include", channel) for channel in self.protocol.channels.include)
        yield from (Command("exclude", channel) for channel in self.protocol.channels.exclude)


@dataclass(frozen=True)
class Autopilot:
    """An operator who ends the block when it is done, and with ``asks`` puts its questions in turn."""

    block: Block
    asks: bool = False
    final_text: str | None = None  # at which a simulated participant stops, once it is spoken if it can be
    patience: int | None = None  # trials without one selection, after which they give up

    def __call__(self, session: Session) -> Input | None:
        """What to do now, if anything."""
        task = session.task
        has_given_up = session.trial_count == self.patience and not task.keys_selected
        message = task.editor.said if task.protocol.layout.has("speak") else task.editor.text
        if session.is_full or task.is_done or has_given_up or message.rstrip(" ") == self.final_text:
            return Command("stop")
        if self.asks and session.state == "running" and not task.question:
            questions = self.block.protocol.offered_questions
            return Question(questions[(session.trial_count - self.block.earlier_questions) % len(questions)])
        return None


class ClosedLoop:
    """An input in; outputs, and orders for the display, out. It has no clock, file or window.

    ``operator`` is asked after every input, and before the next trial is ordered. With ``private``, the markers will
    not name the target. With ``unattended``, a fault that would pause the session raises SpellerError.
    """

    def __init__(
        self,
        session: Session,
        predictor: Predictor,
        operator: Operator,
        *,
        private: bool = False,
        unattended: bool = False,
    ) -> None:
        self.session = session
        self._conductor = Conductor(session.task, predictor, session.decoder_kind)
        self._operator, self._is_private, self._is_unattended = operator, private, unattended

    @property
    def finished(self) -> bool:
        """Whether the session has ended."""
        return self.session.state == "finished"

    def feed(self, event: Input | Notice) -> Iterator[LoopEvent]:
        """Yield the event and all that follows from it, in order, with the inputs that the loop gives itself.

        The work is done as the iterator is read, so read it to its end. An input comes before it takes effect, and
        an order as soon as it is known.
        """
        if self.finished:
            return
        yield from self._take(event)
        if self.finished or isinstance(event, Notice):
            return
        if action := self._operator(self.session):
            yield from self.feed(action)
        elif self.session.protocol.shows_stimuli and self.session.awaits_trial:
            yield from self._next_trial()

    def _take(self, event: Input | Notice) -> Iterator[LoopEvent]:
        yield event
        outputs = [] if isinstance(event, Notice) else self.session.feed(event)
        yield from outputs
        if self.session.protocol.shows_stimuli:
            for cause in (event, *outputs):
                yield from self._pass_on(self._conductor.react(cause, self.session.current_trial))

    def _next_trial(self) -> Iterator[LoopEvent]:
        if self.session.rejected < MOST_REJECTED:
            yield from self._pass_on(self._conductor.next_trial(self.session.trial_count + 1, self.session.pause()))
        elif self._is_unattended:
            raise SpellerError(UNDECODABLE)
        else:
            yield from self._take(Notice(UNDECODABLE))
            yield from self._take(Command("pause"))

    def _pass_on(self, events: Iterator[LoopEvent]) -> Iterator[LoopEvent]:
        """What the conductor gives is for the session, or else for the caller."""
        for event in events:
            if isinstance(event, RunTrial) and self._is_private and event.target is not None:
                yield from self._take(Cue(event.target))
            yield from self._take(event) if isinstance(event, Input) else [event]
