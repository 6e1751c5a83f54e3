"""What to offer in the next trial: suggestions, phrases, and for every key a prior and the cost of a mistake."""

import copy
import re
import typing
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from speller.errors import SpellerError
from speller.events import KeyPrior
from speller.language.belief import KeyRoutes, TextBelief
from speller.language.choice import TRIGRAM, Choice, choose_model, needs_model
from speller.language.editor import Editor, unseen, word_start
from speller.language.lexicon import Lexicon
from speller.language.model import LanguageModel, Prediction
from speller.language.ngram import load_word_model
from speller.language.remote import RemoteModel, Request
from speller.language.stakes import stakes
from speller.language.suggestions import ReadingHabit, placed
from speller.paradigm.layout import MAIN, Layout
from speller.paradigm.protocol import Protocol
from speller.paradigm.steps import is_step, routes

FLOOR = 0.02  # the share of the prior that is spread evenly, so that every key stays within reach
_LEAST = 0.005  # the same for the belief, so that evidence for any key can be kept
STOPS = (".", "?", "!", "؟", "۔")
_USUAL = {"backspace": 0.008, "undo": 0.004, "delete_word": 0.002, "speak": 0.003, "page": 0.003}
_AFTER_OWN_SPACE = 0.1  # scales the chance of punctuation or Speak after a space that the participant has typed
_DELETING_ON = {"backspace": 0.4, "delete_word": 0.1}  # after a correction that led to a text never seen before
_TURNING_BACK = 0.001  # nobody turns a page in order to turn back, or for a key that the first page has too
# How a wrong selection is taken back: one that added a character, and any other.
_AFTER_CHARACTER = {"backspace": 0.8, "undo": 0.15, "delete_word": 0.05}
_AFTER_OTHER = {"undo": 0.85, "backspace": 0.08, "delete_word": 0.07}
_RECALLED = 64  # predictions that are kept
_EXPECTED_KEYS, _LEAST_EXPECTED = 10, 0.01  # outcomes that a remote model works on ahead, and their least prior


class TextModel(typing.Protocol):
    """All that the predictor asks of a language model, which may answer from another process."""

    def predict(self, text: str, n: int, passed: Mapping[str, float]) -> Prediction:
        """Up to ``n`` words for the end of the whole ``text``, and the next character. ``passed`` were not taken."""


def predictor_for(protocol: Protocol, lexicon: Lexicon) -> "Predictor":
    """A predictor that waits for its model, and so always gives the same offers. A missing model is an error."""
    choice = choose_model(protocol)
    if choice.problem:
        raise SpellerError(choice.problem)
    return _predictor(protocol, lexicon, _load(protocol.layout, choice, lexicon) if needs_model(protocol) else None)


def session_predictor(
    protocol: Protocol, lexicon: Lexicon, warn: Callable[[str], object], *, live: bool
) -> "Predictor":
    """A predictor that does without a neural model that fails, and tells ``warn``. Close it after use.

    In a ``live`` session, that model runs in a process of its own.
    """
    choice, layout = choose_model(protocol), protocol.layout
    if not (choice.neural or choice.problem):
        return predictor_for(protocol, lexicon)
    fallback = _load(layout, Choice(TRIGRAM), lexicon)
    if choice.neural and live:
        return _predictor(protocol, lexicon, RemoteModel(partial(_load, layout, choice), lexicon, fallback, warn))
    try:
        return predictor_for(protocol, lexicon)
    except SpellerError as error:
        warn(f"Spelling goes on without the neural model. {error}")
        return _predictor(protocol, lexicon, fallback)


def _load(layout: Layout, choice: Choice, lexicon: Lexicon) -> LanguageModel:
    attached = "".join(mark for mark in layout.closing if mark not in layout.space_before)
    ngram = load_word_model(layout.language, choice.ngram)
    return LanguageModel(layout.language, layout.characters(), lexicon, ngram, choice.neural, attached)


def _predictor(protocol: Protocol, lexicon: Lexicon, model: TextModel | None) -> "Predictor":
    return Predictor(protocol.layout, lexicon, model, prior=protocol.uses_prior, suggestions=protocol.suggests)


