"""Plays orders as sound: each step becomes a segment of the stream. Times are in seconds."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import dataclass, replace

from speller.arrays import FloatArray
from speller.display.sound.mixer import Segment
from speller.display.sound.samples import RATE, Render, SpeechCache, to_samples
from speller.display.sound.stimuli import Stimuli
from speller.display.sound.stream import Began, Opened, StreamProcess
from speller.errors import SpellerError
from speller.events import Command, Notice
from speller.paradigm.markers import Payload
from speller.paradigm.playback import EndTrial, Order, Playback, Practice, Quit, RunTrial, Scene, Step
from speller.paradigm.presentation import AFTER_SPEECH
from speller.paradigm.protocol import Protocol
from speller.processes import ChildError

LONGEST_OUTAGE = 5.0  # that the device may be gone where nobody can press Start
LEAD = 0.1  # a step goes to the stream this long before it must be mixed
TICK = 0.005
RETRY = 1.5  # between two tries of a missing device
FINISHING = 3.0  # for what is still to be said at the end
LONGEST_REST = 0.25  # longer silences go in pieces, so that the end can cut them short


@dataclass
class Outage:
    """Tells the engine that there is no sound. With no operator, the session goes on by itself, or else ends."""

    tell: Callable[[Notice | Command], None]
    how_to_resume: str  # how the operator ends a pause; empty if there is none
    advice: str = ""  # added to each problem
    _problem: str = ""  # empty while there is sound
    _since: float = 0.0

    def failed(self, problem: str, now: float) -> None:
        """The device is gone, or another try has failed. Only the first is told, as the rest follow from it."""
        is_new, self._problem = not self._problem, problem
        if is_new:
            self._since = now
            self.hold()
        elif not self.how_to_resume and now > self._since + LONGEST_OUTAGE:
            raise SpellerError(self.with_advice(problem))

    def hold(self) -> None:
        """Pause the session if there is no sound."""
        if self._problem:
            self.tell(Notice(self.with_advice(f"The session pauses, as there is no sound. {self._problem}")))
            self.tell(Command("pause"))

    def opened(self, device: str) -> None:
        """There is sound."""
        if not self._problem:
            return
        self._problem = ""
        self.tell(Notice(f'The sound is back, on "{device}". {self.how_to_resume}'.strip(), "info"))
        if not self.how_to_resume:
            self.tell(Command("start"))

    def with_advice(self, text: str) -> str:
        """A problem as it is told."""
        return f"{text.removesuffix('.')}. {self.advice}" if self.advice else text


class Timeline:
    """The steps on their way to the ear. Each is shown and marked once the device has told its time.

    A trial_end marker gains ``underruns``: the gaps in the stream since the trial's first sound.
    """

    def __init__(self, mark: Callable[[Payload, float], None], show: Callable[[Scene, float], None]) -> None:
        self._mark, self._show = mark, show
        self._sent: deque[Step] = deque()
        self._latest = 0.0  # stamp, so that they never run backwards
        self._underruns: int | None = None  # None outside a trial's sounds
        self.end = 0.0  # about when the last step ends

    @property
    def is_empty(self) -> bool:
        """Whether every step has begun."""
        return not self._sent

    def add(self, step: Step, earliest: float) -> None:
        """A step has gone to the stream. Its ``seconds`` are its real length."""
        self._sent.append(step)
        self.end = max(self.end, earliest) + step.seconds

    def began(self, time: float, *, after_gap: bool = False) -> None:
        """The oldest step plays at ``time``."""
        self.end = time + sum(step.seconds for step in self._sent)
        step = self._sent.popleft()
        if self._underruns is not None:
            self._underruns += after_gap
        self._show(step.scene, time)
        for marker in step.markers:
            self.mark(marker, time)

    def pass_unheard(self, now: float) -> None:
        """No step will be played. Their markers still go out, but for the flashes'."""
        self._sent = deque(map(_unheard, self._sent))
        while self._sent:
            self.began(now)

    def mark(self, marker: Payload, time: float) -> None:
        """Send a marker."""
        if marker.get("event") == "flash":
            self._underruns = self._underruns or 0
        elif marker.get("event") == "trial_end":
            marker, self._underruns = {**marker, "underruns": self._underruns or 0}, None
        self._latest = max(self._latest, time)
        self._mark(marker, self._latest)


def _unheard(step: Step) -> Step:
    markers = tuple(marker for marker in step.markers if marker.get("event") != "flash")
    return replace(step, scene=replace(step.scene, lit=()), markers=markers)


