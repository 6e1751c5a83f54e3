"""Options that several commands share. Each is declared once, alone or in a group."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from speller.errors import SpellerError
from speller.streams.boards.catalogue import BoardSettings
from speller.textfiles import read_copy_text

# An option under each heading of --help
_decoder, _screen, _signal, _language, _sound, _board = (
    partial(Option, rich_help_panel=heading)
    for heading in ("Decoder", "Screen", "Signal", "Language", "Sound and questions", "Board")
)

PROTOCOLS = "demo, copy, free, auditory, centre, rsvp, yesno, hubner, lee, riccio, or a TOML file."
ProtocolName = Annotated[str, Argument(help=PROTOCOLS)]
DecoderName = Annotated[str | None, _decoder(metavar="NAME", help="joint by default; umm is the paper's.")]
Stop = Annotated[float | None, _decoder(metavar="P", help="End a trial once a symbol is this probable; 1 for never.")]
Flashes = Annotated[int | None, _decoder(min=1, metavar="N", help="Use the first N flashes of each trial.")]
AudioDevice = Annotated[str | None, _sound(metavar="NAME", help="Part of its name; speller doctor lists them.")]
Private = Annotated[bool, Option("--private", help="Keep the text and the cues out of the markers.")]
After = Annotated[Path | None, Option(metavar="EARLIER", help="Start from the response learned from this recording.")]
Seed = Annotated[int | None, Option(min=0, help="Makes the run repeatable.")]
ProfileName = Annotated[Literal["strong", "typical", "weak", "absent"], Option(help="The simulated response's size.")]
StreamName = Annotated[str, Option(metavar="NAME", help="The EEG stream's name or source id, if there are several.")]
MarkerMapFile = Annotated[Path | None, Option("--map", metavar="FILE", help="What another program's codes mean.")]
Jobs = Annotated[int | None, Option(min=1, metavar="N", help="Recordings at a time; by default, one a core.")]
Json = Annotated[bool, Option("--json", help="Print a line of JSON for each trial, and nothing else.")]


@dataclass(frozen=True)
class SessionOptions:
    """What every kind of session has."""

    trials: int | None = Option(None, min=1, metavar="N", help="End after N trials.")
    out: Path | None = Option(None, metavar="DIR", help="The session folder to create.")
    yes: bool = Option(False, "--yes", "-y", help="No prompts; exit when done.")
    json: Json = False
    panel: bool = _screen(True, "--panel/--no-panel", help="Show the side panel.")
    report: bool = Option(True, "--report/--no-report", help="Write report.html when the session ends.")


@dataclass(frozen=True)
class DecoderOptions:
    """The decoder, and the keys of ``[decoder]``."""

    decoder: DecoderName = None
    stop: Stop = None
    abstain: bool | None = _decoder(None, "--abstain/--no-abstain", help="Select nothing when no response is found.")
    mean: Literal["instant", "optimistic", "confidence"] | None = _decoder(
        None, help="For umm: how past trials enter the means."
    )
    covariance: Literal["toeplitz", "shrinkage"] | None = _decoder(None, help="For umm: the covariance's form.")
    pool: Literal["all", "trial"] | None = _decoder(None, help="For umm: the trials behind the covariance.")
    auto_reset: bool | None = _decoder(
        None, "--auto-reset/--no-auto-reset", help="Reset when the degeneracy detector fires."
    )


@dataclass(frozen=True)
class LanguageOptions:
    """The layout, and the help that its language gives."""

    layout: str | None = _language(None, help="english, german, spanish, french, classic, or a TOML file.")
    prior: bool | None = _language(None, "--prior/--no-prior", help="Favour likely symbols.")
    suggestions: bool | None = _language(None, "--suggestions/--no-suggestions", help="Offer whole words.")
    language_model: str | None = _language(
        None,
        "--language-model",
        metavar="NAME",
        help="neural, trigram, none, a model's name on the hub, its folder, or an ARPA file.",
    )

    def changes(self) -> dict[str, Any]:
        """As the keys of a protocol."""
        from speller.paradigm.loading import model_file

        model = model_file(self.language_model, Path()) if self.language_model else None
        language = {"prior": self.prior, "suggestions": self.suggestions, "model": model}
        return {"layout": self.layout, "language": language}


@dataclass(frozen=True)
class PresentationOptions:
    """What the participant is shown, played or asked."""

    text: str | None = Option(None, help="The text to spell.")
    text_file: Path | None = Option(None, metavar="FILE", help="A text file with the text to spell.")
    seed: Seed = None
    design: str | None = _screen(None, help="A flash design, such as random or adaptive.")
    style: str | None = _screen(None, help="face, brighten, colour, or a TOML file.")
    screen: int | None = _screen(None, "--screen", min=0, help="The participant's screen, from 0.")
    fullscreen: bool | None = _screen(None, "--fullscreen/--windowed", help="How the grid is shown.")
    keys: bool | None = _language(None, "--keys/--no-keys", help="Type into the program that has the keyboard.")
    present: Literal["seen", "heard", "both"] | None = _sound(None, help="How the stimuli come.")
    audio_device: AudioDevice = None
    questions: list[str] | None = _sound(None, "--question", metavar="TEXT", help="For yesno; give it for each.")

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
    participant: str = Option("", metavar="ID", help="Their words and response are remembered under it.")
    include: list[str] | None = _signal(None, metavar="CHANNEL", help="Decode from it, however it looks.")
    exclude: list[str] | None = _signal(None, metavar="CHANNEL", help="Leave it out.")
    latency: float | None = _signal(None, metavar="SECONDS", help="How far the EEG lags its stamps.")
    photodiode: str | None = _signal(None, metavar="CHANNEL", help="Measure the lag with a photodiode there.")
    resume: Path | None = Option(None, metavar="DIR", help="Go on with this session folder.")
    fresh: bool = Option(False, "--fresh", help="Do not start from the participant's remembered response.")
    local_only: bool = Option(
        False, "--local-only", help="Use this machine's streams only, and keep the text out of the markers."
    )

    def changes(self) -> dict[str, Any]:
        """As the keys of a protocol."""
        return {
            "channels": {"include": self.include or None, "exclude": self.exclude or None},
            "timing": {"latency": self.latency, "photodiode": self.photodiode},
        }


@dataclass(frozen=True)
class BoardOptions:
    """An amplifier that is opened directly, in place of a stream."""

    board: str | None = _board(None, metavar="NAME", help="Open an amplifier directly: cyton, muse-2, unicorn, ...")
    board_port: str = _board("", metavar="PORT", help="Its serial port, such as COM3.")
    board_address: str = _board("", metavar="ADDRESS", help="Its Bluetooth or IP address.")
    board_serial: str = _board("", metavar="NUMBER", help="Its serial number.")
    board_file: str = _board("", metavar="FILE", help="Play a BrainFlow file of that board instead.")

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
