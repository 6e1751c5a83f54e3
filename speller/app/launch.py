"""From what the user chose to a finished session: demo, run and listen."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomli_w

from speller.app.headless import run_headless
from speller.app.plan import Plan, prepare
from speller.app.supervisor import Supervisor
from speller.app.system import has_screen, no_windows
from speller.engine.decoders import decoder_named
from speller.errors import SpellerError
from speller.events import Notice, Output
from speller.paradigm.loading import bundled, listening, load_protocol, override
from speller.paradigm.marker_map import MAP_NAME, MarkerMap
from speller.paradigm.protocol import ChannelChoices, Protocol
from speller.simulation.brain import Profile
from speller.simulation.participant import Person
from speller.storage.folder import SessionFolder
from speller.storage.responses import ResponseFile
from speller.streams.loopback import confined

CALM_SOA = 0.125
DEMO_TEXT = "HELLO WORLD"
LONG_DEMO_TEXT = "THE QUICK BROWN FOX JUMPS OVER IT"  # time for the detector to fire, and for a reset to help


@dataclass(frozen=True)
class SessionOptions:
    """The choices that every kind of session has."""

    report: Callable[[Output], None]
    out: Path | None = None
    trials: int | None = None
    panel: bool = True
    unattended: bool = False
    resume: Path | None = None
    local_only: bool = False
    private: bool = False  # keep the text out of the markers, which local_only does too
    fresh: bool = False  # do not start from the participant's remembered response
    marker_map: MarkerMap | None = None  # of another program's codes; a resumed session has its own
    write_report: bool = False  # report.html, when the session has ended


def demo(
    name: str,
    changes: Mapping[str, Any],
    options: SessionOptions,
    *,
    text: str | None = None,
    profile: Profile = "typical",
    headless: bool = False,
    degenerate_start: bool = False,
) -> None:
    """A session with a simulated participant, whose streams stay on this machine."""
    windowed = override(load_protocol(name), {"screen": {"fullscreen": False}})  # so that the panel shows too
    protocol = override(windowed, changes)
    if degenerate_start and not changes.get("decoder", {}).get("name"):
        protocol = override(protocol, {"decoder": {"name": "umm"}})  # the joint decoder would heal by itself
    if text is None and protocol.layout.answers:
        text = protocol.text or " ".join(protocol.layout.answers)
    elif text is None:
        text = LONG_DEMO_TEXT if degenerate_start else protocol.text or DEMO_TEXT
    if not protocol.layout.spell(text, pages=True):
        raise SpellerError("The simulated participant needs something to spell. Give it with --text.")
    protocol = prepare(override(protocol, {"text": text}) if protocol.mode == "copy" else protocol)
    person = Person(profile, protocol.seed or 0, text, degenerate_start)
    patience = protocol.layout.steps * (6 * len(text) + 20)  # trials, after which they give up
    if protocol.mode == "ask":
        patience = len(protocol.layout.spell(text))
    if not headless and not has_screen() and (protocol.is_seen or options.panel):
        options.report(Notice("There is no screen, so the demo runs headless, on a virtual clock.", "info"))
        headless = True
    options = replace(options, trials=options.trials or patience)
    _launch(protocol, options, headless, participant="simulated", person=person)


def run(
    name: str | None,
    changes: Mapping[str, Any],
    options: SessionOptions,
    *,
    stream: str,
    participant: str,
    text: str | None,
    source: str = "lsl",
) -> None:
    """A session with an amplifier. ``source`` is the kind of source that ``stream`` names."""
    if options.resume:
        protocol = _resumed(options.resume, {**changes, "text": text}, options)
    elif name is None:
        raise SpellerError(f"Name a protocol ({', '.join(bundled('protocol'))} or a TOML file), or --resume a session.")
    else:
        protocol = override(load_protocol(name), {**changes, "text": text, "mode": None if text is None else "copy"})
    asked = _trials_in(options.resume) if options.resume and changes.get("questions") else 0
    if protocol.mode == "ask" and (options.unattended or not options.panel):
        options = replace(options, trials=options.trials or asked + len(protocol.offered_questions))
    _launch(prepare(protocol), options, source=source, stream=stream, participant=participant, asked=asked)


def listen(changes: Mapping[str, Any], options: SessionOptions, *, stream: str, markers: str, participant: str) -> None:
    """A session on another program's stimuli."""
    protocol = _resumed(options.resume, changes, options) if options.resume else override(listening(), changes)
    if protocol.mode != "listen":
        raise SpellerError(f"{options.resume} shows its own stimuli. Resume it with speller run.")
    _launch(protocol, options, stream=stream, markers=markers, participant=participant)


