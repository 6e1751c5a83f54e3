"""A session folder as continuous EEG with the trials that were decided."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from speller.arrays import FloatArray
from speller.eeg.filtering import BREAK, LARGEST
from speller.errors import SpellerError
from speller.events import KeyPrior, Resumed, Samples, Selection, Source, UsedEEG, WasReset
from speller.paradigm.trials import Trial
from speller.recording.flashes import recorded
from speller.recording.recording import RecordedTrial, Recording
from speller.recording.sessions.record import LoggedTrial, SessionRecord
from speller.storage.folder import SessionFolder

SAME_RATE = 0.01  # the share by which a stream's rate may differ when it returns


@dataclass(frozen=True)
class Outcome:
    """A trial as its markers gave it, and what the session made of it."""

    trial: Trial
    selection: Selection
    eeg: UsedEEG  # the selection's; its lag is in the recording's onsets
    after_reset: bool


@dataclass(frozen=True)
class Run:
    """The part of a session that had one set of channels and one rate. Most sessions have one."""

    recording: Recording
    outcomes: tuple[Outcome, ...]  # for each of its trials
    photodiode: str  # its channel, or ""
    flash: float | None  # seconds that the protocol asked a flash to last; None unless the speller showed them


def read_session(folder: Path) -> Recording:
    """All the channels of a session, unfiltered and in the amplifier's unit, with the trials that were decided."""
    return only_run(folder).recording


def only_run(folder: Path) -> Run:
    """The run of a session that has just one."""
    first, *others = read_runs(folder)
    if others:
        raise SpellerError(
            f"The channels or the rate changed during {folder}, so it is not one recording. "
            "Use speller export, which writes a file for each part."
        )
    return first


def read_runs(folder: Path) -> list[Run]:
    """The runs of a session that hold a decoded trial."""
    record = SessionRecord(SessionFolder(Path(folder)), channels=True)
    runs = [_run(record, stretches) for stretches in _stretches(record)]
    if not runs:
        advice = " ".join(record.losses) or "Choose a session in which something was selected."
        raise SpellerError(f"{folder} holds no finished trial. {advice}")
    return runs


@dataclass
class _Stretch:
    """All that happened on one clock."""

    source: Source
    photodiode: str
    chunks: list[Samples] = field(default_factory=list)
    trials: list[Outcome] = field(default_factory=list)


def _stretches(record: SessionRecord) -> list[list[_Stretch]]:
    """For each run that holds a trial, its stretches."""
    runs: list[list[_Stretch]] = []
    was_reset = resumed = False
    for event in record.events():
        match event:
            case Resumed():
                resumed = True
            case Source():
                if not runs or not _is_same(runs[-1][0].source, event):
                    runs.append([_Stretch(event, record.timing.channel)])
                elif resumed:
                    runs[-1].append(_Stretch(event, record.timing.channel))
                resumed = False
            case Samples() if runs:
                runs[-1][-1].chunks.append(event)
            case WasReset(automatic=False):
                was_reset = True
            case LoggedTrial(selection, trial) if runs and trial and selection.eeg:
                runs[-1][-1].trials.append(Outcome(trial, selection, selection.eeg, was_reset))
                was_reset = False
    return _joined_across_wrong_streams(runs)


def _joined_across_wrong_streams(runs: list[list[_Stretch]]) -> list[list[_Stretch]]:
    """A stream in which nothing was decided does not part the runs around it."""
    joined: list[list[_Stretch]] = []
    for run in filter(_has_trials, runs):
        if joined and _is_same(joined[-1][0].source, run[0].source):
            joined[-1] += run
        else:
            joined.append(run)
    return joined


def _is_same(first: Source, second: Source) -> bool:
    return first.channels == second.channels and abs(second.rate - first.rate) <= SAME_RATE * first.rate


def _has_trials(stretches: list[_Stretch]) -> bool:
    return any(stretch.trials and stretch.chunks for stretch in stretches)


def _run(record: SessionRecord, stretches: list[_Stretch]) -> Run:
    source, photodiode, protocol, start = stretches[0].source, stretches[0].photodiode, record.protocol, 0
    stretches, seconds, periods = [stretch for stretch in stretches if stretch.chunks], 0.0, 0.0
    blocks, trials = [], []
    boundaries: list[int] = []
    filled: list[tuple[int, int]] = []
    for stretch in stretches:
        times, data = _in_order(stretch.chunks)
        steps = np.diff(times)
        strides = np.where(steps > BREAK, 1, np.maximum(1, np.rint(steps * source.rate))).astype(int)
        places = start + np.append(0, np.cumsum(strides))
        if start:
            boundaries.append(start)
        boundaries += places[1:][steps > BREAK].tolist()
        filled += [(int(places[at]) + 1, int(strides[at]) - 1) for at in np.flatnonzero(strides > 1)]
        seconds, periods = seconds + steps[steps <= BREAK].sum(), periods + strides[steps <= BREAK].sum()
        blocks.append(_fill(places, data))
        start += len(blocks[-1])
        for outcome in stretch.trials:
            stamps = np.add(outcome.trial.onsets, outcome.eeg.lag)
            trials.append(_recorded(outcome, np.interp(stamps, times, places) / source.rate))
    recording = Recording(
        record.folder.path.resolve().name,
        source.channels,
        source.rate,
        np.concatenate(blocks),
        tuple(trials),
        tuple(boundaries),
        decoder=protocol.decoding.model_dump(),
        kinds=source.kinds,
        filled=tuple(filled),
        clock=round(float(seconds * source.rate / periods), 10) if periods else 1.0,
        warnings=tuple(record.losses),
    )
    flash = protocol.design.flash if protocol.is_seen else None
    outcomes = tuple(outcome for stretch in stretches for outcome in stretch.trials)
    return Run(recording, outcomes, photodiode, flash)


def _recorded(outcome: Outcome, onsets: FloatArray) -> RecordedTrial:
    trial = outcome.trial
    kept = np.flatnonzero(np.diff(onsets, prepend=-1) > 0)  # flashes beyond the end of the EEG have no place
    prior, stakes = (
        {} if values is None else dict(zip(trial.symbols, values.tolist(), strict=True))
        for values in (trial.prior, trial.stakes)
    )
    offer = KeyPrior(prior, expected=trial.expected, stakes=stakes)
    return replace(
        recorded(trial, outcome.selection.target).only(kept.tolist(), onsets[kept]),
        prior=None if offer == KeyPrior() else offer,
        reset=outcome.after_reset,
        choices=outcome.eeg.chosen,
    )


def _in_order(chunks: list[Samples]) -> tuple[FloatArray, FloatArray]:
    """The samples that the engine takes: each later than all before it, with NaN for a value that is missing."""
    times = np.concatenate([chunk.times for chunk in chunks])
    times[~np.isfinite(times)] = -np.inf
    later = times > np.maximum.accumulate(np.append(-np.inf, times))[:-1]
    with np.errstate(invalid="ignore"):
        data = np.concatenate([chunk.data for chunk in chunks])[later].astype(float)
    data[~(np.abs(data) < LARGEST)] = np.nan
    return times[later], data


def _fill(places: FloatArray, data: FloatArray) -> FloatArray:
    """``data``, whose rows belong at ``places``, with straight lines across the places between."""
    grid = np.arange(places[0], places[-1] + 1)
    return data if len(grid) == len(data) else np.column_stack([np.interp(grid, places, column) for column in data.T])
