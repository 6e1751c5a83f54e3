"""BrainFlow drives a board in a process of its own, so that a driver that crashes or hangs can be replaced.

That process sends the Board, and then tables of samples. Once its link closes it exits, even if the driver hangs.
"""

import os
import sys
import threading
import time
from contextlib import suppress

from speller.arrays import FloatArray
from speller.errors import SpellerError
from speller.processes import ChildError, Link, on_close, spawn, stop
from speller.streams.boards.catalogue import Board, BoardSettings, check, parameters

POLL = 0.01  # seconds between looks at BrainFlow's buffer
RELEASE = 2.0  # seconds for the board to be released, after which the process gives up on it
KILL_AFTER = 2.5  # seconds, for a process that cannot even give up
BUFFER = 30.0  # seconds of samples that BrainFlow keeps

_NO_PORT = "cannot be reached through its port or adapter. Check the port's name, and close other programs that use it."
_DIALOUT = " Your account may need the group dialout." if sys.platform == "linux" else ""
_NO_ANSWER = "does not answer. Switch it on, bring it near, and close other programs that use it."
_PROBLEMS = {  # by BrainFlow's exit code
    1: "is in use. Close the other program that uses it.",
    **dict.fromkeys((2, 3), _NO_PORT + _DIALOUT),
    **dict.fromkeys((4, 5, 6, 7, 18), _NO_ANSWER),
    13: "cannot be opened with these settings. Check its port, address and serial number.",
    14: "has no driver for this system in BrainFlow. Send its EEG over LSL instead.",
}
_OTHER_PROBLEM = "cannot be opened. Check that it is on, that Bluetooth is on, and that its maker's driver is there."


class DriverProcess:
    """One attempt to drive a board. Only ``close`` blocks."""

    def __init__(self, settings: BoardSettings) -> None:
        self.board: Board | None = None  # known before the first table
        self.problem = ""  # why the driver gave up, if it could say
        self.has_ended = False  # nothing more will be received
        self.child = spawn(_drive, settings, native=True)
        self._kill_at: float | None = None

    def receive(self) -> list[FloatArray]:
        """The tables that have arrived, each of shape (n_rows, n_samples)."""
        tables = []
        try:
            for message in self.child.link.receive():
                if isinstance(message, Board):
                    self.board = message
                elif isinstance(message, ChildError):
                    self.problem = message.message
                else:
                    tables.append(message)
        except EOFError:
            self.has_ended = True
        return tables

    def stop(self) -> bool:
        """Ask it to end, and kill it if it was asked long ago. Returns whether it has gone."""
        if self._kill_at is None:
            self._kill_at = time.monotonic() + KILL_AFTER
            self.child.link.close()
        elif time.monotonic() > self._kill_at:
            self.child.kill()
        return self.child.exitcode is not None

    def close(self) -> None:
        """End it, and wait until the board is free."""
        stop([self.child], patience=KILL_AFTER)


def _drive(parent: Link, settings: BoardSettings) -> None:
    closed = threading.Event()

    def leave() -> None:
        closed.set()
        time.sleep(RELEASE)
        os._exit(1)

    on_close(parent, leave)
    parent.send(board := check(settings))
    from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
    from brainflow.exit_codes import BrainFlowError

    inputs = BrainFlowInputParams()
    vars(inputs).update(parameters(settings, board))
    shim = BoardShim(BoardIds.PLAYBACK_FILE_BOARD.value if settings.file else board.number, inputs)
    try:
        shim.prepare_session()
        if settings.file:
            shim.config_board("old_timestamps")  # new ones would add this computer's jitter to the recording's
        began, shift = time.time(), None
        shim.start_stream(round(BUFFER * board.rate))
        while not closed.wait(POLL):
            table = shim.get_board_data()
            if not table.size:
                continue
            if settings.file:
                shift = began - table[board.stamp_row, 0] if shift is None else shift
                table[board.stamp_row] += shift
            parent.send(table)
    except BrainFlowError as error:
        raise SpellerError(f"The board {board.name} {_PROBLEMS.get(error.exit_code, _OTHER_PROBLEM)}") from error
    finally:
        with suppress(BrainFlowError):
            shim.release_session()
