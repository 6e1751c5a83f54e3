"""Options that several commands share. Each is declared once, alone or in a group."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from speller.errors import SpellerError
from speller.streams.boards.catalogue import BoardSettings
from speller.textfiles import read_copy_text

_DECODER, _SCREEN = "Decoder", "Screen"

DecoderName = Annotated[
    str | None, Option(metavar="NAME", help="joint by default; umm is the paper's.", rich_help_panel=_DECODER)
]
Mean = Annotated[
    Literal["instant", "optimistic", "confidence"] | None,
    Option(help="For umm: how past trials enter the means.", rich_help_panel=_DECODER),
]
Covariance = Annotated[
    Literal["toeplitz", "shrinkage"] | None, Option(help="For umm: the covariance's form.", rich_help_panel=_DECODER)
]
PoolName = Annotated[
    Literal["all", "trial"] | None, Option(help="For umm: the trials behind the covariance.", rich_help_panel=_DECODER)
]
AutoReset = Annotated[
    bool | None,
    Option("--auto-reset/--no-auto-reset", help="Reset when the degeneracy detector fires.", rich_help_panel=_DECODER),
]
Stop = Annotated[
    float | None,
    Option(metavar="P", help="End a trial once a symbol is this probable; 1 for never.", rich_help_panel=_DECODER),
]
Abstain = Annotated[
    bool | None,
    Option("--abstain/--no-abstain", help="Select nothing when no response is found.", rich_help_panel=_DECODER),
]
Flashes = Annotated[
    int | None, Option(min=1, metavar="N", help="Use the first N flashes of each trial.", rich_help_panel=_DECODER)
]

ScreenIndex = Annotated[
    int | None, Option("--screen", min=0, help="The participant's screen, from 0.", rich_help_panel=_SCREEN)
]
Fullscreen = Annotated[
    bool | None, Option("--fullscreen/--windowed", help="How the grid is shown.", rich_help_panel=_SCREEN)
]
DesignName = Annotated[str | None, Option(help="A flash design, such as random or adaptive.", rich_help_panel=_SCREEN)]
StyleName = Annotated[str | None, Option(help="face, brighten, colour, or a TOML file.", rich_help_panel=_SCREEN)]
ShowPanel = Annotated[bool, Option("--panel/--no-panel", help="Show the side panel.", rich_help_panel=_SCREEN)]

_SIGNAL = "Signal"
Include = Annotated[
    list[str] | None, Option(metavar="CHANNEL", help="Decode from it, however it looks.", rich_help_panel=_SIGNAL)
]
Exclude = Annotated[list[str] | None, Option(metavar="CHANNEL", help="Leave it out.", rich_help_panel=_SIGNAL)]
Latency = Annotated[
    float | None, Option(metavar="SECONDS", help="How far the EEG lags its stamps.", rich_help_panel=_SIGNAL)
]
Photodiode = Annotated[
    str | None, Option(metavar="CHANNEL", help="Measure the lag with a photodiode there.", rich_help_panel=_SIGNAL)
]
LocalOnly = Annotated[
    bool, Option("--local-only", help="Use this machine's streams only, and keep the text out of the markers.")
]
Private = Annotated[bool, Option("--private", help="Keep the text and the cues out of the markers.")]
Fresh = Annotated[bool, Option("--fresh", help="Do not start from the participant's remembered response.")]
After = Annotated[
    Path | None, Option(metavar="EARLIER", help="Start from what the speller would remember of this recording.")
]
Resume = Annotated[Path | None, Option(metavar="DIR", help="Go on with this session folder.")]

_LANGUAGE = "Language"
LayoutName = Annotated[
    str | None, Option(help="english, german, spanish, french, classic, or a TOML file.", rich_help_panel=_LANGUAGE)
]
Prior = Annotated[bool | None, Option("--prior/--no-prior", help="Favour likely symbols.", rich_help_panel=_LANGUAGE)]
Suggestions = Annotated[
    bool | None, Option("--suggestions/--no-suggestions", help="Offer whole words.", rich_help_panel=_LANGUAGE)
]
WordModel = Annotated[
    str | None,
    Option("--language-model", metavar="FILE", help="An ARPA n-gram, or none.", rich_help_panel=_LANGUAGE),
]
SendKeys = Annotated[
    bool | None,
    Option("--keys/--no-keys", help="Type into the program that has the keyboard.", rich_help_panel=_LANGUAGE),
]

_SOUND = "Sound and questions"
Present = Annotated[
    Literal["seen", "heard", "both"] | None,
    Option(help="How the stimuli come.", rich_help_panel=_SOUND),
]
AudioDevice = Annotated[
    str | None, Option(metavar="NAME", help="Part of its name; speller doctor lists them.", rich_help_panel=_SOUND)
]
Questions = Annotated[
    list[str] | None, Option("--question", metavar="TEXT", help="For yesno; give it for each.", rich_help_panel=_SOUND)
]

_BOARD = "Board"
BoardName = Annotated[
    str | None,
    Option(metavar="NAME", help="Open an amplifier directly: cyton, muse-2, unicorn, ...", rich_help_panel=_BOARD),
]
BoardPort = Annotated[str, Option(metavar="PORT", help="Its serial port, such as COM3.", rich_help_panel=_BOARD)]
BoardAddress = Annotated[str, Option(metavar="ADDRESS", help="Its Bluetooth or IP address.", rich_help_panel=_BOARD)]
BoardSerial = Annotated[str, Option(metavar="NUMBER", help="Its serial number.", rich_help_panel=_BOARD)]
BoardFile = Annotated[
    str, Option(metavar="FILE", help="Play a BrainFlow file of that board instead.", rich_help_panel=_BOARD)
]

PROTOCOLS = "demo, copy, free, auditory, centre, rsvp, yesno, hubner, lee, riccio, or a TOML file."
ProtocolName = Annotated[str, Argument(help=PROTOCOLS)]
Report = Annotated[bool, Option("--report/--no-report", help="Write report.html when the session ends.")]
Text = Annotated[str | None, Option(help="The text to spell.")]
TextFile = Annotated[Path | None, Option(metavar="FILE", help="A text file with the text to spell.")]
Seed = Annotated[int | None, Option(min=0, help="Makes the run repeatable.")]
ProfileName = Annotated[
    Literal["strong", "typical", "weak", "absent"], Option(help="The simulated response's strength.")
]
StreamName = Annotated[str, Option(metavar="NAME", help="The EEG stream's name or source id, if there are several.")]
MarkerMapFile = Annotated[
    Path | None, Option("--map", metavar="FILE", help="A TOML file that says what another program's codes mean.")
]
ParticipantId = Annotated[str, Option(metavar="ID", help="Their words and response are remembered under it.")]
MostTrials = Annotated[int | None, Option(min=1, metavar="N", help="End after N trials.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The session folder to create.")]
Yes = Annotated[bool, Option("--yes", "-y", help="No prompts; exit when done.")]
Jobs = Annotated[int | None, Option(min=1, metavar="N", help="Recordings at a time; by default, one a core.")]
Json = Annotated[bool, Option("--json", help="Print a line of JSON for each trial, and nothing else.")]


@dataclass(frozen=True)
class SessionOptions:
    """What every kind of session has."""

    trials: MostTrials = None
    out: Out = None
    yes: Yes = False
    json: Json = False
    panel: ShowPanel = True
    report: Report = True


@dataclass(frozen=True)
class DecoderOptions:
    """The decoder, and the keys of ``[decoder]``."""

    decoder: DecoderName = None
    stop: Stop = None
    abstain: Abstain = None
    mean: Mean = None
    covariance: Covariance = None
    pool: PoolName = None
    auto_reset: AutoReset = None


@dataclass(frozen=True)
class LanguageOptions:
    """The layout, and the help that its language gives."""

    layout: LayoutName = None
    prior: Prior = None
    suggestions: Suggestions = None
    language_model: WordModel = None

    def changes(self) -> dict[str, Any]:
        """As the keys of a protocol."""
        from speller.paradigm.loading import model_file

        model = model_file(self.language_model, Path()) if self.language_model else None
        language = {"prior": self.prior, "suggestions": self.suggestions, "model": model}
        return {"layout": self.layout, "language": language}


@dataclass(frozen=True)
class PresentationOptions:
    """What the participant is shown, played or asked."""

    text: Text = None
    text_file: TextFile = None
    seed: Seed = None
    design: DesignName = None
    style: StyleName = None
    screen: ScreenIndex = None
    fullscreen: Fullscreen = None
    keys: SendKeys = None
    present: Present = None
    audio_device: AudioDevice = None
    questions: Questions = None

    def changes(self) -> dict[str, Any]:
        """As the keys of a protocol."""
        return {
            "text": text_to_spell(self.text, self.text_file),
            "seed": self.seed,
            "design": self.design,
            "style": self.style,
            "screen": {"index": self.screen, "fullscreen": self.fullscreen},
            "output": {"keys": self.keys},
            "present": self.present,
            "sound": {"device": self.audio_device},
            "questions": self.questions or None,
        }


@dataclass(frozen=True)
class RecordingOptions:
    """Whose EEG it is, where it comes from, and how it is read."""

    stream: StreamName = ""
    participant: ParticipantId = ""
    include: Include = None
    exclude: Exclude = None
    latency: Latency = None
    photodiode: Photodiode = None
    resume: Resume = None
    fresh: Fresh = False
    local_only: LocalOnly = False

    def changes(self) -> dict[str, Any]:
        """As the keys of a protocol."""
        return {
            "channels": {"include": self.include or None, "exclude": self.exclude or None},
            "timing": {"latency": self.latency, "photodiode": self.photodiode},
        }


@dataclass(frozen=True)
class BoardOptions:
    """An amplifier that is opened directly, in place of a stream."""

    board: BoardName = None
    board_port: BoardPort = ""
    board_address: BoardAddress = ""
    board_serial: BoardSerial = ""
    board_file: BoardFile = ""

    def settings(self, stream: str) -> BoardSettings | None:
        """The board, if there is one. It has not been checked. ``stream`` is the value of --stream."""
        details = {key: getattr(self, f"board_{key}").strip() for key in ("port", "address", "serial", "file")}
        if self.board is None:
            if given := [key for key, value in details.items() if value]:
                raise SpellerError(f"--board-{given[0]} needs a board. Name it with --board.")
            return None
        if stream:
            raise SpellerError("--board and --stream both choose the EEG. Use one of them.")
        file = details["file"] and os.path.abspath(os.path.expanduser(details["file"]))
        return BoardSettings(self.board, **details | {"file": file})


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer must see it: a parameter that is a dataclass gives way to an option for each field."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)}
    parameters = [each for name, each in own.items() if name not in groups]
    for group in groups.values():
        parameters += inspect.signature(group).parameters.values()
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]

    @wraps(command)
    def flattened(**options: Any) -> None:
        for name, group in groups.items():
            options[name] = group(**{field.name: options.pop(field.name) for field in fields(group)})
        command(**options)

    flattened.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flattened.__annotations__ = {each.name: each.annotation for each in parameters}
    return flattened


def text_to_spell(text: str | None, file: Path | None) -> str | None:
    """The text of --text or --text-file."""
    if text is not None and file is not None:
        raise SpellerError("--text and --text-file both give the text. Use one of them.")
    return text if file is None else read_copy_text(file)


def decoder_changes(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of ``[decoder]`` among a command's options. An option of one decoder chooses that decoder."""
    from speller.engine.decoders import DECODERS, decoder_named

    name = options.get("decoder")
    changes = {key: options.get(key) for key in ("auto_reset", "flashes", "abstain")}
    for owner, decoder in DECODERS.items():
        for key in (key for key in decoder.options if options.get(key) is not None):
            changes[key], name = options[key], name or owner
            if key not in decoder_named(name).options:
                raise SpellerError(f"--{key} is for --decoder {owner}, and cannot be used with {name} or its options.")
    if name is not None:
        decoder_named(name)
    return changes | {"name": name}
