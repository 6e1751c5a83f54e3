"""A protocol: everything that defines a session."""

from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from speller.limits import MAX_FLASHES
from speller.paradigm.layout import Layout
from speller.paradigm.presentation import Design, QuestionText, Screen, Sound, Style
from speller.paradigm.settings import Settings

FORMAT_VERSION = 2  # of protocols and session folders
SURE_ANSWER = 0.999  # the least probability at which a question counts as answered
MIDDLE_STAGES = ("centre", "rsvp")  # that show one stimulus at a time

Mode = Literal["copy", "free", "ask", "listen"]


class Decoding(Settings):
    """The ``[decoder]`` table."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True)] = "joint"  # see engine.decoders
    auto_reset: bool = False  # reset whenever the degeneracy detector fires
    flashes: int = Field(MAX_FLASHES, ge=1, le=MAX_FLASHES)  # use only the first so many of a trial
    abstain: bool | None = None  # select nothing when no response is found; by default, in free spelling
    # For joint
    stop: float = Field(1.0, gt=0, le=1)  # end a trial once a symbol is this probable; 1 never ends one early
    least_flashes: int = Field(12, ge=1, le=MAX_FLASHES)  # before a trial may end early
    extend: int = Field(1, ge=1, le=10)  # a trial that has not ended early goes on, up to so many times its length
    sure: bool = False  # select only at SURE_ANSWER, and only if this trial by itself shows a response
    revise: bool = True  # let hindsight correct the unfinished word
    remember: bool = True  # keep what it learns for the participant's next session
    # For umm
    mean: Literal["instant", "optimistic", "confidence"] = "confidence"
    covariance: Literal["toeplitz", "shrinkage"] = "toeplitz"
    pool: Literal["all", "trial"] = "all"
    forgetting: float = Field(1.0, gt=0, le=1)  # the weight that past trials keep at each new one


class Pauses(Settings):
    """Seconds between trials."""

    feedback: float = Field(0.7, ge=0.1, le=60)  # the selection is shown
    search: float = Field(1.3, ge=0.1, le=60)  # to find the next symbol, which copy spelling cues
    adapt: bool = False  # in free spelling, ``search`` only holds until the decoder has learned the participant's pace


class ChannelChoices(Settings):
    """Names of channels to decode from, or to leave out, whatever their signal looks like."""

    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()


class Timing(Settings):
    """The time from a marker to its flash as the EEG sees it."""

    latency: float = Field(0.0, ge=-0.5, le=1)  # seconds by which the response comes later than the stamps say
    patch: bool = False  # light a corner of the window with each flash, for a photodiode
    photodiode: str = ""  # its channel; the lag measured there replaces ``latency``, and it implies ``patch``


class Language(Settings):
    """Help from the layout's language."""

    prior: bool | None = None  # favour likely symbols; by default, in free spelling
    suggestions: bool = True  # fill the layout's suggestion keys
    model: str = ""  # an ARPA file, or "none"; by default, the n-gram installed for the language
    learn: bool = True  # remember the participant's words and phrases


class Delivery(Settings):
    """Where the text of free spelling goes, besides text.txt in the session folder."""

    speech: bool = True
    voice: str = ""  # part of a voice's name; by default, one for the layout's language
    clipboard: bool = True
    keys: bool = False  # type it into the program that has the keyboard


class Protocol(Settings):
    """A file in ``sessions``, with the layout, style and design that it names filled in."""

    format_version: int = FORMAT_VERSION
    name: str = ""
    description: str = ""
    mode: Mode = "copy"
    text: str = ""  # to copy
    questions: tuple[QuestionText, ...] = ()  # for the operator to pick from; with no operator, asked in turn
    seed: int | None = Field(None, ge=0, lt=2**63)  # of the flash order; drawn afresh if left out
    stage: str = "grid"  # see display.stages
    present: Literal["seen", "heard", "both"] = "seen"
    layout: Layout
    style: Style = Style()
    design: Design = Design()
    decoder: Decoding = Decoding()
    pauses: Pauses = Pauses()
    screen: Screen = Screen()
    sound: Sound = Sound()
    channels: ChannelChoices = ChannelChoices()
    timing: Timing = Timing()
    language: Language = Language()
    output: Delivery = Delivery()

    @property
    def decoding(self) -> Decoding:
        """The decoder's settings, with ``abstain`` decided. A wrong answer can do harm, so answers are always sure."""
        if self.layout.answers:
            stop = max(self.decoder.stop, SURE_ANSWER)
            return self.decoder.model_copy(update={"abstain": True, "sure": True, "stop": stop})
        abstain = self.mode == "free" if self.decoder.abstain is None else self.decoder.abstain
        return self.decoder.model_copy(update={"abstain": abstain})

    @property
    def offered_questions(self) -> tuple[str, ...]:
        """Its own, or else its layout's."""
        return self.questions or self.layout.prompts.questions

    @property
    def uses_prior(self) -> bool:
        """Whether the language's prior is on. Answers have none."""
        if self.layout.answers:
            return False
        return self.mode == "free" if self.language.prior is None else self.language.prior

    @property
    def suggests(self) -> bool:
        """Whether the layout's suggestion keys are filled."""
        return self.mode == "free" and self.language.suggestions

    @property
    def shows_stimuli(self) -> bool:
        """False when another program does."""
        return self.mode != "listen"

    @property
    def is_seen(self) -> bool:
        """Whether the participant has a window."""
        return self.shows_stimuli and self.present != "heard"

    @property
    def is_heard(self) -> bool:
        """Whether the stimuli are played, and all else is spoken."""
        return self.shows_stimuli and self.present != "seen"

    @property
    def one_at_a_time(self) -> bool:
        """Whether the stimuli need no gaze, as they come one after another in one place."""
        return self.is_heard or self.stage in MIDDLE_STAGES or bool(self.layout.answers)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.mode == "ask" and not self.layout.answers:
            raise ValueError('mode = "ask" needs a layout of answers, such as english-yesno')
        if self.mode == "free" and self.layout.answers:
            raise ValueError('a layout of answers cannot spell; use it with mode = "ask"')
        is_single = self.design.kind == "single" or (self.design.kind == "adaptive" and self.design.group_size == 1)
        if self.one_at_a_time and not is_single:
            raise ValueError('these stimuli come one at a time; use the design "single", or "rsvp" for many keys')
        if self.layout.answers and self.design.kind != "single":
            raise ValueError('answers and fillers must come equally often; use a design of the kind "single"')
        return self

    @field_validator("format_version")
    @classmethod
    def _known(cls, version: int) -> int:
        if version > FORMAT_VERSION:
            raise ValueError(f"this release reads up to version {FORMAT_VERSION}; upgrade the speller")
        return version
