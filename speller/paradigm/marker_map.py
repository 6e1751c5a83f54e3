"""What another program's codes mean. docs/readers.md describes the file."""

import re
from collections import Counter
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from speller.limits import MAX_SYMBOLS
from speller.paradigm.loading import load_settings
from speller.paradigm.settings import Settings

MAP_NAME = "markers.toml"  # of a map that serves the recordings beside it
PAUSE = 1.0  # seconds without a flash that end a trial, if no code starts or ends one
PAUSE_AFTER_START = 3.0  # or if codes only start trials
_NUMBER = re.compile(r"(?:(?:Stimulus/)?S ?)?\+?0*(\d+)(?:\.0*)?")  # also as BrainVision writes it

Meaning = Literal["flashes", "fillers", "start", "end", "cues", "ignore"]


def tidy_code(code: object) -> str:
    """One spelling for a code, however a file or stream carries it: 7, "7.0" and "Stimulus/S  7" are all "7"."""
    text = " ".join(str(code).split())
    number = _NUMBER.fullmatch(text)
    return number[1] if number else text


def _texts(value: Any) -> Any:
    items = value if isinstance(value, list | tuple) else [value]
    return [str(item) if type(item) is int else item for item in items]


def _symbols(value: Any) -> Any:
    return value.split() if isinstance(value, str) else _texts(value)


Codes = Annotated[tuple[str, ...], BeforeValidator(_texts)]
Symbols = Annotated[tuple[str, ...], BeforeValidator(_symbols)]


class MarkerMap(Settings):
    """The codes of flashes, and of all else that a program sends."""

    flashes: dict[str, Symbols]  # the symbols that each code lights
    fillers: Codes = ()  # flashes that light no symbol
    start: Codes = ()
    end: Codes = ()
    cues: dict[str, Symbols] = Field(default_factory=dict)  # the symbol that each code asks for; only scoring reads it
    ignore: Codes = ()
    pause: float | None = Field(None, gt=0, le=60)  # seconds without a flash that end a trial

    @model_validator(mode="after")
    def _check(self) -> Self:
        if empty := [code for code, symbols in self.flashes.items() if not symbols]:
            raise ValueError(f'the flash "{empty[0]}" has no symbols; fill them in, or move it to another key')
        if not 2 <= len(self.symbols) <= MAX_SYMBOLS:
            raise ValueError(f"its flashes must light 2 to {MAX_SYMBOLS} symbols in all")
        if spaced := [symbol for symbol in self.symbols if symbol.split() != [symbol]]:
            raise ValueError(f'the symbol "{spaced[0]}" is blank or holds a space; write _ for a space')
        for code, cued in self.cues.items():
            if len(cued) != 1 or cued[0] not in self.symbols:
                raise ValueError(f'the cue "{code}" must name one symbol that flashes')
        for code, count in Counter(tidy_code(code) for code, _ in self._listed()).items():
            if count > 1:
                raise ValueError(f'the code "{code}" is there twice; delete one')
        return self

    @cached_property
    def symbols(self) -> list[str]:
        """All that ever flash."""
        return list(dict.fromkeys(symbol for symbols in self.flashes.values() for symbol in symbols))

    @property
    def ending_pause(self) -> float:
        """The seconds without a flash that end a trial."""
        if self.pause is not None:
            return self.pause
        if self.end:
            return inf
        return PAUSE_AFTER_START if self.start else PAUSE

    def look_up(self, code: str) -> tuple[Meaning, tuple[str, ...]] | None:
        """What a tidy code means, with its symbols. Letter case counts only where two codes differ in nothing else."""
        found = self._entries.get(code.casefold(), {})
        return next(iter(found.values())) if len(found) == 1 else found.get(code)

    @cached_property
    def _entries(self) -> dict[str, dict[str, tuple[Meaning, tuple[str, ...]]]]:
        entries: dict[str, dict[str, tuple[Meaning, tuple[str, ...]]]] = {}
        for written, meaning in self._listed():
            code, symbols = tidy_code(written), self.flashes.get(written) or self.cues.get(written, ())
            entries.setdefault(code.casefold(), {})[code] = meaning, symbols
        return entries

    def _listed(self) -> list[tuple[str, Meaning]]:
        meanings: tuple[Meaning, ...] = ("flashes", "fillers", "start", "end", "cues", "ignore")
        return [(code, meaning) for meaning in meanings for code in getattr(self, meaning)]


def load_marker_map(path: Path) -> MarkerMap:
    """A map from its TOML file."""
    return load_settings(path.expanduser(), MarkerMap)
