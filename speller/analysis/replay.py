"""A session's selections from its log, and any recording's selections and epochs through the engine."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from speller.decoding.joint.memory import RememberedResponse
from speller.engine.decoders import check_sureness, decoder_named
from speller.errors import SpellerError
from speller.events import Command, Hindsight, Input, Output, Selection, Source, Summary, TrialEpochs, WasReset
from speller.paradigm.loading import listening, override
from speller.paradigm.protocol import Protocol
from speller.recording.readers import read
from speller.recording.recording import Recording, join, with_fillers
from speller.recording.sessions import LoggedTrial, SessionRecord
from speller.session.session import Session
from speller.session.transcript import Transcript
from speller.storage.folder import SessionFolder
from speller.storage.log import Logged, LogHeader
from speller.tasks import task_for

_MOST_LISTED = 12  # trials in a message
_AS_LOGGED = ("timing", "correct_revised")  # the fields of a closing summary that its selections cannot give


@dataclass(frozen=True)
class Replay:
    """The result of one recording."""

    name: str
    selections: list[Selection]
    revised: list[str | None]  # each trial's choice in hindsight
    summary: dict[str, Any]
    warnings: tuple[str, ...] = ()  # what was lost or left out
    logged: dict[int, str | None] | None = None  # by trial, what a session that was decoded anew had selected
    remark: str = ""  # on how that compares

    @property
    def without_response(self) -> list[int]:
        """The trials in which no response was found, so that their symbols are guesses."""
        return [selection.trial for selection in self.selections if selection.no_response]

    @property
    def differing(self) -> list[int]:
        """The trials in which decoding anew selects otherwise than the log has it."""
        logged, anew = self.logged or {}, {selection.trial: selection.symbol for selection in self.selections}
        return [trial for trial in logged if trial not in anew or anew[trial] != logged[trial]]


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


def replay(
    path: Path,
    decoder: Mapping[str, Any] | None = None,
    *,
    later_runs: Sequence[Path] = (),
    events: Path | None = None,
    again: bool = False,
    after: RememberedResponse | None = None,
    stream: str = "",
    marker_map: Path | None = None,
    fillers: Sequence[str] = (),
) -> Replay:
    """Decode an EEG file, or read a session folder's log. ``decoder`` overrides keys of the ``[decoder]`` table.

    With ``again``, ``after`` or any key that is not None, a session folder is decoded anew. ``events``, ``stream``
    and ``marker_map`` are those of ``readers.read``. ``fillers`` flash, but cannot be selected.
    ``later_runs`` are decoded with it as one session, so that each starts from what the earlier ones taught.
    """
    if later_runs or not path.is_dir():
        runs = [read(run, events, stream=stream, marker_map=marker_map) for run in (path, *later_runs)]
        return replay_recording(with_fillers(join(runs), fillers), decoder, after)
    for option, value in (("--events", events), ("--stream", stream), ("--map", marker_map), ("--filler", fillers)):
        if value:
            raise SpellerError(f"{path} is a session folder, which holds its own EEG and flashes. Leave out {option}.")
    folder, changes = SessionFolder(path), {key: value for key, value in (decoder or {}).items() if value is not None}
    log = LoggedSession(folder)
    selections = [event.selection for event in log.events() if isinstance(event, LoggedTrial)]
    revised = [log.revised[selection.trial] for selection in selections]
    logged = Replay(path.resolve().name, selections, revised, log.summary(), tuple(log.record.losses))
    if again or changes or after:
        return _compared(_decode_session(folder, changes, after), logged, log)
    return _with_unlogged_hindsight(logged, folder)


def replay_recording(
    recording: Recording, decoder: Mapping[str, Any] | None = None, after: RememberedResponse | None = None
) -> Replay:
    """Decode a recording in memory, with its own decoder settings unless ``decoder`` overrides them."""
    protocol = protocol_for(recording, decoder)
    if all(trial.target is None for trial in recording.trials):  # with targets, a forced choice is only scored
        check_sureness(protocol.decoding)
    session = Session(protocol, lenient=True, cut_clock=True, remembered=after)
    result = _decode(recording.name, session, recording.inputs())
    if all(selection.eeg and all(selection.eeg.left_out) for selection in result.selections):
        raise SpellerError(f"No channel of {recording.name} is usable in any trial. Check that it holds EEG.")
    return replace(result, warnings=recording.warnings)


def remembered_from(path: Path) -> RememberedResponse | None:
    """What the speller would remember of a recording; None if it finds no response there. No target is read."""
    recording = read(path)
    blind = replace(recording, trials=tuple(replace(trial, target=None) for trial in recording.trials))
    session = Session(listening(), lenient=True)
    _decode(recording.name, session, blind.inputs())
    return session.remember()


def outputs(session: Session, inputs: Iterable[Input]) -> Iterator[Output]:
    """All that follows from recorded inputs. They are taken only as far as the outputs are read."""
    for event in inputs:
        yield from session.feed(event)


def listed(trials: Sequence[int]) -> str:
    """The first few trial numbers, for a message."""
    return ", ".join(map(str, trials[:_MOST_LISTED])) + (", ..." if trials[_MOST_LISTED:] else "")


def protocol_for(recording: Recording, decoder: Mapping[str, Any] | None) -> Protocol:
    """The recording's own decoder settings, with those of ``decoder`` that are not None."""
    own = override(listening(), {"decoder": dict(recording.decoder)})
    return override(own, {"decoder": dict(decoder or {})})


