"""The text, the scores and the time of a session. Only this and the task know targets."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from speller.arrays import FloatArray
from speller.engine.decoders.interface import DecoderResult
from speller.engine.engine import Decision
from speller.events import Command, Input, Likelihoods, Resumed, Revision, Selection, SourceEnded, Speak, UsedEEG
from speller.paradigm.protocol import Protocol
from speller.paradigm.steps import is_step
from speller.paradigm.trials import Trial
from speller.tasks import task_for

LIKELY = 0.5  # the probability under which hindsight, when abstaining, selects nothing
TINY = 1e-12
REVISABLE = 100  # trials; no decoder looks further back


class SessionClock:
    """``seconds`` runs from the first trial's start to the latest selection, but not while the program is closed.

    ``active_seconds`` also leaves out each interruption: the time from the selection before a pause or a lost stream
    to the start of the next trial that counts. With ``cut``, it leaves out the recorded flashes that were not used.
    """

    def __init__(self, *, cut: bool = False) -> None:
        self.seconds = self.active_seconds = 0.0
        self._cut = cut
        self._origin: float | None = None  # the time at which ``seconds`` was 0
        self._interrupted = False
        self._previous: tuple[Trial, int] | None = None  # with the flashes that it used

    def interrupt(self) -> None:
        """Nothing can be spelled for now."""
        self._interrupted = True

    def restart(self) -> None:
        """The program was started again, perhaps on another clock."""
        self._origin = self._previous = None

    def count(self, trial: Trial, flashes: int, end: float) -> None:
        """Take a trial whose selection came at the time ``end``, after so many flashes."""
        seconds = end - self._origin_for(trial)
        self.active_seconds += seconds - self.seconds - self._left_out_before(trial)
        self.seconds, self._interrupted, self._previous = seconds, False, (trial, flashes)

    def count_logged(self, trial: Trial | None, flashes: int, seconds: float, active_seconds: float) -> None:
        """Take a selection's logged times. Format version 1 has no active time, which is then 0."""
        if trial:
            self.count(trial, flashes, self._origin_for(trial) + seconds)
        else:
            self.active_seconds += seconds - self.seconds
        self.seconds, self.active_seconds = seconds, active_seconds or self.active_seconds

    def _origin_for(self, trial: Trial) -> float:
        if self._origin is None:
            self._origin = trial.start - self.seconds
        return self._origin

    def _left_out_before(self, trial: Trial) -> float:
        between = max(0.0, trial.start - self._origin_for(trial) - self.seconds)
        if self._interrupted or trial.after_pause:
            return between
        if self._cut and self._previous:
            previous, used = self._previous
            return min(between, previous.onsets[-1] - previous.onsets[used - 1])
        return 0.0


@dataclass(frozen=True)
class TrialContext:
    """What is known of a trial that no decoder may see."""

    target: str | None
    words: dict[str, str]  # on its suggestion and phrase keys, and its groups
    question: str = ""


@dataclass
class _Revisable:
    """A decoded trial on which the decoder may yet change its mind."""

    trial: int
    symbols: tuple[str, ...]
    target: str | None
    revised: str | None
    prior: FloatArray | None = None


