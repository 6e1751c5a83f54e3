"""A protocol: everything that defines a session."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints, field_validator

from speller.limits import MAX_FLASHES
from speller.paradigm.design import Design
from speller.paradigm.layout import Layout
from speller.paradigm.settings import Settings
from speller.paradigm.style import Screen, Style

FORMAT_VERSION = 2  # of protocols and session folders


class Decoding(Settings):
    """The ``[decoder]`` table."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True)] = "joint"  # see engine.decoders
    auto_reset: bool = False  # reset whenever the degeneracy detector fires
    flashes: int = Field(MAX_FLASHES, ge=1, le=MAX_FLASHES)  # use only the first so many of a trial
    abstain: bool | None = None  # select nothing when no response is found; by default, in free spelling
    # For joint
    stop: float = Field(1.0, gt=0, le=1)  # end a trial once a symbol is this probable; 1 never ends one early
    least_flashes: int = Field(12, ge=1, le=MAX_FLASHES)  # before a trial may end early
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
    mode: Literal["copy", "free", "listen"] = "copy"
    text: str = ""  # to copy
    seed: int | None = Field(None, ge=0, lt=2**63)  # of the flash order; drawn afresh if left out
    stage: str = "grid"  # see display.stages
    layout: Layout
    style: Style = Style()
    design: Design = Design()
    decoder: Decoding = Decoding()
    pauses: Pauses = Pauses()
    screen: Screen = Screen()
    channels: ChannelChoices = ChannelChoices()
    timing: Timing = Timing()
    language: Language = Language()
    output: Delivery = Delivery()

    @property
    def decoding(self) -> Decoding:
        """The decoder's settings, with ``abstain`` decided."""
        abstain = self.mode == "free" if self.decoder.abstain is None else self.decoder.abstain
        return self.decoder.model_copy(update={"abstain": abstain})

    @property
    def uses_prior(self) -> bool:
        """Whether the language's prior is on."""
        return self.mode == "free" if self.language.prior is None else self.language.prior

    @field_validator("format_version")
    @classmethod
    def _known(cls, version: int) -> int:
        if version > FORMAT_VERSION:
            raise ValueError(f"this release reads up to version {FORMAT_VERSION}; upgrade the speller")
        return version
