"""A participant's words file."""

from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from speller.files import write_atomically
from speller.language.lexicon import MAX_COUNT, MAX_PHRASE_LENGTH, Lexicon
from speller.storage.participant import ParticipantFile, set_aside

_MAX_BYTES = 5_000_000
_Entry = Annotated[str, Field(min_length=1, max_length=MAX_PHRASE_LENGTH)]
_Counts = dict[_Entry, Annotated[int, Field(gt=0, le=MAX_COUNT)]]


class _StoredWords(BaseModel):
    format_version: Literal[1]
    words: _Counts
    pairs: _Counts
    phrases: _Counts


class WordsFile(ParticipantFile):
    """The words and sentences that a participant has written."""

    folder = "words"

    def __init__(self, participant: str, warn: Callable[[str], object]) -> None:
        super().__init__(participant, warn)
        self._unsaved: list[str] = []

    def load(self) -> Lexicon:
        """What is stored. A damaged file is set aside."""
        try:
            return self._read()
        except OSError as error:
            self._warn(f"The stored words cannot be read ({error.strerror}). New ones last for this session only.")
            return Lexicon()

    def add(self, message: str) -> None:
        """Count a message into the file as it is now, so that what another session has added stays."""
        self._unsaved.append(message)
        try:
            with self._changing():
                lexicon = self._read()
                for unsaved in self._unsaved:
                    lexicon.learn(unsaved)
                stored = _StoredWords(
                    format_version=1, words=lexicon.words, pairs=lexicon.pairs, phrases=lexicon.sentences
                )
                write_atomically(self.path, stored.model_dump_json())
            self._unsaved.clear()
        except OSError as error:
            self._warn(f"The participant's words cannot be saved: {error.strerror}. Check the user's data folder.")

    def _read(self) -> Lexicon:
        lexicon = Lexicon()
        try:
            with self.path.open("rb") as file:
                content = file.read(_MAX_BYTES)
            stored = _StoredWords.model_validate_json(content)
        except FileNotFoundError:
            return lexicon
        except ValueError:
            self._warn(
                f"The stored words are damaged or from a later release. They are kept in {set_aside(self.path)}."
            )
            return lexicon
        lexicon.words, lexicon.pairs, lexicon.sentences = stored.words, stored.pairs, stored.phrases
        return lexicon
