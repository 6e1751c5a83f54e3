"""What happened in a session, from one pass over its log, and its accuracy when decoded again with fewer flashes."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, takewhile
from math import inf
from time import monotonic
from typing import Any

import numpy as np

from speller.analysis.replay import LoggedSession, outputs, replay
from speller.analysis.report.signals import ChannelAverages, batched
from speller.events import Command, Input, KeyPrior, Marker, Notice, Resumed, Samples, Selection, Source, WasReset
from speller.paradigm import markers
from speller.paradigm.loading import override
from speller.paradigm.protocol import Protocol
from speller.paradigm.steps import is_step
from speller.paradigm.trials import Trial
from speller.recording.sessions import LoggedTrial
from speller.session.session import Session
from speller.storage.folder import SessionFolder

KEPT = 100  # the first trials, whose flash times are kept for decoding again
CLOSE = 0.5  # seconds between two flashes of a symbol, under which their responses overlap
_JITTER = 0.005  # seconds by which flashes that are CLOSE apart may seem closer
_ACTIONS = {
    "include": "The operator included {}.",
    "exclude": "The operator excluded {}.",
    "automatic": "The operator let {} be judged automatically.",
    "pause": "Paused.",
}


class TrialRow(Selection, kw_only=True):
    """A logged selection, with what the report works out about its trial."""

    close: float | None  # the share of the attended symbol's flashes that came within CLOSE of the one before
    is_step: bool  # it selected a group or Back, and no key
    names: Mapping[str, str]  # what its groups and Back showed
    stimulus: str  # the attended symbol's, if it has one

    def name(self, symbol: str | None) -> str:
        """A symbol as the participant knew it; empty for none."""
        if symbol and symbol == self.symbol and self.label:
            return self.label
        return self.names.get(symbol or "", symbol or "")

    @property
    def wrong(self) -> bool:
        """Whether the first choice is known to have missed."""
        return self.target not in (None, self.symbol)


@dataclass
class SessionHistory:
    """A session as it was."""

    name: str
    protocol: Protocol
    about: dict[str, Any]
    signals: ChannelAverages
    rows: list[TrialRow] = field(default_factory=list)
    first_trials: list[tuple[TrialRow, Trial]] = field(default_factory=list)
    revised: dict[int, str | None] = field(default_factory=dict)  # by trial
    resets: list[int] = field(default_factory=list)  # the trials that they followed
    events: list[tuple[int, str, str]] = field(default_factory=list)  # after which trial, level, text
    soas: Counter[int] = field(default_factory=Counter)  # by whole milliseconds
    pauses: list[float] = field(default_factory=list)  # seconds before each trial, where a key had to be found
    summary: dict[str, Any] = field(default_factory=dict)
    losses: list[str] = field(default_factory=list)  # to damage
    finished: bool = False  # or else the summary is that of the last selection

    @property
    def has_targets(self) -> bool:
        """Whether any trial's target is known."""
        return any(row.target is not None for row in self.rows)

    @property
    def has_hindsight(self) -> bool:
        """Whether ``revised`` has the choices behind the summary's score in hindsight."""
        right = sum(row.target is not None and self.revised[row.trial] == row.target for row in self.rows)
        return right == self.summary["correct_revised"]

    def attended(self, row: TrialRow) -> str | None:
        """The target, or in a session without targets, the selection."""
        return row.target if self.summary["scored"] else row.symbol


def read_history(folder: SessionFolder) -> SessionHistory:
    """Read a session, holding about a trial of EEG at a time."""
    log = LoggedSession(folder, channels=True)
    history = SessionHistory(folder.path.resolve().name, log.record.protocol, folder.about(), ChannelAverages())
    offer = KeyPrior()
    for event in batched(log.events()):
        match event:
            case Samples():
                history.signals.push(event)
            case Source():
                history.signals.open(event)
            case KeyPrior():
                offer = event
            case LoggedTrial(selection, trial):
                _add_trial(history, selection, trial, offer)
            case Resumed():
                history.signals.new_clock()
                _say(history, "info", "The session was resumed.")
            case Command(action, channel) if action in _ACTIONS:
                _say(history, "info", _ACTIONS[action].format(channel))
            case WasReset(trial, automatic):
                history.resets.append(trial)
                _say(history, "reset", f"The decoder was reset {'automatically' if automatic else 'by hand'}.")
            case Notice(text, level):
                _say(history, level, text)
    history.signals.finish()
    history.summary, history.finished = log.summary(), log.closing is not None
    history.revised, history.losses = log.revised, log.record.losses
    if not history.losses and not history.has_hindsight:  # format version 1 logged only the score of UMM's
        decoded = replay(folder.path)
        history.revised, history.summary = dict(zip(log.revised, decoded.revised, strict=True)), decoded.summary
    return history


