"""What to offer in the next trial: suggestions, phrases, and a prior probability for every key."""

import re

from speller.events import KeyPrior
from speller.language.editor import Editor, unseen, word_start
from speller.language.lexicon import Lexicon
from speller.language.model import LanguageModel, Prediction
from speller.paradigm.layout import MAIN, Layout

FLOOR = 0.04  # the share of the prior that is spread evenly, so that every key stays within reach
_USUAL = {"backspace": 0.015, "undo": 0.005, "delete_word": 0.003, "speak": 0.003, "page": 0.003}


class Predictor:
    """Makes offers from the text on the screen, and learns what the participant has said."""

    def __init__(self, layout: Layout, lexicon: Lexicon, *, prior: bool, suggestions: bool) -> None:
        self._layout, self._lexicon, self._prior = layout, lexicon, prior
        self._characters = layout.characters()
        self._suggestions = suggestions
        wanted = layout.language and (prior or (suggestions and layout.find("suggestion")))
        self._model = LanguageModel(layout.language, self._characters, lexicon) if wanted else None
        self._learned = ""

    def offer(self, editor: Editor, doubt: float = 0.0) -> KeyPrior:
        """``doubt`` is the probability that the last selection was wrong."""
        keys = self._layout.find("suggestion", editor.page) if self._suggestions else []
        prediction = self._predict(editor.shown, len(keys))
        words = dict(zip(keys, prediction.words, strict=False)) | self._phrases(editor.page)
        resting = editor.asleep or editor.pending or self._layout.key(editor.last).action == "speak"
        expected = not resting and editor.text.rstrip()[-1:] not in ("", ".", "?", "!")
        if not (self._prior and self._model) or editor.asleep:
            return KeyPrior({}, words, expected)
        weights = dict.fromkeys(self._layout.grid(editor.page, words).symbols, 0.0)
        if editor.pending:
            weights |= {symbol: 1.0 if symbol == editor.pending else 1 / len(weights) for symbol in weights}
        else:
            self._weigh(weights, editor, prediction, words, doubt)
        total = sum(weights.values()) or 1.0
        prior = {key: (1 - FLOOR) * weight / total + FLOOR / len(weights) for key, weight in weights.items()}
        return KeyPrior(prior, words, expected)

    def learn(self, text: str, *, finished: bool) -> str:
        """Learn the sentences that the participant has moved on from, or with ``finished`` all. Returns the new."""
        earlier = re.match(r".*[.?!](?= \w+ )", text)
        accepted = text if finished else earlier[0] if earlier else ""
        if new := unseen(accepted, self._learned):
            self._lexicon.learn(new)
        self._learned = accepted if new or not text else self._learned
        return new

    def pass_over(self, text: str) -> None:
        """Do not learn ``text``: a resumed session has done so."""
        self._learned = text

    def _predict(self, text: str, count: int) -> Prediction:
        """Words that were on offer for a shorter start of this word were not wanted."""
        if self._model is None:
            return Prediction({}, {})
        passed: set[str] = set()
        for end in range(word_start(text), len(text))[: 12 if count else 0]:
            passed |= self._model.predict(text[:end], count, passed).words.keys()
        return self._model.predict(text, count, passed)

    def _phrases(self, page: str) -> dict[str, str]:
        keys = self._layout.find("phrase", page)
        fixed = {symbol: text for symbol in keys if (text := self._layout.key(symbol).text)}
        own = (phrase for phrase in self._lexicon.phrases(len(keys)) if phrase not in fixed.values())
        return fixed | dict(zip((symbol for symbol in keys if symbol not in fixed), own, strict=False))

    def _weigh(
        self, weights: dict[str, float], editor: Editor, prediction: Prediction, words: dict[str, str], doubt: float
    ) -> None:
        layout, last = self._layout, self._layout.key(editor.last).action
        here = {layout.types(symbol): symbol for symbol in layout.find("type", editor.page)}
        doors = {layout.key(symbol).page: symbol for symbol in layout.find("page", editor.page)}
        for character, probability in prediction.characters.items():
            if character in here:
                weights[here[character]] += probability
            elif door := doors.get(self._characters[character][0]):
                weights[door] += probability * (0.001 if last == "page" else 1)  # nobody turns a page to turn back
        scale = sum(weights.values()) + sum(prediction.words.values())
        remedy = "backspace" if last == "type" else "page" if last == "page" and editor.page != MAIN else "undo"
        for symbol in weights:
            action = layout.key(symbol).action
            usual = 0.15 if action == "speak" and editor.text[-1:] in (".", "?", "!") else _USUAL.get(action, 0.0)
            weights[symbol] += prediction.words.get(words.get(symbol, ""), 0.0) if action == "suggestion" else 0.0
            weights[symbol] += scale * (usual + (doubt if action == remedy else 0.0))
        if not here:  # a page of phrases, of which the language model knows nothing
            weights |= dict.fromkeys(weights, 1.0)