def _decode_session(
    folder: SessionFolder, changes: Mapping[str, Any], after: RememberedResponse | None = None
) -> Replay:
    protocol = override(folder.protocol(), {"decoder": dict(changes)})
    if task_for(protocol).asks:
        check_sureness(protocol.decoding)
    stored = folder.remembered()
    remembered = stored.response if stored and after is None else after
    session = Session(protocol, cut_clock="flashes" in changes or "stop" in changes, remembered=remembered)
    return _decode(folder.path.resolve().name, session, folder.inputs())


def _decode(name: str, session: Session, inputs: Iterable[Input]) -> Replay:
    selections, revised, summary = [], {}, {}
    with threadpool_limits(1):
        for output in outputs(session, chain(inputs, [Command("stop")])):
            if isinstance(output, Selection):
                selections.append(output)
                revised[output.trial] = output.symbol
            if isinstance(output, Selection | Hindsight):
                revised |= {revision.trial: revision.after for revision in output.revisions}
            elif isinstance(output, Summary):
                summary = output.fields
    return Replay(name, selections, list(revised.values()), summary)


def _compared(anew: Replay, logged: Replay, log: LoggedSession) -> Replay:
    anew = replace(anew, warnings=logged.warnings, logged={s.trial: s.symbol for s in logged.selections})
    differing, count = anew.differing, len(logged.selections)
    if not differing:
        return replace(anew, remark=f'Decoding "{anew.name}" again gave the same {count} selections as its log.')
    remark = f'Decoded again, "{anew.name}" differs from its log in {len(differing)} of {count} trials: '
    remark += f"{listed(differing)}."
    name = log.record.protocol.decoder.name
    if log.decoder_versions != {version := decoder_named(name).version}:
        remark += f" It ran with version {min(log.decoder_versions, default=1)} of {name}, which is now at {version}."
    return replace(anew, remark=remark)


def _with_unlogged_hindsight(logged: Replay, folder: SessionFolder) -> Replay:
    """Format version 1 logged only the score of UMM's final reanalysis.

    Its choices are worked out again, and kept if that gives every first choice and that score.
    """
    is_version_1 = not any(selection.eeg for selection in logged.selections)
    if not is_version_1 or decoder_named(folder.protocol().decoder.name).gives_probabilities:
        return logged
    anew = _decode_session(folder, {})
    same_choices = [s.symbol for s in anew.selections] == [s.symbol for s in logged.selections]
    same_score = anew.summary["correct_revised"] == logged.summary["correct_revised"]
    if not (same_choices and same_score):
        return logged
    text = {key: value for key, value in anew.summary.items() if key == "revised_text"}
    return replace(logged, revised=anew.revised, summary=logged.summary | text)


def selections_with_epochs(
    protocol: Protocol, inputs: Iterable[Input], *, lenient: bool
) -> Iterator[tuple[Selection, TrialEpochs | None]]:
    """Each trial as UMM selects it, with its epochs; None for one that the engine would not decode."""
    session = Session(override(protocol, {"decoder": {"name": "umm"}}), lenient=lenient, epochs=True)
    epochs = None
    for output in outputs(session, inputs):
        if isinstance(output, TrialEpochs):
            epochs = output
        elif isinstance(output, Selection):
            yield output, epochs
            epochs = None
