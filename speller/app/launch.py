"""From a plan to a finished session: its folder, its run with windows or without, and its report."""

import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace

import tomli_w
from threadpoolctl import threadpool_limits

from speller.app.plan import Plan, checked
from speller.app.runner import Runner
from speller.app.supervisor import Supervisor
from speller.app.system import has_screen, no_windows
from speller.errors import SpellerError
from speller.events import Command, Notice, Output, ReportWritten, Samples, Source
from speller.paradigm.marker_map import MAP_NAME
from speller.simulation.participant import Participant, Person
from speller.simulation.virtual_display import VirtualDisplay
from speller.storage.folder import SessionFolder
from speller.storage.participant import ResponseFile
from speller.streams.loopback import confined

CALM_SOA = 0.125
START = 1000.0  # of the virtual clock: any time but 0, which LSL's tools take for "not stamped"

Report = Callable[[Output], None]


def launch(plan: Plan, report: Report) -> bool:
    """Run a session to its end. Returns whether the operator asked for another."""
    protocol = plan.protocol
    needs_screen = (protocol.is_seen or plan.panel) and not plan.headless
    if needs_screen and plan.person and not has_screen():
        report(Notice("There is no screen, so the demo runs headless, on a virtual clock.", "info"))
        plan = replace(plan, headless=True)
    plan = checked(plan)
    if needs_screen and not plan.headless and (problem := no_windows()):
        raise SpellerError(problem + ("" if protocol.is_seen else " Or add --no-panel."))
    if protocol.is_seen and protocol.design.soa < CALM_SOA:
        report(Notice(f"An SOA under {CALM_SOA * 1000:.0f} ms raises the risk of photosensitive seizures."))
    plan = plan if plan.resume else replace(plan, out=_new_folder(plan).path)
    folder, page = plan.folder, ReportPage(plan)
    try:
        with folder.in_use():
            _copy_into_folder(plan, report)
            wants_another = _run(plan, report, page)
    finally:
        if folder.logs():
            report(Notice(f"The session is saved in {folder.path}", "info"))
        elif not plan.resume:
            (folder.path / MAP_NAME).unlink(missing_ok=True)
            folder.remove_if_unused()
    if plan.writes_report and folder.logs():
        written = page.wait()
        report(Notice(f"Its report is {written.path}", "info") if written.path else Notice(written.problem))
    return wants_another


def run_headless(plan: Plan, report: Report) -> None:
    """Play a demo to its end on a virtual clock, as fast as it can be computed."""
    participant = Participant(plan.person or Person(), plan.protocol.layout, start=START)
    display = VirtualDisplay(plan.protocol, participant, now=START + 1)
    runner = Runner(plan, report=report, order=display.obey)
    report(plan.info())
    with threadpool_limits(1):
        try:
            runner.begin()
            runner.feed(Source("Simulated EEG", participant.brain.channels, participant.brain.rate, simulated=True))
            runner.feed(Samples(*participant.read(display.now)))
            runner.feed(Command("start"))
            while not runner.finished:
                display.play_step(runner.feed)
        except KeyboardInterrupt:
            runner.feed(Command("stop"))


class ReportPage:
    """Writes a finished session's brief report in the background, so that the panel can offer it."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._later = f'Make it with: speller report "{plan.folder.path}"'
        self._result: ReportWritten | None = None
        self._thread = threading.Thread(target=self._write, daemon=True)

    def poll(self) -> ReportWritten | None:
        """Begin, if it has not yet, and give the result once there is one."""
        if self._thread.ident is None:
            self._thread.start()
        return self._result

    def wait(self) -> ReportWritten:
        """Block until there is a result. Ctrl-C skips the report."""
        try:
            while (result := self.poll()) is None:
                self._thread.join(0.1)
        except KeyboardInterrupt:
            return ReportWritten("", f"The report was skipped. {self._later}")
        return result

    def _write(self) -> None:
        folder = self._plan.folder
        if not folder.logs():
            self._result = ReportWritten("", "There is no report, as no EEG was recorded.")
        elif not self._plan.writes_report:
            self._result = ReportWritten("", f"No report was asked for. {self._later}")
        else:
            try:
                from speller.analysis.report.page import write_report

                self._result = ReportWritten(str(write_report(folder.path, brief=True).absolute()))
            except Exception as error:  # the session is already safe, so nothing here may fail it
                self._result = ReportWritten("", f"The report could not be made ({error}). {self._later}")


def _new_folder(plan: Plan) -> SessionFolder:
    about = {"simulated": plan.person is not None, "local_only": plan.local_only, "private": plan.private}
    return SessionFolder.create(plan.out, plan.protocol, participant=plan.participant, **about)


def _copy_into_folder(plan: Plan, report: Report) -> None:
    """The engine reads the marker map and the remembered response there, now and when the session is resumed."""
    recalls = plan.remembers and not (plan.fresh or plan.resume)
    stored = ResponseFile(plan.participant, lambda text: report(Notice(text))).load() if recalls else None
    try:
        if plan.marker_map:
            plan.folder.write(MAP_NAME, tomli_w.dumps(plan.marker_map.model_dump(exclude_none=True)))
        if stored:
            plan.folder.keep_remembered(stored)
    except OSError as error:
        raise SpellerError(f"Cannot write to {plan.folder.path}: {error.strerror}. Free some disk space.") from error


def _run(plan: Plan, report: Report, page: ReportPage) -> bool:
    if plan.headless:
        run_headless(plan, report)
        return False
    supervisor = Supervisor(plan, report, page.poll)
    with confined() if plan.person or plan.local_only else nullcontext():
        supervisor.run()
    return supervisor.wants_another
