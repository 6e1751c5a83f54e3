"""How likely spaces, digits and punctuation are beside letters, and that the message ends. Set by judgement."""

from collections import Counter
from collections.abc import Iterable, Mapping

from speller.language.lexicon import in_word

STOPS = ".?!"
MESSAGE_END = "\n"
OPENING = "¿¡(«“„$@"
_ROLES = {"؟": "?", "،": ",", "۔": "."}  # other scripts' punctuation, by the mark that does the same

# Relative weights of what comes next. The first three are shared by all characters of their kind.
LETTER, _DIGIT, _OTHER = "letter", "digit", "other"
_AT_START = {LETTER: 0.975, _DIGIT: 0.015, _OTHER: 0.002, " ": 0.001, "¿": 0.12, "¡": 0.02}
_BETWEEN_WORDS = {LETTER: 0.985, _DIGIT: 0.01, _OTHER: 0.003, " ": 0.002}
_AFTER_WORD = {_DIGIT: 0.002, _OTHER: 0.007, " ": 0.985, "-": 0.006}
_AFTER_DIGIT = {LETTER: 0.03, _DIGIT: 0.5, _OTHER: 0.02, " ": 0.3, ".": 0.06, "?": 0.01, ",": 0.02, ":": 0.03}
_AFTER_STOP = {LETTER: 0.1, _DIGIT: 0.01, _OTHER: 0.01, " ": 0.88}
_AFTER_SIGN = {LETTER: 0.7, _DIGIT: 0.15, _OTHER: 0.01, " ": 0.14}
_INSIDE_NUMBER = {LETTER: 0.04, _DIGIT: 0.55, _OTHER: 0.01, " ": 0.4}

_STATEMENT, _QUESTION = {".": 0.82, "?": 0.11, "!": 0.07}, {".": 0.11, "?": 0.85, "!": 0.04}  # how each ends
_COMMA, _SUREST_ENDING = 0.03, 0.95  # the probability of a comma after a word, and that of an end at most
_ENDS_AFTER_STOP, _ENDS_AFTER_OTHER = 0.8, 0.03  # the probability that the message ends there
_USUALLY_PUNCTUATED, _HABIT_WEIGHT, _RECENT_SENTENCES = 0.5, 1.5, 30


def usual_marks(ending: float, *, is_question: bool) -> dict[str, float]:
    """The probability of each mark after a word, where ``ending`` is that of the sentence ending there."""
    stops = _QUESTION if is_question else _STATEMENT
    return {stop: ending * share for stop, share in stops.items()} | {",": _COMMA * (1 - ending), MESSAGE_END: 0.0}


class Signs:
    """The characters of a layout that are no letters."""

    def __init__(self, language: str, characters: Iterable[str]) -> None:
        roles = _ROLES | ({";": "?"} if language == "el" else {})
        self._roles = {character: roles.get(character, character) for character in characters if not in_word(character)}
        self._stops = (*STOPS, *(character for character, role in roles.items() if role in STOPS))
        self._punctuates = _USUALLY_PUNCTUATED

    def follow_habit(self, sentences: Iterable[str]) -> None:
        """Learn from the participant's ``sentences``, the latest last, how often they end one with a stop."""
        stopped = [sentence.endswith(self._stops) for sentence in list(sentences)[-_RECENT_SENTENCES:]]
        self._punctuates = (sum(stopped) + _HABIT_WEIGHT * _USUALLY_PUNCTUATED) / (len(stopped) + _HABIT_WEIGHT)

    def as_typed(self, marks: Mapping[str, float]) -> dict[str, float]:
        """The marks of written text as this participant would type them, who may end a message with no stop."""
        stops = sum(marks[stop] for stop in STOPS)
        ending = min(stops + marks[MESSAGE_END], _SUREST_ENDING)
        typed = {stop: self._punctuates * ending * marks[stop] / stops for stop in STOPS}
        return typed | {",": self._punctuates * marks[","], MESSAGE_END: (1 - self._punctuates) * ending}

    def after_word(self, marks: Mapping[str, float], *, spaced: bool) -> dict[str, float]:
        """The probability of each sign, of LETTER and of MESSAGE_END after a word, or after a word and a space."""
        going_on = 1 - sum(marks.values())
        usual = _BETWEEN_WORDS if spaced else _AFTER_WORD
        return self._shared({kind: going_on * weight for kind, weight in usual.items()} | dict(marks))

    def elsewhere(self, message: str) -> dict[str, float]:
        """The same at the end of a ``message`` whose last character but for spaces is not a letter."""
        weights = _situation(message)
        ends = _ENDS_AFTER_STOP if message.rstrip().endswith(self._stops) else _ENDS_AFTER_OTHER
        ends *= _INSIDE_NUMBER[" "] if weights is _INSIDE_NUMBER else bool(message.strip())
        if weights is _AT_START:
            weights = {**weights, **dict.fromkeys(".?!,;:", 0.0)}
        return self._shared({**weights, MESSAGE_END: ends / (1 - ends) * sum(weights.values())})

    def _shared(self, weights: Mapping[str, float]) -> dict[str, float]:
        """A table of weights as probabilities. The characters of one kind share its weight."""
        kinds = {
            character: role if role in weights else _DIGIT if character.isdigit() else _OTHER
            for character, role in self._roles.items()
        } | {LETTER: LETTER, MESSAGE_END: MESSAGE_END}
        sizes = Counter(kinds.values())
        signs = {character: weights.get(kind, 0.0) / sizes[kind] for character, kind in kinds.items()}
        total = sum(signs.values()) or 1.0
        return {character: weight / total for character, weight in signs.items()}


def _situation(message: str) -> Mapping[str, float]:
    last = message[-1:]
    if last.isdigit():
        return _AFTER_DIGIT
    if last in ("", " ") or last in OPENING:
        return _AT_START
    if message[-2:-1].isdigit() and last in ".,:/-":
        return _INSIDE_NUMBER
    return _AFTER_STOP if last in ".?!,;:)%" else _AFTER_SIGN
