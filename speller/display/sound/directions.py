"""Gives a sound the direction of a cell. Cells run from left to right, and the power is the same everywhere."""

from dataclasses import dataclass

import numpy as np

from speller.arrays import FloatArray
from speller.display.sound.samples import amplitude, count

CHANNELS = {"headphones": 2, "six": 6}  # for each value of sound.speakers
FRONT = [2, 3]  # the loudspeakers on either side of straight ahead
_DELAY, _SHADOW = 0.00065, -20.0  # seconds and dB at the far ear, for a sound from the side


@dataclass(frozen=True)
class Directions:
    """So many ``cells``, heard through headphones or loudspeakers."""

    speakers: str
    cells: int

    @property
    def channels(self) -> int:
        """How many the device needs."""
        return CHANNELS[self.speakers]

    def place(self, wave: FloatArray, cell: int | None) -> FloatArray:
        """From shape (n,) to (n or a few more, channels). With no cell, it comes from straight ahead."""
        if self.speakers == "headphones":
            return _between_ears(wave, 0.0 if cell is None else np.linspace(-1, 1, self.cells)[cell])
        used = FRONT if cell is None else [round(np.linspace(0, self.channels - 1, self.cells)[cell])]
        placed = np.zeros((len(wave), self.channels), np.float32)
        placed[:, used] = wave[:, None] / np.sqrt(len(used))
        return placed


def _between_ears(wave: FloatArray, side: float) -> FloatArray:
    """``side`` runs from -1 on the left to 1 on the right. The near ear's sound starts at the first sample."""
    delay, shadow = count(_DELAY * abs(side)), amplitude(_SHADOW * abs(side))
    near, far = np.pad(wave, (0, delay)), np.pad(wave, (delay, 0)) * shadow
    ears = np.column_stack((near, far) if side < 0 else (far, near))
    return (ears / np.hypot(1, shadow)).astype(np.float32)
