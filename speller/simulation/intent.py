"""Which key a person who wants to write a text looks at, given only what the screen shows."""

from speller.language.editor import shared_length, word_start
from speller.paradigm.layout import MAIN, Action, Layout
from speller.paradigm.markers import Payload
from speller.paradigm.steps import group_of, routes


def attainable(layout: Layout, text: str) -> str:
    """``text`` as free spelling can write it: where there are suggestions, punctuation sets its own space."""
    written = layout.written(text, pages=True)
    return layout.punctuated(written) if layout.find("suggestion") else written


class Writer:
    """Takes the longest suggestion that fits, and corrects every mistake before going on."""

    def __init__(self, layout: Layout, text: str) -> None:
        self._layout, self._wanted = layout, attainable(layout, text)
        self._characters = layout.characters()
        self._text = self._before = ""  # on the screen now, and before it last changed
        self._undone = False

    def see_selected(self, symbol: str) -> None:
        """Note which key was selected."""
        self._undone = self._layout.key(symbol).action == "undo"

    def choose(self, screen: Payload) -> str | None:
        """The symbol to attend in the trial that this trial_start marker describes; None to rest."""
        layout, page = self._layout, screen.get("page", MAIN)
        if layout.answers:
            answers = layout.spell(self._wanted)
            return answers[(screen.get("trial", 1) - 1) % len(answers)] if answers else None
        key = self._wanted_key(screen, page)
        return key and routes(layout, page, group_of(layout, screen.get("group")))[key]

    def _wanted_key(self, screen: Payload, page: str) -> str | None:
        text = screen.get("text", "")
        if text != self._text:
            self._before, self._text = self._text, text
        if self._undone:  # another Undo would go further back, not bring back what this one took
            self._before = text
        if page not in self._layout.all_pages:
            return None
        if screen.get("asleep"):
            return self._key("sleep", page)
        if pending := screen.get("pending"):
            return self._way_to(MAIN, page) or next(
                key for key in self._layout.grid(page, {}).symbols if key != pending
            )
        if not self._is_good(text) or (self._is_good(self._before) and len(self._before) > len(text) + 1):
            return self._correct(page)
        return self._go_on(page, screen.get("labels", {}))

    def _is_good(self, text: str) -> bool:
        """Whether ``text`` can be continued. A last space does no harm at the end, or where punctuation removes it."""
        if self._wanted.startswith(text):
            return True
        following = self._wanted[len(text) - 1 : len(text)]
        ends = not following or self._closes(text, following)
        return text.endswith(" ") and self._wanted.startswith(text[:-1]) and ends

    def _closes(self, text: str, mark: str) -> bool:
        """Whether ``mark`` is punctuation that, with the space that it takes or adds, rightly continues ``text``."""
        layout = self._layout
        is_closing = bool(mark and mark in layout.closing and layout.find("suggestion"))
        return is_closing and self._wanted.startswith(layout.closed(text, mark))

    def _correct(self, page: str) -> str | None:
        wrong = len(self._text) - shared_length(self._text, self._wanted)
        only_space = wrong == 1 and self._text.endswith(" ")
        if self._is_good(self._before) and abs(len(self._text) - len(self._before)) > 1 and not only_space:
            key = self._key("undo", page)
        else:
            last_word = len(self._text) - self._text.rstrip().rfind(" ") - 1
            key = self._key("delete_word", page) if wrong > 1 and wrong > last_word / 2 else None
        if not key:
            key = (self._key("backspace", page) or self._key("undo", page)) if wrong else self._go_on(page, {})
        return key or self._way_to(MAIN, page)

    def _go_on(self, page: str, labels: dict[str, str]) -> str | None:
        start = self._text[: word_start(self._text)]
        offered = (symbol for symbol in self._layout.find("suggestion", page) if symbol in labels)
        if fitting := [symbol for symbol in offered if self._is_good(f"{start}{labels[symbol]} ")]:
            return max(fitting, key=lambda symbol: len(labels[symbol]))
        typed = len(self._text) - (not self._wanted.startswith(self._text))
        if typed >= len(self._wanted):
            return None
        character, following = self._wanted[typed], self._wanted[typed + 1 : typed + 2]
        if character == " " and self._closes(self._text, following):
            character = following
        here = [symbol for symbol in self._layout.find("type", page) if self._layout.types(symbol) == character]
        return here[0] if here else self._way_to(self._characters[character][0], page) or self._way_to(MAIN, page)

    def _key(self, action: Action, page: str) -> str | None:
        return next(iter(self._layout.find(action, page)), None)

    def _way_to(self, other: str, page: str) -> str | None:
        return self._layout.way(page, other)
