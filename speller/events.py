"""What goes into a session and what comes out. Times are seconds on the LSL clock, or on the virtual one."""

from dataclasses import dataclass, field
from typing import Any, Literal, dataclass_transform

from speller.arrays import BoolArray, FloatArray
from speller.paradigm.grid import Grid
from speller.paradigm.protocol import Mode
from speller.paradigm.trials import Expectation

HISTORY = 500  # selections and resets that are kept for a panel that opens later
GUESS = 0.5  # the probability under which a forced choice is more likely wrong than right


@dataclass_transform(frozen_default=True)
class Event:
    """Every kind of event is a frozen dataclass."""

    def __init_subclass__(cls, *, kw_only: bool = False) -> None:
        dataclass(frozen=True, kw_only=kw_only)(cls)


class Input(Event):
    """An event that a session takes."""


class Source(Input):
    """The EEG stream that the samples which follow come from."""

    name: str
    channels: tuple[str, ...]
    rate: float
    kinds: tuple[str, ...] = ()  # each channel's declared type, if the stream gives any
    simulated: bool = False  # it is our own simulator's
    source_id: str = field(default="", compare=False)  # of our own simulator


class Samples(Input):
    """Raw EEG in the amplifier's own unit."""

    times: FloatArray  # (n_samples,), increasing
    data: FloatArray  # (n_samples, n_channels)


class SourceEnded(Input):
    """No more samples come from the last source. If it has only ``stalled``, they may yet."""

    reason: str = ""
    stalled: bool = False


class Resumed(Input):
    """The program was started again, perhaps on another clock. Finished trials stay."""


class Marker(Input):
    """One sample of the marker stream, as it was sent."""

    time: float
    text: str


class Command(Input):
    """An action of the experimenter. ``start`` also ends a pause."""

    action: Literal["start", "pause", "stop", "reset", "include", "exclude", "automatic"]
    channel: str = ""  # to include or exclude whatever its signal looks like, or to judge by its signal again


CHANNEL_USE = {"include": True, "exclude": False, "automatic": None}  # what each command makes of its channel


class KeyPrior(Expectation, Input):
    """What is expected of the next trial, and what its suggestion and phrase keys stand for."""

    words: dict[str, str] = field(default_factory=dict)


class Question(Input):
    """The operator wants this answered, after any that are still open. A pause withdraws them all."""

    text: str


class SetVolume(Input):
    """The operator wants all sound this loud, in decibels below full scale."""

    level: float


class RevisedPrior(Input):
    """A new prior for the trial of the last KeyPrior. It counts until that trial's first flash."""

    prior: dict[str, float]


class Cue(Input):
    """The next trial's target, in a session whose markers keep it private. Only the scoring reads it."""

    symbol: str


class RecoveredText(Input):
    """All that was written, from text.txt, where a damaged log holds less."""

    text: str


class NextMessage(Input):
    """A forecast's writer has finished a message, and starts the next on an empty line."""


class TrialLimit(Input):
    """No trial after this one is decided."""

    trials: int | None


class DecideUpTo(Input):
    """The recorded session had decided so many trials by now. Other settings must too, as no more EEG follows."""

    trials: int


class Output(Event):
    """An event that a session gives."""


class SessionInfo(Output):
    """Sent first, and again if the EEG turns out to be simulated."""

    protocol: str
    mode: Mode
    decoder: str
    goal: str  # the text to copy, or ""
    participant: str
    simulated: bool
    grid: Grid | None  # None when another program shows the stimuli
    recording: str = ""  # the session folder's name
    remembered: str = ""  # the day of the response that the decoder starts from, if it does
    questions: tuple[str, ...] = ()  # to pick from
    volume: float | None = None  # at the start; None where nothing is heard
    steps: int = 1  # trials for a key
    keeps_response: bool = False  # the participant's response is kept for their next session, and Reset erases it
    language_model: str = ""  # the name of the one that serves, where the protocol has a use for one


State = Literal["waiting", "ready", "running", "paused", "finished"]


class Status(Output):
    """``waiting`` is for EEG, and ``ready`` for Start."""

    state: State
    detail: str = ""


@dataclass(frozen=True)
class Revision:
    """An earlier trial's choice in hindsight."""

    trial: int
    before: str | None
    after: str | None


class Hindsight(Output):
    """Revisions that come with no selection."""

    revisions: tuple[Revision, ...]


class Likelihoods(Output):
    """How well each symbol explains each recent trial, as the decoder now sees it. It follows new evidence."""

    trials: dict[int, dict[str, float]]  # a trial's are in any one unit


