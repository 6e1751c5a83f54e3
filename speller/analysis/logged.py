"""What a session selected and wrote, as its log has it. Nothing is decoded."""

from collections.abc import Iterator
from typing import Any

from speller.engine.decoders import decoder_named
from speller.events import Hindsight, Input, Source, Summary, WasReset
from speller.recording.sessions.record import LoggedTrial, SessionRecord
from speller.session.transcript import Transcript
from speller.storage.folder import SessionFolder
from speller.storage.log_entries import LogHeader
from speller.storage.log_reader import Logged

_AS_LOGGED = ("timing", "correct_revised")  # the fields of a closing summary that its selections cannot give


class LoggedSession:
    """Reads a session once. Its attributes fill as ``events`` goes."""

    def __init__(self, folder: SessionFolder, *, channels: bool = False) -> None:
        self.record = SessionRecord(folder, channels=channels)
        protocol = self.record.protocol
        self.transcript = Transcript(protocol, revises=decoder_named(protocol.decoder.name).gives_probabilities)
        self.revised: dict[int, str | None] = {}  # each trial's choice in hindsight
        self.decoder_versions: set[int] = set()
        self.closing: Summary | None = None  # None if the log breaks off after its last selection
        self._resets, self._simulated = 0, False

    def events(self) -> Iterator[Logged | LoggedTrial]:
        """All that was logged, with a LoggedTrial in place of each selection."""
        for event in self.record.events():
            match event:
                case LoggedTrial(logged, trial):
                    event = LoggedTrial(self.transcript.restore(logged, trial), trial)
                    self.revised |= {logged.trial: logged.symbol} | {r.trial: r.after for r in logged.revisions}
                    self.closing = None
                case Hindsight(revisions):
                    self.transcript.restore_revisions(revisions)
                    self.revised |= {revision.trial: revision.after for revision in revisions}
                case WasReset():
                    self._resets += 1
                case Source():
                    self._simulated |= event.simulated
                case LogHeader(decoder=decoder):
                    self.decoder_versions.add(decoder.get("version", 1))
                case Summary():
                    self.closing = event
            if isinstance(event, Input):
                self.transcript.follow(event)
            yield event

    def summary(self) -> dict[str, Any]:
        """The fields of the summary line."""
        facts = {"resets": self._resets, "timing": self.record.timing.summary(), "simulated": self._simulated}
        closing = self.closing.fields if self.closing else {}
        return self.transcript.summary() | facts | {key: closing[key] for key in _AS_LOGGED if key in closing}
