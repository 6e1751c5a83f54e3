"""Running ERP averages and channel verdicts, from EEG that streams past."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.eeg.channels.judge import ChannelJudge, Judgement
from speller.eeg.channels.quality import microvolts_per_unit, quality_notes, typical_amplitude
from speller.eeg.filtering import FilteredEEG, band_pass
from speller.engine.decoders.joint import JointDecoder
from speller.engine.decoders.paper import PaperDecoder
from speller.engine.engine import LATE_MARKERS, LONGEST_TRIAL
from speller.events import Samples, Source

TIMES = np.arange(-10, 81) / 100  # seconds from the flash
BAND = (0.5, 20.0)  # Hz
ARTEFACT = 8.0  # times a channel's amplitude, beyond which an epoch is left out of its average
BATCH = 2048  # samples filtered at once


@dataclass
class Channel:
    """One channel over the session, in microvolts."""

    amplitudes: list[float] = field(default_factory=list)  # one for each trial
    used: int = 0  # trials
    intended: int = 0  # trials in which it was left out as unwanted or not EEG
    remarks: Counter[str] = field(default_factory=Counter)
    sums: FloatArray = field(default_factory=lambda: np.zeros((2, len(TIMES))))  # target, non-target
    counts: FloatArray = field(default_factory=lambda: np.zeros(2))


class Signals:
    """Judges channels by the session's own rules and filter, and averages the epochs of those in use."""

    def __init__(self, decoder: str) -> None:
        self.source: Source | None = None
        self.channels: dict[str, Channel] = {}
        self._decoder = JointDecoder if decoder == "joint" else PaperDecoder
        self._choices: dict[str, bool] = {}
        self._judge = ChannelJudge(())
        self._filters: list[FilteredEEG] = []  # the decoder's, and the one for ERPs
        self._pending: list[Samples] = []
        self._count, self._scale, self._cued = 0, 0.0, False

    def open(self, source: Source, photodiode: str) -> None:
        """The samples that follow come from ``source``."""
        self._flush()
        if not self.source or (self.source.channels, self.source.rate) != (source.channels, source.rate):
            self._filters = []
        if not self.source or self.source.channels != source.channels:
            self._judge = ChannelJudge(source.channels, source.kinds)
            for name, use in (self._choices | {photodiode: False}).items():
                self._judge.choose(name, use)
        self._judge.new_stream()
        self.source, self._scale = source, 0.0
        self._filters = self._filters or [
            FilteredEEG(sections, rate=source.rate, channels=len(source.channels))
            for sections in (self._decoder.prefilter(source.rate), band_pass(*BAND, source.rate))
        ]

    def new_clock(self) -> None:
        """The session was resumed."""
        self._flush()
        self._filters = []

    def choose(self, name: str, use: bool) -> None:
        """The operator's choice."""
        self._choices[name] = use
        self._judge.choose(name, use)

    def push(self, samples: Samples) -> None:
        """Take raw EEG."""
        self._pending.append(samples)
        self._count += len(samples.times)
        if self._count >= BATCH:
            self._flush()

    def add(self, onsets: FloatArray, lit: BoolArray | None, *, cued: bool) -> float:
        """Take a trial, and return the time of its last sample. ``lit`` marks the attended symbol's flashes."""
        self._flush()
        if not self._filters or self._filters[0].end <= onsets[0]:
            return float(onsets[-1])
        own, wide = self._filters
        until = min(own.end, float(onsets[-1] + self._decoder.lags[-1]))
        judgement = self._judge.judge(own, onsets[0], until)
        self._judge.learn(own, judgement, onsets[0])
        channels, amplitudes = self._tally(judgement, onsets[0])
        if cued and not self._cued:  # from here on targets are known, and selections no longer stand in for them
            self._cued = True
            for channel in self.channels.values():
                channel.sums[:], channel.counts[:] = 0, 0
        if lit is not None:
            epochs = wide.at(onsets[:, None] + TIMES)  # (n_flashes, n_times, n_channels)
            sound = (epochs != 0).all(axis=1) & (np.abs(epochs).max(axis=1) < ARTEFACT * amplitudes) & judgement.used
            epochs -= epochs[:, TIMES <= 0].mean(axis=1, keepdims=True)
            weights = np.stack([lit, ~lit])[..., None] * sound.astype(float)
            sums = self._scale * np.einsum("kfc,ftc->ckt", weights, epochs)
            for channel, total, counts in zip(channels, sums, weights.sum(axis=1).T, strict=True):
                channel.sums += total
                channel.counts += counts
        for eeg in self._filters:
            eeg.forget(until - LATE_MARKERS)
        return until

    def finish(self) -> None:
        """Without any trial, judge the channels on the last seconds."""
        self._flush()
        if not self.channels and self._filters and (eeg := self._filters[0]).end - eeg.start > 2:
            seconds = int(min(10, eeg.end - eeg.start))
            self._tally(self._judge.glance(eeg, seconds), eeg.end - seconds)
        self._filters = []

    def responses(self) -> dict[str, FloatArray]:
        """The target and non-target averages, (2, n_times), of each channel that has both."""
        return {name: c.sums / c.counts[:, None] for name, c in self.channels.items() if c.counts.all()}

    def _tally(self, judgement: Judgement, start: float) -> tuple[list[Channel], FloatArray]:
        wide, used = self._filters[1], judgement.used
        _, raw, filtered = wide.between(start, judgement.until)
        amplitudes = typical_amplitude(filtered) if len(filtered) else np.zeros(len(used))
        if used.any() and not self._scale:
            self._scale = microvolts_per_unit(amplitudes[used])
        scale = self._scale or microvolts_per_unit(amplitudes)
        notes = quality_notes(raw[-round(wide.rate) :], amplitudes, used, wide.rate)
        channels = [self.channels.setdefault(name, Channel()) for name in self._judge.names]
        intended = self._judge.intended(judgement)
        for index, channel in enumerate(channels):
            channel.amplitudes.append(float(scale * amplitudes[index]))
            channel.used += int(used[index])
            channel.intended += bool(intended[index])
            channel.remarks.update(filter(None, [judgement.reasons[index] or notes[index]]))
        return channels, amplitudes

    def _flush(self) -> None:
        pending, self._pending, self._count = self._pending, [], 0
        if pending:
            samples = joined(pending)
            for eeg in self._filters:
                eeg.forget(eeg.end - LONGEST_TRIAL)
                eeg.append(samples.times, samples.data)


def joined(chunks: list[Samples]) -> Samples:
    """Chunks of one source as one, which is far cheaper to filter."""
    return Samples(np.concatenate([c.times for c in chunks]), np.concatenate([c.data for c in chunks]))
