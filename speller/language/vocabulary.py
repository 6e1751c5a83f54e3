"""A language's words as a layout can spell them, and their probabilities in a sentence.

The frequencies are read from wordfreq at run time.
"""

import unicodedata
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain

import numpy as np

from speller.arrays import FloatArray, IntArray
from speller.errors import SpellerError
from speller.language.lexicon import in_word
from speller.language.ngram import WordModel
from speller.language.talk import is_profane, talk_in
from speller.paradigm.scripts import lower, plainer, with_diaeresis

ASKED = 4000  # the commonest words of a span, which are all that the model is asked about; the others' share is tiny
FOLLOWERS = 400  # the commonest words, among which the second word of a suggestion is looked for
HISTORY = 4  # words

END = " "  # of a word
_ORDER = 4  # of the character n-gram
_MIN_COVERAGE = 0.8  # the share of running words that a layout must be able to spell
_COMMON_BANDS = 400  # of wordfreq: words used once in 10,000 or more
_MOST_LISTED = 50_000  # words taken from a language model
_NO_WORD = "\x01"  # after it, a model gives plain frequencies
_PLAIN = {"œ": "oe", "æ": "ae", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "ı": "i", "'": ""}
_GERMAN = {"ä": "ae", "ö": "oe", "ü": "ue"}


class Alphabet:
    """Converts between a layout's letters and the case-folded ones that wordfreq and the model use."""

    def __init__(self, language: str, characters: Iterable[str]) -> None:
        self._language = language
        self.forms: dict[str, list[str]] = {}  # a folded letter: the layout's characters for it, the usual one first
        for character in sorted(filter(in_word, characters), key=lambda c: (c in "ßẞς", c.isupper(), c)):
            self.forms.setdefault(self.lower(character)[0], []).append(character)
        self._folded: dict[str, str] = {}

    def lower(self, text: str) -> str:
        """Case-folded, so that ß is ss and ς is σ."""
        return unicodedata.normalize("NFC", lower(text, self._language).replace("’", "'").casefold())

    def fold(self, word: str) -> str:
        """A case-folded word in the letters that the layout has; empty if there is no natural way."""
        if self._language == "el" and "ά" not in self.forms:
            word = with_diaeresis(word)
        for letter in set(word) - self._folded.keys():
            self._folded[letter] = self._nearest(letter)
        folded = "".join(map(self._folded.__getitem__, word))
        return "" if "?" in folded else folded

    def write(self, word: str) -> str:
        """A folded word as the layout types it."""
        written = "".join(self.forms[letter][0] for letter in word)
        return written[:-1] + "ς" if written.endswith("σ") and "ς" in self.forms["σ"] else written

    def _nearest(self, letter: str) -> str:
        bare = "".join(c for c in unicodedata.normalize("NFD", letter) if not unicodedata.combining(c))
        german = _GERMAN.get(letter, "?") if self._language == "de" else "?"
        forms = letter, german, *plainer(letter), _PLAIN.get(letter, bare)
        return next((f for f in forms if self.forms.keys() >= set(f)), "?")


def check_language(language: str, characters: Iterable[str], model: WordModel | None = None) -> None:
    """Raise ``SpellerError`` unless wordfreq or ``model`` has words, and ``characters`` spell most of the commonest."""
    alphabet = Alphabet(language, characters)
    words = {alphabet.lower(word): weight for word, weight in _listed_words(model)}
    if not words and language not in _languages():
        raise SpellerError(
            f'There are no words for the language "{language}". Choose one of: {", ".join(_languages())}. '
            "For another, name an ARPA file as [language] model."
        )
    words = words or dict(_words(language, bands=_COMMON_BANDS))
    unspelled = [word for word in words if not alphabet.fold(word)]
    if sum(words[word] for word in unspelled) > (1 - _MIN_COVERAGE) * sum(words.values()):
        missing = Counter(
            letter for word in unspelled for letter in word if letter != "'" and not alphabet.fold(letter)
        )
        raise SpellerError(
            f'The layout cannot spell the language "{language}": it lacks letters such as '
            f"{' '.join(letter for letter, _ in missing.most_common(6))}. Add them, or change its language."
        )


def _languages() -> list[str]:
    import wordfreq

    return sorted(wordfreq.available_languages("small"))


def _listed_words(model: WordModel | None) -> list[tuple[str, float]]:
    """The commonest words that a model lists, in its spelling, and their frequencies."""
    if model is None:
        return []
    words = [word for word in model.words if all(map(in_word, word))]
    frequencies = model.probabilities(words, [_NO_WORD]).tolist()
    return sorted(zip(words, frequencies, strict=True), key=lambda pair: -pair[1])[:_MOST_LISTED]


def _words(language: str, bands: int | None = None) -> Iterator[tuple[str, float]]:
    """Words and their frequencies. Band b of a wordfreq list holds those of frequency 10^(-b/100)."""
    import wordfreq

    if language not in _languages():
        return
    for band, words in enumerate(wordfreq.get_frequency_list(language, "small")[:bands]):
        yield from ((word, 10 ** (-band / 100)) for word in words if word.isalpha() or all(map(in_word, word)))


