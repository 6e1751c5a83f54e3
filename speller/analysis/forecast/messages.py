"""The messages that a forecast's writer types."""

import unicodedata
from pathlib import Path

from speller.errors import SpellerError
from speller.limits import MAX_SETTINGS_FILE
from speller.paradigm.layout import Layout
from speller.textfiles import read_text

EVERYDAY = Path(__file__).with_name("everyday.txt")  # in English, and model-written


def read_messages(path: Path | None, layout: Layout) -> tuple[str, ...]:
    """A message for each line that is not empty. The layout must be able to type them all."""
    path, messages = path or EVERYDAY, []
    for number, line in enumerate(read_text(path, limit=MAX_SETTINGS_FILE).split("\n"), 1):
        message = " ".join(unicodedata.normalize("NFC", line).replace("\u200b", "").replace("\xad", "").split())
        try:
            layout.spell(message, pages=True)
        except SpellerError as error:
            raise SpellerError(f"{path.name}, line {number}: {error}") from error
        messages += [message] if message else []
    if not messages:
        raise SpellerError(f"{path} is empty. Write a message on each line.")
    return tuple(messages)
