"""Tells the display what to show next."""

from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from speller import events
from speller.engine.decoders.interface import Decoder
from speller.events import Input, KeyPrior, Learned, NextGrid, Output, RevisedPrior, Selection, Status
from speller.language.editor import shared_length
from speller.language.predictor import Predictor
from speller.paradigm.grid import Grid
from speller.paradigm.markers import Payload
from speller.paradigm.playback import Alert, Announce, EndTrial, Order, RunTrial, Scene, Step, Volume
from speller.paradigm.protocol import Protocol
from speller.paradigm.sequences import extended
from speller.paradigm.steps import group_symbol, is_step, routes, trial_grid
from speller.paradigm.trials import Trial
from speller.session.flashing import Flashing
from speller.session.narration import Narrator
from speller.session.summary import diagnosis
from speller.tasks import Task, task_for

WARNING_SECONDS = 4.0  # for which the seizure warning stays after Start
FINISHED_SECONDS = 1.0
SHORTEST_LEAD = 0.3  # seconds from the end of the feedback to the first flash
ALERT_SELECTIONS = 2  # after which a notice leaves the participant's window
NO_EEG = "Waiting for the EEG stream."


class Phase(Enum):
    """Where the conductor is in the round of a trial."""

    BETWEEN_TRIALS = auto()
    RESTING = auto()  # the task has no trial yet, and the participant has been told so
    ORDERED = auto()  # the trial's trial_start marker has not come back yet
    PRESENTING = auto()


def opening_scene(protocol: Protocol) -> Scene:
    """The seizure warning."""
    return Scene(trial_grid(protocol), goal=task_for(protocol).goal, message=protocol.layout.prompts.seizure_warning)