class Transcript:
    """Turns decisions into selections, or takes them from a log. With ``revises``, hindsight may change the text."""

    def __init__(self, protocol: Protocol, *, revises: bool, cut_clock: bool = False) -> None:
        self.task = task_for(protocol, revises=revises and protocol.decoder.revise)
        self.editor = self.task.editor
        self.clock = SessionClock(cut=cut_clock)
        self.trials = 0
        self._right_steps = 0  # right selections of a group or of Back
        self._recent: deque[_Revisable] = deque(maxlen=REVISABLE)
        self._sums = (0.0, 0.0)
        self._correct = self._correct_revised = self._scored = self._flashes = 0
        self._abstains = protocol.decoding.abstain
        self._is_final = protocol.decoding.sure  # hindsight, which is less strict, must not give another answer

    def follow(self, event: Input) -> None:
        """Take note of an input that bears on the text or the clock."""
        self.task.follow(event)
        match event:
            case Resumed():
                self.clock.restart()
            case SourceEnded() | Command("pause"):
                self.clock.interrupt()

    def add(self, decision: Decision, context: TrialContext) -> Iterator[Selection | Speak | Likelihoods]:
        """Type and score a decision."""
        self._sums = decision.result.cumulative, decision.result.cumulative_instant
        self.clock.count(decision.trial, decision.flashes, decision.eeg.until)
        return self._enter(decision.trial, decision.result, context, decision.flashes, decision.eeg, decision.decode_ms)

    def skip(self, trial: Trial, context: TrialContext) -> Iterator[Selection | Speak | Likelihoods]:
        """Count a trial that cannot be decoded or repeated."""
        nothing = DecoderResult(None, np.zeros(len(trial.symbols)), 0.0, 0.0, *self._sums, degenerate=False)
        self.clock.count(trial, len(trial.onsets), trial.onsets[-1])
        return self._enter(trial, nothing, context, len(trial.onsets), None, 0.0)

    def amend(self, hindsight: list[FloatArray]) -> Iterator[Likelihoods]:
        """What the probabilities of the latest trials say once their priors are divided out."""
        likelihoods = {
            entry.trial: dict(zip(entry.symbols, _likelihoods(p, entry.prior).tolist(), strict=True))
            for entry, p in self._with_latest(hindsight)
            if entry.prior is not None
        }
        if likelihoods:
            yield Likelihoods(likelihoods)

    def restore(self, logged: Selection, trial: Trial | None) -> Selection:
        """Take a selection as it was logged, and return it with its speeds. Its text stands, whatever keys do today."""
        lost = max(0, logged.trial - self.trials - 1)  # to damage
        self.trials = logged.trial
        self.task.keys_selected += lost // self.editor.layout.steps
        if not lost:
            self.editor.press(logged.symbol, logged.trial, logged.label)
        self.editor.adopt(logged.text, after_loss=bool(lost))
        self._count(logged.symbol, logged.target, logged.question, logged.flashes)
        self._sums = logged.cumulative, logged.cumulative_instant
        if logged.decode_ms:
            self._recent.append(_Revisable(logged.trial, logged.symbols, logged.target, logged.symbol))
        self.restore_revisions(logged.revisions)
        self._correct, self._correct_revised, self._scored = logged.correct, logged.correct_revised, logged.scored
        self.clock.count_logged(trial, logged.flashes, logged.seconds, logged.active_seconds)
        return replace(logged, **self._speeds())

    def restore_revisions(self, revisions: tuple[Revision, ...]) -> None:
        """Take revisions as they were logged."""
        symbols = {revision.trial: revision.after for revision in revisions}
        for entry in self._recent:
            self._revise(entry, symbols.get(entry.trial, entry.revised))

    def revise(self, choices: list[int | None]) -> tuple[Revision, ...]:
        """Take the decoder's present choices for the most recent trials, and return those that are new."""
        revisions = []
        for entry, choice in self._with_latest([] if self._is_final else choices):
            symbol = None if choice is None else entry.symbols[choice]
            if symbol != entry.revised:
                revisions.append(Revision(entry.trial, entry.revised, symbol))
                self._revise(entry, symbol)
        return tuple(revisions)

    def forget_revisable(self) -> None:
        """Close the trials so far to revision, as the decoder has not seen them all."""
        self._recent.clear()

    def summary(self) -> dict[str, Any]:
        """The fields of the summary line."""
        return self.task.results() | {
            "seconds": round(self.clock.seconds, 3),
            "trials": self.trials,
            "scored": self._scored,
            "correct": self._correct,
            "correct_revised": self._correct_revised,
            "mean_flashes": round(self._flashes / max(self.trials, 1), 2),
            "characters_per_minute": round(self._speed(self.clock.seconds), 2),
            "active_seconds": round(self.clock.active_seconds, 3),
            "active_characters_per_minute": round(self._speed(self.clock.active_seconds), 2),
        }

    def _enter(
        self,
        trial: Trial,
        result: DecoderResult,
        context: TrialContext,
        flashes: int,
        eeg: UsedEEG | None,
        decode_ms: float,
    ) -> Iterator[Selection | Speak | Likelihoods]:
        symbol, target = None if result.symbol is None else trial.symbols[result.symbol], context.target
        self.trials += 1
        word = context.words.get(symbol or "", "")
        speech = self.editor.press(symbol, self.trials, word)
        self._count(symbol, target, context.question, flashes)
        if eeg:
            self._recent.append(_Revisable(self.trials, trial.symbols, target, symbol, trial.prior))
        if target is not None:
            self._scored += 1
            self._correct += symbol == target
            self._correct_revised += symbol == target
        revisions = self.revise([self._choice(probabilities) for probabilities in result.hindsight])
        changed = self._revise_text([] if result.no_response else result.hindsight)
        yield Selection(
            trial=self.trials,
            symbol=symbol,
            target=target,
            symbols=trial.symbols,
            evidence=tuple(result.evidence.tolist()),
            confidence=result.confidence,
            instant_confidence=result.instant_confidence,
            cumulative=result.cumulative,
            cumulative_instant=result.cumulative_instant,
            degenerate=bool(result.degenerate),
            probability=result.probability,
            flashes=flashes,
            decode_ms=decode_ms,
            seconds=self.clock.seconds,
            text=self.editor.text,
            correct=self._correct,
            scored=self._scored,
            correct_revised=self._correct_revised,
            revisions=revisions,
            changed=changed,
            label=word or self._label(symbol),
            no_response=bool(result.no_response),
            started=trial.start,
            eeg=eeg,
            question=context.question,
            **self._speeds(),
        )
        if speech:
            yield Speak(speech)
        yield from self.amend(result.hindsight)

    def _label(self, symbol: str | None) -> str:
        layout = self.editor.layout
        if layout.answers:
            return layout.prompts.no_answer if symbol is None else layout.key(symbol).text or symbol
        return layout.key(symbol or "").label

    def _count(self, symbol: str | None, target: str | None, question: str, flashes: int) -> None:
        self._flashes += flashes
        self._right_steps += is_step(self.editor.layout, symbol) and symbol == target
        self.task.count(self.trials, symbol, question)

    def _revise(self, entry: _Revisable, symbol: str | None) -> None:
        if entry.target is not None:
            self._correct_revised += (symbol == entry.target) - (entry.revised == entry.target)
        entry.revised = symbol
        self.task.reconsider(entry.trial, symbol)

    def _with_latest(self, values: list[Any]) -> list[tuple[_Revisable, Any]]:
        """Each of ``values``, which end with the newest trial's, beside its trial."""
        count = min(len(values), len(self._recent))
        return list(zip(list(self._recent)[-count:], values[-count:], strict=True)) if count else []

    def _choice(self, probabilities: FloatArray) -> int | None:
        return None if self._abstains and probabilities.max() < LIKELY else int(probabilities.argmax())

    def _revise_text(self, hindsight: list[FloatArray]) -> tuple[int, ...]:
        recent = self._with_latest(hindsight)
        return self.task.revise_text({entry.trial: (entry.symbols[p.argmax()], float(p.max())) for entry, p in recent})

    def _speeds(self) -> dict[str, Any]:
        return {
            "characters_per_minute": self._speed(self.clock.seconds),
            "active_seconds": self.clock.active_seconds,
            "active_characters_per_minute": self._speed(self.clock.active_seconds),
        }

    def _speed(self, seconds: float) -> float:
        """Right keys a minute where targets are known, and otherwise characters written a minute."""
        right_keys = self._correct - self._right_steps
        count = right_keys if self._scored else len(self.editor.written.replace("\n", ""))
        return 60 * count / seconds if seconds > 0 else 0.0


def _likelihoods(probabilities: FloatArray, prior: FloatArray) -> FloatArray:
    """Someone who wants any key may not have attended it yet, so a trial with no response says nothing of them."""
    return probabilities / np.maximum(prior, TINY) + max(0.0, 1 - probabilities.sum())
