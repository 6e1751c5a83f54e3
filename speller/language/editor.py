"""Selections in, text out."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace

from speller.language.lexicon import in_word
from speller.paradigm.layout import CLOSING, MAIN, Action, Layout
from speller.paradigm.steps import group_of, is_step

UNDO_DEPTH = 50  # changes


@dataclass(frozen=True)
class _Draft:
    shown: str = ""
    spaced: bool = False  # it ends in a space that the editor put there
    cleared: str = ""  # earlier messages, a line each
    said: str = ""  # the message that was spoken, until anything else is written

    @property
    def text(self) -> str:
        return self.shown[:-1] if self.spaced else self.shown

    @property
    def written(self) -> str:
        return self.cleared + self.text


class Editor:
    """The participant's text, and the state of the keys. With ``literal``, as in copy spelling, every key types."""

    def __init__(self, layout: Layout, *, literal: bool = False, revisable: bool = True) -> None:
        self.layout = layout
        self.page = MAIN
        self.group: int | None = None  # with two steps, the row that the first has selected
        self.asleep = False
        self.pending = ""  # a key that waits for its second selection
        self.last = ""  # the key that acted last
        self.ended = False
        self._literal, self._revisable = literal, revisable
        self._spaces = bool(layout.find("suggestion")) and not literal
        self._draft = _Draft()
        self._undo: deque[_Draft] = deque(maxlen=UNDO_DEPTH)
        self._open: dict[int, int] = {}  # trial: its place in the text, for the letters that may still be revised
        self._spoken = self._speech = ""

    @property
    def shown(self) -> str:
        """The message on the screen."""
        return self._draft.shown

    @property
    def text(self) -> str:
        """The message, without a last space that the participant did not type."""
        return self._draft.text

    @property
    def said(self) -> str:
        """The message that was just spoken, if nothing has been written since. It may have left the screen."""
        return self._draft.said

    @property
    def written(self) -> str:
        """All messages, with a line for each that was cleared."""
        return self._draft.written

    @property
    def settled(self) -> str:
        """All messages, up to the first letter that may still be revised."""
        return self._draft.cleared + self.text[: min(self._open.values(), default=None)]

    @property
    def hint(self) -> str:
        """What the participant needs to be told now, if anything."""
        prompts, key = self.layout.prompts, self.pending or self.last
        prompt = (prompts.waking if self.pending else prompts.asleep) if self.asleep else prompts.confirm
        return prompt.replace("{key}", self.layout.key(key).label or key) if self.asleep or self.pending else ""

    def press(self, symbol: str | None, trial: int, word: str = "") -> str:
        """Act on a selection, or on None for a declined trial. ``word`` is what a suggestion or phrase key showed.

        Returns the text to speak, if any. Unless ``literal``, all but a letter or digit settles the text before it.
        """
        if symbol is None:
            if self.asleep:  # waking takes two selections in a row
                self.pending, self.group = "", None
            return ""
        self.group = group_of(self.layout, symbol)
        if is_step(self.layout, symbol):
            return ""
        action: Action = "type" if self._literal and not self.layout.answers else self.layout.key(symbol).action
        if not self._may_act(symbol, action):
            return ""
        self.last, before = symbol, self._draft
        if self._revisable and self._revisable_character(symbol):
            self._open[trial] = len(self.shown)
        elif not self._literal:
            self.settle()
        speech = self._speak() if action == "speak" else ""
        self._act(symbol, action, word)
        if (self.shown, self.written) != (before.shown, before.written) and action != "undo":
            self._undo.append(before)
        return speech

    def revise(self, choices: Mapping[int, str]) -> tuple[int, ...]:
        """Put in the symbols now chosen for some trials, where the text is not settled. Returns the places changed."""
        changed = []
        for trial, place in self._open.items():
            letter = self._revisable_character(choices.get(trial, ""))
            if letter and letter != self.shown[place]:
                self._draft = _with_letter(self._draft, place, letter)
                for back in range(1, min(len(self.shown) - place, len(self._undo) + 1)):  # Undo must not undo it
                    self._undo[-back] = _with_letter(self._undo[-back], place, letter)
                changed.append(place)
        return tuple(changed)

    def adopt(self, text: str, *, after_loss: bool = False) -> None:
        """Make ``text``, from a log, the message. ``after_loss`` of selections, the old one may have been cleared."""
        if len(text) == len(self.text) and not after_loss:
            self.revise({trial: text[place] for trial, place in self._open.items()})
        if text == self.text:
            return
        if after_loss and self.text and not shared_length(text, self.text):
            self._draft = _Draft(cleared=f"{self.written}\n")
        self._write(text)
        self.page, self.group, self.pending = MAIN, None, ""
        self.settle()

    def start_from(self, written: str) -> None:
        """Take the place of all text so far. The last line of ``written`` is the message."""
        cleared, end, message = written.rpartition("\n")
        self._draft, self._spoken = _Draft(message, cleared=cleared + end), message
        self.page, self.group, self.pending = MAIN, None, ""
        self._undo.clear()
        self.settle()

    def settle(self) -> None:
        """Rule out any further revision of the text so far."""
        self._open = {}

    def _may_act(self, symbol: str, action: Action) -> bool:
        """Clearing, ending and waking take the same key twice in a row. Any other key cancels, and does no more."""
        pending, self.pending = self.pending, ""
        if pending:
            return symbol == pending
        if action in (("sleep",) if self.asleep else ("clear", "end")):
            self.pending = symbol
        return not (self.pending or self.asleep)

    def _act(self, symbol: str, action: Action, word: str) -> None:
        key, shown = self.layout.key(symbol), self.shown
        match action:
            case "type":
                self._type(self.layout.types(symbol) or symbol)
            case "suggestion":
                self._write(shown[: word_start(shown)] + word + " ", spaced=True)
            case "phrase":
                self._write(f"{shown.rstrip()} {word or key.text} ".lstrip(), spaced=True)
            case "answer":
                self._write(f"{shown}{key.text or symbol} ", spaced=True)
            case "backspace":
                self._write(shown[:-1])
            case "delete_word":
                self._write(shown[: shown.rstrip().rfind(" ") + 1])
            case "undo" if self._undo:
                self._draft = self._undo.pop()
            case "clear" if shown:
                self._draft, self._spoken = _Draft(cleared=f"{self.written}\n"), ""
            case "speak" if shown and key.finishes:
                self._draft, self._spoken = _Draft(cleared=f"{self.written}\n", said=self.text), ""
            case "speak" if shown:
                self._draft = replace(self._draft, said=self.text)
            case "sleep":
                self.asleep = not self.asleep
            case "end":
                self.ended = True
        if action == "page":
            self.page = key.page
        elif not (key.stay or self.asleep or action in ("backspace", "undo") or self.layout.types(symbol).isdigit()):
            self.page = MAIN

    def _type(self, text: str) -> None:
        if self._spaces and text in self.layout.closing:
            closed = self.layout.closed(self.shown, text)
            spaced = not (self.shown[-1:].isdigit() and closed == self.shown + text)  # as in 3.5
            self._write(closed + " " * spaced, spaced=spaced)
        else:
            self._write((self.text if text == " " else self.shown) + text)

    def _write(self, shown: str, *, spaced: bool = False) -> None:
        self._draft = replace(self._draft, shown=shown, spaced=spaced, said="")

    def _speak(self) -> str:
        """What is new since the last time; or, with nothing new, the same again."""
        new = unseen(self.text, self._spoken)
        self._spoken, self._speech = self.text, new or self._speech
        return self._speech

    def _revisable_character(self, symbol: str) -> str:
        """What ``symbol`` types, if hindsight may exchange it for another: a letter or digit, or literally any one."""
        typed = self.layout.types(symbol)
        if self._literal and not self.layout.answers:
            typed = typed or symbol
            return typed if len(typed) == 1 else ""
        return typed if len(symbol) == 1 and symbol.isalnum() and typed == symbol else ""


def word_start(text: str) -> int:
    """Where the unfinished last word begins."""
    start = len(text)
    while start and (in_word(text[start - 1]) or text[start - 1].isdigit()):
        start -= 1
    return start


def shared_length(a: str, b: str) -> int:
    """How many characters the two have in common at their start."""
    return next((place for place, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))


def unseen(text: str, seen: str) -> str:
    """The end of ``text`` from the first word that ``seen`` does not share."""
    shared = shared_length(text, seen)
    if text[shared : shared + 1].isalnum():
        shared = word_start(text[:shared])
    return text[shared:].strip().lstrip(CLOSING + "؟،؛۔ ")


def _with_letter(draft: _Draft, place: int, letter: str) -> _Draft:
    return replace(draft, shown=draft.shown[:place] + letter + draft.shown[place + 1 :])
