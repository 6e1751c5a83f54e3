"""The start window's view of the streams.

It has a process of its own: opening a stream can block, and liblsl reads its settings only once, so "this machine
only" needs a fresh one.
"""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from speller.errors import SpellerError
from speller.events import Notice, Samples, Signal, Source, SourceEnded
from speller.processes import Link
from speller.streams import DEMO
from speller.streams.boards.catalogue import BoardSettings
from speller.streams.loopback import confine

SILENCE = 5.0  # seconds without a sample, after which the user is told
GRACE = 3.0  # seconds for which a stream stays listed: on a busy machine, one may miss a round of the search
RETRY = 2.0  # seconds before a stream that failed is opened again


@dataclass(frozen=True)
class ListedStream:
    """An EEG stream in sight, or a board that the experimenter has connected."""

    uid: str
    name: str
    address: str  # for --stream
    channels: int
    rate: float  # as declared, in Hz; 0 if it is not
    host: str
    board: BoardSettings | None = None


@dataclass(frozen=True)
class StreamRequest:
    """To the process: show this stream, or none, with these channels used or left out."""

    uid: str
    channels: dict[str, bool]
    board: BoardSettings | None = None  # if it is a board, and no stream


@dataclass(frozen=True)
class StreamUpdate:
    """From the process: news of a stream. Text says why there is no signal."""

    uid: str
    event: Source | Signal | Notice | str


def preview(parent: Link, confine_in: Path | None) -> None:
    """Send the list of streams whenever it changes, and updates of the stream that the last request named."""
    if confine_in:
        confine(confine_in)
    from speller.streams.discovery import SETTLE, Finder, Wanted, address

    finder, settled = Finder(), time.monotonic() + SETTLE
    listed: list[ListedStream] | None = None
    request, reader = StreamRequest("", {}), None
    recent: dict[str, tuple[float, Any]] = {}
    while True:
        try:
            request = [request, *parent.receive()][-1]
        except EOFError:
            if reader:
                reader.end()
            raise
        now = time.monotonic()
        recent = {uid: entry for uid, entry in recent.items() if now < entry[0] + GRACE}
        recent |= {info.uid(): (now, info) for info in finder.seen()}
        seen = [info for _, info in recent.values()]
        streams = {i.uid(): i for i in seen if Wanted("EEG").is_kind(i) and not i.source_id().startswith(DEMO)}
        listing = [
            ListedStream(uid, i.name(), address(i, seen), i.channel_count(), i.nominal_srate(), i.hostname())
            for uid, i in sorted(streams.items(), key=lambda pair: (pair[1].name(), pair[0]))
        ]
        if listing != listed and now > settled:  # a half-made list would make one stream seem alone
            parent.send(listed := listing)
        if reader and not (reader.request.uid == request.uid and reader.is_alive()):
            reader.end()
            reader = None
        if reader:
            reader.request = request
        elif request.board or request.uid in streams:
            reader = _StreamReader(streams.get(request.uid), request, parent)
            reader.start()
        time.sleep(0.1)


class _StreamReader(threading.Thread):
    """Follows one stream or board until it is lost, or ``done`` is set."""

    def __init__(self, info: Any, request: StreamRequest, parent: Link) -> None:
        super().__init__(daemon=True)
        self.request, self.done = request, threading.Event()
        self._info, self._parent = info, parent

    def end(self) -> None:
        """Stop. For a board this blocks until it is free, because the next reader or a session may want it."""
        self.done.set()
        if self.request.board:
            self.join()

    def run(self) -> None:
        from speller.streams.boards.feed import BoardFeed
        from speller.streams.inlets import EEGInlet
        from speller.streams.lsl import LostError, LSLTimeout

        try:
            if self.request.board:
                with closing(BoardFeed(self.request.board)) as feed:
                    self._follow(feed.pull)
            else:
                self._follow(EEGInlet(self._info).pull)
        except (LostError, LSLTimeout):
            self._send("The stream was lost. Check the amplifier and its program.")
        except SpellerError as error:
            self._send(str(error))
        finally:
            self.done.wait(RETRY)

    def _follow(self, pull: Callable[[], Sequence[Source | Samples | SourceEnded | Notice]]) -> None:
        from speller.engine.monitor import SignalMonitor

        source, monitor, heard = None, None, time.monotonic()
        applied: dict[str, bool] = {}
        while not self.done.wait(0.05):
            wanted = self.request.channels
            if source and applied.keys() - wanted.keys():  # back to automatic
                monitor, applied = SignalMonitor(source), {}
            for event in pull():
                if isinstance(event, Source):
                    source, monitor, applied = event, SignalMonitor(event), {}
                if isinstance(event, Source | Notice):
                    self._send(event)
                elif isinstance(event, SourceEnded):
                    self._send(event.reason)
                elif source and monitor:
                    for channel, use in wanted.items() - applied.items():
                        if channel in source.channels:
                            monitor.choose(channel, use)
                    applied, heard = wanted, time.monotonic()
                    if (signal := monitor.push(event)) and self._parent.backlog < 3:
                        self._send(signal)
            if time.monotonic() > heard + SILENCE and not self.request.board:  # a board's feed says so itself
                self._send("The stream sends no samples. Switch the amplifier on, and start streaming in its program.")
                heard = time.monotonic()

    def _send(self, event: Source | Signal | Notice | str) -> None:
        if not self.done.is_set():
            self._parent.send(StreamUpdate(self.request.uid, event))
