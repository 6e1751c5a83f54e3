"""The engine's process: streams and commands in, reports and orders out."""

import time
from contextlib import closing

from threadpoolctl import threadpool_limits

from speller.app.plan import Plan
from speller.app.runner import Runner
from speller.engine.monitor import SignalMonitor
from speller.errors import SpellerError
from speller.events import Command, Input, Marker, Notice, Samples, Source, Status
from speller.paradigm.marker_map import MAP_NAME, load_marker_map
from speller.paradigm.markers import encode
from speller.paradigm.playback import Alert, Order
from speller.processes import ChildError, Link
from speller.session.conductor import NO_EEG
from speller.streams.discovery import Finder
from speller.streams.feeds import WAIT, MarkerFeed
from speller.streams.sources import SOURCES, EEGSource

ORPHANED = 3.0  # seconds without a marker stream, after which its open trial is over


def run_live(plan: Plan, parent: Link, display: Link | None) -> None:
    """Run the session. Then stay, so that the display keeps its last picture, until a link closes."""
    threadpool_limits(1)  # more threads gain little on such small matrices, and take frames from the display
    _Live(plan, parent, display).run()
    while True:
        for link in filter(None, (parent, display)):
            link.receive()
        time.sleep(0.05)


class _Live:
    def __init__(self, plan: Plan, parent: Link, display: Link | None) -> None:
        self._plan, self._parent, self._display = plan, parent, display
        self._runner = Runner(plan, report=parent.send, order=self._order)
        self._monitor: SignalMonitor | None = None
        self._early_orders: list[Order] | None = [Alert(NO_EEG)] if display else None  # None once it may be told

    def run(self) -> None:
        plan, runner = self._plan, self._runner
        self._parent.send(Status("waiting", "Restoring the session" if plan.resume else "Looking for the streams"))
        runner.begin(self._check_stop)
        finder = Finder()
        map_file = plan.folder.path / MAP_NAME
        markers = MarkerFeed(plan.markers, finder, load_marker_map(map_file) if map_file.is_file() else None)
        eeg = SOURCES[plan.source](plan.stream, finder)
        try:
            if plan.unattended or plan.person or not (plan.protocol.is_seen or (self._display and plan.panel)):
                runner.feed(Command("start"))
            while not runner.finished:
                self._obey()
                self._serve(markers, eeg)
                self._end_orphan(markers)
                self._give_up_on(markers, eeg)
                time.sleep(0.01)
        except SpellerError as error:
            self._parent.send(ChildError(str(error)))  # before the summary, which may end the supervisor
            raise
        finally:
            with closing(eeg):
                runner.feed(Command("stop"))

    def _order(self, order: Order) -> None:
        """Its first order tells the display that its markers are heard, so none goes out before they are."""
        if self._early_orders is not None:
            self._early_orders.append(order)
        elif self._display:
            self._display.send(order)

    def _check_stop(self) -> None:
        if Command("stop") in self._parent.receive():
            raise EOFError

    def _obey(self) -> None:
        for link in filter(None, (self._parent, self._display)):
            for command in link.receive():
                self._runner.feed(command)

    def _serve(self, markers: MarkerFeed, eeg: EEGSource) -> None:
        events: list[Input | Notice] = [*markers.pull()]
        if self._display and markers.connected and self._early_orders:
            orders, self._early_orders = self._early_orders, None
            for order in orders:
                self._display.send(order)
        # Our display waits for the engine. Another program does not, so then both streams are opened at once.
        trend = 0.0 if self._display else markers.trend
        for event in [*events, *(eeg.pull(trend) if self._early_orders is None else [])]:
            self._runner.feed(event)
            if isinstance(event, Source) and self._plan.panel:
                self._monitor = SignalMonitor(event, self._runner.session.engine)
            elif isinstance(event, Samples) and self._monitor and (signal := self._monitor.push(event)):
                self._parent.send(signal)
            if isinstance(event, Source) and self._runner.session.state == "ready":
                other_way = ", or with Space in the participant's window" if self._plan.protocol.is_seen else ""
                self._parent.send(Status("ready", f"Start in the panel{other_way}."))

    def _end_orphan(self, markers: MarkerFeed) -> None:
        """LSL drops the last marker of a program that exits at once, and that is usually its trial_end."""
        trial = self._runner.session.flashing_trial
        gone = not self._display and markers.lost_since and time.monotonic() > markers.lost_since + ORPHANED
        if gone and trial and trial.onsets:
            self._runner.feed(Notice("The markers ended within a trial. It is decided from the flashes so far."))
            self._runner.feed(Marker(trial.onsets[-1], encode({"event": "trial_end"})))

    def _give_up_on(self, *feeds: MarkerFeed | EEGSource) -> None:
        """With nobody watching, the wait for a lost stream has an end."""
        if not self._plan.unattended and (self._plan.panel or self._plan.protocol.is_seen):
            return
        if any(feed.lost_since and time.monotonic() > feed.lost_since + WAIT for feed in feeds):
            problem = f"A stream did not return within {WAIT:.0f} s."
            if self._display or self._plan.blocks[0].trials:
                raise SpellerError(f'{problem} Once it is back, go on with --resume "{self._plan.folder.path}".')
            self._runner.feed(Notice(f"{problem} The session ends."))
            self._runner.feed(Command("stop"))