class Player:
    """``mark`` and ``show`` get each marker and scene a little ahead, with the time on ``clock`` at which it is heard.

    Each time that the device opens, a "sound" marker gives its name, ``rate``, ``channels`` and ``latency``,
    and the real ``soa``.
    """

    def __init__(
        self,
        protocol: Protocol,
        first: Scene,
        render: Render,
        outage: Outage,
        *,
        mark: Callable[[Payload, float], None],
        clock: Callable[[], float],
        show: Callable[[Scene, float], None] = lambda scene, time: None,
    ) -> None:
        self._sound, self._outage, self._clock = protocol.sound, outage, clock
        self._soa = to_samples(protocol.design.soa) / RATE
        self._playback = Playback(first, flash=to_samples(protocol.design.flash) / RATE, soa=self._soa)
        self._stimuli, self._speech = Stimuli(protocol, render), SpeechCache(render, protocol.sound.speed)
        self._timeline = Timeline(mark, show)
        self._stream: StreamProcess | None = None
        self._latency: float | None = None  # None unless the stream runs
        self._retry: float | None = None  # when to try the device again; None before its first failure
        self._volume = protocol.sound.volume
        self._scene: Scene | None = None  # of the last step
        self._speaking: tuple[Step, Future[FloatArray]] | None = None  # a step that waits for its speech
        self._rest = 0  # samples of silence that the last step still needs
        self._has_quit = self._speech_failed = False
        self._deadline = math.inf  # once the session has ended

    def play(self, receive: Callable[[], Iterable[Order]], is_stopped: Callable[[], bool] = lambda: False) -> None:
        """Block until Quit is played. ``receive`` must not block; its EOFError leaves FINISHING to finish in."""
        try:
            while not (is_stopped() or self._is_over()):
                if self._deadline == math.inf:
                    self._take_orders(receive)
                self._follow_stream()
                self._feed()
                time.sleep(TICK)
        finally:
            self._speech.close()
            if self._stream:
                self._stream.close()

    def _is_over(self) -> bool:
        now = self._clock()
        if self._deadline < math.inf and (now > self._deadline or self._latency is None):
            return True
        return self._has_quit and self._timeline.is_empty and now > self._timeline.end

    def _take_orders(self, receive: Callable[[], Iterable[Order]]) -> None:
        try:
            orders = receive()
        except EOFError:
            orders, self._deadline = [EndTrial(), Quit()], self._clock() + FINISHING
        for order in orders:
            self._playback.obey(order)
            if isinstance(order, RunTrial):
                self._outage.hold()
            for step in _steps_in(order):
                if step.say:
                    self._speech.request(step.say.text)
        if (volume := self._playback.volume) is not None and volume != self._volume:
            self._volume = volume
            if self._stream:
                self._stream.send(self._volume)

    def _follow_stream(self) -> None:
        channels = self._stimuli.directions.channels
        if self._stream is None:
            if self._retry is not None and self._clock() <= self._retry:
                return
            self._stream = StreamProcess(self._sound.device, channels, self._volume)
        for report in self._stream.receive():
            match report:
                case Opened(device, latency):
                    self._latency = latency
                    facts = {"device": device, "rate": RATE, "channels": channels}
                    marker = {"event": "sound", **facts, "latency": round(latency, 4), "soa": self._soa}
                    self._timeline.mark(marker, self._clock())
                    self._outage.opened(device)
                case Began():
                    self._latency = report.latency
                    self._timeline.began(report.time, after_gap=report.after_gap)
                case ChildError(problem):
                    self._outage.failed(problem, self._clock())
                    self._stream.close()
                    self._stream, self._latency, self._retry = None, None, self._clock() + RETRY
                    self._timeline.pass_unheard(self._clock())
                    return

    def _feed(self) -> None:
        """With no device, steps pass in silence, so that the engine gets its markers back."""
        if self._latency is None and self._retry is None:
            return
        lead = 0.0 if self._latency is None else self._latency + LEAD
        while not self._has_quit and self._timeline.end <= self._clock() + lead and self._advance():
            pass

    def _advance(self) -> bool:
        """Do the next thing. False if there is none yet."""
        if self._speaking:
            return self._speak(*self._speaking)
        if self._rest and self._scene and self._deadline == math.inf and not self._playback.is_called_off(self._scene):
            self._send_rest(Step(self._scene, 0.0), self._rest)
            return True
        step, self._rest = self._playback.next_step(), 0
        if step is None:
            self._has_quit = True
            return False
        if not (step.seconds or step.markers or step.say) and step.scene == self._scene:
            return False
        self._begin(step)
        return True

    def _begin(self, step: Step) -> None:
        if len(step.scene.lit) == 1:
            self._send(step, Segment(to_samples(step.seconds), self._stimuli.of(step.scene.grid, step.scene.lit[0])))
            step = Step(step.scene, 0.0, say=step.say)
        elif not step.say:
            self._send_rest(step, to_samples(step.seconds))
        if step.say and self._latency is not None:
            self._speaking = step, self._speech.request(step.say.text)
        elif step.say:
            self._send(step, Segment(to_samples(step.seconds)))

    def _speak(self, step: Step, speech: Future[FloatArray]) -> bool:
        if not speech.done():
            return False
        self._speaking, length, sound = None, to_samples(step.seconds), None
        try:
            sound = self._stimuli.directions.place(speech.result(), step.say.cell if step.say else None)
            length = max(length, len(sound) + to_samples(AFTER_SPEECH))
        except SpellerError as error:
            if not self._speech_failed:
                self._outage.tell(Notice(f"Something could not be said. {error}"))
        self._speech_failed = sound is None
        self._send(step, Segment(length, sound, alone=True))
        return True

    def _send_rest(self, step: Step, length: int) -> None:
        piece = min(length, to_samples(LONGEST_REST))
        self._rest = length - piece
        self._send(step, Segment(piece))

    def _send(self, step: Step, segment: Segment) -> None:
        self._scene = step.scene
        self._timeline.add(replace(step, seconds=segment.length / RATE), self._clock() + (self._latency or 0.0))
        if self._stream and self._latency is not None:
            self._stream.send(segment)
        else:
            self._timeline.pass_unheard(self._clock())


def _steps_in(order: Order) -> tuple[Step, ...]:
    match order:
        case Step():
            return (order,)
        case Practice(steps) | RunTrial(announcement=steps):
            return steps
    return ()
