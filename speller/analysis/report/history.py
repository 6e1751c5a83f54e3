"""What happened in a session, from one pass over its log. Nothing is decoded."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from speller.analysis.report.signals import Signals
from speller.engine.timing import TimingMonitor
from speller.errors import SpellerError
from speller.events import Command, Input, Marker, Resumed, Samples, Source
from speller.paradigm import markers
from speller.paradigm.protocol import Protocol
from speller.paradigm.trials import Trial, TrialQueue
from speller.storage.folder import SessionFolder
from speller.storage.log import LogEntry

KEPT = 100  # the first trials, whose flash times are kept for decoding again
CLOSE = 0.5  # seconds between two flashes of a symbol, under which their responses overlap
_TOTALS = ("text", "seconds", "scored", "correct", "correct_revised", "characters_per_minute")


@dataclass(frozen=True)
class TrialRow:
    """One logged selection."""

    trial: int
    symbol: str | None
    label: str
    target: str | None
    symbols: int  # how many there were to choose from
    confidence: float
    cumulative: float
    cumulative_instant: float
    alarm: bool  # degenerate, or no response
    flashes: int
    close: float | None  # the share of the attended symbol's flashes that came within CLOSE of the one before

    @property
    def wrong(self) -> bool:
        """Whether it is known to have missed."""
        return self.target not in (None, self.symbol)


@dataclass
class SessionHistory:
    """A session as it was."""

    name: str
    protocol: Protocol
    about: dict[str, Any]
    signals: Signals
    rows: list[TrialRow] = field(default_factory=list)
    first_trials: list[tuple[TrialRow, Trial]] = field(default_factory=list)
    revised: dict[int, str | None] = field(default_factory=dict)  # by trial
    resets: list[int] = field(default_factory=list)  # the trials that they followed
    events: list[tuple[int, str, str]] = field(default_factory=list)  # after which trial, level, text
    soas: Counter[int] = field(default_factory=Counter)  # by whole milliseconds
    summary: dict[str, Any] = field(default_factory=dict)
    written: str = ""  # in free spelling, with the messages that were cleared
    finished: bool = False  # or else the summary is that of the last selection

    @property
    def has_targets(self) -> bool:
        """Whether any trial's target is known."""
        return any(row.target is not None for row in self.rows)

    def attended(self, row: TrialRow) -> str | None:
        """The target, or in a session without targets, the selection."""
        return row.target if self.summary["scored"] else row.symbol


def read_history(folder: SessionFolder) -> SessionHistory:
    """Read a session, holding about a trial of EEG at a time."""
    protocol = folder.protocol()
    reader = _Reader(
        SessionHistory(folder.path.resolve().name, protocol, folder.about(), Signals(protocol.decoder.name))
    )
    for event in folder.read():
        if isinstance(event, dict):
            reader.note(event)
        else:
            reader.take(event)
    history = reader.finish()
    with suppress(OSError):
        history.written = (folder.path / "text.txt").read_text(encoding="utf-8", errors="replace").strip()
    return history


class _Reader:
    """Follows the markers as the session did, to find the flashes that belong to each selection."""

    def __init__(self, history: SessionHistory) -> None:
        self._history, self._trials = history, TrialQueue()
        self._timing = TimingMonitor(history.protocol.timing)
        self._running = False
        history.summary = dict.fromkeys(_TOTALS, 0) | {"text": ""}

    def take(self, event: Input) -> None:
        signals = self._history.signals
        match event:
            case Samples():
                signals.push(event)
                self._timing.push(event)
            case Marker():
                with suppress(markers.BadMarker):
                    self._mark(event.time, markers.decode(event.text))
            case Source():
                with suppress(SpellerError):  # a missing photodiode ended the session there
                    self._timing.open(event)
                signals.open(event, self._timing.channel)
            case Resumed():
                self._running = False
                self._trials.drop()
                signals.new_clock()
                self._say("info", "The session was resumed.")
            case Command("include" | "exclude" as action, channel):
                signals.choose(channel, action == "include")
                self._say("info", f"The operator {action}d {channel}.")
            case Command("start" | "pause" as action):
                self._running = action == "start"
                if not self._running:
                    self._say("info", "Paused.")
        if not self._running:
            self._trials.waiting.clear()

    def note(self, entry: LogEntry) -> None:
        history = self._history
        match entry["event"]:
            case "selection":
                self._select(entry)
            case "reset":
                history.resets.append(entry["trial"])
                self._say("reset", f"The decoder was reset {'automatically' if entry['automatic'] else 'by hand'}.")
            case "notice":
                self._say(entry["level"], entry["text"])
            case "summary":
                history.summary, history.finished = history.summary | entry, True

    def finish(self) -> SessionHistory:
        history = self._history
        history.signals.finish()
        history.summary.setdefault("timing", self._timing.summary())
        return history

    def _mark(self, time: float, marker: markers.Payload) -> None:
        waiting = self._trials.waiting
        self._trials.read(time, marker)
        self._timing.read(time, marker)
        if marker["event"] == "pause" and waiting and not waiting[-1].ended:
            waiting.pop()

    def _decided(self) -> Trial | None:
        """Another program's trials queue up, and each gets a selection. Ours is the newest: others were repeated."""
        waiting = self._trials.waiting
        while waiting:
            trial = waiting.popleft()
            if trial.onsets and (self._history.protocol.mode == "listen" or not waiting):
                return trial
        return None

    def _select(self, entry: LogEntry) -> None:
        history, trial, close = self._history, self._decided(), None
        if trial:
            onsets = trial.onsets[: entry["flashes"]]
            attended = entry["target"] if entry["scored"] else entry["symbol"]
            lit = trial.flashed(len(onsets))[:, trial.symbols.index(attended)] if attended in trial.symbols else None
            until = history.signals.add(np.add(onsets, self._timing.lag), lit, cued=entry["target"] is not None)
            self._timing.trial_done(onsets, until, None)
            history.soas.update(np.rint(1000 * np.diff(onsets)).astype(int).tolist())
            if lit is not None and lit.sum() > 1:
                close = float(np.mean(np.diff(np.array(onsets)[lit]) < CLOSE - 0.005))
        copied = ("trial", "symbol", "target", "confidence", "cumulative", "cumulative_instant", "flashes")
        row = TrialRow(
            **{key: entry[key] for key in copied},
            label=entry.get("label") or entry["symbol"] or "",
            symbols=len(entry["symbols"]),
            alarm=entry["degenerate"] or entry.get("no_response", False),
            close=close,
        )
        history.rows.append(row)
        if trial and len(history.first_trials) < KEPT:
            history.first_trials.append((row, trial))
        history.revised |= {revision["trial"]: revision["after"] for revision in entry.get("revisions", ())}
        history.summary, history.finished = {key: entry.get(key, 0) for key in _TOTALS}, False

    def _say(self, level: str, text: str) -> None:
        rows = self._history.rows
        self._history.events.append((rows[-1].trial if rows else 0, level, text))