class Vocabulary:
    """Folded words in sorted order, with a character n-gram for all other words."""

    def __init__(self, language: str, characters: frozenset[str], model: WordModel | None = None) -> None:
        check_language(language, characters, model)
        self.language, self.alphabet, self.talk = language, Alphabet(language, characters), talk_in(language)
        elided, frequencies, barred = self.talk.elided.split(), defaultdict[str, float](float), set()
        listed = [(self.alphabet.lower(word), frequency, word) for word, frequency in _listed_words(model)]
        # How the model spells each folded word; of several spellings, the commonest.
        self.spellings = {self.alphabet.fold(word): spelling for word, _, spelling in reversed(listed)}
        self.unfolded: dict[str, str] = {}  # the usual spelling, where that has letters that the layout lacks
        for word, frequency in chain(_words(language), (entry[:2] for entry in listed)):
            if folded := self.alphabet.fold(word + "'" * (word in elided)):
                if folded not in frequencies and folded != word and word not in elided:
                    self.unfolded[folded] = word
                frequencies[folded] += frequency
                if word in elided or is_profane(word, language):
                    barred.add(folded)
        self.words = sorted(frequencies)
        self.barred = frozenset(barred)  # not to be suggested
        self.probabilities: FloatArray = np.array([frequencies[word] for word in self.words])
        self.probabilities /= self.probabilities.sum()
        self.lengths = np.array([len(word) for word in self.words])
        apart = {self.alphabet.fold(word) for word in self.talk.never_joined.split()}
        joins = [unicodedata.normalize("NFD", word[0])[0] in "aeiouyhœ" and word not in apart for word in self.words]
        self.after_elision: FloatArray = self.probabilities * joins / (self.probabilities @ joins or 1.0)
        self.letters = [*self.alphabet.forms, END]
        self._followers = self._count_ngrams()

    def span(self, prefix: str) -> slice:
        """Where the words that start with ``prefix`` are."""
        return slice(bisect_left(self.words, prefix), bisect_left(self.words, prefix + "\U0010ffff"))

    def index(self, word: str) -> int | None:
        """Where ``word`` is, if it is known."""
        place = bisect_left(self.words, word)
        return place if self.words[place : place + 1] == [word] else None

    def next_letter(self, prefix: str) -> dict[str, float]:
        """The n-gram's probability of each of ``letters``, with Witten-Bell interpolation.

        p(c | h) = (count(h c) + t p(c | h without its first letter)) / (count(h) + t), for t kinds of follower of h.
        """
        history = END * _ORDER + prefix
        probabilities = np.full(len(self.letters), 1 / len(self.letters))
        for length in range(_ORDER):
            if (counts := self._followers.get(history[len(history) - length :])) is not None:
                kinds = np.count_nonzero(counts)
                probabilities = (counts + kinds * probabilities) / (counts.sum() + kinds)
        return dict(zip(self.letters, probabilities.tolist(), strict=True))

    def _count_ngrams(self) -> dict[str, FloatArray]:
        """Each word counts once, since unknown words resemble rare ones more than common ones."""
        text = "".join(END * (_ORDER - 1) + word for word in self.words) + END
        places = {letter: place for place, letter in enumerate(self.letters)}
        followers = defaultdict[str, FloatArray](lambda: np.zeros(len(places)))
        for gram, count in Counter(text[i : i + _ORDER] for i in range(len(text) - _ORDER + 1)).items():
            if not gram.endswith(END * 2):
                for start in range(_ORDER):
                    followers[gram[start:-1]][places[gram[-1]]] += count
        return dict(followers)


@lru_cache(maxsize=4)
def load_vocabulary(language: str, characters: frozenset[str], model: WordModel | None = None) -> Vocabulary:
    """Built once in a process."""
    return Vocabulary(language, characters, model)


class Context:
    """Translates between the vocabulary's folded words and the model's own."""

    def __init__(self, vocabulary: Vocabulary, model: WordModel) -> None:
        self._vocabulary, self._model = vocabulary, model
        self._spelled = self._as_spelled(vocabulary.words)
        self._commonest = np.argsort(-vocabulary.probabilities, kind="stable")[:FOLLOWERS]
        self._cached = lru_cache(maxsize=64)(self._ask_span)
        self._cached_followers = lru_cache(maxsize=256)(self._ask_followers)

    def probabilities(self, sentence: Sequence[str], span: slice) -> FloatArray:
        """That each of a span of the vocabulary's words comes after the ``sentence`` so far."""
        return self._cached(tuple(sentence[-HISTORY:]), span.start, span.stop)

    def followers(self, sentence: Sequence[str], count: int) -> dict[str, float]:
        """The likeliest of the common words to come next, with their probabilities."""
        return self._cached_followers(tuple(sentence[-HISTORY:]), count)

    def ending(self, sentence: Sequence[str]) -> float:
        """The probability that the sentence ends here."""
        return self._model.ending(self._as_spelled(sentence))

    def _ask_followers(self, sentence: Sequence[str], count: int) -> dict[str, float]:
        probabilities = self._ask(sentence, self._commonest)
        best = np.argsort(-probabilities, kind="stable")[:count]
        return {self._vocabulary.words[self._commonest[place]]: float(probabilities[place]) for place in best}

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