class Conductor:
    """Turns a task's trials, and what the session makes of them, into orders for the display."""

    def __init__(self, task: Task, predictor: Predictor, decoder: type[Decoder]) -> None:
        self._task, self._protocol, self._editor = task, task.protocol, task.editor
        self._predictor, self._narrator = predictor, Narrator(task.protocol)
        self._stops_early = decoder.gives_probabilities and task.protocol.decoder.stop < 1
        self._scene = replace(opening_scene(task.protocol), message="")
        self._phase = Phase.BETWEEN_TRIALS
        self._flashing: Flashing | None = None  # of the latest trial; None before the first
        self._feedback: list[Step] = []  # held back, so that it can already show the next trial's keys
        self._pauses_due = 0  # pause markers that have not come back yet; a cut trial may come before them
        self._has_response = True  # as far as the latest selection could tell
        self._outage = NO_EEG  # why there is no EEG, if there is none; no other alert hides that
        self._notices: list[str] = []  # the alert to show after each of the next selections

    def next_trial(self, number: int, suitable_pause: float | None = None) -> Iterator[KeyPrior | NextGrid | Order]:
        """Trial ``number``, unless one is already ordered. Its prior comes first, for the session."""
        if self._phase is Phase.ORDERED or self._pauses_due:
            return
        if (assignment := self._task.next_trial()) is None:
            yield from self._rest()
            return
        protocol, editor, self._phase = self._protocol, self._editor, Phase.ORDERED
        offer, lead = self._predictor.offer(editor), protocol.pauses.search
        if self._task.composes and not protocol.is_heard:  # a listener finds the key while its name is read out
            if protocol.pauses.adapt and suitable_pause:
                lead = max(suitable_pause - protocol.pauses.feedback, SHORTEST_LEAD)
            offer = replace(offer, pause=protocol.pauses.feedback + lead)
        grid = trial_grid(protocol, editor.page, editor.group, offer.words)
        scene = self._scene = replace(self._with_text(), grid=grid)
        yield from self._show_feedback()
        if self._flashing is None:
            self._predictor.pass_over(editor.text)
            yield from self._tell(protocol.layout.prompts.seizure_warning, WARNING_SECONDS) if protocol.is_seen else ()
        yield from (self._with_cells(offer, grid), EndTrial())
        yield from self._narrator.practice(scene) if number == 1 else ()
        if assignment.target:
            cued = routes(protocol.layout, editor.page, editor.group)[assignment.target]
            scene = replace(scene, cue=grid.cells.index(cued))
        scene = replace(scene, question=assignment.question)
        self._flashing = self._plan_flashes(number, grid, offer.prior)
        details = {"trial": number, **self._details(scene, offer.words)}
        announcement = self._narrator.announcement(scene, editor, offer.words)
        if not self._task.copies or protocol.layout.steps == 2:
            yield NextGrid(grid, scene.question)
        yield RunTrial(
            scene, lead, tuple(self._flashing.groups), details, announcement, counts_down=offer.pause is not None
        )

    def react(self, event: Input | Output, trial: Trial | None) -> Iterator[RevisedPrior | Learned | Order]:
        """What follows from one of the session's inputs or outputs. ``trial`` is the one that awaits a decision."""
        match event:
            case events.MarkerRead("trial_start"):
                self._phase = Phase.PRESENTING
                self._narrator.has_practised = True
            case events.MarkerRead("pause") if self._pauses_due:
                self._pauses_due -= 1
            case events.Evidence() if self._flashing and trial:
                yield from self._flashing.adapt(event, trial)
            case Selection():
                if self._editor.said:  # which may have left the screen, and must not be learned twice
                    yield from self._learn(self._scene.text.rstrip(" "), finished=True)
                self._feedback, self._phase = self._confirm(event), Phase.BETWEEN_TRIALS
                self._has_response = not event.no_response
                self._predictor.selected(event.trial, event.symbol)
                yield EndTrial()
                notice = self._notices.pop() if self._notices else ""
                yield Alert(diagnosis(event) or notice)
                yield from self._learn(self._editor.text, finished=False)
            case events.Likelihoods(trials):
                prior = self._predictor.weigh(trials)
                if prior and self._phase in (Phase.ORDERED, Phase.PRESENTING):
                    yield RevisedPrior(prior)
            case events.Speak(text):
                self._feedback += self._narrator.say(self._scene, text if self._protocol.output.speech else "")
            case events.NextMessage():
                yield from self._learn(self._scene.text, finished=True)
            case events.SetVolume(level):
                yield Volume(level)
            case events.Notice(text, "warning"):
                self._notices = [text] * ALERT_SELECTIONS
                yield Alert(self._outage or text)
            case events.WasReset(automatic=automatic):
                yield from (Announce({"event": "reset", "automatic": automatic}), Alert(self._outage))
            case Status():
                yield from self._show_status(event)

    def _show_status(self, status: Status) -> Iterator[Learned | Order]:
        prompts = self._protocol.layout.prompts
        self._outage = (status.detail or NO_EEG) if status.state == "waiting" else ""
        yield Alert(self._outage or next(iter(self._notices), ""))
        if status.state == "finished":
            yield from self._learn(self._editor.text, finished=True)
            yield from self._interrupt()
            yield from self._tell(prompts.finished, FINISHED_SECONDS, ({"event": "session_end"},))
        elif status.state in ("paused", "waiting") and self._flashing:
            self._pauses_due += 1
            yield from self._interrupt()
            yield from self._tell(prompts.paused if status.state == "paused" else prompts.waiting)

    def _plan_flashes(self, number: int, grid: Grid, prior: dict[str, float]) -> Flashing:
        """A trial that can stop early may also go on for longer, unless there is no response to wait for."""
        protocol, rng = self._protocol, np.random.default_rng([self._protocol.seed or 0, number - 1])
        if not self._stops_early:
            return Flashing(protocol.design, grid, prior, rng)
        design = extended(protocol.design, grid, protocol.decoder.extend if self._has_response else 1)
        return Flashing(design, grid, prior, rng, first_check=protocol.decoder.least_flashes)

    def _with_cells(self, offer: KeyPrior, grid: Grid) -> KeyPrior:
        """With what only the grid knows: the labels of groups and of Back, and each numbered stimulus' symbol."""
        cells = zip(grid.cells, grid.labels, strict=True)
        labels = {symbol: label for symbol, label in cells if is_step(self._protocol.layout, symbol)}
        meanings = {stimulus: symbol for stimulus, symbol in grid.numbered.items() if symbol}
        return replace(offer, words=offer.words | labels, meanings=meanings)

    def _details(self, scene: Scene, words: dict[str, str]) -> Payload:
        """What the participant knows of a trial, for its trial_start marker."""
        details: Payload = {"text": scene.text, **self._task.marker_details(words)}
        if self._protocol.one_at_a_time:
            details["present"] = self._protocol.present
        if self._editor.group is not None:
            details["group"] = group_symbol(self._editor.group)
        optional = {"stimuli": scene.grid.numbered, "question": scene.question}
        return details | {name: value for name, value in optional.items() if value}

    def _rest(self) -> Iterator[Step]:
        yield from self._show_feedback()
        if self._phase is not Phase.RESTING:
            self._phase = Phase.RESTING
            yield from self._tell(self._protocol.layout.prompts.no_question)

    def _tell(self, message: str, seconds: float = 0.0, markers: tuple[Payload, ...] = ()) -> list[Step]:
        scene = replace(self._scene, message=message)
        return [Step(scene, seconds, markers), *self._narrator.say(scene, message)]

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
        self._phase = Phase.BETWEEN_TRIALS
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
        editor = self._editor
        return replace(self._scene, text=editor.shown, said=editor.said, hint=editor.hint, asleep=editor.asleep)

    def _learn(self, text: str, *, finished: bool) -> Iterator[Learned]:
        if self._flashing and self._task.learns_words and (new := self._predictor.learn(text, finished=finished)):
            yield Learned(new)