def _add_trial(history: SessionHistory, selection: Selection, trial: Trial | None, offer: KeyPrior) -> None:
    close, layout = None, history.protocol.layout
    attended = selection.target if selection.scored else selection.symbol
    if offer.pause:
        history.pauses.append(offer.pause)
    if trial:
        onsets = np.array(trial.onsets[: selection.flashes])
        lit = trial.flashed(len(onsets))[:, trial.symbols.index(attended)] if attended in trial.symbols else None
        if selection.eeg:
            history.signals.add(onsets, lit, selection.eeg, cued=selection.target is not None)
        history.soas.update(np.rint(1000 * np.diff(onsets)).astype(int).tolist())
        if lit is not None and lit.sum() > 1:
            close = float(np.mean(np.diff(onsets[lit]) < CLOSE - _JITTER))
    row = TrialRow(
        **vars(selection),
        close=close,
        is_step=is_step(layout, selection.symbol),
        names={symbol: label for symbol, label in offer.words.items() if is_step(layout, symbol)},
        stimulus=next((stimulus for stimulus, symbol in offer.meanings.items() if symbol == attended), ""),
    )
    history.rows.append(row)
    if trial and len(history.first_trials) < KEPT:
        history.first_trials.append((row, trial))


def _say(history: SessionHistory, level: str, text: str) -> None:
    history.events.append((history.rows[-1].trial if history.rows else 0, level, text))


@dataclass(frozen=True)
class Budget:
    """How much decoding a curve may cost."""

    shares: tuple[float, ...]  # of the longest scored trial's flashes, in the order of trying
    trials: int
    seconds: float  # a point that is unfinished by then is dropped


FULL = Budget((0.1, 0.2, 0.35, 0.5, 0.75, 1.0), KEPT, inf)
BRIEF = Budget((0.25, 0.5, 0.1), 12, 0.8)


@dataclass(frozen=True)
class CurvePoint:
    """The result with at most ``limit`` flashes a trial."""

    limit: int
    flashes: float  # the mean, which is lower if trials stopped early
    correct: int


@dataclass(frozen=True)
class Curve:
    """Points over the session's first ``trials``, of which ``scored`` have an attended symbol."""

    points: list[CurvePoint]
    live: CurvePoint  # the same trials as they were logged
    trials: int
    scored: int


def accuracy_curve(folder: SessionFolder, history: SessionHistory, budget: Budget) -> Curve | None:
    """Decode the first trials from scratch for each number of flashes. None if there is nothing to score."""
    deadline = monotonic() + budget.seconds
    pairs = history.first_trials[: budget.trials]
    attended = [history.attended(row) for row, _ in pairs]
    if not (scored := sum(symbol is not None for symbol in attended)):
        return None

    def point(limit: int, made: Sequence[Selection]) -> CurvePoint:
        known = [(made[index], symbol) for index, symbol in enumerate(attended) if symbol is not None]
        return CurvePoint(limit, sum(m.flashes for m, _ in known) / scored, sum(m.symbol == s for m, s in known))

    most, points = max(row.flashes for row, _ in pairs if history.attended(row) is not None), []
    for limit in dict.fromkeys(max(1, round(share * most)) for share in budget.shares):
        selections = _decode(folder, history, [trial for _, trial in pairs], limit, deadline)
        if len(selections) == len(pairs):
            points.append(point(limit, selections))
    return Curve(sorted(points, key=lambda p: p.limit), point(most, [row for row, _ in pairs]), len(pairs), scored)


def _decode(
    folder: SessionFolder, history: SessionHistory, trials: list[Trial], limit: int, until: float
) -> list[Selection]:
    forced = {} if history.protocol.layout.answers else {"stop": 1.0, "abstain": False}  # an answer is never forced
    decoder = {"flashes": limit, **forced}
    session = Session(override(history.protocol, {"mode": "listen", "decoder": decoder}), lenient=True)
    in_time = takewhile(lambda _: monotonic() <= until, _inputs(folder, trials))
    return list(islice((output for output in outputs(session, in_time) if isinstance(output, Selection)), len(trials)))


def _inputs(folder: SessionFolder, trials: list[Trial]) -> Iterator[Input]:
    """The recorded inputs without pauses, or trials that were dropped: with fewer flashes those might be decided."""
    stamps = {time for trial in trials for time in (trial.start, *trial.onsets)}
    for event in batched(folder.inputs()):
        match event:
            case Command("pause" | "stop"):
                pass
            case Marker(time, text):
                with suppress(markers.BadMarker):
                    kind = markers.decode(text)["event"]
                    if kind == "trial_end" or (kind in ("trial_start", "flash") and time in stamps):
                        yield event
            case _:
                yield event