def _resumed(path: Path, changes: Mapping[str, Any], options: SessionOptions) -> Protocol:
    """A session's own protocol. Only the screen, the audio device, the questions and the channels may change."""
    recorded = SessionFolder(path).protocol()
    protocol = override(recorded, {**changes, "channels": None})
    free_to_change = {name: getattr(recorded, name) for name in ("screen", "sound", "questions")}
    if options.out or protocol.model_copy(update=free_to_change) != recorded:
        raise SpellerError("A resumed session keeps its folder and settings. Leave out the options that change them.")
    return override(protocol.model_copy(update={"channels": ChannelChoices()}), changes)  # the log has earlier choices


def _trials_in(path: Path) -> int:
    from speller.analysis.replay import replay  # which a new session need not wait for

    return int(replay(path).summary["trials"])


def _launch(
    protocol: Protocol, options: SessionOptions, headless: bool = False, *, participant: str, **details: Any
) -> None:
    if (protocol.is_seen or options.panel) and not headless and (problem := no_windows()):
        raise SpellerError(problem + ("" if protocol.is_seen else " Or add --no-panel."))
    has_operator = options.panel and not options.unattended and "person" not in details
    if protocol.mode == "ask" and not (protocol.offered_questions or has_operator):
        raise SpellerError("There is no question to ask. Give one with --question.")
    if protocol.is_seen and protocol.design.soa < CALM_SOA:
        options.report(Notice(f"An SOA under {CALM_SOA * 1000:.0f} ms raises the risk of photosensitive seizures."))
    simulated = "person" in details
    decoder_named(protocol.decoder.name)
    if options.resume:
        folder = SessionFolder(options.resume)
        about = folder.about()
        if participant not in ("", about["participant"]):
            raise SpellerError(f"{options.resume} is another participant's session. Start a new one.")
        participant, local_only = about["participant"], options.local_only or about["local_only"]
        options = replace(options, local_only=local_only, private=options.private or about.get("private", False))
    else:
        privacy = {"local_only": options.local_only, "private": options.private or options.local_only}
        folder = SessionFolder.create(options.out, protocol, participant=participant, simulated=simulated, **privacy)
    plan = Plan(
        protocol,
        folder,
        participant,
        trials=options.trials,
        panel=options.panel,
        unattended=options.unattended or headless,
        resume=options.resume is not None,
        private=options.private or options.local_only,
        **details,
    )
    try:
        with folder.in_use():
            _play(plan, options, headless)
    finally:
        if not options.resume:
            folder.remove_if_unused()
    if options.write_report and folder.logs():
        options.report(_write_report(folder))


def _recall(plan: Plan, report: Callable[[Output], None]) -> None:
    """Copy the participant's remembered response into the session folder, where the engine finds it."""
    if stored := ResponseFile(plan.participant, lambda text: report(Notice(text))).load():
        with _writing_to(plan.folder):
            plan.folder.keep_remembered(stored)


def _keep_map(folder: SessionFolder, marker_map: MarkerMap) -> None:
    """The engine reads the map from the session folder, now and when the session is resumed."""
    with _writing_to(folder):
        folder.write(MAP_NAME, tomli_w.dumps(marker_map.model_dump(exclude_none=True)))


@contextmanager
def _writing_to(folder: SessionFolder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SpellerError(f"Cannot write to {folder.path}: {error.strerror}. Free some disk space.") from error


def _play(plan: Plan, options: SessionOptions, headless: bool) -> None:
    if options.marker_map:
        _keep_map(plan.folder, options.marker_map)
    if plan.remembers and not (options.fresh or plan.resume):
        _recall(plan, options.report)
    try:
        if headless:
            run_headless(plan, options.report)
        else:
            with confined() if plan.person or options.local_only else nullcontext():
                Supervisor(plan, options.report).run()
    finally:
        if plan.folder.logs():
            options.report(Notice(f"The session is saved in {plan.folder.path}", "info"))
        elif options.marker_map:
            (plan.folder.path / MAP_NAME).unlink(missing_ok=True)


def _write_report(folder: SessionFolder) -> Notice:
    """Make the brief report, and say how that went. The session is already safe, so nothing here may fail it."""
    later = f'Make it with: speller report "{folder.path}"'
    try:
        from speller.analysis.report import write_report

        return Notice(f"Its report is {write_report(folder.path, brief=True)}", "info")
    except KeyboardInterrupt:
        return Notice(f"The report was skipped. {later}", "info")
    except Exception as error:
        return Notice(f"The report could not be made ({error}). {later}")
