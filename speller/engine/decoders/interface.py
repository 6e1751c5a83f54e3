"""What the engine asks of a decoder."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import log
from typing import ClassVar, Protocol

from speller.arrays import BoolArray, FloatArray
from speller.decoding.joint.memory import RememberedResponse
from speller.paradigm.protocol import Decoding

PRESENCE = log(50)  # the log odds, before any EEG, that a participant shows a response at all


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
    stakes: FloatArray | None = None  # (n_symbols,): what selecting each by mistake costs; 1 is usual
    stimuli: tuple[str, ...] | None = None  # (n_flashes,): where they come one at a time, what each showed or played
    presence: float = PRESENCE  # the log odds, after the earlier trials, that the participant shows a response
    pause: float | None = None  # seconds from the keys' appearance to the first flash, where a key must be found first

    def needed(self, symbol: int, stop: float) -> float:
        """The probability at which to select a symbol: the odds of ``stop``, times its stake."""
        stake = 1.0 if self.stakes is None else float(self.stakes[symbol])
        return stake * stop / (stake * stop + 1 - stop)

    def epochs(self, lags: FloatArray) -> FloatArray:
        """The EEG at ``lags`` seconds after each flash: (n_flashes, n_channels, n_lags)."""
        return self.eeg.at(self.onsets[:, None] + lags).transpose(0, 2, 1)


@dataclass(frozen=True)
class ResponseTest:
    """Whether a trial shows a response. All three are logarithms of Bayes factors."""

    learned: float  # for the response learned from earlier trials, against none
    alone: float  # for any response, against none, from this trial alone
    misfit: float  # for what this trial alone shows, against what the decoder expected or chose


@dataclass(frozen=True)
class Scores:
    """A decoder's answer for one trial."""

    symbol: int | None  # a column of ``Observation.flashed``
    evidence: FloatArray  # (n_symbols,), from 0 to 1, for people to look at
    scores: FloatArray  # of the symbols that competed; the confidence is the lead of the highest
    instant_scores: FloatArray | None = None  # the same from this trial alone, if earlier trials took part
    probability: float | None = None  # of ``symbol``
    response: ResponseTest | None = None  # without it, there is no diagnosis
    hindsight: list[FloatArray] = field(default_factory=list)  # the latest trials' probabilities, ending with this


@dataclass(frozen=True)
class DecoderResult:
    """The scores with all that the engine derives from them. The fields are those of a Selection."""

    symbol: int | None
    evidence: FloatArray
    confidence: float
    instant_confidence: float
    cumulative: float
    cumulative_instant: float
    degenerate: bool
    probability: float | None = None
    no_response: bool = False
    hindsight: list[FloatArray] = field(default_factory=list)


class Decoder(ABC):
    """A decoder that learns as it goes. ``channels`` are the names of the EEG's channels."""

    version: ClassVar[int]  # goes up whenever it may select otherwise from the same EEG
    lags: ClassVar[FloatArray]  # seconds after a flash that it reads
    afterwards: ClassVar[float] = 0.0  # seconds after the last flash of a trial that stopped early, for ``amend``
    options: ClassVar[tuple[str, ...]] = ()  # the keys of [decoder] that only it reads
    remembers: ClassVar[bool] = False  # whether it has ``recall`` and ``remember``
    gives_probabilities: ClassVar[bool] = False  # which early stopping, adaptive flashes and revision need

    def __init__(self, settings: Decoding, channels: Sequence[str]) -> None:
        self.settings, self.channels = settings, tuple(channels)

    @staticmethod
    @abstractmethod
    def prefilter(rate: float) -> FloatArray:
        """The causal filter that it needs, as second-order sections."""

    @abstractmethod
    def decide(self, observation: Observation) -> Scores:
        """Choose, and learn from the trial."""

    @abstractmethod
    def reset(self) -> None:
        """Drop the learned responses."""

    def check(self, observation: Observation) -> Scores | FloatArray:
        """For a trial under way: the scores if the evidence suffices, or else each symbol's probability."""
        return self.decide(observation)

    def amend(self, observation: Observation) -> list[FloatArray]:
        """The trial that it last stopped early, with ``afterwards`` seconds more of EEG. Returns the new hindsight."""
        return []

    def recall(self, remembered: RememberedResponse) -> None:
        """Start from what an earlier session learned, if it can use that. A reset drops it."""
        return

    def remember(self) -> RememberedResponse | None:
        """What a later session should start from; None unless it has found a response."""
        return None

    def pause(self) -> float | None:
        """The seconds from the keys' appearance to the first flash that suit the participant, once it can tell."""
        return None

    def reanalyse(self) -> list[int | None]:
        """Choices in hindsight for the latest trials, if its results do not already give them."""
        return []

    def responses(self) -> tuple[FloatArray, FloatArray] | None:
        """The learned target and non-target responses, each (n_channels, n_lags), if it has them."""
        return None
