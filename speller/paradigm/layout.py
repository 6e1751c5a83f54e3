"""A layout: the symbols on each page of the grid, and what selecting each one does."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from speller.errors import SpellerError
from speller.limits import MAX_SYMBOLS
from speller.paradigm.grid import Grid, kind_of
from speller.paradigm.presentation import Prompts
from speller.paradigm.scripts import recased
from speller.paradigm.settings import Settings

SPACE = "_"
MAIN = "main"  # the page in ``rows``
GROUP, BACK = "GROUP", "BACK"  # with two steps: the start of each group's symbol, and the way back to the groups
CLOSING = ".,?!"
# What a layout file of a language gets unless it says otherwise. A stored session keeps what it ran with.
PUNCTUATION = {
    "fr": {"closing": CLOSING + ":;", "space_before": "?!:;"},
    "el": {"closing": CLOSING + ";"},
} | {language: {"closing": CLOSING + "؟،؛۔"} for language in ("ar", "fa", "ur")}
Action = Literal[
    "type",
    "suggestion",
    "phrase",
    "backspace",
    "delete_word",
    "undo",
    "clear",
    "speak",
    "page",
    "sleep",
    "end",
    "answer",
    "filler",
]


def _split(rows: Any) -> Any:
    if not isinstance(rows, list):
        return rows
    return [unicodedata.normalize("NFC", row).split() if isinstance(row, str) else row for row in rows]


def _padded(rows: Any) -> Any:
    rows = _split(rows)
    if not (isinstance(rows, list) and all(isinstance(row, list) for row in rows)):
        return rows
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows]


Rows = Annotated[tuple[tuple[str, ...], ...], BeforeValidator(_split)]


class Key(Settings):
    """What a symbol does, where that is not to type itself."""

    action: Action = "type"
    label: str = ""  # shown in place of the symbol
    # For type and answer, what it writes; for phrase, one that the user's own may not displace.
    text: str = Field("", max_length=500)
    page: str = ""  # for page
    stay: bool = False  # keep to its page afterwards, as digits and deleting keys do anyway
    finishes: bool = False  # for speak: the next message begins, with no need to clear this one


_PLAIN = Key()


class Layout(Settings):
    """A file in ``stimuli/layouts``. A row is a string of symbols between spaces, or a list with "" for a blank."""

    rows: Rows
    pages: dict[str, Rows] = Field(default_factory=dict)
    keys: dict[str, Key] = Field(default_factory=dict)
    steps: Literal[1, 2] = 1  # with 2, each row is a group: one trial selects it, and the next a key in it
    groups: dict[str, tuple[str, ...]] = Field(default_factory=dict)  # by page, what its rows are called aloud
    prompts: Prompts = Prompts()
    language: str = ""  # a wordfreq code, for the prior, suggestions and speech
    closing: str = CLOSING  # where there are suggestions, these take back the space before them and add one after
    space_before: str = ""  # those of them that stand a space from their word

    @property
    def all_pages(self) -> dict[str, Rows]:
        """Each page's rows, the main one first."""
        return {MAIN: self.rows} | self.pages

    @property
    def answers(self) -> list[str]:
        """The symbols that answer a question. A layout that has them is for nothing else."""
        return self.find("answer")

    @model_validator(mode="before")
    @classmethod
    def _pad_groups(cls, table: Any) -> Any:
        """Groups may differ in size."""
        if not (isinstance(table, dict) and table.get("steps") == 2 and isinstance(table.get("pages", {}), dict)):
            return table
        pages = {name: _padded(rows) for name, rows in table.get("pages", {}).items()}
        return table | {"pages": pages} | ({"rows": _padded(table["rows"])} if "rows" in table else {})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if MAIN in self.pages:
            raise ValueError(f'"{MAIN}" is the name of the page in rows; give the other page another')
        for name, rows in self.all_pages.items():
            _check_page(rows, "" if name == MAIN else f'page "{name}": ')
        symbols = {cell for rows in self.all_pages.values() for row in rows for cell in row if cell}
        for symbol, key in self.keys.items():
            if symbol not in symbols:
                raise ValueError(f'the key "{symbol}" is in no row; add it to one')
            if key.action == "page" and key.page not in self.all_pages:
                raise ValueError(f'the key "{symbol}" needs a page, one of: {", ".join(self.all_pages)}')
        if self.steps == 2:
            self._check_groups(symbols)
        if self.answers:
            self._check_answers()
        return self

    def _check_groups(self, symbols: set[str]) -> None:
        if taken := next((symbol for symbol in sorted(symbols) if re.fullmatch(rf"{GROUP}\d+|{BACK}", symbol)), None):
            raise ValueError(f'with two steps, the speller itself uses the symbol "{taken}"; give the key another')
        for page, names in self.groups.items():
            if len(names) != len(self.all_pages.get(page, ())):
                raise ValueError(f"groups.{page} needs a page of that name, and a name for each of its rows")

    def _check_answers(self) -> None:
        """With two stimuli alone, only the response's sign would tell one answer from the other."""
        answers, fillers = len(self.answers), len(self.find("filler"))
        others = len(self.grid().symbols) - answers
        if answers < 2 or fillers < 2 or others or self.pages or self.steps != 1:
            raise ValueError("a layout of answers needs at least 2 of them and 2 fillers on one page, and nothing else")

    def key(self, symbol: str) -> Key:
        """What ``symbol`` does."""
        return self.keys.get(symbol, _PLAIN)

    def types(self, symbol: str) -> str:
        """What ``symbol`` always types; empty for other keys."""
        key = self.key(symbol)
        return (key.text or typed(symbol)) if key.action == "type" else ""

    def find(self, action: Action, page: str = MAIN) -> list[str]:
        """The symbols on a page that do ``action``."""
        return [cell for row in self.all_pages[page] for cell in row if cell and self.key(cell).action == action]

    def has(self, action: Action) -> bool:
        """Whether any page has a key that does ``action``."""
        return any(self.find(action, page) for page in self.all_pages)

    def way(self, page: str, other: str) -> str | None:
        """The key on ``page`` that starts the shortest way to the page ``other``."""
        first_keys: dict[str, str | None] = {page: None}
        reached = [page]
        for here in reached:
            for symbol in self.find("page", here):
                if (there := self.key(symbol).page) not in first_keys:
                    first_keys[there] = first_keys[here] or symbol
                    reached.append(there)
        return first_keys.get(other)

    def characters(self) -> dict[str, tuple[str, str]]:
        """For each character that a key types: the first page that has it, and the symbol."""
        keys = [(page, symbol) for page in self.all_pages for symbol in self.find("type", page)]
        return {self.types(symbol): (page, symbol) for page, symbol in reversed(keys) if len(self.types(symbol)) == 1}

    def grid(self, page: str = MAIN, words: Mapping[str, str] | None = None) -> Grid:
        """The cells to show. ``words`` fill the suggestion and phrase keys; a key that it lacks is blank."""
        rows = self.all_pages[page]
        cells = [cell for row in rows for cell in row]
        if words is not None:
            cells = ["" if self.key(c).action in ("suggestion", "phrase") and c not in words else c for c in cells]
        labels = [(words or {}).get(cell) or self.key(cell).label or self.key(cell).text or cell for cell in cells]
        kinds = tuple(kind_of(self.key(cell).action) for row in rows for cell in row)
        cells = ["" if self.key(cell).action == "filler" else cell for cell in cells]
        return Grid(len(rows), len(rows[0]), tuple(cells), tuple(labels), kinds)

    def spell(self, text: str, *, pages: bool = False) -> list[str]:
        """The symbols that type ``text``, in the layout's letter case.

        They are those of the main page, unless ``pages`` is set or the layout has two steps.
        """
        if self.answers:
            return [self._answer(word) for word in re.findall(r"[^\s,;]+", text)]
        pages = pages or self.steps == 2
        known = {character: symbol for character, (page, symbol) in self.characters().items() if pages or page == MAIN}
        known |= {SPACE: known[" "]} if " " in known else {}
        text = recased(
            unicodedata.normalize("NFC", " ".join(text.replace("’", "'").split())), self.language, set(known)
        )
        text = " ".join(text.split())  # an invisible character may have stood between two spaces
        if missing := next((character for character in text if character not in known), None):
            raise SpellerError(f'The layout has no "{missing}". Change the text, or add it to the layout.')
        return [known[character] for character in text]

    def written(self, text: str, *, pages: bool = False) -> str:
        """``text`` as the layout types it."""
        symbols = self.spell(text, pages=pages)
        if self.answers:
            return " ".join(self.key(symbol).text or symbol for symbol in symbols)
        return "".join(map(self.types, symbols))

    def _answer(self, word: str) -> str:
        wanted = unicodedata.normalize("NFC", word).casefold()
        for symbol in self.answers:
            if wanted in (symbol.casefold(), self.key(symbol).text.casefold()):
                return symbol
        raise SpellerError(f'"{word:.30}" is no answer. Give these, between spaces: {", ".join(self.answers)}.')

    def closed(self, text: str, mark: str) -> str:
        """``text`` and then one of the ``closing`` marks, with the space between them that the language wants."""
        stem = text.rstrip(" ")
        in_number = mark == ":" and text[-1:].isdigit()  # as in 10:30
        apart = mark in self.space_before and stem[-1:] not in self.space_before and not in_number
        return stem + " " * apart + mark

    def punctuated(self, text: str) -> str:
        """``text`` with that space before each of its closing marks."""
        if not self.closing:
            return text
        marks = re.escape(self.closing)
        return re.sub(f"([^ ]?)(?<! )( *[{marks}][ {marks}]*)", lambda run: self._respaced(run[1], run[2]), text)

    def _respaced(self, text: str, marks: str) -> str:
        for character in marks:
            text = self.closed(text, character) if character in self.closing else text + character
        return text


def typed(symbol: str) -> str:
    """The text that a plain symbol stands for."""
    return " " if symbol == SPACE else symbol


def _check_page(rows: Rows, where: str) -> None:
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise ValueError(f"{where}row {number} has {len(row)} cells but row 1 has {len(rows[0])}; make them equal")
    cells = [cell for row in rows for cell in row]
    counts = Counter(filter(None, cells))
    if len(counts) < 2 or len(cells) > MAX_SYMBOLS:
        raise ValueError(f"{where}a page needs at least 2 symbols and at most {MAX_SYMBOLS} cells")
    for symbol, count in counts.items():
        if count > 1 or len(symbol.split()) != 1:
            raise ValueError(f'{where}the symbol "{symbol}" must appear once and hold no space')
