"""A recording as the paper's features, for use with ``speller.decoding`` directly."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.eeg.channels.judge import ChannelJudge
from speller.eeg.filtering import FilteredEEG
from speller.engine.decoders.interface import Observation
from speller.engine.decoders.paper import PaperDecoder
from speller.events import Marker, Samples
from speller.paradigm import markers
from speller.paradigm.trials import TrialQueue
from speller.recording.readers import read


def trial_epochs(path: Path, flashes: int | None = None) -> Iterator[tuple[FloatArray, BoolArray, int | None]]:
    """For each trial: epochs (n_flashes, n_channels, 27), flashed (n_flashes, n_symbols) and the target's index.

    Bad channels are replaced as they are in a session.
    """
    recording = read(Path(path))
    eeg = FilteredEEG(PaperDecoder.prefilter(recording.rate), rate=recording.rate, channels=len(recording.channels))
    trials, channels = TrialQueue(), ChannelJudge(recording.channels)
    for event in recording.inputs():
        if isinstance(event, Samples):
            eeg.append(event.times, event.data)
        elif isinstance(event, Marker):
            trials.read(event.time, markers.decode(event.text))
    for trial, recorded in zip(trials.waiting, recording.trials, strict=True):
        onsets = np.array(trial.onsets[:flashes])
        until = float(onsets[-1] + PaperDecoder.lags[-1])
        judgement = channels.judge(eeg, onsets[0], until)
        observation = Observation(channels.repair(eeg, judgement), onsets, trial.flashed(len(onsets)), until)
        channels.learn(eeg, judgement, onsets[0])
        target = trial.symbols.index(recorded.target) if recorded.target in trial.symbols else None
        yield PaperDecoder.epochs(observation), observation.flashed, target
