"""What format version 1 did not log: the trial behind each selection, and its channels. No decoder is needed."""

import numpy as np

from speller.engine.decoders import decoder_named
from speller.engine.preprocessing import Preprocessor, last_sample
from speller.events import CHANNEL_USE, Command, Resumed, Samples, Selection, Source, UsedEEG
from speller.paradigm.protocol import Protocol
from speller.paradigm.trials import Trial, TrialQueue


def decided_trial(trials: TrialQueue, selection: Selection, *, listening: bool) -> float | None:
    """When the trial behind a selection started.

    Another program's trials queue up, and each gets a selection. Ours is the newest: the others were repeated.
    """
    fitting = [trial.start for trial in trials.waiting if trial.onsets and trial.symbols == selection.symbols]
    return fitting[0 if listening else -1] if fitting else None


class ChannelHistory:
    """Judges each trial's channels again, by the rules and with the filter that its session had."""

    def __init__(self, protocol: Protocol, trials: TrialQueue) -> None:
        self._decoder, self._most = decoder_named(protocol.decoder.name), protocol.decoder.flashes
        self._trials = trials
        self._signal: Preprocessor | None = None
        self._choices: dict[str, bool | None] = {}
        self._new_clock = False

    def follow(self, event: object, photodiode: str) -> None:
        """Take a logged event."""
        match event:
            case Source() if self._signal and self._signal.source.channels == event.channels:
                self._signal.reopen(event, new_clock=self._new_clock)
                self._new_clock = False
            case Source():
                self._signal = Preprocessor(event, self._decoder.prefilter, self._trials)
                for channel, use in (self._choices | {photodiode: False}).items():
                    self._signal.channels.choose(channel, use)
            case Samples() if self._signal:
                self._signal.push(event)
            case Resumed():
                self._new_clock = True
            case Command(action, channel) if action in CHANNEL_USE:
                self._choices[channel] = CHANNEL_USE[action]
                if self._signal:
                    self._signal.channels.choose(channel, CHANNEL_USE[action])

    def used(self, trial: Trial, flashes: int, lag: float) -> UsedEEG | None:
        """What a trial had that was decided after so many flashes."""
        if (signal := self._signal) is None:
            return None
        onsets, most = np.add(trial.onsets, lag), min(len(trial.onsets), self._most)
        count, response = min(flashes, most), float(self._decoder.lags[-1])
        until = last_sample(onsets, count, early=count < most, rate=signal.source.rate, response=response)
        signal.channels.learn(signal.eeg, signal.channels.judge(signal.eeg, onsets[0], until), onsets[0])
        return signal.last_used(lag)
