"""The process in which BrainFlow drives a board: ``python -m speller.streams.boards.driver SETTINGS``.

It writes pickles to standard output: the Board, then tables of samples, or a text that says why it gives up. Between
them comes None, by which it learns that nobody reads any more. Then it ends, even if the board's own code hangs.
"""

import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress

from speller.errors import SpellerError
from speller.streams.boards.catalogue import Board, check, parameters
from speller.streams.boards.settings import BoardSettings

POLL = 0.01  # seconds between looks at BrainFlow's buffer
BEAT = 0.1  # seconds between tests of the pipe
RELEASE = 2.0  # seconds for the board to be let go in good order
BUFFER = 30.0  # seconds of samples that BrainFlow keeps

_PORT_FIX = "Check the port's name, and close other programs that use it." + (
    " Your account may need the group dialout." if sys.platform == "linux" else ""
)
_NO_ANSWER = "does not answer. Switch it on, bring it near, and close other programs that use it."
_PROBLEMS = {  # by BrainFlow's exit code
    1: "is in use. Close the other program that uses it.",
    2: f"cannot be reached through its port or adapter. {_PORT_FIX}",
    3: f"cannot be reached through its port or adapter. {_PORT_FIX}",
    **dict.fromkeys((4, 5, 6, 7, 18), _NO_ANSWER),
    13: "cannot be opened with these settings. Check its port, address and serial number.",
    14: "has no driver for this system in BrainFlow. Send its EEG over LSL instead.",
}
_OTHER_PROBLEM = "cannot be opened. Check that it is on, that Bluetooth is on, and that its maker's driver is there."


class _Pipe:
    """Standard output, kept from the libraries that print. ``closed`` is set once nobody reads it."""

    def __init__(self) -> None:
        self.closed = threading.Event()
        self._file, self._lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
        os.dup2(2, 1)
        threading.Thread(target=self._watch, daemon=True).start()

    def send(self, message: object) -> None:
        try:
            with self._lock:
                pickle.dump(message, self._file)
                self._file.flush()
        except OSError:
            self.closed.set()

    def _watch(self) -> None:
        while not self.closed.wait(BEAT):
            self.send(None)
        time.sleep(RELEASE)
        os._exit(1)


def _drive(settings: BoardSettings, board: Board, pipe: _Pipe) -> None:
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
        while not pipe.closed.wait(POLL):
            table = shim.get_board_data()
            if not table.size:
                continue
            if settings.file:
                shift = began - table[board.stamp_row, 0] if shift is None else shift
                table[board.stamp_row] += shift
            pipe.send(table)
    except BrainFlowError as error:
        raise SpellerError(f"The board {board.name} {_PROBLEMS.get(error.exit_code, _OTHER_PROBLEM)}") from error
    finally:
        with suppress(BrainFlowError):
            shim.release_session()


def main(settings: BoardSettings) -> None:
    """Drive the board until nobody reads."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    pipe = _Pipe()
    try:
        pipe.send(board := check(settings))
        _drive(settings, board, pipe)
    except SpellerError as error:
        pipe.send(str(error))
    os._exit(0)  # a driver's threads may never end


if __name__ == "__main__":
    main(BoardSettings.decode(sys.argv[1]))
