"""Running ERP averages and channel verdicts, from EEG that streams past."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import TypeVar

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.eeg.channels.judge import ChannelJudge
from speller.eeg.channels.quality import microvolts_per_unit, quality_notes, typical_amplitude
from speller.eeg.filtering import FilteredEEG, band_pass
from speller.engine.preprocessing import LATE_MARKERS, LONGEST_TRIAL
from speller.events import Marker, Samples, Source, UsedEEG

Event = TypeVar("Event")
TIMES = np.arange(-10, 81) / 100  # seconds from the flash
BAND = (0.5, 20.0)  # Hz
ARTEFACT = 8.0  # times a channel's amplitude, beyond which an epoch is left out of its average
BATCH = 2048  # samples filtered at once
SHORTEST, LONGEST = 2, 10  # seconds on which channels are judged in a session without trials


@dataclass
class Channel:
    """One channel over the session, in microvolts."""

    amplitudes: list[float] = field(default_factory=list)  # one for each trial
    used: int = 0  # trials
    intended: int = 0  # trials in which it was left out as unwanted or not EEG
    remarks: Counter[str] = field(default_factory=Counter)
    sums: FloatArray = field(default_factory=lambda: np.zeros((2, len(TIMES))))  # target, non-target
    squares: FloatArray = field(default_factory=lambda: np.zeros((2, len(TIMES))))
    counts: FloatArray = field(default_factory=lambda: np.zeros(2))

    @property
    def grade(self) -> str:
        """Its quality over all trials: good, fair, bad or excluded."""
        trials = len(self.amplitudes)
        if self.intended == trials:
            return "excluded"
        if self.used <= (trials - self.intended) / 2:
            return "bad"
        return "fair" if self.remarks.total() - self.intended > trials / 10 else "good"

    @property
    def standard_errors(self) -> FloatArray:
        """Of the two averages, (2, n_times), taking the epochs as independent."""
        counts = self.counts[:, None]
        variances = (self.squares - self.sums**2 / counts).clip(0) / np.maximum(counts - 1, 1)
        return np.sqrt(variances / counts)


class ChannelAverages:
    """Sums up the channels as the session judged them, and averages the epochs of those that it used."""

    def __init__(self) -> None:
        self.source: Source | None = None
        self.channels: dict[str, Channel] = {}
        self._eeg: FilteredEEG | None = None
        self._scale, self._cued = 0.0, False

    def open(self, source: Source) -> None:
        """The samples that follow come from ``source``."""
        is_same = self.source and (self.source.channels, self.source.rate) == (source.channels, source.rate)
        if not (self._eeg and is_same):
            self._eeg = FilteredEEG(band_pass(*BAND, source.rate), rate=source.rate, channels=len(source.channels))
        self.source, self._scale = source, 0.0

    def new_clock(self) -> None:
        """The session was resumed."""
        self._eeg = None

    def push(self, samples: Samples) -> None:
        """Take raw EEG."""
        if self._eeg:
            self._eeg.forget(self._eeg.end - LONGEST_TRIAL)
            self._eeg.append(samples.times, samples.data)

    def add(self, onsets: FloatArray, lit: BoolArray | None, eeg: UsedEEG, *, cued: bool) -> None:
        """Take a trial, with its markers' own times. ``lit`` marks the attended symbol's flashes."""
        onsets, wide, used = onsets + eeg.lag, self._eeg, np.array([not reason for reason in eeg.left_out])
        if wide is None or wide.end <= onsets[0] or self.source is None or len(used) != len(self.source.channels):
            return
        channels, amplitudes = self._tally(wide, self.source, eeg, onsets[0])
        if cued and not self._cued:  # from here on targets are known, and selections no longer stand in for them
            self._cued = True
            for channel in self.channels.values():
                channel.sums[:] = channel.squares[:] = channel.counts[:] = 0
        if lit is not None:
            epochs = wide.at(onsets[:, None] + TIMES)  # (n_flashes, n_times, n_channels)
            clean = (epochs != 0).all(axis=1) & (np.abs(epochs).max(axis=1) < ARTEFACT * amplitudes) & used
            epochs -= epochs[:, TIMES <= 0].mean(axis=1, keepdims=True)
            kinds = np.stack([lit, ~lit]).astype(float)  # (2, n_flashes)
            epochs = np.where(clean[:, None], self._scale * epochs, 0.0)
            for index, channel in enumerate(channels):
                channel.sums += kinds @ epochs[..., index]
                channel.squares += kinds @ epochs[..., index] ** 2
                channel.counts += kinds @ clean[:, index]
        wide.forget(eeg.until - LATE_MARKERS)

    def finish(self) -> None:
        """Without any trial, judge the channels on the last seconds."""
        eeg, self._eeg = self._eeg, None
        if not self.channels and self.source and eeg and eeg.end - eeg.start > SHORTEST:
            seconds = int(min(LONGEST, eeg.end - eeg.start))
            judge = ChannelJudge(self.source.channels, self.source.kinds)
            judgement = judge.glance(eeg, seconds)
            used = UsedEEG(eeg.end, 0.0, judgement.reasons, tuple(judge.intended(judgement)), {})
            self._tally(eeg, self.source, used, eeg.end - seconds)

    def responses(self) -> dict[str, FloatArray]:
        """The target and non-target averages, (2, n_times), of each channel that has both."""
        return {name: c.sums / c.counts[:, None] for name, c in self.channels.items() if c.counts.all()}

    def _tally(self, wide: FilteredEEG, source: Source, eeg: UsedEEG, start: float) -> tuple[list[Channel], FloatArray]:
        used = np.array([not reason for reason in eeg.left_out])
        _, raw, filtered = wide.between(start, eeg.until)
        amplitudes = typical_amplitude(filtered) if len(filtered) else np.zeros(len(used))
        if used.any() and not self._scale:
            self._scale = microvolts_per_unit(amplitudes[used])
        scale = self._scale or microvolts_per_unit(amplitudes)
        notes = quality_notes(raw[-round(wide.rate) :], amplitudes, used, wide.rate)
        channels = [self.channels.setdefault(name, Channel()) for name in source.channels]
        for index, channel in enumerate(channels):
            channel.amplitudes.append(float(scale * amplitudes[index]))
            channel.used += int(used[index])
            channel.intended += bool(eeg.not_eeg[index])
            channel.remarks.update(filter(None, [eeg.left_out[index] or notes[index]]))
        return channels, amplitudes


def batched(events: Iterable[Event]) -> Iterator[Event | Samples]:
    """``events`` with neighbouring chunks of EEG joined, which are far cheaper to filter. Markers may pass them."""
    pending: list[Samples] = []
    count = 0
    for event in chain(events, [None]):
        if isinstance(event, Samples):
            pending.append(event)
            count += len(event.times)
        if pending and (count >= BATCH or not isinstance(event, Samples | Marker)):
            yield Samples(np.concatenate([c.times for c in pending]), np.concatenate([c.data for c in pending]))
            pending, count = [], 0
        if event is not None and not isinstance(event, Samples):
            yield event
