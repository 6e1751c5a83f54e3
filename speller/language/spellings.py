"""The vocabulary's words as a neural model's tokens, and those tokens as letters."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from speller.arrays import FloatArray, IntArray
from speller.language.lexicon import in_word
from speller.language.vocabulary import Vocabulary

MARKS = ".?!,\n"
_MOST_TOKENS = 8  # in a word, with its ending; the tokens beyond them are not scored
_SHORT = 3  # letters in a word that may be all capitals, as TV is
_ALL_CAPITALS = 0.05  # the weight of that spelling, beside the others


class Spellings:
    """A table with a row for each way to write each word: in lower case, with a capital, and so on.

    ``tokens[row]`` are its tokens, and then ``ending``, which stands for any token that ends a word.
    ``shares[row, depth]`` is its share, by frequency, of all the rows that have the same tokens up to that depth.
    ``doubts[row, depth]`` is the share of its probability that is a guess, when the tokens so far have been scored.
    """

    def __init__(self, vocabulary: Vocabulary, tokenizer: Any, size: int) -> None:
        self._vocabulary, self._tokenizer = vocabulary, tokenizer
        self.encode = lru_cache(maxsize=1024)(self._encode)
        self.ending, self._anything = size, size + 1  # the second follows "l'", which joins the next word
        self._classify([tokenizer.decode([token]) for token in range(size)])

        rows = [(place, form) for place, word in enumerate(vocabulary.words) for form in self._forms(word)]
        self.words = np.array([place for place, _ in rows])
        self.tokens = np.full((len(rows), _MOST_TOKENS), self._anything)
        for row, (_, form) in enumerate(rows):
            tokens = [*self._encode(" " + form), self._anything if form.endswith("'") else self.ending]
            self.tokens[row, : len(tokens)] = tokens[:_MOST_TOKENS]
        unusual = np.array([len(form) > 1 and form.isupper() for _, form in rows])
        frequencies = vocabulary.probabilities[self.words] * np.where(unusual, _ALL_CAPITALS, 1.0)
        self.shares, branches = np.empty(self.tokens.shape), np.zeros(len(rows), np.int64)
        for depth in range(_MOST_TOKENS):
            _, branches = np.unique(branches * (size + 2) + self.tokens[:, depth], return_inverse=True)
            self.shares[:, depth] = frequencies / np.bincount(branches, frequencies)[branches]
        goes_on = np.roll(self.tokens, -1, axis=1) < size
        self.doubts = np.where(goes_on, 1.0, 1 - self.shares)
        self._first_tokens, self._first_shares = self.tokens[:, 0].copy(), self.shares[:, 0].copy()

    def of_words(self, span: slice) -> IntArray:
        """The rows of a span of the vocabulary."""
        return np.arange(*np.searchsorted(self.words, [span.start, span.stop]))

    def by_word(self, values: FloatArray) -> FloatArray:
        """A value for each row, summed for each of the vocabulary's words."""
        return np.bincount(self.words, values).astype(float)

    def with_endings(self, tokens: FloatArray) -> FloatArray:
        """The next token's probabilities, extended so that all entries of the table can be looked up in them."""
        return np.append(tokens, [float(tokens @ self._ends_word), 1.0])

    def starts_word(self, tokens: FloatArray) -> float:
        """The probability that the next token starts a word."""
        return max(float(tokens @ self._starts_word), np.finfo(np.float32).tiny.item())

    def marks(self, tokens: FloatArray) -> dict[str, float]:
        """The probability of each of MARKS, given that the last word has ended."""
        ended = max(float(tokens @ self._ends_word), np.finfo(np.float32).tiny.item())
        return {mark: float(tokens[places].sum()) / ended for mark, places in self._marks.items()}

    def successors(self, tokens: FloatArray) -> tuple[FloatArray, dict[str, float]]:
        """From the next token alone: each word's probability, given that a word follows, and each mark's."""
        words = self.by_word(tokens[self._first_tokens] * self._first_shares)
        return words / self.starts_word(tokens), self.marks(tokens)

    def tokens_for(self, letters: str, *, starts_word: bool) -> Iterator[tuple[IntArray, int]]:
        """The tokens that agree with ``letters``, in groups by how many of the letters they leave untyped."""
        texts, tokens = self._sorted[starts_word]
        yield tokens[bisect_left(texts, letters) : bisect_left(texts, letters + "\U0010ffff")], 0
        for length in range(1, len(letters)):
            start = letters[:length]
            yield tokens[bisect_left(texts, start) : bisect_left(texts, start + "\0")], len(letters) - length

    def likeliest(self, word: str, tokens: FloatArray) -> list[int]:
        """The tokens of ``word`` in the spelling that the next token's probabilities favour."""
        forms = [self.encode(" " + form) for form in self._forms(word)]
        place = self._vocabulary.index(word)
        if place is None:  # most such words are names
            return forms[min(1, len(forms) - 1)]
        rows = self.of_words(slice(place, place + 1))
        return forms[int(np.argmax(tokens[self._first_tokens[rows]] * self._first_shares[rows]))]

    def _encode(self, text: str) -> list[int]:
        return list(self._tokenizer.encode(text, add_special_tokens=False).ids)

    def _forms(self, word: str) -> list[str]:
        """The word in lower case, with a capital, and then in any rarer spellings."""
        usual = self._vocabulary.unfolded.get(word, word)
        lower = [usual, usual.replace("ss", "ß")] if self._vocabulary.language == "de" else [usual]
        forms = [form for spelling in lower for form in (spelling, spelling.capitalize())]
        return list(dict.fromkeys([*forms, usual.upper()] if len(usual) <= _SHORT else forms))

    def _classify(self, texts: list[str]) -> None:
        """Sort the tokens by what they do. Part of a character's bytes reads as U+FFFD, and counts as a letter."""
        alphabet = self._vocabulary.alphabet

        def is_letter(character: str) -> bool:
            return bool(character) and (in_word(character) or character in "’\ufffd")

        starts = [text[:1] == " " and is_letter(text[1:2]) for text in texts]
        self._starts_word = np.array(starts, np.float32)
        self._ends_word = np.array([not is_letter(text[:1]) for text in texts], np.float32)
        self._marks = {mark: np.flatnonzero([text.lstrip(" ")[:1] == mark for text in texts]) for mark in MARKS}
        bare = (alphabet.lower(text.removeprefix(" ")) for text in texts)
        self.letters = [alphabet.fold(text) if all(map(in_word, text)) else "" for text in bare]
        self._sorted: dict[bool, tuple[list[str], IntArray]] = {}
        for starts_word in (False, True):
            tokens = [token for token, letters in enumerate(self.letters) if letters and starts[token] == starts_word]
            tokens.sort(key=self.letters.__getitem__)
            self._sorted[starts_word] = [self.letters[token] for token in tokens], np.array(tokens, np.int64)
