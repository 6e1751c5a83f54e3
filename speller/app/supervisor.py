"""Starts the processes of a session, carries events between them, and leaves none behind."""

import signal
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from multiprocessing.connection import wait
from typing import Any

from speller import events
from speller.app import mains
from speller.app.desktop import idling_inhibited
from speller.app.plan import Plan
from speller.errors import Crash, SpellerError
from speller.events import Command, Notice, Output, ReportWritten, Selection, Summary, WasReset
from speller.processes import Child, ChildError, Heartbeat, pipe, spawn, stop
from speller.storage.log import close_unfinished
from speller.streams import DEMO
from speller.tasks import task_for

FROZEN, SLOW_START = 8.0, 60.0  # seconds without a heartbeat, and before the first, until a child counts as hung
MOST_PANELS = 5  # that fail in a row without ever running
KEPT_NOTICES = 20
GRACE = 6.0  # seconds for the engine to close the recording
LAST_OUTPUT = 10.0  # seconds for the last text to be typed and said


class Supervisor:
    """Runs one session in its processes. Once it has finished, ``page`` is asked for the report until it has one."""

    def __init__(
        self, plan: Plan, report: Callable[[Output], None], page: Callable[[], ReportWritten | None] = lambda: None
    ) -> None:
        self.wants_another = False  # the operator has asked for another session
        prefix = DEMO if plan.person else "speller-"
        plan = replace(plan, markers=f"{prefix}markers-{plan.token}") if plan.protocol.shows_stimuli else plan
        self._plan = replace(plan, stream=f"{prefix}eeg-{plan.token}") if plan.person else plan
        self._report, self._page = report, page
        self._children: dict[str, Child] = {}
        self._failure: Exception | None = None
        self._finished = False
        self._deadline: float | None = None  # set once the session is to end
        self._interrupted = False
        self._history: deque[Output] = deque(maxlen=events.HISTORY)  # with the two below, all that a new panel needs
        self._latest: dict[type, Output] = {}
        self._notices: deque[Output] = deque(maxlen=KEPT_NOTICES)
        self._beats_due: dict[str, float] = {}
        self._failed_panels = 0
        self._old_logs = plan.folder.logs()

    def run(self) -> None:
        """Block until the session has ended and its windows are closed."""
        handlers = {number: signal.signal(number, self._interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
        desktop = ExitStack()
        try:
            self._start()
            if self._plan.protocol.shows_stimuli:
                desktop.enter_context(idling_inhibited())
            while not self._is_over():
                wait([child.link.connection for child in self._children.values()], timeout=0.1)
                for name in list(self._children):
                    self._serve(name)
                if self._interrupted:
                    self._end()
                if self._finished and ReportWritten not in self._latest and (written := self._page()):
                    self._publish(written)
                for name, due in self._beats_due.items():
                    if name in self._children and time.monotonic() > due:
                        self._children[name].kill()  # and then handled like any that dies
        finally:
            output = self._children.pop("output", None)
            stop(list(self._children.values()))
            self._close_recording()
            stop([output] if output else [], patience=LAST_OUTPUT)
            desktop.close()
            for number, handler in handlers.items():
                signal.signal(number, handler)
        code = engine.exitcode if (engine := self._children.get("engine")) else 0
        if code and not (code < 0 and self._finished):  # on a busy computer, one that is slow to exit gets killed
            self._crashed("engine", code)
        if self._failure:
            raise self._failure

    def _start(self) -> None:
        plan, children = self._plan, self._children
        to_display, to_engine = pipe() if plan.protocol.shows_stimuli else (None, None)
        children["engine"] = spawn(mains.engine, plan, to_display)
        if plan.protocol.shows_stimuli:
            children["display"] = spawn(mains.display, plan, to_engine)
        if plan.person:
            children["simulator"] = spawn(mains.simulator, plan)
        if task_for(plan.protocol).composes:
            children["output"] = spawn(mains.output, plan)
            self._beats_due["output"] = time.monotonic() + SLOW_START
        if plan.panel:
            self._start_panel()
        self._report(plan.info())

    def _start_panel(self) -> None:
        self._children["panel"] = spawn(mains.panel, self._plan)
        self._beats_due["panel"] = time.monotonic() + SLOW_START
        for event in (self._plan.info(), *self._history, *self._latest.values(), *self._notices):
            self._tell("panel", event)

    def _is_over(self) -> bool:
        if "engine" not in self._children:
            return True
        if self._deadline is not None:
            return self._finished or time.monotonic() > self._deadline
        return self._finished and (self._plan.unattended or not (self._plan.panel or self._plan.protocol.is_seen))

    def _serve(self, name: str) -> None:
        try:
            messages = self._children[name].link.receive()
        except EOFError:
            self._handle_exit(name)
            return
        for message in messages:
            if isinstance(message, Heartbeat):
                self._beats_due[name] = time.monotonic() + FROZEN
                if name == "panel":
                    self._failed_panels = 0
            elif isinstance(message, ChildError):
                self._failure = self._failure or SpellerError(message.message)
            elif isinstance(message, Command | events.Question | events.SetVolume):
                self._tell("engine", message)
            elif isinstance(message, events.AnotherSession):
                self.wants_another = True
                self._end()
            else:
                self._publish(message)

    def _publish(self, event: Output) -> None:
        self._finished |= isinstance(event, Summary)
        panel = self._children.get("panel")
        for part in event.events if isinstance(event, events.Restored) else [event]:
            self._remember(part)
            if isinstance(part, events.SettledText | events.Speak):
                self._tell("output", part)
            if panel and not (isinstance(part, events.Signal | events.Evidence) and panel.link.backlog):
                panel.link.send(part)
        if not (isinstance(event, Summary) and self._failure and not event.fields["trials"]):
            self._report(event)

    def _remember(self, event: Output) -> None:
        if isinstance(event, Notice):
            self._notices.append(event)
        elif not isinstance(event, Selection | WasReset):
            self._latest[type(event)] = event
        elif self._plan.panel:
            self._history.append(event)

    def _handle_exit(self, name: str) -> None:
        child = self._children.pop(name)
        stop([child])
        code = child.exitcode
        if name == "output":
            advice = "Spelling goes on, into text.txt. To get them back, stop and use --resume."
            self._publish(Notice(f"Speech, the clipboard and typing into other programs have failed. {advice}"))
            return
        if name == "panel" and code and self._deadline is None:
            self._failed_panels += 1
            if self._failed_panels < MOST_PANELS:
                self._start_panel()
            fate = "was started again" if "panel" in self._children else "will not start; see speller doctor"
            self._publish(Notice(f"The panel failed, and {fate}. Spelling goes on."))
            return
        if code and name != "panel":
            self._crashed(name, code)
        self._end()

    def _crashed(self, name: str, code: int) -> None:
        advice = f'All finished trials are saved. Go on with --resume "{self._plan.folder.path}".'
        self._failure = self._failure or Crash(f"The {name} stopped unexpectedly (code {code}). {advice}")

    def _close_recording(self) -> None:
        """Close the recording, if the engine could not."""
        for path in self._plan.folder.logs():
            if not self._finished and path not in self._old_logs:
                with suppress(OSError):
                    close_unfinished(path)

    def _end(self) -> None:
        if self._deadline is None:
            self._deadline = time.monotonic() + GRACE
            self._tell("engine", Command("stop"))

    def _tell(self, name: str, message: Any) -> None:
        if name in self._children:
            self._children[name].link.send(message)

    def _interrupt(self, *_: Any) -> None:
        self._interrupted = True
