"""Keeping a participant's words and response up to date while their session runs."""

from collections.abc import Callable

from speller.app.plan import Plan
from speller.errors import SpellerError
from speller.events import Notice, Output, Selection, Summary, WasReset
from speller.language.lexicon import Lexicon
from speller.session.session import Session
from speller.storage.responses import ResponseFile
from speller.storage.words import WordsFile

SAVE_EVERY = 10  # trials, so that a crash loses little of what was learned


class ParticipantFiles:
    """Without a participant ID nothing is read or written, and with simulated EEG nothing is written."""

    def __init__(self, plan: Plan, session: Session, report: Callable[[Output], None]) -> None:
        self._session, self._report = session, report
        self._words = WordsFile(plan.participant, self._warn) if plan.has_participant and plan.learns_words else None
        self._response = ResponseFile(plan.participant, self._warn) if plan.remembers else None
        self.lexicon = self._words.load() if self._words else Lexicon()

    def restore_words(self, written: str) -> None:
        """In a resumed session, learn its text again if no file has kept the words."""
        for message in written.splitlines() if self._words is None else ():
            self.lexicon.learn(message)

    def add_words(self, message: str) -> None:
        """Store a message that the lexicon has learned."""
        if self._words and not self._session.simulated:
            self._words.add(message)

    def follow(self, output: Output) -> None:
        """Save the response now and then. The operator's Reset drops it."""
        if self._response is None or self._session.simulated:
            return
        is_due = isinstance(output, Summary) or (isinstance(output, Selection) and output.trial % SAVE_EVERY == 0)
        if is_due and (response := self._session.remember()):
            self._response.save(response)
        elif isinstance(output, WasReset) and not output.automatic:
            try:
                self._response.erase()
            except SpellerError as error:
                self._warn(str(error))

    def _warn(self, text: str) -> None:
        self._report(Notice(text))
