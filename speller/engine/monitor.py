"""The live view of the EEG. Nothing here reaches the decoder."""

import numpy as np

from speller.eeg.channels.judge import ChannelJudge
from speller.eeg.channels.quality import microvolts_per_unit, quality_notes, typical_amplitude
from speller.eeg.filtering import FilteredEEG, band_pass
from speller.engine.engine import Engine
from speller.events import ChannelQuality, Samples, Signal, Source

SPAN, INTERVAL, RATE = 4.0, 0.2, 64.0  # seconds shown, seconds between views, samples a second shown
JUDGED = 3  # seconds behind a verdict
STANDS = 30.0  # seconds for which a trial's verdict is shown, unless another trial ends


class SignalMonitor:
    """Turns samples into a few views a second, each with the channels' quality.

    A channel that is "bad" or "excluded" is one that the engine's rules leave out. Given the ``engine``, it shares
    its choices, and also shows what it left out of the latest trial.
    """

    def __init__(self, source: Source, engine: Engine | None = None) -> None:
        self._source = source
        shared = engine is not None and engine.signal.source.channels == source.channels
        self._channels = engine.signal.channels if engine and shared else ChannelJudge(source.channels, source.kinds)
        self._due: float
        self._restart()

    def choose(self, channel: str, use: bool) -> None:
        """Use this channel, or leave it out, whatever its signal looks like."""
        self._channels.choose(channel, use)

    def push(self, samples: Samples) -> Signal | None:
        """A view, if one is due."""
        if len(samples.times) and samples.times[-1] < self._eeg.end - 1:  # the clock has gone back
            self._restart()
        self._eeg.append(samples.times, samples.data)
        now = self._eeg.end
        if now <= self._due:
            return None
        self._due = now + INTERVAL
        self._eeg.forget(now - SPAN - 1)
        if now - self._eeg.start < 0.5:
            return None  # too little to judge
        view = self._eeg.at(now - np.arange(SPAN * RATE)[::-1] / RATE)
        recent = view[-round(2 * RATE) :]
        amplitudes = typical_amplitude(recent[recent.any(axis=1)] if recent.any() else recent)
        judgement = self._channels.glance(self._eeg, JUDGED)
        reasons, intended = self._with_last_trial(list(judgement.reasons)), self._channels.intended(judgement)
        used = np.array([not reason for reason in reasons])
        scale = microvolts_per_unit(amplitudes[used])
        notes = quality_notes(self._eeg.between(now - 1, now)[1], amplitudes, used, self._source.rate)
        qualities = []
        for index, (name, reason) in enumerate(zip(self._source.channels, reasons, strict=True)):
            size = float(amplitudes[index] * scale)
            if not reason:
                qualities.append(ChannelQuality(name, "noisy" if notes[index] else "good", notes[index], size))
            else:
                qualities.append(ChannelQuality(name, "excluded" if intended[index] else "bad", reason, size))
        return Signal(RATE, view * scale, tuple(qualities))

    def _with_last_trial(self, reasons: list[str]) -> list[str]:
        last = self._channels.last
        if self._eeg.end - last.until < STANDS:
            for index, reason in enumerate(last.reasons):
                if reason and not reasons[index] and not self._channels.chosen(index):
                    reasons[index] = f"{reason} in the last trial"
        return reasons

    def _restart(self) -> None:
        source = self._source
        self._eeg = FilteredEEG(band_pass(1, 20, source.rate), rate=source.rate, channels=len(source.channels))
        self._due = -np.inf
