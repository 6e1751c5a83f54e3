"""The start window's choices: remembered, checked, and made into a session's plan."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from platformdirs import user_config_path
from pydantic import TypeAdapter

from speller.app.plan import Plan, demo_plan, prepare, resumed_plan
from speller.engine.decoders import DECODERS
from speller.errors import SpellerError
from speller.files import PRIVATE_FOLDER, check_writable, write_atomically
from speller.language.choice import model_name
from speller.limits import MAX_SETTINGS_FILE
from speller.paradigm.layout import Layout
from speller.paradigm.loading import bundled, load_protocol, override
from speller.paradigm.protocol import Protocol
from speller.session.loop import Block
from speller.storage.folder import RECORDINGS, SessionFolder
from speller.storage.participant import ResponseFile
from speller.streams.boards.catalogue import BoardSettings
from speller.tasks import task_for
from speller.textfiles import read_text

MENUS = {"language": "Language", "present": "Stimuli", "decoder": "Decoder", "design": "Flash design", "style": "Style"}
LANGUAGES = {"english": "English", "german": "German", "spanish": "Spanish", "french": "French"}  # by --layout
PRESENTS = {"seen": "Seen", "heard": "Heard", "both": "Seen and heard"}  # by --present
DECODER_TITLES = {"joint": "joint: can stop early, and revise", "umm": "umm: as in the paper"}
_WITHOUT_GAZE = ("rsvp", "shapes", "tones", "words")  # designs that a grid could run, but is not meant to
_FILE_ERRORS = (SpellerError, OSError, ValueError, RuntimeError, KeyError)  # the last two: there is no home folder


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
    decoder: str = ""  # this and the next two are names; empty for the protocol's own
    design: str = ""
    style: str = ""


@dataclass(frozen=True)
class Menu:
    """The ways to set one part of a protocol that can run: their titles by name, and the name that is in force."""

    titles: dict[str, str]
    chosen: str = ""


@dataclass(frozen=True)
class Review:
    """What the choices amount to."""

    plan: Plan | None = None  # None if the protocol cannot be read
    menus: dict[str, Menu] = field(default_factory=dict)  # by field of Choices, for those that leave a choice
    default_text: str | None = None  # None if the protocol copies no text
    may_copy: bool = False  # there is a choice between free and copy spelling
    remembered: str = ""  # the day of the participant's remembered response, if there is one
    language_model: str = ""  # that free spelling will use; empty if the protocol cannot run
    problem: str = ""  # why a new session cannot start


def preferences() -> Path:
    """The file that holds the last choices."""
    return user_config_path("umm-speller", appauthor=False) / "start.json"


def recall() -> Choices:
    """The last choices, or the defaults if they cannot be read."""
    try:
        return TypeAdapter(Choices).validate_json(read_text(preferences(), limit=MAX_SETTINGS_FILE))
    except _FILE_ERRORS:
        return Choices()


def remember(choices: Choices) -> None:
    """Keep the choices if that is possible. They name a participant, so only their owner can read them."""
    with suppress(*_FILE_ERRORS):
        path = preferences()
        if path.is_absolute() and Path.home().is_dir():
            path.parent.mkdir(mode=PRIVATE_FOLDER, parents=True, exist_ok=True)
            write_atomically(path, TypeAdapter(Choices).dump_json(choices, indent=2))


def working_folder(choices: Choices) -> Path:
    """The folder to run a session in. Choosing a ``recordings`` folder itself does not nest another in it."""
    folder = Path(choices.folder).absolute()
    return folder.parent if folder.name == RECORDINGS.name else folder


def review(choices: Choices) -> Review:
    """Check all that can be checked before a session's windows open."""
    saved = ResponseFile(choices.participant.strip(), print).saved() if choices.participant.strip() else None
    found = Review(remembered=saved.isoformat() if saved else "")
    try:
        own = load_protocol(choices.protocol)
        plan, task = session_plan(choices), task_for(own)
        default = (own.text if task.copies else "") if task_for(plan.protocol).copies else None
        found = replace(found, plan=plan, menus=_menus(own, choices), default_text=default, may_copy=task.composes)
        free = plan.protocol if task_for(plan.protocol).composes else load_protocol("free")
        found = replace(found, language_model=model_name(free))
        if default == "" and not choices.text.strip():
            raise SpellerError("Copy spelling needs a text. Type one.")
        prepare(plan.protocol)
        _check_folder(working_folder(choices))
    except (SpellerError, OSError, ValueError) as error:
        return replace(found, problem=str(error))
    return found


