"""A session folder as continuous EEG with the trials that were decided."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from speller.arrays import FloatArray
from speller.eeg.filtering import BREAK, LARGEST
from speller.engine.engine import Decision, Engine
from speller.errors import SpellerError
from speller.events import Command, Input, KeyPrior, Output, Resumed, Samples, Selection, Source
from speller.paradigm.protocol import Protocol
from speller.recording.recording import RecordedTrial, Recording
from speller.session.session import Session
from speller.storage.folder import SessionFolder

SAME_RATE = 0.01  # the share by which a stream's rate may differ when it returns


@dataclass(frozen=True)
class Outcome:
    """What the session made of a trial."""

    symbol: str | None
    flashes: int  # used for the decision
    latency: float  # seconds that were added to the markers' times, and are in the onsets
    left_out: tuple[str, ...]  # why, for each channel; "" if it was used
    not_eeg: tuple[str, ...]  # those of the reasons that are no fault


@dataclass(frozen=True)
class Run:
    """The part of a session that had one set of channels and one rate. Most sessions have one."""

    recording: Recording
    outcomes: tuple[Outcome, ...]  # for each of its trials
    photodiode: str  # its channel, or ""
    flash: float | None  # seconds that the protocol asked a flash to last; None if another program showed them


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
    """The runs of a session. It is decoded again, to learn which trials counted and which channels they used."""
    source = SessionFolder(Path(folder))
    witness, logged = _Witness(source.protocol()), {}
    with threadpool_limits(1):
        for event in source.read():
            if not isinstance(event, dict):
                witness.feed(event)
            elif event["event"] == "selection":
                logged[event["trial"]] = event["symbol"]
    name = source.path.resolve().name
    runs = [_run(name, witness.protocol, stretches, logged) for stretches in witness.runs if _has_trials(stretches)]
    if not runs:
        raise SpellerError(f"{folder} holds no finished trial. Choose a session in which something was selected.")
    return runs


@dataclass
class _Stretch:
    """All that happened on one clock. A trial comes with its selection, and its flashes may outlast that."""

    source: Source
    chunks: list[Samples] = field(default_factory=list)
    trials: list[tuple[int, Decision, RecordedTrial, Outcome]] = field(default_factory=list)
    photodiode: str = ""


class _Witness(Session):
    """A session that keeps its EEG and its decided trials."""

    def __init__(self, protocol: Protocol) -> None:
        super().__init__(protocol)
        self.runs: list[list[_Stretch]] = []
        self._was_reset = self._resumed = False

    def feed(self, event: Input) -> list[Output]:
        if isinstance(event, Resumed):
            self._resumed = True
        elif self.state == "finished":
            return []
        elif isinstance(event, Source):
            last = self.runs[-1][0].source if self.runs else None
            if not last or last.channels != event.channels or abs(event.rate / last.rate - 1) > SAME_RATE:
                self.runs.append([_Stretch(event)])
            elif self._resumed:
                self.runs[-1].append(_Stretch(event))
            self._resumed = False
        elif isinstance(event, Samples) and self.runs:
            self.runs[-1][-1].chunks.append(event)
        elif event == Command("reset"):
            self._was_reset = True
        return super().feed(event)

    def _select(self, engine: Engine, decision: Decision) -> Iterator[Output]:
        trial, channels, latency = decision.trial, engine.channels, engine.lag
        reasons = channels.last.reasons
        choices = {name: not reasons[index] for index, name in enumerate(channels.names) if channels.chosen(index)}
        prior = {} if trial.prior is None else dict(zip(trial.symbols, trial.prior.tolist(), strict=True))
        offer = KeyPrior(prior, expected=trial.expected) if prior or trial.expected else None
        reset, self._was_reset = self._was_reset, False
        self.runs[-1][0].photodiode = self._timing.channel
        for output in super()._select(engine, decision):
            if isinstance(output, Selection):
                recorded = RecordedTrial(
                    (), (), output.target, symbols=trial.symbols, offer=offer, reset=reset, choices=choices
                )
                outcome = Outcome(
                    output.symbol, decision.flashes, latency, reasons, tuple(channels.intended(channels.last))
                )
                self.runs[-1][-1].trials.append((output.trial, decision, recorded, outcome))
            yield output


def _has_trials(stretches: list[_Stretch]) -> bool:
    return any(stretch.trials and stretch.chunks for stretch in stretches)


def _run(name: str, protocol: Protocol, stretches: list[_Stretch], logged: dict[int, str | None]) -> Run:
    source, start = stretches[0].source, 0
    seconds = periods = 0.0
    blocks, trials, outcomes = [], [], []
    boundaries: list[int] = []
    filled: list[tuple[int, int]] = []
    for stretch in (stretch for stretch in stretches if stretch.chunks):
        times, data = _in_order(stretch.chunks)
        steps = np.diff(times)
        strides = np.where(steps > BREAK, 1, np.maximum(1, np.rint(steps * source.rate))).astype(int)
        places = start + np.append(0, np.cumsum(strides))
        boundaries += [start] * bool(start) + places[1:][steps > BREAK].tolist()
        filled += [(int(places[at]) + 1, int(strides[at]) - 1) for at in np.flatnonzero(strides > 1)]
        seconds, periods = seconds + steps[steps <= BREAK].sum(), periods + strides[steps <= BREAK].sum()
        blocks.append(_fill(places, data))
        start += len(blocks[-1])
        for number, decision, trial, outcome in stretch.trials:
            stamps = np.add(decision.trial.onsets, outcome.latency)
            onsets = np.interp(stamps, times, places) / source.rate
            kept = np.diff(onsets, prepend=-1) > 0  # flashes beyond the end of the EEG have no place
            flashed = (tuple(compress(trial.symbols, row)) for row in compress(decision.trial.rows, kept))
            trials.append(replace(trial, onsets=tuple(onsets[kept].tolist()), flashed=tuple(flashed)))
            outcomes.append(replace(outcome, symbol=logged.get(number, outcome.symbol)))
    recording = Recording(
        name,
        source.channels,
        source.rate,
        np.concatenate(blocks),
        tuple(trials),
        tuple(boundaries),
        decoder=protocol.decoding.model_dump(),
        kinds=source.kinds,
        filled=tuple(filled),
        clock=round(float(seconds * source.rate / periods), 10) if periods else 1.0,
    )
    flash = None if protocol.mode == "listen" else protocol.design.flash
    return Run(recording, tuple(outcomes), stretches[0].photodiode, flash)


def _in_order(chunks: list[Samples]) -> tuple[FloatArray, FloatArray]:
    """The samples that the engine takes: each later than all before it, with NaN for a value that is missing."""
    times = np.concatenate([chunk.times for chunk in chunks])
    times[~np.isfinite(times)] = -np.inf
    later = times > np.maximum.accumulate(np.append(-np.inf, times))[:-1]
    data = np.concatenate([chunk.data for chunk in chunks])[later].astype(float)
    data[~(np.abs(data) < LARGEST)] = np.nan
    return times[later], data


def _fill(places: FloatArray, data: FloatArray) -> FloatArray:
    """``data``, whose rows belong at ``places``, with straight lines across the places between."""
    grid = np.arange(places[0], places[-1] + 1)
    return data if len(grid) == len(data) else np.column_stack([np.interp(grid, places, column) for column in data.T])
