"""Recordings as the paper's features: the epochs that the engine gives UMM."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from speller.analysis.replay import outputs, protocol_for
from speller.arrays import BoolArray, FloatArray
from speller.events import Input, Selection, TrialEpochs
from speller.paradigm.loading import override
from speller.paradigm.protocol import Protocol
from speller.recording.readers import read
from speller.session.session import Session


def selections_with_epochs(
    protocol: Protocol, inputs: Iterable[Input], *, lenient: bool
) -> Iterator[tuple[Selection, TrialEpochs | None]]:
    """Each trial as UMM selects it, with its epochs; None for one that the engine would not decode."""
    session = Session(override(protocol, {"decoder": {"name": "umm"}}), lenient=lenient, epochs=True)
    epochs = None
    for output in outputs(session, inputs):
        if isinstance(output, TrialEpochs):
            epochs = output
        elif isinstance(output, Selection):
            yield output, epochs
            epochs = None


def trial_epochs(path: Path, flashes: int | None = None) -> Iterator[tuple[FloatArray, BoolArray, int | None]]:
    """For each trial: epochs (n_flashes, n_channels, 27), flashed (n_flashes, n_symbols) and the target's index."""
    recording = read(Path(path))
    protocol = protocol_for(recording, {"flashes": flashes})
    for selection, epochs in selections_with_epochs(protocol, recording.inputs(), lenient=True):
        if epochs:
            target = selection.symbols.index(selection.target) if selection.target in selection.symbols else None
            yield epochs.data, epochs.flashed, target
