"""The file that holds what the decoder learned of a participant. docs/formats.md describes it."""

import zlib
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from speller.decoding.joint.memory import RememberedResponse
from speller.decoding.joint.tuning import LAGS, Tuning
from speller.files import write_atomically
from speller.limits import MAX_CHANNELS
from speller.storage.participant import ParticipantFile, set_aside

_MAX_BYTES = 20_000_000
_Number = Annotated[float, Field(gt=-1e40, lt=1e40)]


class _Content(BaseModel):
    format_version: Literal[1]
    saved: date
    channels: list[str] = Field(min_length=1, max_length=MAX_CHANNELS)
    response: list[list[_Number]] = Field(min_length=len(LAGS), max_length=len(LAGS))
    covariances: list[list[list[_Number]]] = Field(min_length=Tuning.order + 1, max_length=Tuning.order + 1)
    length: float = Field(ge=0, lt=1e3)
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
        stored = _Content.model_validate_json(file.read(_MAX_BYTES))
    arrays = np.array(stored.response), np.array(stored.covariances)
    response = RememberedResponse(tuple(stored.channels), *arrays, stored.length)
    if _checksum(response) != stored.crc:
        raise ValueError("its checksum is wrong")
    return StoredResponse(response, stored.saved)


def _checksum(response: RememberedResponse) -> int:
    return zlib.crc32(np.append(response.response, response.covariances).astype("<f8").tobytes())


def write_response(path: Path, stored: StoredResponse) -> None:
    """Only its owner can read the file."""
    response = stored.response
    content = _Content(
        format_version=1,
        saved=stored.saved,
        channels=list(response.channels),
        response=response.response.tolist(),
        covariances=response.covariances.tolist(),
        length=response.length,
        crc=_checksum(response),
    )
    write_atomically(path, content.model_dump_json())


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
