"""Words and punctuation from a neural model that predicts tokens.

A word's probability is the product of its tokens' probabilities, and of that of a word ending after them. The first
token of every word comes from one pass. Until a further pass says more, the words that begin with the same tokens share
their probability in proportion to their frequencies. Further passes go to the branches where most is in doubt, which
includes those that lead to words outside the vocabulary.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from speller.arrays import FloatArray, IntArray
from speller.language.lexicon import MAX_WORD_LENGTH, in_word
from speller.language.spellings import Spellings
from speller.language.transformer import Node, Transformer
from speller.language.vocabulary import Vocabulary

_NEW_MESSAGE = "\n- "  # the model reads the messages as a list
# Once the text is _KEPT + _STRIDE characters long, its start is dropped in strides, so that it is seldom read anew.
_KEPT, _STRIDE = 100, 400
_MOST_TOKENS = 400  # of the primer, and of the text, so that both fit into the cache
_SURELY_FITS = 50  # characters, in any script
_RECALLED_SPELLINGS = 2000

_MOST_PASSES, _BRANCHES_IN_A_PASS = 4, 4
_LEAST_DOUBT = 0.08  # the share of the probability that a branch must put in doubt, to be worth computing
_UNLISTED = 0.03  # the share of a branch that is expected to lead to words outside the vocabulary
_LETTER_CHANCE = 0.1  # that such a word goes on with a given letter


@dataclass(frozen=True)
class Words:
    """The probability that each word comes next, given that a word does."""

    listed: FloatArray  # of the vocabulary's words that start with the prefix
    others: dict[str, float]  # of other words that were found


@dataclass(frozen=True)
class _Branch:
    """The first tokens of a word."""

    node: Node
    letters: str
    probability: float
    depth: int  # its tokens
    spellings: IntArray  # those that begin with these tokens, and with the prefix
    doubt: float = 0.0  # the probability that computing it may move
    unlisted: float = 0.0  # the probability that it is expected to hold for words outside the vocabulary


class NeuralModel:
    """The model in ``folder``. While ``in_a_hurry`` returns True, it makes only the passes that it cannot do without.

    Texts are as the layout types them, with a line for each message. Words are folded, as the vocabulary's are.
    """

    def __init__(self, folder: Path, vocabulary: Vocabulary) -> None:
        self.in_a_hurry: Callable[[], bool] = lambda: False
        self._vocabulary, self._transformer = vocabulary, Transformer(folder)
        self._spellings = Spellings(vocabulary, self._transformer.tokenizer, self._transformer.size)
        self._chosen: dict[tuple[int, int, str], list[int]] = {}  # by the two tokens before a word, and the word
        primer = _NEW_MESSAGE.join([vocabulary.talk.heading, *vocabulary.talk.primer.strip().splitlines()])
        self._primer = self._transformer.beginning.followed_by(self._spellings.encode(primer)[:_MOST_TOKENS])
        self._transformer.next_tokens([self._primer])

    def words(self, before: str, prefix: str) -> Words:
        """The words that start with ``prefix`` and may follow the text ``before``."""
        spellings, start, span = self._spellings, self._read(before), self._vocabulary.span(prefix)
        matching, others = spellings.of_words(span), defaultdict[str, float](float)
        estimates = np.zeros(len(spellings.words))
        any_word = spellings.starts_word(self._transformer.next_tokens([start])[0])
        branches, chosen = list[_Branch](), [_Branch(start, "", 1 / any_word, 0, matching)]
        for _ in range(_MOST_PASSES + 1):
            distributions = self._transformer.next_tokens([branch.node for branch in chosen])
            for branch, tokens in zip(chosen, distributions, strict=True):
                branches += self._divide(branch, tokens, prefix, estimates, others)
            total = estimates.sum() + sum(others.values()) + sum(branch.unlisted for branch in branches)
            branches.sort(key=lambda branch: -branch.doubt)
            chosen = [branch for branch in branches[:_BRANCHES_IN_A_PASS] if branch.doubt > _LEAST_DOUBT * total]
            del branches[: len(chosen)]
            if not chosen or not self._can_afford([branch.node for branch in chosen]):
                break
        return Words(spellings.by_word(estimates)[span], dict(others))

    def after(self, before: str, phrases: Sequence[Sequence[str]]) -> list[tuple[FloatArray, dict[str, float]]]:
        """What follows each phrase of whole words, after the text ``before``. In a hurry, the list may be empty.

        That is each of the vocabulary's words, given that a word follows, and each mark, such as "?" or a new line.
        """
        start, nodes = self._read(before), []
        for phrase in phrases:
            node = start
            for word in phrase:
                node = node.followed_by(self._tokens(node, word))
            nodes.append(node)
        if not self._can_afford(nodes):
            return []
        return [self._spellings.successors(tokens) for tokens in self._transformer.next_tokens(nodes)]

    def marks(self, before: str) -> dict[str, float] | None:
        """The probability of each mark after the text ``before``. In a hurry, it may be None."""
        node = self._read(before)
        return self._spellings.marks(self._transformer.next_tokens([node])[0]) if self._can_afford([node]) else None

    def _can_afford(self, nodes: Sequence[Node]) -> bool:
        return all(map(self._transformer.knows, nodes)) or not self.in_a_hurry()

    def _divide(
        self, branch: _Branch, tokens: FloatArray, prefix: str, estimates: FloatArray, others: dict[str, float]
    ) -> list[_Branch]:
        """Share a branch's probability among its words by the next ``tokens``. Returns its most doubtful branches."""
        spellings, rows, depth = self._spellings, branch.spellings, branch.depth
        tokens = spellings.with_endings(tokens) * branch.probability
        following = spellings.tokens[rows, depth]
        estimates[rows] = tokens[following] * spellings.shares[rows, depth]
        if depth and len(branch.letters) >= len(prefix) and spellings.ending not in following:
            others[branch.letters] += float(tokens[spellings.ending])
        if len(branch.letters) >= MAX_WORD_LENGTH or depth + 1 >= spellings.tokens.shape[1]:
            return []

        guesses = np.bincount(following, estimates[rows] * spellings.doubts[rows, depth], len(tokens))
        unlisted = np.zeros(len(tokens))
        for fitting, missing in spellings.tokens_for(prefix[len(branch.letters) :], starts_word=not depth):
            share = np.where(np.isin(fitting, following), _UNLISTED, 1.0)
            unlisted[fitting] = tokens[fitting] * share * _LETTER_CHANCE**missing
        doubts = (guesses + unlisted)[: spellings.ending]
        return [
            _Branch(
                branch.node.followed_by([token]),
                branch.letters + spellings.letters[token],
                float(tokens[token]),
                depth + 1,
                rows[following == token],
                float(doubts[token]),
                float(unlisted[token]),
            )
            for token in _largest(doubts, 2 * _BRANCHES_IN_A_PASS)
            if spellings.letters[token]
        ]

    def _read(self, text: str) -> Node:
        """The primer, followed by the end of ``text`` as it would usually be written."""
        node = self._primer
        for piece in _pieces(("\n" + _recent(text)).replace("\n", _NEW_MESSAGE)):
            if in_word(piece[0]):
                node = node.followed_by(self._tokens(node, self._vocabulary.alphabet.lower(piece)))
            else:
                node = node.followed_by(self._spellings.encode(piece))
            if node.length > self._primer.length + _MOST_TOKENS:
                return self._read(text[-_SURELY_FITS:])
        return node

    def _tokens(self, node: Node, word: str) -> list[int]:
        """A word in the case that the model finds likeliest after ``node``. Layouts type in one case only."""
        key = node.parent.token if node.parent else -1, node.token, word
        if key not in self._chosen:
            self._chosen[key] = self._spellings.likeliest(word, self._transformer.next_tokens([node])[0])
        self._chosen[key] = self._chosen.pop(key)
        if len(self._chosen) > _RECALLED_SPELLINGS:
            del self._chosen[next(iter(self._chosen))]
        return self._chosen[key]


def _recent(text: str) -> str:
    """The end of ``text``, from the start of a message if one is near, or else of a word."""
    start = max(0, len(text) - _KEPT) // _STRIDE * _STRIDE
    if not start:
        return text
    near = text[start : start + _KEPT // 2]
    return text[start + (near.find("\n") + 1 or near.find(" ") + 1) :]


def _pieces(text: str) -> Iterator[str]:
    """Words, and what stands between them. The space before a word is left out, since its first token has one."""
    for _, characters in groupby(text, in_word):
        if piece := re.sub(r" +(?=\n|\Z)", "", "".join(characters)):
            yield piece


def _largest(values: FloatArray, count: int) -> list[int]:
    """The places of the largest positive values."""
    places = np.flatnonzero(values)
    if len(places) > count:
        places = places[np.argpartition(-values[places], count)[:count]]
    return sorted(map(int, places))