def session_plan(choices: Choices, eeg: str | BoardSettings = "", resumed: Path | None = None) -> Plan:
    """A session with this stream or board. A ``resumed`` one keeps its own protocol, participant and text."""
    own = SessionFolder(resumed).protocol() if resumed else load_protocol(choices.protocol)
    include, exclude = ([name for name, use in choices.channels.items() if use == kind] for kind in (True, False))
    channels = {"include": include or None, "exclude": exclude or None}
    set_up = _devices(choices, choices.fullscreen) | {"channels": channels}
    if resumed:
        plan = resumed_plan(resumed.absolute(), set_up)
    else:
        protocol = override(own, _variant(own, choices) | set_up)
        plan = Plan((Block(protocol),), choices.participant.strip(), fresh=choices.fresh)
    task = task_for(plan.protocol)
    private = plan.private or ((task.composes or task.asks) and not choices.share_text)
    plan = replace(plan, local_only=plan.local_only or choices.local_only, private=private, writes_report=True)
    return plan.with_board(eeg) if isinstance(eeg, BoardSettings) else replace(plan, stream=eeg)


def demo(choices: Choices) -> Plan:
    """A demo, in a window beside its panel: of the chosen protocol if that needs no gaze, or else the grid's."""
    plan = review(choices).plan
    if plan is None or not plan.protocol.one_at_a_time:
        choices = replace(choices, protocol="demo", text="")
    changes = _variant(load_protocol(choices.protocol), choices) | _devices(choices, fullscreen=False)
    return replace(demo_plan(choices.protocol, changes), writes_report=True)


def _check_folder(place: Path) -> None:
    try:
        place.stat()  # the session runs in it, so it must be there already
        check_writable(place / RECORDINGS)
    except OSError as error:
        raise SpellerError(f"Nothing can be saved in {place / RECORDINGS}. Choose another folder.") from error


def _devices(choices: Choices, fullscreen: bool) -> dict[str, Any]:
    screen = {"index": choices.screen, "fullscreen": fullscreen}
    return {"screen": screen, "sound": {"device": choices.audio_device.strip() or None}}


def _variant(own: Protocol, choices: Choices) -> dict[str, Any]:
    """The changes that the choices make to a protocol. Those that it has no use for make none."""
    changes: dict[str, Any] = {}
    task = task_for(own)
    for part, menu in _menus(own, choices).items():
        changes |= _setting(part, menu.chosen) if menu.chosen == getattr(choices, part) else {}
    if task.copies or (task.composes and choices.copies):
        changes |= {"mode": "copy", "text": choices.text if choices.text.strip() else None}
    return changes


def _setting(part: str, name: str) -> dict[str, Any]:
    """The change to a protocol that a menu's item stands for."""
    key = "layout" if part == "language" else part
    return {key: {"name": name} if part == "decoder" else name} if name else {}


def _menus(own: Protocol, choices: Choices) -> dict[str, Menu]:
    """Each menu offers what can run with the choices in those before it."""
    menus = {}
    needs_text = task_for(own).copies and not own.text
    protocol = own.model_copy(update={"text": choices.text}) if needs_text else own
    for part in MENUS:
        menu, wanted = _menu(protocol.model_dump_json(), part), getattr(choices, part)
        if len(menu.titles) > 1:
            menus[part] = replace(menu, chosen=wanted) if wanted and wanted in menu.titles else menu
            protocol = override(protocol, _setting(part, menus[part].chosen))
    return menus


@lru_cache(maxsize=64)
def _menu(protocol_json: str, part: str) -> Menu:
    """It tries every item, which is too slow to repeat at each key that is typed. A protocol itself has no hash."""
    protocol = Protocol.model_validate_json(protocol_json)
    has_cells = protocol.is_seen and protocol.stage == "grid"  # no other stage has a highlight
    titles = {
        "language": LANGUAGES if protocol.layout in _bundled_languages() else {},  # a lab's own is never swapped
        "present": PRESENTS if task_for(protocol).asks else {},
        "decoder": {name: DECODER_TITLES.get(name, name) for name in DECODERS},
        "design": {name: name for name in bundled("design") if protocol.one_at_a_time or name not in _WITHOUT_GAZE},
        "style": {name: name for name in bundled("style") if has_cells},
    }[part]
    offered, own = {}, ""
    for name, title in titles.items():
        with suppress(SpellerError):
            varied = override(protocol, _setting(part, name))
            prepare(varied)
            offered[name], own = title, own or (name if varied == protocol else "")
    return Menu(offered if own else {"": "The protocol's own"} | offered, own)


@cache
def _bundled_languages() -> list[Layout]:
    kinds = [load_protocol(name) for name in ("free", "centre", "yesno")]  # a page, groups, and answers
    return [override(protocol, {"layout": name}).layout for protocol in kinds for name in LANGUAGES]
