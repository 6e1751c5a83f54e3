"""The player's end of the stream's process. Nothing here waits for that process."""

import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from queue import SimpleQueue

from speller.display.sound.mixer import Segment
from speller.display.sound.reports import Failed, Report

SLOW_START = 20.0  # seconds without a first report, until the driver counts as hung
_CRASHED = Failed("The sound driver has failed. Connect the audio device again, or see speller doctor.")


class StreamProcess:
    """Making one starts it. Its first report is Opened or Failed."""

    def __init__(self, device: str, channels: int, volume: float) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "speller.display.sound.stream", device, str(channels), str(volume)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # ALSA reports each device that it tries
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        self._orders: SimpleQueue[Segment | float | None] = SimpleQueue()
        self._reports: SimpleQueue[Report] = SimpleQueue()
        self._first_due: float | None = time.monotonic() + SLOW_START
        for work in (self._write, self._read):
            threading.Thread(target=work, daemon=True).start()

    def send(self, order: Segment | float) -> None:
        """Queue a segment, or change the volume."""
        self._orders.put(order)

    def receive(self) -> Report | None:
        """The next report, if one has come."""
        if not self._reports.empty():
            self._first_due = None
            return self._reports.get()
        return _CRASHED if self._first_due and time.monotonic() > self._first_due else None

    def close(self) -> None:
        """Silence it at once."""
        self._orders.put(None)
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)

    def _write(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:
            while (order := self._orders.get()) is not None:
                pickle.dump(order, pipe)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout
        with suppress(EOFError, OSError, pickle.UnpicklingError), self._process.stdout as pipe:
            while True:
                self._reports.put(pickle.load(pipe))
        self._reports.put(_CRASHED)
