"""What the start window shows and what it gives back. No Qt, so that other processes can use it."""

from dataclasses import dataclass, field

from speller.paradigm.protocol import Protocol
from speller.streams.boards.settings import BoardSettings

LANGUAGES = {"english": "English", "german": "German", "spanish": "Spanish", "french": "French"}  # by --layout
PRESENTS = {"seen": "Seen", "heard": "Heard", "both": "Seen and heard"}  # by --present


@dataclass(frozen=True)
class Choices:
    """All that the experimenter chose."""

    stream: str = ""  # by name, which outlasts a restart of its program
    channels: dict[str, bool] = field(default_factory=dict)  # of that stream: used, or left out, however they look
    protocol: str = "copy"  # a bundled name, or the path of a file
    participant: str = ""
    text: str = ""  # empty for the protocol's own
    screen: int = 0
    fullscreen: bool = True
    folder: str = ""  # sessions go into ``recordings`` there; empty for the current folder
    local_only: bool = False
    share_text: bool = False  # put free spelling's text, and questions and answers, into the markers
    fresh: bool = False  # do not start from the participant's remembered response
    board: BoardSettings = field(default_factory=BoardSettings)  # as filled in, whether connected or not
    language: str = ""  # one of LANGUAGES; empty for the protocol's own
    present: str = ""  # for questions, one of PRESENTS; empty for the protocol's own
    copies: bool = False  # copy the text with a protocol for free spelling
    audio_device: str = ""  # part of its name; empty for the protocol's own


@dataclass(frozen=True)
class ListedStream:
    """An EEG stream in sight, or a board that the experimenter has connected."""

    uid: str
    name: str
    address: str  # for --stream
    channels: int
    rate: float  # as declared, in Hz; 0 if it is not
    host: str
    board: BoardSettings | None = None

    @property
    def source(self) -> str | BoardSettings:
        """What names it to a session."""
        return self.board or self.address


@dataclass(frozen=True)
class Review:
    """What the choices amount to."""

    protocol: Protocol | None = None  # with the choices applied; None if it cannot be read
    default_text: str | None = None  # None if the protocol copies no text
    recordings: str = ""
    problem: str = ""  # why a new session cannot start
    remembered: str = ""  # the day of the participant's remembered response, if there is one
    language: str = ""  # one of LANGUAGES, if there is a choice
    may_copy: bool = False  # there is a choice between free and copy spelling

    @property
    def asks(self) -> bool:
        """Whether the operator asks questions."""
        return self.protocol is not None and self.protocol.mode == "ask"

    @property
    def has_own_demo(self) -> bool:
        """Whether the demo is of this protocol. Those on a grid share one."""
        return self.protocol is not None and self.protocol.one_at_a_time

    @property
    def is_seen(self) -> bool:
        """Whether the participant has a window, as most protocols give them."""
        return self.protocol is None or self.protocol.is_seen

    @property
    def is_heard(self) -> bool:
        """Whether sounds are played."""
        return self.protocol is not None and self.protocol.is_heard