@dataclass(frozen=True)
class UsedEEG:
    """The EEG behind a selection."""

    until: float  # the time of the last sample
    lag: float  # seconds that were added to the markers' times
    left_out: tuple[str, ...]  # why, for each channel; "" if it was used
    not_eeg: tuple[str, ...]  # those of the reasons that are no fault
    chosen: dict[str, bool]  # the channels that the operator had put in or left out


class TrialEpochs(Output):
    """What the decoder was given for the selection that follows. Sent only on request."""

    data: FloatArray  # (n_flashes, n_channels, n_lags)
    flashed: BoolArray  # (n_flashes, n_symbols)


class Selection(Output):
    """The decision of one trial, and the text and scores after it."""

    trial: int  # counts from 1
    symbol: str | None  # None if the decoder declined
    target: str | None  # None where unknown
    symbols: tuple[str, ...]
    evidence: tuple[float, ...]  # for each symbol, from 0 to 1; probabilities if ``probability`` is not None
    confidence: float
    instant_confidence: float  # from this trial alone
    cumulative: float  # both sums start again at a reset
    cumulative_instant: float
    degenerate: bool  # the detector's verdict after this trial
    probability: float | None
    flashes: int
    decode_ms: float
    seconds: float  # since the first trial's start
    text: str
    correct: int  # right first choices so far ...
    scored: int  # ... of the trials with a known target
    characters_per_minute: float
    correct_revised: int = 0  # right in hindsight, of the same scored trials
    revisions: tuple[Revision, ...] = ()  # earlier trials on which the decoder has just changed its mind
    changed: tuple[int, ...] = ()  # the places in ``text`` that have just been revised
    label: str = ""  # what the selected cell showed, if not the symbol
    no_response: bool = False  # the last few trials show no response to any symbol
    active_seconds: float = 0.0  # ``seconds`` without interruptions
    active_characters_per_minute: float = 0.0
    started: float | None = None  # the stamp of its trial_start marker, which tells it from trials that did not count
    eeg: UsedEEG | None = None  # None if the trial could not be decoded
    question: str = ""  # that it answers

    @property
    def is_guess(self) -> bool:
        """Whether a symbol had to be chosen although it was more likely wrong than right."""
        return self.symbol is not None and self.probability is not None and self.probability < GUESS


class Evidence(Output):
    """The probabilities in a trial that is still under way."""

    symbols: tuple[str, ...]
    probabilities: tuple[float, ...]  # what they leave of 1 is the probability that nothing is attended
    flashes: int


class WasReset(Output):
    """The learned means were dropped after this trial."""

    trial: int
    automatic: bool


class Response(Output):
    """The ERPs that the decoder has learned, in microvolts."""

    times: FloatArray  # (n_times,), seconds from the flash
    channels: tuple[str, ...]
    target: FloatArray  # (n_channels, n_times)
    nontarget: FloatArray


@dataclass(frozen=True)
class ChannelQuality:
    """One channel over the last few seconds."""

    name: str
    grade: Literal["good", "noisy", "bad", "excluded"]
    reason: str  # a few words, such as "flat" or "strong 50 Hz"; empty if good
    microvolts: float  # band-passed RMS


class Signal(Output):
    """The last few seconds of band-passed EEG in microvolts, sent several times a second."""

    rate: float
    data: FloatArray  # (n_samples, n_channels)
    channels: tuple[ChannelQuality, ...]


class Notice(Output):
    """Something that the experimenter should know."""

    text: str
    level: Literal["info", "warning"] = "warning"


class NextGrid(Output):
    """The grid of the next trial, where that changes, and its question."""

    grid: Grid
    question: str = ""


class SettledText(Output):
    """All the session's text that will not be revised, a line for each cleared message. Deleting shortens it."""

    text: str
    restored: bool = False  # a resumed session had it already


class Speak(Output):
    """The participant wants this said aloud."""

    text: str


class MarkerRead(Output):
    """The session has accepted a marker with this ``event``."""

    event: str


class Learned(Output):
    """The participant's words now include those of this message."""

    message: str


class Restored(Output):
    """What a resumed session had already done."""

    events: tuple[Selection | WasReset, ...]  # the latest HISTORY of them


class Summary(Output):
    """Sent once, last. ``fields`` is the summary line of ``--json``."""

    fields: dict[str, Any]


class ReportWritten(Output):
    """Follows the summary while the panel is open. With no ``path`` there is no report, and ``problem`` says why."""

    path: str
    problem: str = ""


class AnotherSession(Event):
    """The operator wants the finished session's windows closed, and the start window opened."""
