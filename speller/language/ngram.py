"""Word n-grams through PocketSphinx: its own English trigram, or a lab's ARPA file."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from speller.arrays import FloatArray
from speller.errors import SpellerError
from speller.language.arpa import clean_arpa

NONE = "none"  # as [language] model: no n-gram
START, END = "<s>", "</s>"
_BUNDLED = {"en": "en-us/en-us.lm.bin"}
_LEAST_GOING_ON = 0.01  # the probability that a sentence goes on, at least
_LOG_BASE = 1.0001  # PocketSphinx's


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
    if file == NONE or not (file or language in _BUNDLED):
        return None
    import pocketsphinx

    pocketsphinx.set_loglevel("FATAL")
    if not file:
        return NGram(pocketsphinx.NGramModel.readfile(pocketsphinx.get_model_path(_BUNDLED[language])))
    with clean_arpa(Path(file)) as (path, words):
        try:
            return NGram(pocketsphinx.NGramModel.readfile(str(path)), words)
        except ValueError as error:
            raise SpellerError(f"{file} is no ARPA model that can be used. Build it again.") from error
