"""Word n-grams through PocketSphinx: its own English trigram, or a lab's ARPA file, which is checked first."""

import gzip
import io
import math
import re
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, Protocol, TextIO

import numpy as np

from speller.arrays import FloatArray
from speller.errors import SpellerError

NONE = "none"  # as [language] model: no n-gram
START, END = "<s>", "</s>"
BUNDLED = {"en": "en-us/en-us.lm.bin"}
_LEAST_GOING_ON = 0.01  # the probability that a sentence goes on, at least
_LOG_BASE = 1.0001  # PocketSphinx's

MOST_NGRAMS, HIGHEST_ORDER = 5_000_000, 5
_LONGEST_LINE, _HEADER_LINES = 10_000, 1000
_COUNT = re.compile(r"ngram\s+(\d)\s*=\s*(\d+)")
_GZIP = b"\x1f\x8b"


@contextmanager
def clean_arpa(path: Path) -> Iterator[tuple[Path, list[str]]]:
    """A checked copy in plain UTF-8, which lasts for the block, and its words. The file may be packed with gzip."""
    with tempfile.TemporaryDirectory(prefix="speller-") as folder:
        copy = Path(folder) / "model.arpa"
        try:
            with _open(path) as file, copy.open("w", encoding="utf-8", newline="\n") as clean:
                lines = (line.strip() for line in iter(lambda: file.readline(_LONGEST_LINE), ""))
                words = _copy(((number, line) for number, line in enumerate(lines, 1) if line), clean)
        except UnicodeError as error:
            raise SpellerError(f"{path} is not UTF-8 text. Give an ARPA file, saved as UTF-8.") from error
        except (OSError, EOFError, zlib.error) as error:
            cause = getattr(error, "strerror", None) or "it is cut or damaged"
            raise SpellerError(f"Cannot read the language model {path}: {cause}. Check the file.") from error
        except ValueError as error:
            raise SpellerError(f"{path} is no usable ARPA file: {error}.") from error
        yield copy, words


def _open(path: Path) -> TextIO:
    with path.open("rb") as file:
        head = file.read(2)
    encoding = "utf-16" if head in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    return io.TextIOWrapper(gzip.open(path), encoding) if head == _GZIP else path.open(encoding=encoding)


def _copy(lines: Iterator[tuple[int, str]], clean: TextIO) -> list[str]:
    counts = _counts(lines)
    clean.write("\\data\\\n" + "".join(f"ngram {order}={count}\n" for order, count in enumerate(counts, 1)))
    words: dict[str, None] = {}
    for order, count in enumerate(counts, 1):
        clean.write(f"\n\\{order}-grams:\n")
        found = 0
        for number, line in _section(lines):
            fields = re.split(r"[ \t]+", line)
            gram, weights = fields[1 : order + 1], [fields[0], *fields[order + 1 :]]
            if order == 1:
                words.update(dict.fromkeys(gram))
            if len(gram) < order or len(weights) > 2 or not _are_numbers(weights) or not words.keys() >= set(gram):
                raise ValueError(f"line {number} is no {order}-gram of known words. Correct it")
            clean.write(" ".join(fields if order < len(counts) else fields[: order + 1]) + "\n")
            found += 1
        if found != count or len(words) != counts[0]:
            raise ValueError(f"it announces {count} {order}-grams, and holds {found} or some twice. Build it again")
    clean.write("\n\\end\\\n")
    return list(words)


def _counts(lines: Iterator[tuple[int, str]]) -> list[int]:
    """The number of n-grams of each order, from the header."""
    counts: list[int] = []
    for number, line in lines:
        if found := _COUNT.fullmatch(line):
            counts.append(int(found[2]))
        elif line == "\\1-grams:" or number > _HEADER_LINES:
            break
    if not counts or not counts[0]:
        raise ValueError('it has no line "ngram 1=..." near its start. Give the text form that KenLM or SRILM writes')
    if len(counts) > HIGHEST_ORDER or sum(counts) > MOST_NGRAMS:
        raise ValueError(f"it is past the limits of order {HIGHEST_ORDER} and {MOST_NGRAMS:,} n-grams. Prune it")
    return counts[: counts.index(0)] if 0 in counts else counts


def _section(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    for number, line in lines:
        if line.startswith("\\"):
            return
        yield number, line


def _are_numbers(texts: Iterable[str]) -> bool:
    try:
        return not any(math.isnan(float(text)) for text in texts)
    except ValueError:
        return False


class WordModel(Protocol):
    """All that the speller asks of a language model. Words are as the model itself spells them."""

    words: Sequence[str]  # those that it knows; empty if it cannot list them, and spells them in lower case

    def __hash__(self) -> int:
        """By identity."""

    def probabilities(self, words: Iterable[str], history: Sequence[str]) -> FloatArray:
        """That each word comes after ``history``, the sentence so far, given that any word does. 0 if unknown."""

    def ending(self, history: Sequence[str]) -> float:
        """The probability that the sentence ends after ``history``."""


class NGram:
    """A file that PocketSphinx has loaded."""

    def __init__(self, model: Any, words: Sequence[str] = ()) -> None:
        self.words, self._model = words, model

    def probabilities(self, words: Iterable[str], history: Sequence[str]) -> FloatArray:
        return self._ask(words, history) / max(1 - self.ending(history), _LEAST_GOING_ON)

    def ending(self, history: Sequence[str]) -> float:
        return float(self._ask([END], history)[0])

    def _ask(self, words: Iterable[str], history: Sequence[str]) -> FloatArray:
        recent, log_probability = [START, *history][::-1][: self._model.size() - 1], self._model.prob
        return _LOG_BASE ** np.array([log_probability([word, *recent]) for word in words], float)


@lru_cache(maxsize=2)
def load_word_model(language: str, file: str) -> WordModel | None:
    """The n-gram in an ARPA ``file``; with no file, the one installed for the language, if there is one."""
    if file == NONE or not (file or language in BUNDLED):
        return None
    import pocketsphinx

    pocketsphinx.set_loglevel("FATAL")
    if not file:
        return NGram(pocketsphinx.NGramModel.readfile(pocketsphinx.get_model_path(BUNDLED[language])))
    with clean_arpa(Path(file)) as (path, words):
        try:
            return NGram(pocketsphinx.NGramModel.readfile(str(path)), words)
        except ValueError as error:
            raise SpellerError(f"{file} is no ARPA model that can be used. Build it again.") from error
