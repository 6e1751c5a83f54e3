"""The sound of each cell: a file, its spoken label, or one of our tones."""

from speller.arrays import FloatArray
from speller.display.sound.directions import Directions
from speller.display.sound.files import read_sound
from speller.display.sound.samples import equally_loud, scaled_together
from speller.display.sound.speech import Render
from speller.display.sound.tones import tones
from speller.display.sound.words import word
from speller.paradigm.grid import Grid
from speller.paradigm.protocol import Protocol
from speller.paradigm.steps import places, trial_grid


class Stimuli:
    """Makes them all at once. Files keep their levels against each other; the rest are equally loud."""

    def __init__(self, protocol: Protocol, render: Render) -> None:
        sound, layout, design = protocol.sound, protocol.layout, protocol.design
        self.directions = Directions(sound.speakers, places(layout))
        self._by_cell: list[FloatArray] = []
        self._by_label: dict[str, FloatArray] = {}
        if sound.files:
            self._by_cell = scaled_together([read_sound(name, self.directions.channels) for name in sound.files])
        elif sound.stimuli == "words":
            labels = sorted({label for page in layout.all_pages for label in trial_grid(protocol, page).labels} - {""})
            words = [word(render, layout.prompts.names.get(label, label), sound.speed, design.soa) for label in labels]
            self._by_label = dict(zip(labels, equally_loud(words), strict=True))
        else:
            self._by_cell = equally_loud(tones(design.flash))

    def of(self, grid: Grid, cell: int) -> FloatArray:
        """Shape (n, channels)."""
        wave = self._by_label[grid.labels[cell]] if self._by_label else self._by_cell[cell]
        return self.directions.place(wave, cell) if wave.ndim == 1 else wave
