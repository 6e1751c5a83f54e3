"""What a listener is told in place of all that a screen would show. None of it falls among a trial's sounds."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from speller.language.editor import Editor, word_start
from speller.paradigm.grid import Grid
from speller.paradigm.layout import BACK
from speller.paradigm.playback import Practice, Scene, Step
from speller.paradigm.presentation import Utterance
from speller.paradigm.protocol import Protocol
from speller.paradigm.sequences import generate
from speller.paradigm.steps import group_of, trial_grid

ALONE = 0.3  # seconds that a sound takes at least, outside a trial
BREATH = 0.6  # seconds of silence around an exercise
LAST_WORDS, WHOLE_TEXT = 4, 30  # words of the text that are said before each key, and after an interruption
EXERCISE_ROUNDS = (3, 4)  # of each exercise


class Narrator:
    """Gives the steps that say things. Where nothing is heard, there are none."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol, self._prompts = protocol, protocol.layout.prompts
        self.has_practised = False  # set once a trial has begun, as a pause may cut the practice short
        self._announced: tuple[str, int | None] | None = None  # the last hint and group; None after an interruption

    def say(self, scene: Scene, text: str, cell: int | None = None) -> list[Step]:
        """The step that says ``text``, whose lines are sentences."""
        is_said = self._protocol.is_heard and text.strip()
        return [Step(scene, 0.0, say=Utterance(". ".join(text.splitlines()), cell))] if is_said else []

    def interrupt(self) -> None:
        """The next announcement must bring the listener back to where they were."""
        self._announced = None

    def practice(self, scene: Scene) -> list[Practice]:
        """Each sound in turn, then short runs in which one is to be counted. No EEG of it is used."""
        protocol, cells = self._protocol, scene.grid.flashing
        if self.has_practised or not (protocol.is_heard and protocol.sound.practice):
            return []
        steps = self.say(scene, self._prompts.lesson)
        for cell in cells:
            steps += [*self._sound(scene, cell), *self._sound(scene, cell), Step(scene, ALONE)]
        rng = np.random.default_rng(protocol.seed)
        for rounds, cell in zip(EXERCISE_ROUNDS, (cells[0], cells[-1]), strict=True):
            steps += [*self.say(scene, self._prompts.exercise), *self._sound(scene, cell), *self._sound(scene, cell)]
            design = protocol.design.model_copy(update={"repetitions": rounds})
            steps.append(Step(scene, BREATH))
            for group in generate(design, scene.grid, rng):
                steps += [Step(replace(scene, lit=group), design.flash), Step(scene, design.soa - design.flash)]
            steps += [Step(scene, BREATH), *self.say(scene, self._prompts.solution.replace("{count}", str(rounds)))]
        return [Practice((*steps, *self.say(scene, self._prompts.start)))]

    def announcement(self, scene: Scene, editor: Editor, words: Mapping[str, str]) -> tuple[Step, ...]:
        """Before a trial: its question or the text so far, any hint, each sound with its meaning, and the cue."""
        before, self._announced = self._announced, (scene.hint, editor.group)
        if not self._protocol.is_heard or (editor.asleep and before == self._announced):
            return ()
        steps = self.say(scene, scene.question)
        if not (self._protocol.layout.answers or editor.asleep) and (before is None or editor.group is None):
            steps += self.say(scene, self._text(editor.shown, LAST_WORDS if before else WHOLE_TEXT))
        steps += self.say(scene, scene.hint)
        for cell in self._menu(scene.grid):
            steps += self._sound(scene, cell)
            steps += self.say(scene, self.name(scene.grid, cell, editor.page, words), cell)
        if scene.cue is not None:
            name = self.name(scene.grid, scene.cue, editor.page, words)
            steps += self.say(scene, self._prompts.cue.replace("{key}", name))
            steps += [*self._sound(scene, scene.cue), *self._sound(scene, scene.cue)]
        return tuple(steps)

    def outcome(self, grid: Grid, cell: int | None, *, asleep: bool) -> str:
        """What to say of a selection. A group needs no name, as its keys are read out next."""
        if cell is None:
            return "" if asleep else self._prompts.no_answer if self._protocol.layout.answers else self._prompts.nothing
        return "" if group_of(self._protocol.layout, grid.cells[cell]) is not None else self._key_name(grid, cell)

    def name(self, grid: Grid, cell: int, page: str, words: Mapping[str, str]) -> str:
        """What a cell is called aloud."""
        layout = self._protocol.layout
        if (row := group_of(layout, grid.cells[cell])) is None:
            return self._key_name(grid, cell)
        if page in layout.groups and layout.groups[page][row]:
            return layout.groups[page][row]
        keys = trial_grid(self._protocol, page, row, words)
        return ", ".join(self._key_name(keys, key) for key, symbol in enumerate(keys.cells) if symbol not in ("", BACK))

    def _key_name(self, grid: Grid, cell: int) -> str:
        return self._prompts.names.get(grid.labels[cell], grid.labels[cell])

    def _menu(self, grid: Grid) -> Iterator[int]:
        """The cells to name. Spoken words name themselves, and a practised listener knows the fixed groups."""
        sound, layout = self._protocol.sound, self._protocol.layout
        for cell, symbol in enumerate(grid.cells):
            is_fixed_group = group_of(layout, symbol) is not None and grid.kind(cell) not in ("suggestion", "phrase")
            if symbol and (sound.files or sound.stimuli != "words") and (sound.groups or not is_fixed_group):
                yield cell

    def _text(self, text: str, most_words: int) -> str:
        """Its last words, and letter by letter the unfinished one."""
        start = word_start(text)
        letters = (self._prompts.names.get(letter, letter) for letter in text[start:])
        parts = [" ".join(text[:start].split()[-most_words:]), *letters]
        return f"{self._prompts.text} {', '.join(filter(None, parts))}" if text.strip() else self._prompts.no_text

    def _sound(self, scene: Scene, cell: int) -> list[Step]:
        design = self._protocol.design
        return [Step(replace(scene, lit=(cell,)), design.flash), Step(scene, max(design.soa, ALONE) - design.flash)]
