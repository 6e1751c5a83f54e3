"""What is kept of a participant on this computer: their words, and the response that the decoder has learned.

docs/formats.md describes both files.
"""

import hashlib
import re
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from platformdirs import user_data_path
from pydantic import BaseModel, Field, model_validator

from speller.decoding.joint.memory import RememberedResponse
from speller.decoding.joint.pace import MEDIANS, SPREADS, SearchTime
from speller.decoding.joint.tuning import LAGS, Tuning
from speller.errors import SpellerError
from speller.files import PRIVATE_FOLDER, locked, new_file, write_atomically
from speller.language.lexicon import MAX_COUNT, MAX_PHRASE_LENGTH, Lexicon
from speller.limits import MAX_CHANNELS

_Number = Annotated[float, Field(gt=-1e40, lt=1e40)]

_MAX_WORDS_BYTES, _MAX_RESPONSE_BYTES = 5_000_000, 20_000_000
_Entry = Annotated[str, Field(min_length=1, max_length=MAX_PHRASE_LENGTH)]
_Counts = dict[_Entry, Annotated[int, Field(gt=0, le=MAX_COUNT)]]

LOCK_WAIT = 2.0  # seconds; another session holds the lock only while it saves


class ParticipantFile:
    """One of a participant's files. Trouble with it never stops a session: it goes to ``warn``."""

    folder: ClassVar[str]  # within the user's data folder

    def __init__(self, participant: str, warn: Callable[[str], object]) -> None:
        self._participant, self._warn = participant, warn

    @property
    def path(self) -> Path:
        """Raises OSError if there is no home folder.

        The digest keeps IDs apart that differ only in case, or in characters that a file name cannot hold.
        """
        try:
            data = user_data_path("umm-speller", appauthor=False)
        except RuntimeError:
            data = Path()
        if not data.is_absolute():
            raise OSError(0, "there is no home folder")
        digest = hashlib.sha256(self._participant.encode("utf-8", "surrogatepass")).hexdigest()[:32]
        readable = re.sub("[^A-Za-z0-9]", "_", self._participant[:24]) or "default"
        return data / self.folder / f"{readable}-{digest}.json"

    def erase(self) -> bool:
        """Delete the file, with any copies that were set aside. Returns whether there was one."""
        try:
            if not self.path.parent.is_dir():
                return False
            with self._changing():
                files = list(self.path.parent.glob(f"{self.path.stem}.*"))
                for file in files:
                    file.unlink()
        except OSError as error:
            raise SpellerError(f"Cannot erase what is stored: {error.strerror}. Check the folder's rights.") from error
        return bool(files)

    def _changing(self) -> AbstractContextManager[None]:
        """Keep other sessions from changing the file meanwhile."""
        self.path.parent.mkdir(mode=PRIVATE_FOLDER, parents=True, exist_ok=True)
        return locked(self.path.parent, wait=LOCK_WAIT)


def set_aside(path: Path) -> Path:
    """Give a damaged file a new name beside its old one, and return that."""
    return path.replace(new_file(path.parent, f"{path.stem}.", ".damaged"))


class _WordsContent(BaseModel):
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
                stored = _WordsContent(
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
                content = file.read(_MAX_WORDS_BYTES)
            stored = _WordsContent.model_validate_json(content)
        except FileNotFoundError:
            return lexicon
        except ValueError:
            self._warn(
                f"The stored words are damaged or from a later release. They are kept in {set_aside(self.path)}."
            )
            return lexicon
        lexicon.words, lexicon.pairs, lexicon.sentences = stored.words, stored.pairs, stored.phrases
        return lexicon


class _SearchContent(BaseModel):
    median: float = Field(ge=MEDIANS.min() / 2, le=2 * MEDIANS.max())
    spread: float = Field(ge=SPREADS.min() / 2, le=2 * SPREADS.max())


class _ResponseContent(BaseModel):
    format_version: Literal[1]
    saved: date
    channels: list[str] = Field(min_length=1, max_length=MAX_CHANNELS)
    response: list[list[_Number]] = Field(min_length=len(LAGS), max_length=len(LAGS))
    covariances: list[list[list[_Number]]] = Field(min_length=Tuning.order + 1, max_length=Tuning.order + 1)
    length: float = Field(ge=0, lt=1e3)
    search: _SearchContent | None = None
    crc: int  # of the numbers, since one that is changed could make the covariances impossible

    @model_validator(mode="after")
    def _has_each_channel(self) -> Self:
        size = len(self.channels)
        if np.shape(self.response)[1:] != (size,) or np.shape(self.covariances)[1:] != (size, size):
            raise ValueError("it does not fit its channels")
        return self


@dataclass(frozen=True)
class StoredResponse:
    """A remembered response, and the day on which it was saved."""

    response: RememberedResponse
    saved: date


def read_response(path: Path) -> StoredResponse:
    """Raises ValueError for a file that is damaged or from a later release."""
    with path.open("rb") as file:
        stored = _ResponseContent.model_validate_json(file.read(_MAX_RESPONSE_BYTES))
    arrays = np.array(stored.response), np.array(stored.covariances)
    search = SearchTime(stored.search.median, stored.search.spread) if stored.search else None
    response = RememberedResponse(tuple(stored.channels), *arrays, stored.length, search)
    if _checksum(response) != stored.crc:
        raise ValueError("its checksum is wrong")
    return StoredResponse(response, stored.saved)


def _checksum(response: RememberedResponse) -> int:
    return zlib.crc32(np.append(response.response, response.covariances).astype("<f8").tobytes())


def write_response(path: Path, stored: StoredResponse) -> None:
    """Only its owner can read the file."""
    response = stored.response
    content = _ResponseContent(
        format_version=1,
        saved=stored.saved,
        channels=list(response.channels),
        response=response.response.tolist(),
        covariances=response.covariances.tolist(),
        length=response.length,
        search=_SearchContent(**vars(response.search)) if response.search else None,
        crc=_checksum(response),
    )
    write_atomically(path, content.model_dump_json(exclude_none=True))


class ResponseFile(ParticipantFile):
    """The response that is remembered of a participant."""

    folder = "responses"

    def saved(self) -> date | None:
        """When a usable file was saved. Nothing is changed or said."""
        try:
            return read_response(self.path).saved
        except (OSError, ValueError):
            return None

    def load(self) -> StoredResponse | None:
        """What is stored. A damaged file is set aside."""
        try:
            try:
                return read_response(self.path)
            except ValueError:
                aside = set_aside(self.path)
                self._warn(f"The remembered response is damaged or from a later release, and is kept in {aside}.")
        except FileNotFoundError:
            pass
        except OSError as error:
            self._warn(f"The remembered response cannot be read ({error.strerror}), so the decoder starts afresh.")
        return None

    def save(self, response: RememberedResponse) -> None:
        """Replace what is stored."""
        try:
            with self._changing():
                write_response(self.path, StoredResponse(response, date.today()))
        except OSError as error:
            self._warn(f"What the decoder learned cannot be saved: {error.strerror}. Check the user's data folder.")
