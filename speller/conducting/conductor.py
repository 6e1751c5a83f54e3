"""Tells the display what to show next."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from speller.conducting.flashing import Flashing
from speller.events import (
    Evidence,
    Input,
    KeyPrior,
    Likelihoods,
    Marker,
    NextMessage,
    Output,
    RevisedPrior,
    Selection,
    Speak,
    Status,
    WasReset,
)
from speller.language.editor import shared_length
from speller.language.lexicon import Lexicon
from speller.language.predictor import Predictor
from speller.paradigm.playback import Announce, EndTrial, Order, RunTrial, Scene, Step
from speller.paradigm.protocol import Protocol
from speller.session.session import Session

NOTICE_SECONDS = 4.0
NOTICE = (
    "Flashing lights ahead\n"
    "Flashing can provoke seizures in people with photosensitive epilepsy. Do not go on if that may apply to you.\n"
    "Escape stops at once."
)
_MESSAGES = {
    "paused": "Paused\nRest for a moment. Your text is safe.",
    "waiting": "One moment, please\nWe are waiting for the signal. Your text is safe.",
}


def goal(protocol: Protocol) -> str:
    """The copy text as the layout types it; empty in other modes."""
    return protocol.layout.written(protocol.text) if protocol.mode == "copy" else ""


def opening_scene(protocol: Protocol) -> Scene:
    """The photosensitivity notice."""
    return Scene(protocol.layout.grid(words={}), goal=goal(protocol), message=NOTICE)


class Conductor:
    """Watches a session and gives orders. It orders a trial whenever the session runs and none is under way."""

    def __init__(self, session: Session, lexicon: Lexicon) -> None:
        protocol = session.protocol
        self._session, self._protocol, self._editor = session, protocol, session.transcript.editor
        self._targets = protocol.layout.spell(protocol.text) if protocol.mode == "copy" else []
        suggestions = protocol.language.suggestions and protocol.mode == "free"
        self._predictor = Predictor(
            protocol.layout, lexicon, prior=protocol.uses_prior, suggestions=suggestions, model=protocol.language.model
        )
        self._scene = replace(opening_scene(protocol), message="")
        self._flashing: Flashing | None = None
        self._feedback: Step | None = None  # held back, so that it can already show the next trial's keys
        self._ordered = False  # a trial whose trial_start has not come back yet
        self._pausing = 0  # pause markers that have not come back yet; a cut trial may come before them
        self._offered = False  # the next trial has its prior
        self._begun = False
        self.learned: list[str] = []  # messages that the lexicon has learned, for the caller to take and store

    @property
    def done(self) -> bool:
        """Whether the whole copy text has been typed, or the participant has chosen to end."""
        return 0 < len(self._targets) <= self._session.transcript.selected or self._editor.ended

    def react(self, event: Input, outputs: list[Output]) -> Iterator[RevisedPrior | Order]:
        """The orders that follow from an input and from what the session made of it."""
        if isinstance(event, Marker):
            if self._session.last_event == "trial_start":
                self._ordered = False
            elif self._session.last_event == "pause" and self._pausing:
                self._pausing -= 1
        elif isinstance(event, NextMessage):
            self._learn(self._scene.text, finished=True)
        for output in outputs:
            yield from self._show(output)

    def proceed(self) -> Iterator[KeyPrior | Order]:
        """The next trial, if it is time for one. The session must get the offer before the display gets the trial."""
        if self._session.state != "running" or self._ordered or self._pausing or self._session.trials.waiting:
            return
        self._ordered, protocol, transcript = True, self._protocol, self._session.transcript
        offer = self._predictor.offer(self._editor)
        self._offered = True
        grid = protocol.layout.grid(self._editor.page, offer.words)
        scene = self._scene = replace(self._with_text(), grid=grid)
        yield from self._show_feedback()
        if not self._begun:
            self._begun = True
            self._predictor.pass_over(self._editor.text)
            yield Step(replace(scene, message=NOTICE), NOTICE_SECONDS)
        if self._targets:
            scene = replace(scene, cue=grid.cells.index(self._targets[transcript.selected]))
        number = transcript.trials + 1
        self._flashing = Flashing(protocol, grid, offer.prior, np.random.default_rng([protocol.seed or 0, number - 1]))
        details = {"trial": number, "text": scene.text}
        if protocol.mode == "free":
            details |= {"labels": offer.words, "page": self._editor.page, "pending": self._editor.pending}
            details |= {"asleep": self._editor.asleep}
        yield from (offer, EndTrial(), RunTrial(scene, protocol.pauses.search, tuple(self._flashing.groups), details))

    def _show(self, output: Output) -> Iterator[RevisedPrior | Order]:
        match output:
            case Evidence() if self._flashing and self._session.trials.waiting:
                yield from self._flashing.adapt(output, self._session.trials.waiting[0])
            case Selection():
                self._feedback, self._offered = self._confirm(output), False
                self._predictor.selected(output.trial, output.symbol)
                yield EndTrial()
                self._learn(self._editor.text, finished=False)
            case Likelihoods(trials):
                prior = self._predictor.weigh(trials)
                if prior and self._offered:
                    yield RevisedPrior(prior)
            case Speak():
                self._learn(self._editor.text, finished=True)
            case WasReset():
                yield Announce({"event": "reset", "automatic": output.automatic})
            case Status("paused" | "waiting" as state) if self._begun:
                self._ordered, self._pausing = False, self._pausing + 1
                yield from self._interrupt()
                yield Step(replace(self._scene, message=_MESSAGES[state]), 0.0)
            case Status("finished"):
                self._learn(self._editor.text, finished=True)
                yield from self._interrupt()
                yield Step(replace(self._scene, message="Finished\nThank you."), 1.0, ({"event": "session_end"},))

    def _confirm(self, selection: Selection) -> Step:
        symbol, shown = selection.symbol, self._editor.shown
        kept = len(self._scene.text) if selection.changed else shared_length(shown, self._scene.text)
        self._scene = replace(self._with_text(), changed=selection.changed, fresh=len(shown) - kept)
        cell = None if symbol is None else self._scene.grid.cells.index(symbol)
        marker = {"event": "selection", "trial": selection.trial, "symbol": symbol, "text": selection.text}
        return Step(replace(self._scene, selected=cell), self._protocol.pauses.feedback, (marker,))

    def _interrupt(self) -> Iterator[Order]:
        yield EndTrial()
        yield from self._show_feedback()
        yield Announce({"event": "pause"})

    def _show_feedback(self) -> Iterator[Step]:
        """The last selection, on the present grid. Its cell is marked if it still shows the same."""
        step, self._feedback = self._feedback, None
        if step:
            cell, old, new = step.scene.selected, step.scene.grid, self._scene.grid
            stays = cell is not None and old.labels[cell : cell + 1] == new.labels[cell : cell + 1]
            yield replace(step, scene=replace(self._scene, selected=cell if stays else None))

    def _with_text(self) -> Scene:
        return replace(self._scene, text=self._editor.shown, hint=self._editor.hint, asleep=self._editor.asleep)

    def _learn(self, text: str, *, finished: bool) -> None:
        learns = self._begun and self._protocol.mode == "free" and self._protocol.language.learn
        if learns and (new := self._predictor.learn(text, finished=finished)):
            self.learned.append(new)
