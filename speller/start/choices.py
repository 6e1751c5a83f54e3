"""The start window's choices: remembered, checked, and turned into a command's arguments."""

from contextlib import suppress
from pathlib import Path

from platformdirs import user_config_path
from pydantic import TypeAdapter

from speller.app.plan import prepare
from speller.errors import SpellerError
from speller.files import PRIVATE_FOLDER, check_writable, write_atomically
from speller.limits import MAX_SETTINGS_FILE
from speller.paradigm.loading import load_protocol, override
from speller.start.model import Choices, Review
from speller.storage.folder import RECORDINGS, SessionFolder
from speller.storage.responses import ResponseFile
from speller.streams.boards.settings import BoardSettings
from speller.textfiles import read_text

_FORMAT = TypeAdapter(Choices)
_TROUBLE = (SpellerError, OSError, ValueError, RuntimeError, KeyError)  # the last two: there is no home folder


def preferences() -> Path:
    """The file that holds the last choices."""
    return user_config_path("umm-speller", appauthor=False) / "start.json"


def recall() -> Choices:
    """The last choices, or the defaults if they cannot be read."""
    try:
        return _FORMAT.validate_json(read_text(preferences(), limit=MAX_SETTINGS_FILE))
    except _TROUBLE:
        return Choices()


def remember(choices: Choices) -> None:
    """Keep the choices if that is possible. They name a participant, so only their owner can read them."""
    with suppress(*_TROUBLE):
        path = preferences()
        if path.is_absolute() and Path.home().is_dir():
            path.parent.mkdir(mode=PRIVATE_FOLDER, parents=True, exist_ok=True)
            write_atomically(path, _FORMAT.dump_json(choices, indent=2))


def workplace(choices: Choices) -> Path:
    """The folder to run a session in. Choosing a ``recordings`` folder itself does not nest another in it."""
    folder = Path(choices.folder).absolute()
    return folder.parent if folder.name == RECORDINGS.name else folder


def review(choices: Choices) -> Review:
    """Check all that ``speller run`` would check before it opens a window."""
    description, default, problem, is_free = "", None, "", False
    place = workplace(choices)
    recordings = place / RECORDINGS
    try:
        protocol = load_protocol(choices.protocol)
        description, is_free = protocol.description, protocol.mode == "free"
        if protocol.mode == "copy":
            default = protocol.text
            if not (text := choices.text.strip() or default):
                raise SpellerError("Copy spelling needs a text. Type one.")
            protocol = override(protocol, {"text": text})
        prepare(protocol)
        _check_folder(place)
    except (SpellerError, OSError, ValueError) as error:
        problem = str(error)
    saved = ResponseFile(choices.participant.strip(), print).saved() if choices.participant.strip() else None
    return Review(description, default, str(recordings), problem, is_free, saved.isoformat() if saved else "")


def run_arguments(choices: Choices, stream: str | BoardSettings) -> list[str]:
    """For a new session. Each value is joined to its option, so that none can pass for an option."""
    reviewed = review(choices)
    copies = choices.text.strip() and reviewed.default_text is not None
    return [
        "run",
        choices.protocol,
        f"--participant={choices.participant.strip()}",
        *([f"--text={choices.text}"] if copies else []),
        *(["--fresh"] if choices.fresh else []),
        *_set_up(choices, stream, reviewed.is_free),
    ]


def resume_arguments(choices: Choices, stream: str | BoardSettings, folder: Path) -> list[str]:
    """For going on with a session, which keeps its own protocol, participant and text."""
    is_free = SessionFolder(folder).protocol().mode == "free"
    return ["run", f"--resume={folder.absolute()}", *_set_up(choices, stream, is_free)]


def demo_arguments(choices: Choices) -> list[str]:
    """For the demo, in a window beside its panel."""
    return ["demo", f"--screen={choices.screen}"]


def _check_folder(place: Path) -> None:
    try:
        place.stat()  # the session runs in it, so it must be there already
        check_writable(place / RECORDINGS)
    except OSError as error:
        raise SpellerError(f"Nothing can be saved in {place / RECORDINGS}. Choose another folder.") from error


def _set_up(choices: Choices, stream: str | BoardSettings, is_free: bool) -> list[str]:
    return [
        *(stream.arguments() if isinstance(stream, BoardSettings) else [f"--stream={stream}"]),
        f"--screen={choices.screen}",
        "--fullscreen" if choices.fullscreen else "--windowed",
        *(f"--{'include' if use else 'exclude'}={channel}" for channel, use in choices.channels.items()),
        *(["--local-only"] if choices.local_only else []),
        *(["--private"] if is_free and not choices.share_text else []),
    ]
