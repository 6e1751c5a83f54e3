"""Reading a board: from BrainFlow's tables to samples, and opening the board again when it drops out.

Lost samples are found from the package numbers.
"""

import time
from collections import Counter, deque

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.eeg.channels.labels import tidy_labels
from speller.eeg.timestamps import Aligner
from speller.errors import SpellerError
from speller.events import Notice, Samples, Source, SourceEnded
from speller.streams.boards.catalogue import SYNTHETIC, Board, BoardSettings
from speller.streams.boards.driver import DriverProcess
from speller.streams.feeds import STALL, EEGEvent
from speller.streams.lsl import pylsl

OPENING = 40.0  # seconds for a driver to send its first samples; a search on Bluetooth alone may take 15
RETRY = 1.0  # seconds between one driver's end and the next one's start
_OFFSETS = 100  # readings of the two clocks, of which the best is used

LEAST_PACKETS = 8  # from which a rule is learned
AGREEMENT = 0.5  # the share of them that must follow it
SLACK = 0.1  # seconds by which a loss may exceed the time that the stamps leave for it
LONGEST_LOSS = 2.0  # seconds; a longer one is plain from the stamps alone

WARM_UP = 1.5  # seconds of samples that wait until it is known how the board counts
LOSS_WINDOW = 10.0  # seconds of samples over which losses are summed
NOTABLE_LOSS = 0.01  # the share of them from which the experimenter is told
NOTICE_INTERVAL = 120.0  # seconds before they are told again


class PacketCounter:
    """Learns from a board's ``first`` numbers how it counts, which BrainFlow's descriptions leave out.

    A Cyton adds 1 for each sample, a Daisy adds 2, a Muse adds 1 for each 12 samples, and each wraps at its own
    number. A jump counts as a loss only if the stamps leave time for it, since numbers also jump when a packet is
    damaged or of another kind. Numbers that follow no rule find no loss.
    """

    def __init__(self, first: FloatArray, rate: float) -> None:
        self._period = 1 / rate
        self._step, self.packet = _rule(first)  # the samples in a packet; both are 0 if there is no rule
        self._lowest, self._highest = np.inf, -np.inf
        self._last: tuple[float, float] | None = None  # number and stamp

    def lost_before(self, numbers: FloatArray, stamps: FloatArray) -> np.ndarray:
        """How many samples were lost just before each of these. All three have shape (n_samples,)."""
        lost = np.zeros(len(numbers), int)
        if not self.packet or not len(numbers) or not np.isfinite(numbers).all():
            return lost
        number, stamp = self._last or (numbers[0], stamps[0])
        before, stamped_before = np.append(number, numbers[:-1]), np.append(stamp, stamps[:-1])
        self._last = float(numbers[-1]), float(stamps[-1])
        self._lowest, self._highest = min(self._lowest, numbers.min()), max(self._highest, numbers.max())
        changes = numbers - before
        for index in np.flatnonzero((changes != 0) & (changes != self._step)):
            seconds = self._skipped(changes[index]) * self.packet * self._period
            due = stamped_before[index] + self._period * np.arange(1, len(stamps) - index + 1)
            if 0 < seconds <= min(np.max(stamps[index:] - due) + SLACK, LONGEST_LOSS):
                lost[index] = round(seconds / self._period)
        return lost

    def _skipped(self, change: float) -> float:
        """Packets. Until the highest and the lowest number have been seen, a wrap counts too few, never too many."""
        if change < 0:
            change += self._highest - self._lowest + self._step
        return change / self._step - 1 if change % self._step == 0 else 0.0


def _rule(numbers: FloatArray) -> tuple[float, int]:
    """The usual step from one number to the next, and the usual count of samples that share one."""
    changes = np.diff(numbers)
    places = np.flatnonzero(changes)
    seen = list(zip(changes[places[1:]].tolist(), np.diff(places).tolist(), strict=True))
    if len(seen) >= LEAST_PACKETS:
        (step, packet), count = Counter(seen).most_common(1)[0]
        if step > 0 and count >= AGREEMENT * len(seen):
            return step, packet
    return 0.0, 0


