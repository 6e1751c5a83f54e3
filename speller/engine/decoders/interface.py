"""What the engine asks of a decoder."""

from dataclasses import dataclass, field
from typing import Protocol

from speller.arrays import BoolArray, FloatArray


class EEG(Protocol):
    """Filtered EEG, free of NaN, with the same channels in every trial."""

    def at(self, times: FloatArray) -> FloatArray:
        """The signal at ``times`` (any shape), with a last axis for channels."""


@dataclass(frozen=True)
class Observation:
    """One trial as a decoder gets it. The EEG may be read up to ``until``."""

    eeg: EEG
    onsets: FloatArray  # (n_flashes,)
    flashed: BoolArray  # (n_flashes, n_symbols)
    until: float
    prior: FloatArray | None = None  # (n_symbols,)
    expected: bool = False  # the participant is unlikely to be resting


@dataclass(frozen=True)
class DecoderResult:
    """A decoder's answer. The fields are those of a Selection, with the symbol as an index."""

    symbol: int | None
    evidence: FloatArray
    confidence: float
    instant_confidence: float
    cumulative: float
    cumulative_instant: float
    degenerate: bool
    probability: float | None = None
    no_response: bool = False
    hindsight: list[FloatArray] = field(default_factory=list)  # the latest trials' probabilities, ending with this


class Decoder(Protocol):
    """A decoder that learns as it goes."""

    lags: FloatArray  # seconds after a flash that it reads
    stops: bool  # whether ``check`` may end a trial

    def prefilter(self, rate: float) -> FloatArray:
        """The causal filter that it needs, as second-order sections."""

    def check(self, observation: Observation) -> DecoderResult | FloatArray:
        """For a trial under way: the verdict if the evidence suffices, or else each symbol's probability."""

    def decide(self, observation: Observation) -> DecoderResult:
        """Choose, and learn from the trial."""

    def reanalyse(self) -> list[int | None]:
        """Choices in hindsight for the latest trials, if its verdicts do not already give them."""

    def responses(self) -> tuple[FloatArray, FloatArray] | None:
        """The learned target and non-target responses, each (n_channels, n_lags)."""

    def reset(self) -> None:
        """Drop the learned responses."""
