"""Checking an ARPA file line by line, since PocketSphinx may crash on a bad one."""

import gzip
import io
import math
import re
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from speller.errors import SpellerError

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
