"""What the start window shows and what it gives back. No Qt, so that other processes can use it."""

from dataclasses import dataclass, field

from speller.streams.boards.settings import BoardSettings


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
    share_text: bool = False  # put free spelling's text into the markers
    fresh: bool = False  # do not start from the participant's remembered response
    board: BoardSettings = field(default_factory=BoardSettings)  # as filled in, whether connected or not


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

    description: str = ""
    default_text: str | None = None  # None if the protocol copies no text
    recordings: str = ""
    problem: str = ""  # why a new session cannot start
    is_free: bool = False
    remembered: str = ""  # the day of the participant's remembered response, if there is one
