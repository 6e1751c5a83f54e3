"""Bringing a session back to where its log ends."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from speller.events import HISTORY, Hindsight, Input, Resumed, Selection, WasReset
from speller.recording.sessions.record import LoggedTrial, SessionRecord
from speller.session.session import Session
from speller.storage.folder import SessionFolder


@dataclass(frozen=True)
class Past:
    """What a resumed session had already done."""

    events: tuple[Selection | WasReset, ...]  # the latest
    losses: list[str]  # to damage, a sentence each
    longer_text: str  # text.txt, if that holds more than the log; else empty


def restore(session: Session, folder: SessionFolder, idle: Callable[[], object]) -> Past:
    """The text comes from the log, and the decoder learns again from the EEG. ``idle`` may raise to stop."""
    record, editor = SessionRecord(folder), session.transcript.editor
    events: deque[Selection | WasReset] = deque(maxlen=HISTORY)
    stored, is_outdated = folder.stored_text(), False
    for event in record.events():
        if isinstance(event, LoggedTrial):
            is_outdated = editor.settled == stored  # the program ended between a selection and the writing of its text
            events.append(session.restore_selection(event.selection))
            idle()
        elif isinstance(event, Input | Hindsight | WasReset):
            session.restore(event)
        if isinstance(event, WasReset):
            events.append(event)
    session.restore(Resumed())
    holds_more = session.protocol.mode == "free" and len(stored) > len(editor.written) and not is_outdated
    return Past(tuple(events), record.losses, stored if holds_more else "")
