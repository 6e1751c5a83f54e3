"""From BrainFlow's tables to a Source and its Samples."""

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.eeg.channels.labels import tidy_labels
from speller.eeg.timestamps.alignment import Aligner
from speller.events import Notice, Samples, Source
from speller.streams.boards.catalogue import Board
from speller.streams.boards.packets import PacketCounter

FIRST = 1.5  # seconds of samples that wait until it is known how the board counts
JUDGED = 10.0  # seconds of samples over which losses are summed
NOTABLE_LOSS = 0.01  # the share of them from which the experimenter is told
QUIET = 120.0  # seconds before they are told again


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
        if self._counter is None and not (self._waiting and now >= self._waiting[0][1] + FIRST):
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
        sound = np.ones(len(stamps), bool)
        for start in np.flatnonzero(lost):  # a Muse's driver stretches the packet after a loss back over the gap
            end = min(start + counter.packet, len(stamps)) - 1
            sound[start:end] = stamps[end] - stamps[start] <= (end - start) / board.rate
        return np.interp(np.arange(len(arrived)), np.append(-1, places[sound]), np.append(before, stamps[sound]))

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
        if self._recent_places < JUDGED * self._board.rate:
            return []
        share = self._recent_lost / self._recent_places
        self._recent_places = self._recent_lost = 0
        if share < NOTABLE_LOSS or now < self._quiet_until:
            return []
        self._quiet_until = now + QUIET
        return [Notice(f"The board loses {share:.0%} of its samples. Bring it nearer to its receiver, and charge it.")]
