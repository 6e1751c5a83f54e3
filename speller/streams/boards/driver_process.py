"""Starting, reading and ending a driver's process."""

import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from queue import SimpleQueue

from speller.arrays import FloatArray
from speller.errors import SpellerError
from speller.streams.boards.catalogue import Board
from speller.streams.boards.settings import BoardSettings

PATIENCE = 2.5  # seconds for a driver to let its board go, after which it is killed
NO_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)


class DriverProcess:
    """One attempt to drive a board. Only ``close`` blocks. If this process dies, the driver ends by itself."""

    def __init__(self, settings: BoardSettings) -> None:
        self.board: Board | None = None  # known before the first table
        self.problem = ""  # why the driver gave up, if it could say
        self._tables: SimpleQueue[FloatArray] = SimpleQueue()
        self._kill_at: float | None = None
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "speller.streams.boards.driver", settings.encode()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                creationflags=NO_CONSOLE,
            )
        except OSError as error:
            raise SpellerError(f"The board's driver cannot start: {error.strerror}. Close other programs.") from error
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    @property
    def has_ended(self) -> bool:
        """Whether nothing more will be received."""
        return not self._reader.is_alive() and self._tables.empty()

    def receive(self) -> list[FloatArray]:
        """The tables that have arrived, each of shape (n_rows, n_samples)."""
        return [self._tables.get() for _ in range(self._tables.qsize())]

    def stop(self) -> bool:
        """Ask it to end, and kill it if it was asked long ago. Returns whether it has gone."""
        if self._kill_at is None:
            self._kill_at = time.monotonic() + PATIENCE
        elif time.monotonic() > self._kill_at:
            self.process.kill()
        return self.process.poll() is not None

    def close(self) -> None:
        """End it, and wait until the board is free."""
        self.stop()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(PATIENCE)
        self.process.kill()
        with suppress(subprocess.TimeoutExpired):  # one that is stuck in the kernel dies when it comes out
            self.process.wait(1.0)

    def _read(self) -> None:
        """Closing the pipe is what tells the driver to end."""
        assert self.process.stdout
        with self.process.stdout as pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
            while self._kill_at is None:
                message = pickle.load(pipe)
                if isinstance(message, Board):
                    self.board = message
                elif isinstance(message, str):
                    self.problem = message
                elif message is not None:
                    self._tables.put(message)
