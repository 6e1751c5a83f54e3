"""The epochs that the engine hands to UMM, caught for the baselines."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.engine.decoders.interface import DecoderResult, Observation
from speller.engine.decoders.paper import PaperDecoder
from speller.events import Input, Selection
from speller.paradigm.protocol import Decoding, Protocol
from speller.session.session import Session


@dataclass(frozen=True)
class Epochs:
    """One trial's features."""

    data: FloatArray  # (n_flashes, n_channels, 27)
    flashed: BoolArray  # (n_flashes, n_symbols)


class _Catcher(PaperDecoder):
    """Takes UMM's place, and keeps what it is given."""

    def __init__(self, settings: Decoding) -> None:
        super().__init__(settings)
        self.caught: deque[Epochs] = deque()

    def decide(self, observation: Observation) -> DecoderResult:
        self.caught.append(Epochs(self.epochs(observation), observation.flashed))
        return DecoderResult(0, np.zeros(observation.flashed.shape[1]), 0.0, 0.0, 0.0, 0.0, degenerate=False)


def features(protocol: Protocol, inputs: Iterable[Input], *, lenient: bool) -> list[tuple[Selection, Epochs | None]]:
    """Each trial of a session whose decoder is UMM; None for one that the engine would not decode.

    The selections give number, symbols, flashes and target; their choice means nothing.
    """
    session, catcher = Session(protocol, lenient=lenient), _Catcher(protocol.decoding)
    trials = []
    for event in inputs:
        for output in session.feed(event):
            if isinstance(output, Selection):
                trials.append((output, None if output.symbol is None else catcher.caught.popleft()))
        if session.engine:  # it is made when a stream opens, before it has any EEG
            session.engine.decoder = catcher
    return trials
