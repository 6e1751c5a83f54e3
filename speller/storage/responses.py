"""The file that holds what the decoder learned of a participant. docs/formats.md describes it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from speller.decoding.joint.memory import RememberedResponse
from speller.decoding.joint.tuning import LAGS
from speller.files import write_atomically
from speller.limits import MAX_CHANNELS
from speller.storage.participant import changing, erase, participant_file, set_aside

FOLDER = "responses"
_MAX_BYTES = 1_000_000
_Number = Annotated[float, Field(gt=-1e20, lt=1e20)]


class _Content(BaseModel):
    format_version: Literal[1]
    saved: date
    channels: list[str] = Field(min_length=1, max_length=MAX_CHANNELS)
    response: list[list[_Number]] = Field(min_length=len(LAGS), max_length=len(LAGS))
    amplitudes: list[_Number]
    length: float = Field(ge=0, lt=1e3)

    @model_validator(mode="after")
    def _has_each_channel(self) -> Self:
        if any(len(row) != len(self.channels) for row in (*self.response, self.amplitudes)):
            raise ValueError("a row does not fit the channels")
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
    arrays = np.array(stored.response), np.array(stored.amplitudes)
    return StoredResponse(RememberedResponse(tuple(stored.channels), *arrays, stored.length), stored.saved)


def write_response(path: Path, stored: StoredResponse) -> None:
    """Only its owner can read the file."""
    response = stored.response
    content = _Content(
        format_version=1,
        saved=stored.saved,
        channels=list(response.channels),
        response=response.response.tolist(),
        amplitudes=response.amplitudes.tolist(),
        length=response.length,
    )
    write_atomically(path, content.model_dump_json())


class ResponseFile:
    """A participant's. Trouble with the file never stops a session: it goes to ``warn``."""

    def __init__(self, participant: str, warn: Callable[[str], object]) -> None:
        self._participant, self._warn = participant, warn

    @property
    def path(self) -> Path:
        """Raises OSError if there is no home folder."""
        return participant_file(self._participant, FOLDER, ".json")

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
            with changing(self.path):
                write_response(self.path, StoredResponse(response, date.today()))
        except OSError as error:
            self._warn(f"What the decoder learned cannot be saved: {error.strerror}. Check the user's data folder.")

    def erase(self) -> bool:
        """Returns whether anything was stored."""
        return erase(self._participant, FOLDER)
