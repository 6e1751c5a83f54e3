"""Writing a running session to its folder."""

from contextlib import suppress

from speller.errors import SpellerError
from speller.events import Input, Output, Source
from speller.storage.folder import SessionFolder
from speller.storage.log import LogWriter, close_unfinished


class Recorder:
    """Holds events back until the first EEG, so that a session that never had any leaves no file."""

    def __init__(self, folder: SessionFolder) -> None:
        self._folder = folder
        self._writer: LogWriter | None = None
        self._unwritten: list[Input | Output] = []
        self._failed = False

    def record(self, event: Input | Output) -> None:
        """Raises SpellerError the first time that the disk refuses, and does nothing from then on."""
        if self._failed:
            return
        self._unwritten.append(event)
        try:
            if self._writer is None and isinstance(event, Source):
                self._writer = self._folder.new_log(simulated=event.simulated)
            while self._writer and self._unwritten:
                self._writer.write(self._unwritten.pop(0))
        except OSError as error:
            self._failed = True
            if self._writer:
                with suppress(OSError):
                    close_unfinished(self._folder.logs()[-1])
            raise SpellerError(
                f"The session cannot be recorded: {error.strerror}. All finished trials are saved. "
                f'Free some disk space, then go on with --resume "{self._folder.path}".'
            ) from error

    def close(self) -> None:
        """Finish the file."""
        if self._writer and not self._failed:
            with suppress(OSError):  # the footers hold nothing that the file does not
                self._writer.close()
