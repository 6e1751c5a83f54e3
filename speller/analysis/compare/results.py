"""What a comparison finds, and its folder with the tidy table and the figures."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from speller.errors import SpellerError
from speller.files import new_folder, writing

_FOLDER = Path("comparison")
TABLE = "selections.csv"
FIGURES = ("variants.png", "learning.png", "letters.png")
COLUMNS = (
    *("dataset", "recording", "decoder", "trial", "flashes"),
    *("target", "symbol", "correct", "revised", "confidence", "probability", "simulated"),
)
# A spreadsheet takes these for a formula, a number, a date or a truth value, or drops their first character.
_NOT_TEXT = re.compile(
    r"""[=+\-@'"\s#＝＋－＠].* | [\d\s.,:/()%$€£e+\-]*\d[\d\s.,:/()%$€£e+\-]*([ap]m)? | true | false
    | [\d\s./\-]*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\s./\-]*\d[\d\s,./\-]*
    | \d+[\s./\-]*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)
_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,8}")  # which a spreadsheet shows as it is


@dataclass(frozen=True)
class Row:
    """One decoder's selection in one trial of one recording."""

    dataset: str
    recording: str  # unique within its data set
    decoder: str
    trial: int  # counts from 1
    flashes: int
    target: str | None
    symbol: str | None  # None if it selected nothing
    revised: str | None = None  # the baselines give none of the last three
    confidence: float | None = None
    probability: float | None = None

    @property
    def correct(self) -> bool | None:
        """None where the target is unknown."""
        return None if self.target is None else self.symbol == self.target


@dataclass
class Comparison:
    """Rows, with remarks on decoders that were skipped and errors for recordings that could not be decoded."""

    rows: list[Row] = field(default_factory=list)
    remarks: dict[str, list[str]] = field(default_factory=dict)  # text: the recordings that it is about
    errors: list[str] = field(default_factory=list)
    simulated: set[str] = field(default_factory=set)  # data sets that hold a simulated session

    def add(self, other: "Comparison") -> None:
        """Append the results of more recordings."""
        self.rows += other.rows
        self.errors += other.errors
        self.simulated |= other.simulated
        for text, recordings in other.remarks.items():
            self.remarks.setdefault(text, []).extend(recordings)

    def title(self, dataset: str) -> str:
        """A data set's name for people."""
        return f"{dataset} (simulated)" if dataset in self.simulated else dataset


def grouped(rows: Iterable[Row], key: str) -> dict[str, list[Row]]:
    """The rows by the value of one text field, in the order of first appearance."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(getattr(row, key), []).append(row)
    return groups


def score(rows: Iterable[Row]) -> tuple[int, int]:
    """How many selections were right, of how many with a known target."""
    marks = [row.correct for row in rows if row.correct is not None]
    return sum(marks), len(marks)


def accuracy(rows: Iterable[Row]) -> float:
    """Per cent right; NaN without targets."""
    right, scored = score(rows)
    return 100 * right / scored if scored else float("nan")


@contextmanager
def reserved(out: Path | None) -> Iterator[Path]:
    """The folder for results to come: ``out``, or a new ./comparison. A new one that stays empty is removed again."""
    with writing(out or _FOLDER, "--out"):
        is_new = out is None or not out.exists()
        folder = _prepared(out) if out else new_folder(_FOLDER, "-")
    try:
        yield folder
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def _prepared(folder: Path) -> Path:
    if taken := [name for name in (TABLE, *FIGURES) if (folder / name).exists()]:
        raise SpellerError(f"{folder} already holds {taken[0]}. Choose another folder with --out.")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def save(comparison: Comparison, folder: str | PathLike[str]) -> list[Path]:
    """Write the table and, if any target is known, the figures. Nothing is overwritten. Returns the files."""
    from speller.analysis.compare import figures

    folder = Path(folder)
    with writing(folder, "--out"):
        _write_table(comparison, _prepared(folder) / TABLE)
        if not score(comparison.rows)[1]:
            return [folder / TABLE]
        for name, draw in zip(FIGURES, (figures.variants, figures.learning, figures.letters), strict=True):
            figures.write(draw, comparison, folder / name)
    return [folder / name for name in (TABLE, *FIGURES)]


def as_text(text: str) -> str:
    """``text``, behind an apostrophe if a spreadsheet would compute or convert it."""
    text = re.sub(r"[\x00-\x1f]", "\ufffd", text)
    text = re.sub(r"(?<=;)(?=\s*[=+\-@])", "'", text)  # where semicolons separate, a cell would start there
    return f"'{text}" if _NOT_TEXT.fullmatch(text) and not _WHOLE_NUMBER.fullmatch(text) else text


def _write_table(comparison: Comparison, path: Path) -> None:
    # Excel needs the byte-order mark to read UTF-8.
    with path.open("x", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        for row in comparison.rows:
            values = [getattr(row, column) for column in COLUMNS[:-1]]
            writer.writerow(map(_cell, [*values, row.dataset in comparison.simulated]))


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):
        return as_text(value)
    return "" if value is None else f"{value:.6g}"
