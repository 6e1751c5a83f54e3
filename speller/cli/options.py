"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from speller.errors import SpellerError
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
DesignName = Annotated[
    str | None, Option(help="A flash design, such as random or adaptive.", rich_help_panel=_LANGUAGE)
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


def text_to_spell(text: str | None, file: Path | None) -> str | None:
    """The text of --text or --text-file."""
    if text is not None and file is not None:
        raise SpellerError("--text and --text-file both give the text. Use one of them.")
    return text if file is None else read_copy_text(file)


def decoder_changes(options: dict[str, Any]) -> dict[str, Any]:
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


def protocol_changes(options: dict[str, Any]) -> dict[str, Any]:
    """The keys of a protocol among a command's options."""
    from speller.paradigm.loading import model_file

    model = model_file(options["language_model"], Path()) if options.get("language_model") else None
    screen = {"index": options.get("screen"), "fullscreen": options.get("fullscreen")}
    return {
        "layout": options.get("layout"),
        "design": options.get("design"),
        "language": {key: options.get(key) for key in ("prior", "suggestions")} | {"model": model},
        "output": {"keys": options.get("keys")},
        "seed": options.get("seed"),
        "screen": screen,
        "present": options.get("present"),
        "sound": {"device": options.get("audio_device")},
        "questions": options.get("questions") or None,
        "decoder": decoder_changes(options),
        "channels": {key: options.get(key) or None for key in ("include", "exclude")},
        "timing": {key: options.get(key) for key in ("latency", "photodiode")},
    }
