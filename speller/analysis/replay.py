"""Recordings through the engine."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from speller.errors import SpellerError
from speller.events import Command, Input, Selection, Summary
from speller.paradigm.loading import listening, override
from speller.paradigm.protocol import Protocol
from speller.recording.joining import join
from speller.recording.readers import read
from speller.recording.recording import Recording
from speller.session.session import Session
from speller.storage.folder import SessionFolder


@dataclass(frozen=True)
class Replay:
    """The result of one recording."""

    name: str
    selections: list[Selection]
    revised: list[str | None]  # each trial's choice in hindsight
    summary: dict[str, Any]


def replay(path: Path, decoder: Mapping[str, Any] | None = None, *, events: Path | None = None) -> Replay:
    """Decode a session folder or an EEG file. ``decoder`` overrides keys of the ``[decoder]`` table."""
    if not path.is_dir():
        return replay_recording(read(path, events), decoder)
    if events:
        raise SpellerError(f"{path} is a session folder, which holds its own flashes. Leave out --events.")
    folder = SessionFolder(path)
    session = Session(override(folder.protocol(), {"decoder": dict(decoder or {})}), lenient=False)
    return _run(path.resolve().name, session, folder.inputs())


def replay_joined(paths: Iterable[Path], decoder: Mapping[str, Any] | None = None) -> Replay:
    """Decode several runs as one session, so that each starts from what the earlier ones taught."""
    return replay_recording(join([read(path) for path in paths]), decoder)


def replay_recording(recording: Recording, decoder: Mapping[str, Any] | None = None) -> Replay:
    """Decode a recording in memory, with its own decoder settings unless ``decoder`` overrides them."""
    session = Session(protocol_for(recording, decoder), lenient=True)
    result = _run(recording.name, session, recording.inputs())
    if session.engine and not session.engine.had_signal:
        raise SpellerError(f"No channel of {recording.name} is usable in any trial. Check that it holds EEG.")
    return result


def protocol_for(recording: Recording, decoder: Mapping[str, Any] | None) -> Protocol:
    """The recording's own decoder settings, with those of ``decoder`` that are not None."""
    own = override(listening(), {"decoder": dict(recording.decoder)})
    return override(own, {"decoder": dict(decoder or {})})


def _run(name: str, session: Session, inputs: Iterable[Input]) -> Replay:
    selections, summary = [], {}
    with threadpool_limits(1):
        for event in _then_stop(inputs):
            for output in session.feed(event):
                if isinstance(output, Selection):
                    selections.append(output)
                elif isinstance(output, Summary):
                    summary = output.fields
    return Replay(name, selections, [entry.revised for entry in session.transcript.entries], summary)


def _then_stop(inputs: Iterable[Input]) -> Iterable[Input]:
    yield from inputs
    yield Command("stop")
