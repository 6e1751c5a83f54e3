"""A word model's probabilities for the words of a vocabulary."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from speller.arrays import FloatArray, IntArray
from speller.language.ngram import WordModel
from speller.language.vocabulary import Vocabulary

ASKED = 4000  # the commonest words of a span, which are all that the model is asked about; the others' share is tiny
FOLLOWERS = 400  # the commonest words, among which the second word of a suggestion is looked for
HISTORY = 4  # words


class Context:
    """Translates between the vocabulary's folded words and the model's own."""

    def __init__(self, vocabulary: Vocabulary, model: WordModel) -> None:
        self._vocabulary, self._model = vocabulary, model
        self._spelled = self._as_spelled(vocabulary.words)
        self._commonest = np.argsort(-vocabulary.probabilities, kind="stable")[:FOLLOWERS]
        self._cached = lru_cache(maxsize=64)(self._ask_span)

    def probabilities(self, sentence: Sequence[str], span: slice) -> FloatArray:
        """That each of a span of the vocabulary's words comes after the ``sentence`` so far."""
        return self._cached(tuple(sentence[-HISTORY:]), span.start, span.stop)

    def followers(self, sentence: Sequence[str], count: int) -> dict[str, float]:
        """The likeliest of the common words to come next, with their probabilities."""
        probabilities = self._ask(sentence, self._commonest)
        best = np.argsort(-probabilities, kind="stable")[:count]
        return {self._vocabulary.words[self._commonest[place]]: float(probabilities[place]) for place in best}

    def ending(self, sentence: Sequence[str]) -> float:
        """The probability that the sentence ends here."""
        return self._model.ending(self._as_spelled(sentence))

    def _ask_span(self, sentence: Sequence[str], start: int, stop: int) -> FloatArray:
        usual = self._vocabulary.probabilities[start:stop]
        asked = np.argsort(-usual, kind="stable")[:ASKED]
        probabilities = usual / 2
        probabilities[asked] = self._ask(sentence, start + asked)
        return probabilities

    def _ask(self, sentence: Sequence[str], places: IntArray) -> FloatArray:
        return self._model.probabilities([self._spelled[i] for i in places.tolist()], self._as_spelled(sentence))

    def _as_spelled(self, words: Sequence[str]) -> list[str]:
        return [self._vocabulary.spellings.get(word, word) for word in words]
