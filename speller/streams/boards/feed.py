"""A board that is opened, watched, and opened again when it drops out."""

import time
from collections import deque

from speller.errors import SpellerError
from speller.events import Notice, Samples, Source, SourceEnded
from speller.streams.boards.catalogue import SYNTHETIC, BoardSettings
from speller.streams.boards.driver import DriverProcess
from speller.streams.boards.tables import TableReader
from speller.streams.feeds import STALL, EEGEvent
from speller.streams.lsl import pylsl

OPENING = 40.0  # seconds for a driver to send its first samples; a search on Bluetooth alone may take 15
RETRY = 1.0  # seconds between one driver's end and the next one's start
_OFFSETS = 100  # readings of the two clocks, of which the best is used


class BoardFeed:
    """An EEGSource. The first ``pull`` opens the board. A file that is played counts as simulated EEG."""

    def __init__(self, settings: BoardSettings) -> None:
        self.lost_since: float | None = None  # on the monotonic clock
        self.driver: DriverProcess | None = None
        self._settings = settings
        self._reader: TableReader | None = None
        self._source: Source | None = None
        self._leaving = False  # the driver has been asked to end
        self._start_at = self._samples_due = self._last_arrival = 0.0
        self._last_problem = ""  # why it could not be opened again
        self._offsets: deque[float] = deque(maxlen=_OFFSETS)

    @property
    def lost_samples(self) -> int:
        """Since the board was last opened, by its package numbers."""
        return self._reader.lost if self._reader else 0

    def pull(self, marker_trend: float | None = None) -> list[EEGEvent]:
        """All that has arrived, without waiting. Raises SpellerError if the board cannot be opened the first time."""
        now = time.monotonic()
        if (driver := self._running_driver(now)) is None:
            return []
        events: list[EEGEvent] = []
        if tables := driver.receive():
            self._samples_due = now + STALL
            if self._reader is None and driver.board:
                name = f"{driver.board.name} (playback)" if self._settings.file else driver.board.name
                simulated = driver.board.name == SYNTHETIC or bool(self._settings.file)
                self._reader = TableReader(driver.board, name, simulated=simulated)
        is_over = driver.has_ended or now > self._samples_due
        if self._reader:
            events += self._reader.push(tables, pylsl.local_clock(), self._offset(), marker_trend)
            events += self._reader.flush() if is_over else []
        events = self._note_arrivals(events, now)
        return [*events, *self._end(driver, now)] if is_over else events

    def close(self) -> None:
        """Let the board go. Blocks for a few seconds at most."""
        self._start_at = float("inf")
        if self.driver:
            self.driver.close()
            self.driver = None

    def _running_driver(self, now: float) -> DriverProcess | None:
        """A new driver starts only once the old one has gone, since a port opens only once."""
        if self.driver and self._leaving:
            if not self.driver.stop():
                return None
            self.driver, self._start_at = None, max(self._start_at, now + RETRY)
        if self.driver is None and now >= self._start_at:
            self.driver, self._reader = DriverProcess(self._settings), None
            self._leaving, self._samples_due = False, now + OPENING
        return self.driver

    def _offset(self) -> float:
        """The LSL clock minus Unix time. A delay between the readings, or a coarse tick on Windows, only adds to it."""
        unix = time.time()
        self._offsets.append(pylsl.local_clock() - unix)
        return min(self._offsets)

    def _note_arrivals(self, events: list[EEGEvent], now: float) -> list[EEGEvent]:
        for event in events:
            if isinstance(event, Source):
                self._source = event
        if not any(isinstance(event, Source | Samples) for event in events):
            return events
        back = [Notice(f"The EEG is back after {now - self._last_arrival:.0f} s.", "info")] if self.lost_since else []
        self._last_arrival, self.lost_since, self._last_problem = now, None, ""
        return [*back, *events]

    def _end(self, driver: DriverProcess, now: float) -> list[EEGEvent]:
        has_failed, self._leaving = driver.has_ended, True
        driver.stop()
        if self._source is None:
            self.close()
            raise SpellerError(driver.problem or self._never_opened(has_failed))
        if self.lost_since:
            before, self._last_problem = self._last_problem, driver.problem or self._last_problem
            return [Notice(self._last_problem)] if self._last_problem != before else []
        self.lost_since = now
        if self._settings.file:
            self._start_at = float("inf")  # from its start, it would repeat EEG that was already decoded
            return [SourceEnded(f"The playback of {self._settings.file} has ended.")]
        problem = "has lost its driver" if has_failed else "sends no samples"
        return [SourceEnded(f'The board "{self._source.name}" {problem}. Waiting for it to return.')]

    def _never_opened(self, has_failed: bool) -> str:
        name = self._settings.name
        if has_failed:
            return f"BrainFlow's driver for the board {name} crashed. Replug the board, or update brainflow."
        if self._settings.file:
            return f"{self._settings.file} holds too few samples to play. Choose a longer recording."
        return f"The board {name} sends no samples. Switch it on, and bring it near its receiver."
