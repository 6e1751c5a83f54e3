"""Lays segments end to end in one stream, sums their sounds, and times them. Positions are in samples."""

from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np

from speller.arrays import FloatArray
from speller.display.sound.samples import RATE, amplitude
from speller.paradigm.presentation import LOUDEST

FADE_IN = 20.0  # dB below the volume, at which the first sound starts
RISE, FALL = 15.0, 200.0  # dB a second, at which the volume changes

CLOCK_WINDOW = 100  # blocks, which make a second: a device that drifts by 100 ppm is followed within 0.05 ms


@dataclass(frozen=True)
class Segment:
    """The next ``length`` samples, which begin with ``sound``. That has shape (n, channels), and may outlast them."""

    length: int
    sound: FloatArray | None = None
    alone: bool = False  # wait until all earlier sounds have died away


@dataclass(frozen=True)
class Onset:
    """Where a segment began. It is ``late`` if it was not there when the one before it ended."""

    position: int
    late: bool


class Mixer:
    """One thread may ``add`` and set the ``volume``, in dB, while another calls ``fill``.

    A late segment is played whole, and delays all that follow.
    """

    def __init__(self, volume: float) -> None:
        self.volume = volume
        self.position = 0  # of the next block
        self._waiting: deque[Segment] = deque()
        self._playing: list[tuple[int, FloatArray]] = []  # each sound with its start
        self._due = self._quiet = 0  # the end of the last segment, and of all sounds
        self._level: float | None = None  # in dB, once there has been a sound

    def add(self, segment: Segment) -> None:
        """Queue it."""
        self._waiting.append(segment)

    def fill(self, block: FloatArray) -> list[Onset]:
        """Write the next samples into ``block``. Returns an onset for each segment that begins in it."""
        end = self.position + len(block)
        onsets = self._begin_before(end)
        block.fill(0)
        for start, sound in self._playing:
            part = sound[max(0, self.position - start) : end - start]
            offset = max(0, start - self.position)
            block[offset : offset + len(part)] += part
        if self._playing or self._level is not None:
            block *= self._gains(len(block))[:, None]
        np.clip(block, -amplitude(LOUDEST), amplitude(LOUDEST), out=block)
        self._playing = [(start, sound) for start, sound in self._playing if start + len(sound) > end]
        self.position = end
        return onsets

    def _begin_before(self, end: int) -> list[Onset]:
        onsets = []
        while self._waiting:
            segment = self._waiting[0]
            due = max(self._due, self._quiet) if segment.alone else self._due
            if (start := max(due, self.position)) >= end:
                break
            self._waiting.popleft()
            onsets.append(Onset(start, late=start > due))
            self._due = start + segment.length
            if segment.sound is not None:
                self._playing.append((start, segment.sound))
                self._quiet = max(self._quiet, start + len(segment.sound))
        return onsets

    def _gains(self, samples: int) -> FloatArray:
        wanted, seconds = min(self.volume, LOUDEST), samples / RATE
        before = wanted - FADE_IN if self._level is None else self._level
        self._level = min(max(wanted, before - FALL * seconds), before + RISE * seconds)
        return np.linspace(amplitude(before), amplitude(self._level), samples)


class StreamClock:
    """When each sample reaches the ear: the median of the device's recent estimates, which may be off by a block."""

    def __init__(self) -> None:
        self._origins: deque[float] = deque(maxlen=CLOCK_WINDOW)  # the time of sample 0, by each estimate

    def observe(self, position: int, time: float, *, after_gap: bool = False) -> None:
        """The device expects to play this sample at ``time``. A gap in its output voids all earlier estimates."""
        if after_gap:
            self._origins.clear()
        self._origins.append(time - position / RATE)

    def time_of(self, position: int) -> float:
        """On the clock of the estimates."""
        return median(self._origins) + position / RATE
