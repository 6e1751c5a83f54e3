"""What happened in a session, from one pass over its log."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from speller.analysis.replay import LoggedSession, replay
from speller.analysis.report.signals import ChannelAverages
from speller.events import Command, KeyPrior, Notice, Resumed, Samples, Selection, Source, WasReset
from speller.paradigm.protocol import Protocol
from speller.paradigm.steps import is_step
from speller.paradigm.trials import Trial
from speller.recording.sessions.record import LoggedTrial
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


@dataclass(frozen=True, kw_only=True)
class TrialRow(Selection):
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
    for event in log.events():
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
        history.revised = dict(zip(log.revised, replay(folder.path).revised, strict=True))
    return history


def _add_trial(history: SessionHistory, selection: Selection, trial: Trial | None, offer: KeyPrior) -> None:
    close, layout = None, history.protocol.layout
    attended = selection.target if selection.scored else selection.symbol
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
