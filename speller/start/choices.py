"""The start window's choices: remembered, checked, and turned into a command's arguments."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from platformdirs import user_config_path
from pydantic import TypeAdapter

from speller.app.plan import prepare
from speller.errors import SpellerError
from speller.files import PRIVATE_FOLDER, check_writable, write_atomically
from speller.limits import MAX_SETTINGS_FILE
from speller.paradigm.loading import load_protocol
from speller.paradigm.protocol import Protocol
from speller.start import variants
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
    place = workplace(choices)
    saved = ResponseFile(choices.participant.strip(), print).saved() if choices.participant.strip() else None
    found = Review(recordings=str(place / RECORDINGS), remembered=saved.isoformat() if saved else "")
    try:
        own = load_protocol(choices.protocol)
        protocol = variants.varied(own, choices)
        default = (own.text if own.mode == "copy" else "") if protocol.mode == "copy" else None
        language, may_copy = variants.language_of(protocol), own.mode == "free"
        found = replace(found, protocol=protocol, default_text=default, language=language, may_copy=may_copy)
        if default == "" and not choices.text.strip():
            raise SpellerError("Copy spelling needs a text. Type one.")
        prepare(protocol)
        _check_folder(place)
    except (SpellerError, OSError, ValueError) as error:
        return replace(found, problem=str(error))
    return found


def run_arguments(choices: Choices, stream: str | BoardSettings) -> list[str]:
    """For a new session. Each value is joined to its option, so that none can pass for an option."""
    own = load_protocol(choices.protocol)
    return [
        "run",
        choices.protocol,
        f"--participant={choices.participant.strip()}",
        *_variant(own, choices),
        *(["--fresh"] if choices.fresh else []),
        *_set_up(choices, stream, variants.varied(own, choices)),
    ]


def resume_arguments(choices: Choices, stream: str | BoardSettings, folder: Path) -> list[str]:
    """For going on with a session, which keeps its own protocol, participant and text."""
    return ["run", f"--resume={folder.absolute()}", *_set_up(choices, stream, SessionFolder(folder).protocol())]


def demo_arguments(choices: Choices) -> list[str]:
    """For a demo, in a window beside its panel: of the chosen protocol if that needs no gaze, or else the grid's."""
    found, screen = review(choices), f"--screen={choices.screen}"
    if not found.has_own_demo:
        return ["demo", screen]
    device = _audio_device(choices) if found.is_heard else []
    return ["demo", choices.protocol, *_variant(load_protocol(choices.protocol), choices), screen, *device]


def _check_folder(place: Path) -> None:
    try:
        place.stat()  # the session runs in it, so it must be there already
        check_writable(place / RECORDINGS)
    except OSError as error:
        raise SpellerError(f"Nothing can be saved in {place / RECORDINGS}. Choose another folder.") from error


def _variant(own: Protocol, choices: Choices) -> list[str]:
    return [f"--{option}={value}" for option, value in variants.changes(own, choices).items()]


def _audio_device(choices: Choices) -> list[str]:
    name = choices.audio_device.strip()
    return [f"--audio-device={name}"] if name else []


def _set_up(choices: Choices, stream: str | BoardSettings, protocol: Protocol) -> list[str]:
    screen = [f"--screen={choices.screen}", "--fullscreen" if choices.fullscreen else "--windowed"]
    return [
        *(stream.arguments() if isinstance(stream, BoardSettings) else [f"--stream={stream}"]),
        *(screen if protocol.is_seen else []),
        *(_audio_device(choices) if protocol.is_heard else []),
        *(f"--{'include' if use else 'exclude'}={channel}" for channel, use in choices.channels.items()),
        *(["--local-only"] if choices.local_only else []),
        *(["--private"] if protocol.mode in ("free", "ask") and not choices.share_text else []),
    ]
