"""The text and the scores of a session. This is the only part of the engine's process that knows targets."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from speller.arrays import FloatArray
from speller.engine.decoders.interface import DecoderResult
from speller.engine.engine import Decision
from speller.events import Revision, Selection, Speak
from speller.language.editor import Editor
from speller.paradigm.protocol import Protocol
from speller.paradigm.trials import Trial

SURE = 0.9  # the probability at which hindsight may change the participant's text


@dataclass(frozen=True)
class Context:
    """What is known of a trial that no decoder may see."""

    target: str | None
    words: dict[str, str]  # on its suggestion and phrase keys


@dataclass
class TranscriptEntry:
    """One trial's outcome."""

    symbols: tuple[str, ...]
    target: str | None
    first: str | None
    revised: str | None


class Transcript:
    """Turns decisions into selections."""

    def __init__(self, protocol: Protocol) -> None:
        self._revises_text = protocol.decoder.revise and protocol.decoder.name == "joint" and protocol.mode != "listen"
        self.editor = Editor(protocol.layout, literal=protocol.mode != "free", revisable=self._revises_text)
        self.entries: list[TranscriptEntry] = []
        self.seconds = 0.0
        self.doubt = 0.0  # the probability that the last selection was wrong
        self.selected = 0  # trials that were not declined
        self._origin: float | None = None  # the time at which ``seconds`` was 0
        self._decoded: list[int] = []  # the trials that the decoder saw
        self._sums = (0.0, 0.0)
        self._correct = self._correct_revised = self._scored = self._flashes = 0
        self._abstains = protocol.decoding.abstain
        self._shared_symbols: tuple[str, ...] = ()

    def add(self, decision: Decision, context: Context) -> Iterator[Selection | Speak]:
        """Type and score a decision."""
        self._decoded.append(len(self.entries) + 1)
        self._sums = decision.verdict.cumulative, decision.verdict.cumulative_instant
        return self._enter(decision, context)

    def skip(self, trial: Trial, context: Context) -> Iterator[Selection | Speak]:
        """Count a trial that cannot be decoded or repeated."""
        nothing = DecoderResult(None, np.zeros(len(trial.symbols)), 0.0, 0.0, *self._sums, degenerate=False)
        return self._enter(Decision(trial, nothing, len(trial.onsets), trial.onsets[-1], 0.0), context)

    def stop_clock(self) -> None:
        """Leave the time until the next trial out of ``seconds``."""
        self._origin = None

    def _enter(self, decision: Decision, context: Context) -> Iterator[Selection | Speak]:
        verdict, symbols, target = decision.verdict, decision.trial.symbols, context.target
        symbol = None if verdict.symbol is None else symbols[verdict.symbol]
        if symbols != self._shared_symbols:  # one copy serves a long session
            self._shared_symbols = symbols
        self.entries.append(TranscriptEntry(self._shared_symbols, target, symbol, symbol))
        word = context.words.get(symbol or "", "")
        speech = self.editor.press(symbol, len(self.entries), word)
        if symbol is not None:
            self.selected, self.doubt = self.selected + 1, 1 - (verdict.probability or 1.0)
        if self._origin is None:
            self._origin = decision.trial.start - self.seconds
        self.seconds = decision.time - self._origin
        self._flashes += decision.flashes
        self._scored += target is not None
        self._correct += target is not None and symbol == target
        self._correct_revised += target is not None and symbol == target
        revisions = self.revise([self._choice(probabilities) for probabilities in verdict.hindsight])
        changed = self._revise_text(verdict.hindsight) if self._revises_text and not verdict.no_response else ()
        yield Selection(
            trial=len(self.entries),
            symbol=symbol,
            target=target,
            symbols=symbols,
            evidence=tuple(verdict.evidence.tolist()),
            confidence=verdict.confidence,
            instant_confidence=verdict.instant_confidence,
            cumulative=verdict.cumulative,
            cumulative_instant=verdict.cumulative_instant,
            degenerate=verdict.degenerate,
            probability=verdict.probability,
            flashes=decision.flashes,
            decode_ms=decision.decode_ms,
            seconds=self.seconds,
            text=self.editor.text,
            correct=self._correct,
            scored=self._scored,
            characters_per_minute=self._speed(),
            correct_revised=self._correct_revised,
            revisions=revisions,
            changed=changed,
            label=word or self.editor.layout.key(symbol or "").label,
            no_response=verdict.no_response,
        )
        if speech:
            yield Speak(speech)

    def revise(self, choices: list[int | None]) -> tuple[Revision, ...]:
        """Take the decoder's present choices for the most recent trials, and return those that are new."""
        revisions = []
        for trial, choice in zip(self._latest(len(choices)), choices, strict=True):
            entry = self.entries[trial - 1]
            symbol = None if choice is None else entry.symbols[choice]
            if symbol != entry.revised:
                revisions.append(Revision(trial, entry.revised, symbol))
                if entry.target is not None:
                    self._correct_revised += (symbol == entry.target) - (entry.revised == entry.target)
                entry.revised = symbol
        return tuple(revisions)

    def summary(self) -> dict[str, Any]:
        """The fields of the summary line."""
        return {
            "text": self.editor.text,
            "seconds": round(self.seconds, 3),
            "trials": len(self.entries),
            "scored": self._scored,
            "correct": self._correct,
            "correct_revised": self._correct_revised,
            "mean_flashes": round(self._flashes / max(len(self.entries), 1), 2),
            "characters_per_minute": round(self._speed(), 2),
        }

    def _latest(self, count: int) -> list[int]:
        return self._decoded[len(self._decoded) - count :]

    def _choice(self, probabilities: FloatArray) -> int | None:
        return None if self._abstains and probabilities.max() < 0.5 else int(probabilities.argmax())

    def _revise_text(self, hindsight: list[FloatArray]) -> tuple[int, ...]:
        recent = zip(self._latest(len(hindsight)), hindsight, strict=True)
        return self.editor.revise({t: self.entries[t - 1].symbols[p.argmax()] for t, p in recent if p.max() >= SURE})

    def _speed(self) -> float:
        """Right selections a minute where targets are known, and otherwise characters of text a minute."""
        return 60 * (self._correct if self._scored else len(self.editor.text)) / self.seconds if self.seconds else 0.0
