"""What the participant will write next: whole words and single characters.

The intended word comes from a mixture of a neural model, a word n-gram, wordfreq's words, a character n-gram, words
common in talk, and the participant's own words and pairs. The letters typed so far condition it. Most weights are set
by judgement, and a few were tuned on the English messages that docs/language.md measures with.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from speller.arrays import FloatArray
from speller.language.lexicon import MAX_WORD_LENGTH, Lexicon, in_word, last_sentence, split_words
from speller.language.ngram import WordModel
from speller.language.signs import LETTER, MESSAGE_END, OPENING, Signs, usual_marks
from speller.language.suggestions import choose_suggestions, saving
from speller.language.talk import is_profane, sentences_in
from speller.language.vocabulary import END, Context, load_vocabulary

if TYPE_CHECKING:
    from speller.language.neural import NeuralModel

_UNKNOWN = 0.05  # the character n-gram's share beside wordfreq's
_COMMON, _OPENERS, _AFTER, _JOINED = 0.12, 0.55, 0.4, 0.6  # shares of the lists for talk
_OWN_WORDS, _OWN_PAIRS = (0.35, 80), (0.6, 2)  # (s, k): after n uses, the share is s n / (n + k)
_OWN_BESIDE_NGRAM = (0.1, 200), (0.3, 5)  # the same, where a model already knows the usual pairs
_OWN_BESIDE_NEURAL = (0.05, 200), (0.2, 6)
_TALK_PAIRS, _TALK_TRIPLES = (0.12, 2), (0.8, 28)  # the same for the sentences of everyday talk
_NEURAL = 0.88  # the neural model's share of what the participant's own words leave
_NGRAM = 0.9  # the word n-gram's share of what is left then
_USUAL_ENDING, _ENDINGS = 0.07, (0.003, 0.8)  # that a sentence ends after a word: with no model, and the n-gram's range
_SHORTER = 2.2  # multiplies the odds of that, since messages are shorter than the sentences of other text
_FOLLOWERS = 3  # words that are tried after each suggestion
_LONGEST_PHRASE = 14  # characters in a suggestion of several words, so that its type stays large
_LEAST_SAVING = 0.015  # selections that a suggestion must be expected to save, to be worth reading
_FURTHER_WORD = 1.5  # selections that a suggestion saves by each word after its first
_WORTH_A_PASS = 0.08  # the probability of a word or phrase, from which the neural model is asked what follows it
_SHORTEST_ROOT = 5  # letters; shorter profanity begins too many harmless words
_CONTEXT = 400  # characters of the message, for all but the neural model


@dataclass(frozen=True)
class Prediction:
    """If the message goes on, the probabilities of both tables together sum to 1."""

    words: dict[str, float]  # that each is the longest that fits what is intended; the most useful first
    characters: dict[str, float]  # that each comes next and the intended word is none of ``words``
    ending: float = 0.0  # the probability that the message ends here instead


@dataclass(frozen=True)
class _Place:
    """Where in the text a word is to be predicted."""

    before: str  # all text before the word
    sentence: tuple[str, ...]  # the folded words before it in its sentence
    prefix: str  # its folded letters so far
    is_question: bool


class _Mixture(NamedTuple):
    """The share of each source of words, and the weights of the words that come from lists."""

    frequencies: float
    ngram: float
    neural: float
    listed: dict[str, float]


def _unfinished(text: str) -> str:
    """The letters and apostrophes at the end of ``text``: what a suggested word replaces."""
    return "".join(takewhile(in_word, reversed(text)))[::-1]


class LanguageModel:
    """Predicts text in the ``characters`` that a layout types. It follows ``lexicon`` as that learns.

    ``neural`` is a neural model's folder. A suggestion may end in one of the ``attached`` marks.
    """

    def __init__(
        self,
        language: str,
        characters: Iterable[str],
        lexicon: Lexicon,
        ngram: WordModel | None = None,
        neural: Path | None = None,
        attached: str = "",
    ) -> None:
        self._characters = list(dict.fromkeys(characters))
        self._vocabulary = load_vocabulary(language, frozenset(self._characters), ngram)
        self._signs, self._attached = Signs(language, self._characters), set(attached) & set(self._characters)
        self._context = Context(self._vocabulary, ngram) if ngram else None
        self.neural: NeuralModel | None = None
        if neural:
            from speller.language.neural import NeuralModel as Neural  # which needs the extra

            self.neural = Neural(neural, self._vocabulary)
        self._alphabet, talk = self._vocabulary.alphabet, self._vocabulary.talk
        self._common, self._questions = self._ranked(talk.common), self._ranked(talk.questions)
        self._after = {word: self._ranked(then) for words, then in talk.after.items() for word in self._ranked(words)}
        self._after[""] = self._ranked(talk.openers)
        self._in_talk = defaultdict[tuple[str, ...], Counter[str]](Counter)  # the words after one word, or two
        for sentence in sentences_in(language):
            words = ["", "", *map(self._fold, split_words(sentence))]
            for first, second, word in zip(words, words[1:], words[2:], strict=False):
                for history in ((second,), (first, second)) if word else ():
                    self._in_talk[history][word] += 1
        self._lexicon, self._revision = lexicon, -1
        self._own_words: Counter[str] = Counter()
        self._own_pairs: dict[str, Counter[str]] = {}

    def predict(self, text: str, n: int, passed: Mapping[str, float] | None = None) -> Prediction:
        """Up to ``n`` words for the end of ``text``, which has a line for each message, and the next character.

        ``passed`` has the suggestions that were offered for this word and not taken, each with the factor by which
        that makes it less likely. No word is offered straight after a digit or a closing punctuation mark.
        """
        self._follow_lexicon()
        message = text[-_CONTEXT:].rpartition("\n")[2]
        typed = _unfinished(message)
        before = message[: len(message) - len(typed)]
        sentence = tuple(self._fold(word) for word in split_words(last_sentence(before)))
        is_question = "¿" in last_sentence(before) or (bool(sentence) and sentence[0] in self._questions)
        prefix = self._alphabet.lower(typed).lstrip("'")
        place = _Place(text[: len(text) - len(typed)], sentence, prefix, is_question)
        if typed[:1] == "'" or before[-1:].isdigit() or not (prefix or before[-1:] in " " + OPENING):
            n = 0
        factors = {self._in_parts(suggestion): factor for suggestion, factor in (passed or {}).items()}
        words, letters = self._continue(place, n, factors)
        ending, going_on = letters.pop(END), sum(words.values()) + sum(letters.values())
        if prefix:
            is_likely = ending > _WORTH_A_PASS * (ending + going_on)
            marks = self._marks(place, [prefix], self.neural.marks(text) if self.neural and is_likely else None)
            scale, signs = 1.0, self._signs.after_word(marks, spaced=False)
        else:
            if before.endswith(" ") and before.rstrip()[-1:].isalnum():
                marks = self._marks(place, [], self.neural.marks(text) if self.neural else None)
                signs = self._signs.after_word(marks, spaced=True)
            else:
                signs = self._signs.elsewhere(before)
            scale, ending = signs.pop(LETTER) / going_on, 1.0
        characters = {character: ending * signs.get(character, 0.0) for character in self._characters}
        for letter, probability in letters.items():
            usual, *others = self._alphabet.forms[letter]
            characters[usual] += scale * probability * (0.8 if others else 1.0)
            for other in others:
                characters[other] += scale * probability * 0.2 / len(others)
        total, ends = scale * sum(words.values()) + sum(characters.values()), ending * signs[MESSAGE_END]
        return Prediction(
            {self._write(word): scale * probability / total for word, probability in words.items()},
            {character: probability / total for character, probability in characters.items()},
            ends / (ends + total),
        )

    def _continue(self, place: _Place, n: int, passed: dict[str, float]) -> tuple[dict[str, float], dict[str, float]]:
        """The weights of the words to offer, and of each next letter, or END, in all other words."""
        vocabulary, prefix = self._vocabulary, place.prefix
        head, weights, listed, unknown = self._word_weights(place)
        stem = prefix[len(head) :]
        span = vocabulary.span(stem)
        for length, letter in enumerate(stem[:MAX_WORD_LENGTH]):
            unknown *= max(vocabulary.next_letter(stem[:length]).get(letter, 0.0), 1e-6)

        # Candidates move from the array into ``listed``, so that each word's weight is in one place.
        passed_words = {word for word in passed if " " not in word}
        gains = weights[span] * saving(vocabulary.lengths[span] - len(stem))
        count = min(len(gains), 3 * n + len(passed)) if n > 0 else 0
        best = np.argpartition(-gains, count - 1)[:count] + span.start if count else []
        for word in {*listed, *passed_words, *(head + vocabulary.words[i] for i in best), prefix} - {""}:
            if word.startswith(prefix):
                weight = listed.get(word, 0.0)
                if (index := vocabulary.index(word[len(head) :])) is not None:
                    weight, weights[index] = weight + float(weights[index]), 0.0
                listed[word] = weight * passed.get(word, 1.0)
        listed = dict(sorted(listed.items()))
        total = unknown + float(weights[span].sum()) + sum(listed.values())
        offerable = {word: weight / total for word, weight in listed.items() if weight and self._may_offer(word, head)}
        words = {words: total * share for words, share in self._choose(place, offerable, n, passed).items()}
        for suggestion, weight in words.items():
            first = suggestion.partition(" ")[0]
            listed[first] = max(0.0, listed[first] - weight)

        letters = {letter: unknown * p for letter, p in vocabulary.next_letter(stem).items()}
        for letter in self._alphabet.forms:
            letters[letter] += float(weights[vocabulary.span(stem + letter)].sum())
        for word, weight in listed.items():
            letters[(word + END)[len(prefix)]] += weight
        return words, letters

    def _word_weights(self, place: _Place) -> tuple[str, FloatArray, dict[str, float], float]:
        """The head of the word, the weights of the vocabulary's words after it and of others, and the unknown ones'.

        In "l'eau" the head is "l'", and wordfreq knows the rest as a word of its own. Most words have no head.
        """
        vocabulary, prefix = self._vocabulary, place.prefix
        share, ngram, neural, listed = self._mixture(prefix, place.sentence, with_neural=bool(self.neural))
        found = self.neural.words(place.before, prefix) if self.neural else None
        for word, probability in found.others.items() if found else ():
            listed[word] = listed.get(word, 0.0) + neural * probability

        head = prefix[: prefix.find("'") + 1]
        if head and (index := vocabulary.index(head)) is not None:
            share = (share + ngram + neural / 2) * float(vocabulary.probabilities[index])
            if usual := self._after.get(head):
                for word, weight in usual.items():
                    if (head + word).startswith(prefix):
                        joined = share * _JOINED * weight / sum(usual.values())
                        listed[head + word] = listed.get(head + word, 0.0) + joined
                share *= 1 - _JOINED
            return head, vocabulary.after_elision * share * (1 - _UNKNOWN), listed, share * _UNKNOWN
        span, weights = vocabulary.span(prefix), vocabulary.probabilities * share * (1 - _UNKNOWN)
        if self._context:
            weights[span] += ngram * self._context.probabilities(place.sentence, span)
        if found:
            weights[span] += neural * found.listed
        return "", weights, listed, share * _UNKNOWN

    def _choose(self, place: _Place, words: dict[str, float], n: int, passed: dict[str, float]) -> dict[str, float]:
        """The ``n`` suggestions that save the most selections, from the probabilities of single ``words``.

        One of several words saves more for each further word, and takes its probability from its shorter start.
        """
        if n <= 0:
            return {}
        savings = {word: saving(len(word) - len(place.prefix)) for word in words}
        likeliest = sorted(words, key=lambda word: (-words[word] * savings[word], word))[:n]
        least = words[likeliest[-1]] * savings[likeliest[-1]] if len(likeliest) == n else 0.0
        least = max(least, _LEAST_SAVING)
        candidates = {word: words[word] for word in (*likeliest, place.prefix) if word in words}
        savings = {word: savings[word] for word in candidates}
        growing = list(candidates) if self._context or self.neural else []
        while growing := [start for start in growing if candidates[start] * (savings[start] + _FURTHER_WORD) > least]:
            starts, growing = {start: candidates[start] for start in growing}, []
            for start, followers in self._followers(place, starts).items():
                for part, probability in followers.items():
                    phrase, is_word = f"{start} {part}", in_word(part[0])
                    weight = (
                        candidates[start] * probability * min(passed.get(phrase, 1.0) / passed.get(start, 1.0), 1.0)
                    )
                    saved = savings[start] + (_FURTHER_WORD if is_word else 1.0)
                    if len(self._write(phrase)) <= _LONGEST_PHRASE and weight * saved > least:
                        candidates[phrase], savings[phrase] = weight, saved
                        growing += [phrase] if is_word and len(phrase) < _LONGEST_PHRASE else []
        return choose_suggestions(candidates, savings, n, _LEAST_SAVING)

    def _followers(self, place: _Place, starts: Mapping[str, float]) -> dict[str, dict[str, float]]:
        """For each start of a suggestion, the likeliest words and marks to come next, with their probabilities."""
        asked = [start for start, probability in starts.items() if probability > _WORTH_A_PASS]
        answers = self.neural.after(place.before, [start.split() for start in asked]) if self.neural else []
        successors, followers = dict(zip(asked, answers, strict=False)), {}
        for start in starts:
            neural_words, neural_marks = successors.get(start, (None, None))
            sentence = [*place.sentence, *start.split()]
            _, ngram, neural, weights = self._mixture("", sentence, with_neural=neural_words is not None)
            if neural_words is not None:
                for index in np.argpartition(-neural_words, _FOLLOWERS)[: _FOLLOWERS + 1]:
                    word = self._vocabulary.words[index]
                    weights[word] = weights.get(word, 0.0) + neural * float(neural_words[index])
            for word, probability in self._context.followers(sentence, 2 * _FOLLOWERS).items() if self._context else ():
                weights[word] = weights.get(word, 0.0) + ngram * probability
            likeliest = sorted(filter(self._may_offer, weights), key=lambda word: (-weights[word], word))[:_FOLLOWERS]
            marks = self._marks(place, start.split(), neural_marks)
            followers[start] = {word: (1 - sum(marks.values())) * weights[word] for word in likeliest}
            followers[start] |= {mark: marks[mark] for mark in marks if mark in self._attached}
        return followers

    def _marks(self, place: _Place, words: list[str], neural: Mapping[str, float] | None) -> dict[str, float]:
        """The probability of each mark, and of the message's end, after ``words`` have been written at ``place``."""
        sentence = [*place.sentence, *words]
        ending = self._context.ending(sentence) if self._context else _USUAL_ENDING
        ending = float(np.clip(_SHORTER * ending / (_SHORTER * ending + 1 - ending), *_ENDINGS))
        marks = usual_marks(ending, is_question=place.is_question)
        if neural:
            marks = {mark: _NEURAL * neural[mark] + (1 - _NEURAL) * usual for mark, usual in marks.items()}
        return self._signs.as_typed(marks)

    def _may_offer(self, word: str, head: str = "") -> bool:
        """A word that only the neural model knows is also barred if it is made from a profane one."""
        vocabulary, stem = self._vocabulary, word[len(head) :]
        if word in self._own_words:
            return True
        if vocabulary.index(stem) is not None:
            return stem not in vocabulary.barred
        starts = (part[:end] for part in word.split("'") for end in (len(part), *range(_SHORTEST_ROOT, len(part))))
        return word == word.strip("'") and not any(is_profane(start, vocabulary.language) for start in starts)

    def _write(self, suggestion: str) -> str:
        parts = (f" {self._alphabet.write(part)}" if in_word(part[0]) else part for part in suggestion.split())
        return "".join(parts).lstrip()

    def _in_parts(self, written: str) -> str:
        """The opposite of ``_write``."""
        words = written.rstrip("".join(self._attached))
        return " ".join([*map(self._fold, words.split()), *written[len(words) :]])

    def _mixture(self, prefix: str, sentence: Sequence[str], *, with_neural: bool) -> _Mixture:
        """Of the lists' words, only those with this prefix are given."""
        listed, (earlier, previous) = defaultdict[str, float](float), ("", "", *sentence)[-2:]

        def take(counts: Mapping[str, float], share: float) -> float:
            total = sum(counts.values())
            for word, count in counts.items():
                if word.startswith(prefix):
                    listed[word] += share * count / total
            return share if total else 0.0

        own_words, own_pairs = _OWN_BESIDE_NGRAM if self._context else (_OWN_WORDS, _OWN_PAIRS)
        own_words, own_pairs = _OWN_BESIDE_NEURAL if with_neural else (own_words, own_pairs)
        pairs, left = self._own_pairs.get(previous, Counter()), 1.0
        left -= take(pairs, _share(pairs, *own_pairs))
        left -= take(self._own_words, left * _share(self._own_words, *own_words))
        neural = left * _NEURAL if with_neural else 0.0
        left -= neural
        for history, trust in (((earlier, previous), _TALK_TRIPLES), ((previous,), _TALK_PAIRS)):
            if counts := self._in_talk.get(history):
                left -= take(counts, left * _share(counts, *trust))
        ngram = left * _NGRAM if self._context else 0.0
        left -= ngram
        left -= take(self._after.get(previous, {}), left * (_AFTER if previous else _OPENERS))
        left -= take(self._common, left * _COMMON)
        return _Mixture(left, ngram, neural, dict(listed))

    def _follow_lexicon(self) -> None:
        if self._revision == self._lexicon.revision:
            return
        self._revision, self._own_words, self._own_pairs = self._lexicon.revision, Counter(), {}
        self._signs.follow_habit(self._lexicon.sentences)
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


def _share(counts: Counter[str], most: float, half: float) -> float:
    return most * counts.total() / (counts.total() + half)
