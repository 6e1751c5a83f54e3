"""Tells the display what to show next."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from speller.conducting.flashing import Flashing
from speller.conducting.narration import Narrator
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
    SetVolume,
    Speak,
    Status,
    WasReset,
)
from speller.language.editor import shared_length
from speller.language.lexicon import Lexicon
from speller.language.predictor import Predictor
from speller.paradigm.grid import Grid
from speller.paradigm.layout import MAIN
from speller.paradigm.markers import Payload
from speller.paradigm.playback import Announce, EndTrial, Order, Practice, RunTrial, Scene, Step, Volume
from speller.paradigm.protocol import Protocol
from speller.paradigm.steps import group_symbol, is_step, trial_grid, ways
from speller.session.session import Session

NOTICE_SECONDS = 4.0
NOTICE = (
    "Flashing lights ahead\n"
    "Flashing can provoke seizures in people with photosensitive epilepsy. Do not go on if that may apply to you.\n"
    "Escape stops at once."
)


def goal(protocol: Protocol) -> str:
    """The copy text as the layout types it; empty in other modes."""
    return protocol.layout.written(protocol.text) if protocol.mode == "copy" else ""


def opening_scene(protocol: Protocol) -> Scene:
    """The photosensitivity notice."""
    return Scene(trial_grid(protocol), goal=goal(protocol), message=NOTICE)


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
        self._narrator = Narrator(protocol)
        self._feedback: list[Step] = []  # held back, so that it can already show the next trial's keys
        self._ordered = False  # a trial whose trial_start has not come back yet
        self._pausing = 0  # pause markers that have not come back yet; a cut trial may come before them
        self._offered = False  # the next trial has its prior
        self._begun = False
        self._practised = False
        self._awaits_question = False
        self.learned: list[str] = []  # messages that the lexicon has learned, for the caller to take and store

    @property
    def done(self) -> bool:
        """Whether the whole copy text has been typed, or the participant has chosen to end."""
        return 0 < len(self._targets) <= self._session.transcript.selected or self._editor.ended

    def react(self, event: Input, outputs: list[Output]) -> Iterator[RevisedPrior | Order]:
        """The orders that follow from an input and from what the session made of it."""
        if isinstance(event, Marker):
            if self._session.last_event == "trial_start":
                self._ordered, self._practised = False, True
            elif self._session.last_event == "pause" and self._pausing:
                self._pausing -= 1
        elif isinstance(event, NextMessage):
            self._learn(self._scene.text, finished=True)
        elif isinstance(event, SetVolume):
            yield Volume(event.level)
        for output in outputs:
            yield from self._show(output)

    def proceed(self) -> Iterator[KeyPrior | Order]:
        """The next trial, if it is time for one. The session must get the offer before the display gets the trial."""
        if self._session.state != "running" or self._ordered or self._pausing or self._session.trials.waiting:
            return
        if self._protocol.mode == "ask" and not self._session.questions:
            yield from self._await_question()
            return
        protocol, editor, number = self._protocol, self._editor, self._session.transcript.trials + 1
        self._ordered = self._offered = True
        self._awaits_question = False
        target = self._target()
        offer = self._predictor.offer(editor)
        grid = trial_grid(protocol, editor.page, editor.group, offer.words)
        scene = self._scene = replace(self._with_text(), grid=grid)
        yield from self._show_feedback()
        if not self._begun:
            self._begun = True
            self._predictor.pass_over(editor.text)
            yield from self._tell(NOTICE, NOTICE_SECONDS) if protocol.is_seen else ()
        yield from (self._with_cells(offer, grid), EndTrial())
        if not (self._practised or number > 1) and (practice := self._narrator.practice(scene)):
            yield Practice(practice)
        cue = grid.cells.index(ways(protocol.layout, editor.page, editor.group)[target]) if target else None
        scene = replace(scene, cue=cue, question=next(iter(self._session.questions), ""))
        self._flashing = Flashing(protocol, grid, offer.prior, np.random.default_rng([protocol.seed or 0, number - 1]))
        details = {"trial": number, **self._details(scene, offer.words)}
        announcement = self._narrator.announcement(scene, editor, offer.words)
        yield RunTrial(scene, protocol.pauses.search, tuple(self._flashing.groups), details, announcement)

    def _target(self) -> str | None:
        """The key to copy next. With two steps it may be on any page, which is then turned to."""
        if not self._targets:
            return None
        target, layout = self._targets[self._session.transcript.selected], self._protocol.layout
        self._editor.page = next((page for page in layout.all_pages if target in layout.find("type", page)), MAIN)
        return target

    def _with_cells(self, offer: KeyPrior, grid: Grid) -> KeyPrior:
        """With what only the grid knows: the labels of groups and of Back, and each numbered stimulus' symbol."""
        cells = zip(grid.cells, grid.labels, strict=True)
        labels = {symbol: label for symbol, label in cells if is_step(self._protocol.layout, symbol)}
        meanings = {stimulus: symbol for stimulus, symbol in grid.numbered.items() if symbol}
        return replace(offer, words=offer.words | labels, meanings=meanings)

    def _details(self, scene: Scene, words: dict[str, str]) -> Payload:
        """What the participant knows of a trial, for its trial_start marker."""
        protocol, editor = self._protocol, self._editor
        details: Payload = {"text": scene.text}
        if protocol.mode == "free":
            details |= {"labels": words, "page": editor.page, "pending": editor.pending, "asleep": editor.asleep}
        if protocol.one_at_a_time:
            details["present"] = protocol.present
        if editor.group is not None:
            details["group"] = group_symbol(editor.group)
        optional = {"stimuli": scene.grid.numbered, "question": scene.question}
        return details | {name: value for name, value in optional.items() if value}

    def _await_question(self) -> Iterator[Step]:
        yield from self._show_feedback()
        if not self._awaits_question:
            self._awaits_question = True
            yield from self._tell(self._protocol.layout.prompts.no_question)

    def _tell(self, message: str, seconds: float = 0.0, markers: tuple[Payload, ...] = ()) -> list[Step]:
        scene = replace(self._scene, message=message)
        return [Step(scene, seconds, markers), *self._narrator.say(scene, message)]

    def _show(self, output: Output) -> Iterator[RevisedPrior | Order]:
        prompts = self._protocol.layout.prompts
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
            case Speak(text):
                self._feedback += self._narrator.say(self._scene, text if self._protocol.output.speech else "")
                self._learn(self._editor.text, finished=True)
            case WasReset():
                yield Announce({"event": "reset", "automatic": output.automatic})
            case Status("paused" | "waiting" as state) if self._begun:
                self._ordered, self._pausing = False, self._pausing + 1
                yield from self._interrupt()
                yield from self._tell(prompts.paused if state == "paused" else prompts.waiting)
            case Status("finished"):
                self._learn(self._editor.text, finished=True)
                yield from self._interrupt()
                yield from self._tell(prompts.finished, 1.0, ({"event": "session_end"},))

    def _confirm(self, selection: Selection) -> list[Step]:
        symbol, shown = selection.symbol, self._editor.shown
        kept = len(self._scene.text) if selection.changed else shared_length(shown, self._scene.text)
        self._scene = replace(self._with_text(), changed=selection.changed, fresh=len(shown) - kept)
        grid = self._scene.grid
        cell = None if symbol is None else grid.cells.index(symbol)
        chosen = selection.label if cell is None else grid.labels[cell]
        scene = replace(self._scene, selected=cell, chosen=chosen, question=selection.question)
        marker = {"event": "selection", "trial": selection.trial, "symbol": symbol, "text": selection.text}
        outcome = self._narrator.outcome(grid, cell, asleep=self._editor.asleep)
        return [Step(scene, self._protocol.pauses.feedback, (marker,)), *self._narrator.say(scene, outcome)]

    def _interrupt(self) -> Iterator[Order]:
        self._narrator.interrupt()
        self._awaits_question = False
        yield EndTrial()
        yield from self._show_feedback()
        yield Announce({"event": "pause"})

    def _show_feedback(self) -> Iterator[Step]:
        """The last selection, on the present grid. Its cell is marked if it still shows the same."""
        steps, self._feedback = self._feedback, []
        for step in steps:
            cell, old, new = step.scene.selected, step.scene.grid, self._scene.grid
            stays = cell is not None and old.labels[cell : cell + 1] == new.labels[cell : cell + 1]
            scene = replace(self._scene, chosen=step.scene.chosen, question=step.scene.question)
            yield replace(step, scene=replace(scene, selected=cell if stays else None))

    def _with_text(self) -> Scene:
        return replace(self._scene, text=self._editor.shown, hint=self._editor.hint, asleep=self._editor.asleep)

    def _learn(self, text: str, *, finished: bool) -> None:
        learns = self._begun and self._protocol.mode == "free" and self._protocol.language.learn
        if learns and (new := self._predictor.learn(text, finished=finished)):
            self.learned.append(new)
