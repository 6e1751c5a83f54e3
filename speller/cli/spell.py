"""The commands that run a session: demo, run and listen, and the simulated amplifier to rehearse them with."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from speller.cli import options as o
from speller.errors import SpellerError
from speller.processes import start_command

if TYPE_CHECKING:
    from speller.app.plan import Plan

_GREETING = "HELLO WORLD"


def demo(
    session: o.SessionOptions,
    presentation: o.PresentationOptions,
    language: o.LanguageOptions,
    decoding: o.DecoderOptions,
    protocol: o.ProtocolName = "demo",
    profile: o.ProfileName = "typical",
    headless: Annotated[bool, Option("--headless", help="No windows; a virtual clock.")] = False,
    degenerate_start: Annotated[
        bool, Option("--degenerate-start", help="Mislead the decoder at first, to see the banner and Reset.")
    ] = False,
) -> None:
    """Watch a simulated participant spell. Needs no amplifier."""
    from speller.app.plan import demo_plan

    changes = presentation.changes() | language.changes() | {"decoder": o.decoder_changes(vars(decoding))}
    plan = demo_plan(protocol, changes, profile=profile, degenerate_start=degenerate_start, trials=session.trials)
    _launch(replace(plan, headless=headless), session)


def run(
    amplifier: o.BoardOptions,
    session: o.SessionOptions,
    recording: o.RecordingOptions,
    presentation: o.PresentationOptions,
    language: o.LanguageOptions,
    decoding: o.DecoderOptions,
    protocol: Annotated[str | None, Argument(help=f"{o.PROTOCOLS} Not needed with --resume.")] = None,
    private: o.Private = False,
) -> None:
    """Run a session with an amplifier. With --text or --text-file it is copy spelling."""
    from speller.paradigm.loading import bundled
    from speller.tasks import task_for

    if protocol is None and not recording.resume:
        raise SpellerError(f"Name a protocol ({', '.join(bundled('protocol'))} or a TOML file), or --resume a session.")
    changes = presentation.changes() | language.changes() | {"decoder": o.decoder_changes(vars(decoding))}
    plan = _recorded_plan(protocol, changes, session, recording)
    task_for(plan.protocol).check()
    if board := amplifier.settings(recording.stream):
        plan = plan.with_board(board)
    _launch(replace(plan, private=private or plan.private), session)


def listen(
    session: o.SessionOptions,
    recording: o.RecordingOptions,
    decoding: o.DecoderOptions,
    markers: Annotated[str, Option(metavar="NAME", help="The marker stream's name or source id.")] = "",
    marker_map: o.MarkerMapFile = None,
    flashes: o.Flashes = None,
) -> None:
    """Decode another program's flashes from its markers."""
    from speller.paradigm.marker_map import load_marker_map

    codes = load_marker_map(marker_map) if marker_map else None
    changes = {"decoder": o.decoder_changes(vars(decoding) | {"flashes": flashes})}
    plan = _recorded_plan(None, changes, session, recording)
    if plan.protocol.shows_stimuli:
        raise SpellerError(f"{recording.resume} shows its own stimuli. Resume it with speller run.")
    _launch(replace(plan, markers=markers, marker_map=codes), session)


def play(plan_file: Annotated[Path, Argument(metavar="FILE")]) -> None:
    """Run the plan that the start window has made, and print as --json does."""
    from speller.app.launch import launch
    from speller.app.plan import Plan
    from speller.cli.printing.lines import Printer

    launch(Plan.load(plan_file), Printer(json=True))


def simulate(
    protocol: o.ProtocolName = "free",
    text: Annotated[
        str | None, Option(help="What the participant writes when nothing is cued.", show_default=_GREETING)
    ] = None,
    profile: o.ProfileName = "typical",
    seed: o.Seed = 0,
    name: Annotated[str, Option("--name", "--stream", help="The stream's name.")] = "Simulated EEG",
    channels: Annotated[int, Option(min=1, max=64, help="How many.")] = 8,
    rate: Annotated[float, Option(min=64, max=5000, help="Samples a second.")] = 250.0,
) -> None:
    """Be an amplifier with a simulated participant, to rehearse a run. Ctrl-C ends it."""
    import signal
    from contextlib import suppress
    from uuid import uuid4

    from speller.app.amplifier import run_amplifier
    from speller.paradigm.loading import load_protocol
    from speller.simulation.participant import Person
    from speller.storage import shared_screen
    from speller.streams import SIMULATED

    layout = load_protocol(protocol).layout
    if text is None:
        text = " ".join(layout.answers) or _GREETING
    person = Person(profile, seed or 0, text, channels=channels, rate=rate)
    print(f'Streaming "{name}": {channels} channels, {rate:g} Hz, simulated. Ctrl-C ends it.', file=sys.stderr)
    source_id = SIMULATED + uuid4().hex
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), shared_screen.watching(source_id):
        run_amplifier(person, layout, source_id=source_id, name=name, idle=lambda: None)


def _recorded_plan(
    name: str | None, changes: dict[str, Any], session: o.SessionOptions, recording: o.RecordingOptions
) -> "Plan":
    """A session with an amplifier: a resumed one, one of the protocol ``name``, or with None one that listens."""
    from speller.app.plan import Plan, new_protocol, resumed_plan
    from speller.paradigm.loading import listening, override
    from speller.session.loop import Block

    changes = changes | recording.changes()
    if recording.resume is None:
        protocol = override(listening(), changes) if name is None else new_protocol(name, changes)
        plan = Plan((Block(protocol, session.trials),), recording.participant)
    elif session.out:
        raise SpellerError("A resumed session keeps its folder. Leave out --out.")
    else:
        plan = resumed_plan(recording.resume, changes, session.trials)
    if recording.participant not in ("", plan.participant):
        raise SpellerError(f"{recording.resume} is another participant's session. Start a new one.")
    local_only = recording.local_only or plan.local_only
    return replace(plan, stream=recording.stream, fresh=recording.fresh, local_only=local_only)


def _launch(plan: "Plan", session: o.SessionOptions) -> None:
    from speller.app.launch import launch
    from speller.cli.printing.lines import Printer

    out = plan.out or session.out
    plan = replace(plan, out=out, panel=session.panel, unattended=session.yes, writes_report=session.report)
    if launch(plan, Printer(json=session.json)):  # Qt cannot start in a process where another thread has touched it
        raise Exit(start_command([], stdout=sys.stdout.buffer, stderr=sys.stderr.buffer).wait())
