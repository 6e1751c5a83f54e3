"""The cells on the screen during one trial."""

from dataclasses import dataclass
from typing import Literal

from speller.paradigm.scripts import runs_right_to_left

Kind = Literal["plain", "suggestion", "phrase", "command"]

_WIDE = 1.9  # a column of suggestions, in plain columns


def kind_of(action: str) -> Kind:
    """How a key with this action looks."""
    kinds: dict[str, Kind] = {"suggestion": "suggestion", "phrase": "phrase"}
    return "plain" if action in ("type", "answer", "filler") else kinds.get(action, "command")


@dataclass(frozen=True)
class Grid:
    """Cells in reading order. A blank cell has the symbol "": it may flash but cannot be selected."""

    rows: int
    columns: int
    cells: tuple[str, ...]
    labels: tuple[str, ...]  # what each cell shows: a character, or a word or two
    kinds: tuple[Kind, ...] = ()  # empty if all are plain; a key keeps its kind while it is blank
    stimuli: tuple[str, ...] = ()  # where cells come one at a time, each one's stimulus. A blank with one is a filler

    @property
    def symbols(self) -> tuple[str, ...]:
        """All that can be selected."""
        return tuple(symbol for symbol in self.cells if symbol)

    @property
    def flashing(self) -> list[int]:
        """The cells that a design deals out: the symbols and the fillers."""
        return [cell for cell, symbol in enumerate(self.cells) if symbol or self.stimulus(cell)]

    @property
    def numbered(self) -> dict[str, str]:
        """Where each cell has a stimulus of its own, numbered from 1: its symbol, or "" for a filler."""
        return {name: self.cells[cell] for cell, name in enumerate(self.stimuli) if name.isdecimal()}

    @property
    def fixed_labels(self) -> list[str]:
        """The labels of all but suggestions and phrases, which may come from the participant's own text."""
        return [label for cell, label in enumerate(self.labels) if self.kind(cell) in ("plain", "command")]

    @property
    def has_answers(self) -> bool:
        """Whether it has fillers that can be read, as a layout of answers does."""
        return any(label and not symbol for symbol, label in zip(self.cells, self.labels, strict=True))

    @property
    def right_to_left(self) -> bool:
        """Whether its letters are written from right to left. Its cells are in their usual order even so."""
        return runs_right_to_left("".join(label for label in self.labels if len(label) == 1))

    @property
    def widths(self) -> tuple[float, ...]:
        """Each column's relative width: 1, or more if it holds only suggestions."""
        columns = (self.kinds[column :: self.columns] for column in range(self.columns))
        return tuple(_WIDE if set(kinds) == {"suggestion"} else 1.0 for kinds in columns)

    def kind(self, cell: int) -> Kind:
        """What sort of key is in a cell."""
        return self.kinds[cell] if self.kinds else "plain"

    def stimulus(self, cell: int) -> str:
        """The name of what is seen or heard when a cell flashes alone; empty if it has none."""
        return self.stimuli[cell] if self.stimuli else ""

    def symbols_in(self, group: tuple[int, ...]) -> list[str]:
        """The symbols that a flash of these cells lights."""
        return [self.cells[cell] for cell in group if self.cells[cell]]