class Predictor:
    """Makes offers from the text on the screen, and learns what the participant has said."""

    def __init__(
        self, layout: Layout, lexicon: Lexicon, model: TextModel | None, *, prior: bool, suggestions: bool
    ) -> None:
        self._layout, self._lexicon, self._model = layout, lexicon, model
        self._prior, self._suggestions = prior, suggestions
        self._characters = layout.characters()
        self._stops = (*STOPS, ";") if layout.language == "el" else STOPS
        self._belief, self._routes = TextBelief(), KeyRoutes()
        self._stepped = False  # the last selection was a group, or Back
        # By text and number of keys, the latest last: the prediction, and the suggestion on each key.
        self._predictions: dict[tuple[str, int], tuple[Prediction, dict[str, str]]] = {}
        self._suggested: dict[str, str] = {}  # on each key, when suggestions were last on the screen
        self._reading = ReadingHabit()
        self._shown = ""  # at the last offer
        self._learned = ""

    def get_ready(self, editor: Editor, idle: Callable[[], object]) -> None:
        """Give a model in another process some time to load, and the text so far. ``idle`` may raise to stop."""
        if isinstance(self._model, RemoteModel):
            self._model.wait_until_loaded(idle)
            self._model.expect([self._request(editor)])

    def close(self) -> None:
        """End the model's process, if it has one."""
        if isinstance(self._model, RemoteModel):
            self._model.close()

    def offer(self, editor: Editor) -> KeyPrior:
        """For the trial that follows."""
        prediction, suggested = self._predict(editor)
        words = suggested | self._phrases(editor.page)
        symbols = self._layout.grid(editor.page, words).symbols
        resting = editor.asleep or editor.pending or self._layout.key(editor.last).action == "speak"
        expected = not resting and editor.text.rstrip()[-1:] not in ("", *self._stops)
        self._routes.next = routes(self._layout, editor.page, editor.group)
        if not (self._prior and self._model) or editor.asleep:
            prior = self._independent_prior(editor, dict.fromkeys(symbols, 1.0)) if self._layout.steps == 2 else {}
        elif editor.pending:
            confirming = {key: 1.0 if key == editor.pending else 1 / len(symbols) for key in symbols}
            prior = self._independent_prior(editor, confirming)
        else:
            self._follow(editor, self._weights(symbols, editor, prediction, words), words)
            prior = self._belief.prior()
        if not prior:
            self._belief.forget()
        self._shown = editor.shown
        is_under_way = expected or (editor.group is not None and not editor.asleep)
        self._work_ahead(editor, prior or dict.fromkeys(suggested, 1.0), words)
        prior = self._routes.for_symbols(_with_floor(prior))
        return KeyPrior(prior, is_under_way, stakes(editor, symbols, self._routes.next), words=words)

    def selected(self, trial: int, symbol: str | None) -> None:
        """The trial of the last offer has ended."""
        keys, self._stepped = self._routes.close(trial, symbol), is_step(self._layout, symbol)
        if self._stepped:
            self._belief.selected(trial, None, keys)
        elif symbol and self._layout.key(symbol).action == "speak":
            self._belief.forget()  # what was said cannot be taken back
        else:
            self._belief.selected(trial, symbol)

    def weigh(self, likelihoods: Mapping[int, Mapping[str, float]]) -> dict[str, float]:
        """Take what the decoder now makes of recent trials. Returns the last offer's new prior, if it has one."""
        self._belief.weigh(self._routes.for_keys(likelihoods))
        return self._routes.for_symbols(_with_floor(self._belief.prior()))

    def learn(self, text: str, *, finished: bool) -> str:
        """Learn the sentences that the participant has moved on from, or with ``finished`` all. Returns the new."""
        earlier = re.match(rf".*[{''.join(self._stops)}](?= \w+ )", text)
        accepted = text if finished else earlier[0] if earlier else ""
        if new := unseen(accepted, self._learned):
            self._lexicon.learn(new)
            self._predictions.clear()
        self._learned = accepted if new or not text else self._learned
        return new

    def pass_over(self, text: str) -> None:
        """Do not learn ``text``: a resumed session has done so."""
        self._learned = text

    def _independent_prior(self, editor: Editor, weights: dict[str, float]) -> dict[str, float]:
        """The keys' prior where earlier keys say nothing of the next. The steps towards this one still count."""
        if not self._stepped and editor.group is None:
            self._belief.forget()
        if self._layout.steps == 1:
            return weights
        self._belief.show(editor.page, _with_floor(weights, 0.0), {})
        return self._belief.prior()

    def _suggestion_keys(self, editor: Editor) -> list[str]:
        return self._layout.find("suggestion", editor.page) if self._suggestions else []

    def _predict(self, editor: Editor) -> tuple[Prediction, dict[str, str]]:
        """A text keeps its suggestions for a while, so that a correction leads back to the same screen."""
        if self._model is None:
            return Prediction({}, {}), {}
        request, keys = self._request(editor), self._suggestion_keys(editor)
        if (request.text, request.n) not in self._predictions:
            self._note_reading(editor, request.text)
            prediction = self._model.predict(*request)
            self._predictions[request.text, request.n] = prediction, placed(prediction.words, keys, self._suggested)
            self._predictions = dict(list(self._predictions.items())[-_RECALLED:])
        prediction, suggested = self._predictions[request.text, request.n]
        suggested = placed(prediction.words, keys, suggested)  # another page may have other keys
        self._suggested = suggested if keys else self._suggested
        return prediction, suggested

    def _request(self, editor: Editor) -> Request:
        """All messages, and the suggestions that fit but were not taken when the text was shorter."""
        text = editor.written.removesuffix(editor.text) + editor.shown
        passed, start = dict[str, float](), word_start(text)
        for offer in self._offers_on_way_to(text):
            for suggestion in (whole[start:] for whole in offer if whole.startswith(text)):
                passed[suggestion] = passed.get(suggestion, 1.0) * self._reading.overlooks
        return Request(text, len(self._suggestion_keys(editor)), passed)

    def _offers_on_way_to(self, text: str, since: int = 0) -> Iterator[list[str]]:
        """For each offer at a start of ``text`` that is ``since`` long or longer, the texts that it would have made."""
        for (old, _), (prediction, _) in self._predictions.items():
            if len(old) >= since and text.startswith(old):
                yield [old[: word_start(old)] + suggestion for suggestion in prediction.words]

    def _note_reading(self, editor: Editor, text: str) -> None:
        """Once a word is finished, count the offers that had it."""
        action = self._layout.key(editor.last).action
        if action == "suggestion" or (action == "type" and text.endswith(" ") and not self._shown.endswith(" ")):
            start = len(text) - len(editor.shown) + word_start(self._shown)
            offers = self._offers_on_way_to(text, since=start)
            chances = sum(any(text.startswith(f"{whole} ") for whole in offer) for offer in offers)
            self._reading.note(chances, was_taken=action == "suggestion")

    def _work_ahead(self, editor: Editor, prior: Mapping[str, float], words: Mapping[str, str]) -> None:
        """A model in another process is idle during a trial, so it is told the likeliest outcomes."""
        if not isinstance(self._model, RemoteModel):
            return
        requests = []
        for key in sorted(prior, key=lambda key: -prior[key])[:_EXPECTED_KEYS]:
            outcome = copy.deepcopy(editor, {id(editor.layout): editor.layout})
            outcome.press(key, 0, words.get(key, ""))
            request = self._request(outcome)
            if prior[key] >= _LEAST_EXPECTED and (request.text, request.n) not in self._predictions:
                requests.append(request)
        self._model.expect(requests)

    def _phrases(self, page: str) -> dict[str, str]:
        keys = self._layout.find("phrase", page)
        fixed = {symbol: text for symbol in keys if (text := self._layout.key(symbol).text)}
        learned = self._lexicon.phrases(len(keys))
        if self._layout.space_before:  # some may have been learned without it
            learned = list(dict.fromkeys(map(self._layout.punctuated, learned)))
        own = (phrase for phrase in learned if phrase not in fixed.values())
        return fixed | dict(zip((symbol for symbol in keys if symbol not in fixed), own, strict=False))

    def _weights(
        self, symbols: tuple[str, ...], editor: Editor, prediction: Prediction, words: dict[str, str]
    ) -> dict[str, float]:
        """Each key's probability if the text so far is right."""
        layout, weights = self._layout, dict.fromkeys(symbols, 0.0)
        here = {layout.types(symbol): symbol for symbol in layout.find("type", editor.page)}
        if not here:  # a page of phrases, of which the language model knows nothing
            return _with_floor(weights)
        doors = {page: layout.way(editor.page, page) for page in layout.all_pages}
        just_turned = layout.key(editor.last).action == "page" and editor.page != MAIN
        characters, typed = dict(prediction.characters), len(editor.shown) - word_start(editor.shown)
        for suggestion, probability in prediction.words.items():
            if (following := f"{suggestion} "[typed : typed + 1]) in characters:
                characters[following] += self._reading.overlooks * probability
        closes = _AFTER_OWN_SPACE if editor.text.endswith(" ") else 1.0
        for character, probability in characters.items():
            weight = probability * (closes if character in layout.closing else 1.0)
            if character in here:
                was_in_reach = just_turned and self._characters[character][0] == MAIN
                weights[here[character]] += weight * (_TURNING_BACK if was_in_reach else 1)
            elif door := doors[self._characters[character][0]]:
                weights[door] += weight * (_TURNING_BACK if just_turned else 1)
        scale = sum(weights.values()) + (1 - self._reading.overlooks) * sum(prediction.words.values())
        for symbol in symbols:
            action = layout.key(symbol).action
            weights[symbol] += scale * _USUAL.get(action, 0.0)
            if action == "suggestion":
                weights[symbol] += (1 - self._reading.overlooks) * prediction.words[words[symbol]]
            elif action == "speak" and layout.key(editor.last).action != "speak":
                weights[symbol] += scale * closes * prediction.ending / (1 - prediction.ending)
        return _with_floor(weights, _LEAST)

    def _follow(self, editor: Editor, weights: dict[str, float], words: dict[str, str]) -> None:
        """Show the belief the present screen."""
        screen = editor.shown, editor.page, tuple(words.items())
        if self._belief.show(screen, weights, self._correction_keys(editor)):
            return
        if editor.shown and self._layout.key(editor.last).action in _DELETING_ON:
            deleting = self._by_action(_DELETING_ON, editor.page)
            self._belief.forget()
            self._belief.show(screen, {key: weight + deleting.get(key, 0.0) for key, weight in weights.items()}, {})

    def _correction_keys(self, editor: Editor) -> dict[str, float]:
        """The probability of each key if the last selection was wrong."""
        if self._layout.key(editor.last).action == "page":
            ways = dict.fromkeys(self._layout.find("page", editor.page), 1.0)
        else:
            added_one = editor.shown[:-1] == self._shown and editor.shown != self._shown
            ways = self._by_action(_AFTER_CHARACTER if added_one else _AFTER_OTHER, editor.page)
        return {key: share / sum(ways.values()) for key, share in ways.items()}

    def _by_action(self, values: Mapping[str, float], page: str) -> dict[str, float]:
        actions = {symbol: self._layout.key(symbol).action for symbol in self._layout.grid(page).symbols}
        return {symbol: values[action] for symbol, action in actions.items() if action in values}


def _with_floor(weights: Mapping[str, float], floor: float | None = None) -> dict[str, float]:
    """As probabilities, of which the share ``floor`` is spread evenly."""
    total, floor = sum(weights.values()), FLOOR if floor is None else floor
    if not total:
        return dict.fromkeys(weights, 1 / max(len(weights), 1))
    return {key: (1 - floor) * weight / total + floor / len(weights) for key, weight in weights.items()}
