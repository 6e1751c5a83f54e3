"""The participant's own words, word pairs and phrases."""

import re
import unicodedata
from itertools import pairwise

MAX_WORDS, MAX_PAIRS, MAX_PHRASES = 3000, 6000, 300
MAX_WORD_LENGTH, MAX_PHRASE_LENGTH = 40, 200
MAX_COUNT = 10**9 - 1
_SENTENCE_END = re.compile(r"(?<=[.?!…。؟।۔]) |(?<=[Ά-ώ];) ")  # Greek asks with a semicolon


def in_word(character: str) -> bool:
    """Whether it is a letter, a mark on one, or an apostrophe."""
    return character == "'" or unicodedata.category(character)[0] in "LM"


def split_words(text: str) -> list[str]:
    """The words of ``text``, without numbers, punctuation or quotation marks."""
    runs = "".join(c if in_word(c) or c.isdigit() else " " for c in text).split()
    return [word for run in runs if (word := run.strip("'")) and not any(map(str.isdigit, word))]


def last_sentence(text: str) -> str:
    """What follows the last full stop, or the like, that a space follows."""
    return _SENTENCE_END.split(text)[-1]


class Lexicon:
    """Counts of use, the most recent last. When a table is full, the entry unused for longest is dropped."""

    def __init__(self) -> None:
        self.words: dict[str, int] = {}
        self.pairs: dict[str, int] = {}  # "FIRST SECOND"; the first is empty at the start of a sentence
        self.sentences: dict[str, int] = {}
        self.revision = 0  # goes up with every change

    def learn(self, message: str) -> None:
        """Count the words, pairs and sentences of a finished message."""
        message = "".join(c if c.isprintable() else " " for c in unicodedata.normalize("NFC", message))
        for sentence in _SENTENCE_END.split(" ".join(message.split())):
            words = [word for word in split_words(sentence) if len(word) <= MAX_WORD_LENGTH]
            for first, second in pairwise(["", *words]):
                _count(self.words, second, MAX_WORDS)
                _count(self.pairs, f"{first} {second}", MAX_PAIRS)
            if words and len(sentence) <= MAX_PHRASE_LENGTH:
                _count(self.sentences, sentence, MAX_PHRASES)
        self.revision += 1

    def phrases(self, n: int) -> list[str]:
        """Up to ``n`` whole sentences: the most used first, and among equals the most recent."""
        return sorted(self.sentences, key=self.sentences.__getitem__)[::-1][: max(n, 0)]


def _count(table: dict[str, int], entry: str, limit: int) -> None:
    table[entry] = min(table.pop(entry, 0) + 1, MAX_COUNT)
    while len(table) > limit:
        del table[next(iter(table))]
