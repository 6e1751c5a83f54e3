"""What the participant will write next: whole words and single characters.

The intended word comes from a mixture of wordfreq's words, a character n-gram, words common in talk, and the
participant's own words and pairs. The letters typed so far condition it. Most weights are set by judgement. A few were
tuned on the messages that the forecast is measured with, so it is somewhat optimistic about other text.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np

from speller.language.lexicon import MAX_WORD_LENGTH, Lexicon, in_word, last_sentence, split_words
from speller.language.ngram import WordModel
from speller.language.vocabulary import END, Context, load_vocabulary
from speller.paradigm.layout import CLOSING

_UNKNOWN = 0.05  # the n-gram's share beside wordfreq's
_COMMON, _OPENERS, _AFTER, _JOINED = 0.12, 0.55, 0.4, 0.6  # shares of the lists for talk
_OWN_WORDS, _OWN_PAIRS = (0.35, 80), (0.6, 2)  # (s, k): after n uses, the share is s n / (n + k)
_OWN_BESIDE_MODEL = (0.2, 200), (0.5, 5)  # the same, where a word model already knows the usual pairs
_MODEL = 0.85  # the word model's share of what the participant's own words leave
_PASSED = 0.03  # how often a participant overlooks the word that they want
_USUAL_ENDING = 0.12  # the probability that a sentence ends after a word, which the tables below assume
_ENDING_FACTORS = (0.1, 4.0)  # by which the word model may change that, at least and at most
_FOLLOWERS = 3  # words that are tried after each suggestion
_LONGEST_PHRASE = 14  # characters in a suggestion of several words, so that its type stays large
_LEAST_PHRASE_GAIN = 0.01  # of the best word's, which bounds the search where few words fit
_CONTEXT = 400  # characters
_OPENING = "¿¡(«“„$@"
_ROLES = {"؟": "?", "،": ",", "۔": "."}  # other scripts' punctuation, by the mark that does the same

# Relative weights of what comes next. The first three are shared by all characters of their kind.
_LETTER, _DIGIT, _OTHER = "letter", "digit", "other"
_AT_START = {_LETTER: 0.975, _DIGIT: 0.015, _OTHER: 0.002, " ": 0.001, "¿": 0.12, "¡": 0.02}
_BETWEEN_WORDS = {_LETTER: 0.87, _DIGIT: 0.02, _OTHER: 0.004, " ": 0.002, ".": 0.07, "?": 0.01, ",": 0.015, "!": 0.005}
_AFTER_WORD = {_DIGIT: 0.002, _OTHER: 0.006, " ": 0.82, ".": 0.11, "?": 0.015, ",": 0.03, "!": 0.01, "-": 0.005}
_AFTER_DIGIT = {_LETTER: 0.03, _DIGIT: 0.52, _OTHER: 0.02, " ": 0.3, ".": 0.07, "?": 0.01, ",": 0.02, ":": 0.03}
_AFTER_STOP = {_LETTER: 0.1, _DIGIT: 0.01, _OTHER: 0.01, " ": 0.88}
_AFTER_SIGN = {_LETTER: 0.7, _DIGIT: 0.15, _OTHER: 0.01, " ": 0.14}
_INSIDE_NUMBER = {_LETTER: 0.04, _DIGIT: 0.55, _OTHER: 0.01, " ": 0.4}


def choose_suggestions(weights: Mapping[str, float], savings: Mapping[str, float], count: int) -> dict[str, float]:
    """Up to ``count`` suggestions, added greedily, and the weight with which each would be taken.

    ``weights`` are those of the text going on with each candidate, and ``savings`` what taking it saves. A candidate
    may be the first words of another; a writer then takes the longest that fits.
    """
    chosen: list[str] = []

    def saved(offered: Iterable[str]) -> float:
        return sum(weight * savings[suggestion] for suggestion, weight in _taken(offered, weights).items())

    candidates = [candidate for candidate in savings if savings[candidate] > 0]
    while candidates and len(chosen) < count:
        chosen.append(max(candidates, key=lambda candidate: saved([*chosen, candidate])))
        candidates.remove(chosen[-1])
    return _taken(chosen, weights)


def _taken(offered: Iterable[str], weights: Mapping[str, float]) -> dict[str, float]:
    taken = {suggestion: weights[suggestion] for suggestion in offered}
    for suggestion in list(taken):
        start = suggestion.rpartition(" ")[0]
        while start and start not in taken:
            start = start.rpartition(" ")[0]
        if start:
            taken[start] -= weights[suggestion]
    return taken


@dataclass(frozen=True)
class Prediction:
    """The probabilities of both tables together sum to 1."""

    words: dict[str, float]  # that each is the longest that fits what is intended; the most useful first
    characters: dict[str, float]  # that each comes next and the intended word is none of ``words``


def _unfinished(text: str) -> str:
    """The letters and apostrophes at the end of ``text``: what a suggested word replaces."""
    return "".join(takewhile(in_word, reversed(text)))[::-1]


class LanguageModel:
    """Predicts text in the ``characters`` that a layout types. It follows ``lexicon`` as that learns."""

    def __init__(
        self, language: str, characters: Iterable[str], lexicon: Lexicon, model: WordModel | None = None
    ) -> None:
        self._characters = list(dict.fromkeys(characters))
        self._vocabulary = load_vocabulary(language, frozenset(self._characters), model)
        self._roles = _ROLES | ({";": "?"} if language == "el" else {})
        self._context = Context(self._vocabulary, model) if model else None
        self._alphabet, talk = self._vocabulary.alphabet, self._vocabulary.talk
        self._common, self._questions = self._ranked(talk.common), self._ranked(talk.questions)
        self._after = {word: self._ranked(then) for words, then in talk.after.items() for word in self._ranked(words)}
        self._after[""] = self._ranked(talk.openers)
        self._lexicon, self._revision = lexicon, -1
        self._own_words: Counter[str] = Counter()
        self._own_pairs: dict[str, Counter[str]] = {}

    def predict(self, text: str, n: int, passed: Collection[str] = ()) -> Prediction:
        """Up to ``n`` words for the end of ``text``, and the next character.

        ``passed`` are words that were offered for this word and not taken, and so are less likely. No word is
        offered straight after a digit or a closing punctuation mark.
        """
        self._follow_lexicon()
        text = text[-_CONTEXT:]
        typed = _unfinished(text)
        before = text[: len(text) - len(typed)]
        sentence = [self._fold(word) for word in split_words(last_sentence(before))]
        question = "¿" in last_sentence(before) or (bool(sentence) and sentence[0] in self._questions)
        prefix = self._alphabet.lower(typed).lstrip("'")
        if typed[:1] == "'" or before[-1:].isdigit() or not (prefix or before[-1:] in " " + _OPENING):
            n = 0
        skipped = {" ".join(map(self._fold, words.split())) for words in passed}
        words, letters = self._continue(prefix, sentence, n, skipped)
        ending = letters.pop(END)
        if prefix:
            scale, signs = 1.0, self._signs(self._in_context(_AFTER_WORD, [*sentence, prefix]), question)
        else:
            signs, ending = self._signs(self._in_context(_situation(before), sentence), question), 1.0
            scale = signs.pop(_LETTER) / (sum(words.values()) + sum(letters.values()))
        characters = {character: ending * signs.get(character, 0.0) for character in self._characters}
        for letter, probability in letters.items():
            usual, *others = self._alphabet.forms[letter]
            characters[usual] += scale * probability * (0.8 if others else 1.0)
            for other in others:
                characters[other] += scale * probability * 0.2 / len(others)
        total = scale * sum(words.values()) + sum(characters.values())
        return Prediction(
            {self._write(word): scale * probability / total for word, probability in words.items()},
            {character: probability / total for character, probability in characters.items()},
        )

    def _continue(
        self, prefix: str, sentence: list[str], n: int, passed: set[str]
    ) -> tuple[dict[str, float], dict[str, float]]:
        """The weights of the words to offer, and of each next letter, or END, in all other words."""
        vocabulary = self._vocabulary
        share, modelled, listed = self._mixture(prefix, sentence[-1] if sentence else "")

        # In "l'eau" the head is "l'", and wordfreq knows the rest as a word of its own.
        head = prefix[: prefix.find("'") + 1]
        if head and (place := vocabulary.index(head)) is not None:
            share, modelled = share + modelled, 0.0
            source, share = vocabulary.after_elision, share * float(vocabulary.probabilities[place])
            if usual := self._after.get(head):
                for word, weight in usual.items():
                    if (head + word).startswith(prefix):
                        listed[head + word] = listed.get(head + word, 0.0) + share * _JOINED * weight / sum(
                            usual.values()
                        )
                share *= 1 - _JOINED
        else:
            source, head = vocabulary.probabilities, ""
        stem = prefix[len(head) :]
        span = vocabulary.span(stem)
        weights = np.zeros(len(source))
        weights[span] = source[span] * share * (1 - _UNKNOWN)
        if self._context and modelled:
            weights[span] += modelled * self._context.probabilities(sentence, span)

        # Candidates move from the array into ``listed``, so that each word's weight is in one place.
        passed_words = {word for word in passed if " " not in word}
        gains = weights[span] * _saving(vocabulary.lengths[span] - len(stem))
        count = min(len(gains), 3 * n + len(passed)) if n > 0 else 0
        best = np.argpartition(-gains, count - 1)[:count] + span.start if count else []
        for word in {*listed, *passed_words, *(head + vocabulary.words[i] for i in best)}:
            if word.startswith(prefix):
                weight = listed.get(word, 0.0)
                if (place := vocabulary.index(word[len(head) :])) is not None:
                    weight, weights[place] = weight + float(weights[place]), 0.0
                listed[word] = weight * (_PASSED if word in passed else 1.0)
        gain = {
            word: weight * _saving(len(word) - len(prefix))
            for word, weight in listed.items()
            if self._may_offer(word, head)
        }
        words = self._choose(listed, gain, sentence, n, passed)

        unknown = share * _UNKNOWN
        for length, letter in enumerate(stem[:MAX_WORD_LENGTH]):
            unknown *= max(vocabulary.next_letter(stem[:length]).get(letter, 0.0), 1e-6)
        letters = {letter: unknown * p for letter, p in vocabulary.next_letter(stem).items()}
        for letter in self._alphabet.forms:
            letters[letter] += float(weights[vocabulary.span(stem + letter)].sum())
        if (place := vocabulary.index(stem)) is not None:
            letters[END] += float(weights[place])
        for word, weight in sorted(listed.items()):
            letters[(word + END)[len(prefix)]] += weight
        return words, letters

    def _choose(
        self, weights: dict[str, float], gains: dict[str, float], sentence: list[str], n: int, passed: set[str]
    ) -> dict[str, float]:
        """The ``n`` suggestions that save the most selections. Their weight is taken out of ``weights``.

        One of several words saves a selection for each further word, and takes its weight from its shorter start.
        """
        likeliest = sorted(gains, key=lambda word: (-gains[word], word))[: max(n, 0)]
        candidates = {word: weights[word] for word in likeliest}
        savings = {word: gains[word] / weights[word] for word in likeliest if weights[word]}
        growing = list(savings) if self._context else []
        least = min((gains[word] for word in likeliest), default=0.0) if len(likeliest) == n else 0.0
        least = max(least, _LEAST_PHRASE_GAIN * max(gains.values(), default=0.0))
        while growing:
            start = growing.pop()
            for word, probability in self._followers([*sentence, *start.split()]).items():
                phrase, weight = f"{start} {word}", candidates[start] * probability
                weight *= _PASSED if phrase in passed and start not in passed else 1.0
                if len(phrase) <= _LONGEST_PHRASE and weight * (savings[start] + 1) > least:
                    candidates[phrase], savings[phrase] = weight, savings[start] + 1
                    growing.append(phrase)
        chosen = choose_suggestions(candidates, savings, n)
        for suggestion, weight in chosen.items():
            first = suggestion.partition(" ")[0]
            weights[first] = max(0.0, weights[first] - weight)
        return chosen

    def _followers(self, sentence: list[str]) -> dict[str, float]:
        """The likeliest words to come next, with their probabilities."""
        _, modelled, weights = self._mixture("", sentence[-1])
        for word, probability in self._context.followers(sentence, 2 * _FOLLOWERS).items() if self._context else ():
            weights[word] = weights.get(word, 0.0) + modelled * probability
        likeliest = sorted(filter(self._may_offer, weights), key=lambda word: (-weights[word], word))[:_FOLLOWERS]
        return {word: _BETWEEN_WORDS[_LETTER] * weights[word] for word in likeliest}

    def _may_offer(self, word: str, head: str = "") -> bool:
        return word in self._own_words or word[len(head) :] not in self._vocabulary.barred

    def _write(self, suggestion: str) -> str:
        return " ".join(map(self._alphabet.write, suggestion.split()))

    def _mixture(self, prefix: str, previous: str) -> tuple[float, float, dict[str, float]]:
        """The shares of the vocabulary and of the word model, and the weights of the lists' words with this prefix."""
        listed = defaultdict[str, float](float)

        def take(counts: Mapping[str, float], share: float) -> float:
            total = sum(counts.values())
            for word, count in counts.items():
                if word.startswith(prefix):
                    listed[word] += share * count / total
            return share if total else 0.0

        own_words, own_pairs = _OWN_BESIDE_MODEL if self._context else (_OWN_WORDS, _OWN_PAIRS)
        pairs, left = self._own_pairs.get(previous, Counter()), 1.0
        left -= take(pairs, _share(pairs, *own_pairs))
        left -= take(self._own_words, left * _share(self._own_words, *own_words))
        modelled = left * _MODEL if self._context else 0.0
        left -= modelled
        left -= take(self._after.get(previous, {}), left * (_AFTER if previous else _OPENERS))
        left -= take(self._common, left * _COMMON)
        return left, modelled, dict(listed)

    def _in_context(self, weights: Mapping[str, float], sentence: list[str]) -> Mapping[str, float]:
        """A table of weights, with punctuation as likely as the word model finds an end here."""
        if not (self._context and sentence and (weights is _AFTER_WORD or weights is _BETWEEN_WORDS)):
            return weights
        factor = float(np.clip(self._context.ending(sentence) / _USUAL_ENDING, *_ENDING_FACTORS))
        return {kind: weight * factor if kind in CLOSING else weight for kind, weight in weights.items()}

    def _signs(self, weights: Mapping[str, float], question: bool) -> dict[str, float]:
        """A table of weights as probabilities of the layout's other characters, and of ``_LETTER`` for all letters."""
        if question and "." in weights:
            weights = {**weights, ".": weights["?"], "?": weights["."]}
        kinds = {
            character: role if role in weights else _DIGIT if character.isdigit() else _OTHER
            for character, role in ((c, self._roles.get(c, c)) for c in self._characters)
            if not in_word(character)
        } | {_LETTER: _LETTER}
        sizes = Counter(kinds.values())
        signs = {character: weights.get(kind, 0.0) / sizes[kind] for character, kind in kinds.items()}
        if weights is _AT_START:
            signs |= dict.fromkeys(signs.keys() & set(".?!,;:"), 0.0)
        total = sum(signs.values()) or 1.0
        return {character: weight / total for character, weight in signs.items()}

    def _follow_lexicon(self) -> None:
        if self._revision == self._lexicon.revision:
            return
        self._revision, self._own_words, self._own_pairs = self._lexicon.revision, Counter(), {}
        folded = {word: self._fold(word) for word in self._lexicon.words}
        for word, count in self._lexicon.words.items():
            if folded[word]:
                self._own_words[folded[word]] += count
        for pair, count in self._lexicon.pairs.items():
            first, _, second = pair.partition(" ")
            if folded.get(second) and (not first or folded.get(first)):
                self._own_pairs.setdefault(folded.get(first, ""), Counter())[folded[second]] += count

    def _fold(self, word: str) -> str:
        return self._alphabet.fold(self._alphabet.lower(word))

    def _ranked(self, words: str) -> dict[str, float]:
        """Zipf's law, with the first word of a list given extra weight."""
        folded = filter(None, map(self._fold, words.split()))
        return {word: 1 / (rank + 2) if rank else 1.0 for rank, word in enumerate(folded)}


def _saving(letters_left: Any) -> Any:
    """Selections saved by offering a word now.

    A suggestion types the letters left and a space, for one selection. The saving grows more slowly than their number,
    since a long word that is left out now is likely to be offered a letter or two later.
    """
    return letters_left**0.4


def _share(counts: Counter[str], most: float, half: float) -> float:
    return most * counts.total() / (counts.total() + half)


def _situation(before: str) -> Mapping[str, float]:
    """The weights for what follows ``before`` when no word is under way."""
    last = before[-1:]
    if last.isdigit():
        return _AFTER_DIGIT
    if last in ("", " ") or last in _OPENING:
        return _BETWEEN_WORDS if last == " " and before.rstrip()[-1:].isalnum() else _AT_START
    if before[-2:-1].isdigit() and last in ".,:/-":
        return _INSIDE_NUMBER
    return _AFTER_STOP if last in ".?!,;:)%" else _AFTER_SIGN