class TableReader:
    """Reads one unbroken run of a board, and keeps only its EEG.

    Lost samples hold their places while the others are timed, so that even one leaves a gap of the right length.
    """

    def __init__(self, board: Board, name: str, *, simulated: bool) -> None:
        self.lost = 0  # samples, by the package numbers
        self._board, self._name, self._simulated = board, name, simulated
        self._aligner = Aligner(board.rate)
        self._counter: PacketCounter | None = None
        self._waiting: list[tuple[FloatArray, float, float]] = []  # tables, each with its arrival and offset
        self._held: FloatArray = np.empty((0, len(board.eeg_rows)), np.float32)  # samples that have no time yet
        self._arrived: BoolArray = np.empty(0, bool)  # for each place that has no time yet, whether it has a sample
        self._stamp: float | None = None
        self._announced = False
        self._recent_places = self._recent_lost = 0
        self._quiet_until = -np.inf

    def push(
        self, tables: list[FloatArray], now: float, offset: float, marker_trend: float | None = None
    ) -> list[Source | Samples | Notice]:
        """Take what has come by ``now`` on the LSL clock, which is ``offset`` seconds ahead of Unix time."""
        if tables:
            self._waiting.append((np.concatenate(tables, axis=1), now, offset))
        if self._counter is None and not (self._waiting and now >= self._waiting[0][1] + WARM_UP):
            return []
        self._aligner.compare(marker_trend)
        times = [*self._time_waiting(), self._aligner.push(np.empty(0), now, offset)]
        return [*self._events(np.concatenate(times)), *self._judge_losses(now)]

    def flush(self) -> list[Source | Samples | Notice]:
        """All that is still held, for when no more will come."""
        return self._events(np.concatenate([*self._time_waiting(), self._aligner.flush()]))

    def _time_waiting(self) -> list[FloatArray]:
        waiting, self._waiting = self._waiting, []
        if self._counter is None:
            first = np.concatenate([[], *(self._numbers(table) for table, _, _ in waiting)])
            self._counter = PacketCounter(first, self._board.rate)
        return [self._aligner.push(self._hold(table, self._counter), at, offset) for table, at, offset in waiting]

    def _numbers(self, table: FloatArray) -> FloatArray:
        row = self._board.package_row
        return np.zeros(table.shape[1]) if row is None else table[row]

    def _hold(self, table: FloatArray, counter: PacketCounter) -> FloatArray:
        """Returns a stamp for each sample, lost or not."""
        board, stamps = self._board, table[self._board.stamp_row]
        lost = counter.lost_before(self._numbers(table), stamps)
        places = np.cumsum(lost + 1) - 1
        arrived = np.zeros(places[-1] + 1, bool)
        arrived[places] = True
        self._held = np.concatenate([self._held, table[list(board.eeg_rows)].T.astype(np.float32)])
        self._arrived = np.concatenate([self._arrived, arrived])
        self.lost += int(lost.sum())
        self._recent_lost += int(lost.sum())
        self._recent_places += len(arrived)
        before, self._stamp = stamps[0] if self._stamp is None else self._stamp, float(stamps[-1])
        reliable = np.ones(len(stamps), bool)
        for start in np.flatnonzero(lost):  # a Muse's driver stretches the packet after a loss back over the gap
            end = min(start + counter.packet, len(stamps)) - 1
            reliable[start:end] = stamps[end] - stamps[start] <= (end - start) / board.rate
        return np.interp(np.arange(len(arrived)), np.append(-1, places[reliable]), np.append(before, stamps[reliable]))

    def _events(self, times: FloatArray) -> list[Source | Samples | Notice]:
        events: list[Source | Samples | Notice] = []
        if self._aligner.rate is not None and not self._announced:
            self._announced, count = True, len(self._board.eeg_rows)
            labels = tidy_labels(self._board.labels, count)
            events.append(Source(self._name, labels, self._aligner.rate, ("EEG",) * count, self._simulated))
        events += [Notice(text) for text in self._aligner.notices()]
        arrived, self._arrived = self._arrived[: len(times)], self._arrived[len(times) :]
        if count := int(arrived.sum()):
            events.append(Samples(times[arrived], self._held[:count]))
            self._held = self._held[count:]
        return events

    def _judge_losses(self, now: float) -> list[Notice]:
        if self._recent_places < LOSS_WINDOW * self._board.rate:
            return []
        share = self._recent_lost / self._recent_places
        self._recent_places = self._recent_lost = 0
        if share < NOTABLE_LOSS or now < self._quiet_until:
            return []
        self._quiet_until = now + NOTICE_INTERVAL
        return [Notice(f"The board loses {share:.0%} of its samples. Bring it nearer to its receiver, and charge it.")]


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
