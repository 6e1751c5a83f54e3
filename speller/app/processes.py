"""The main function of each child process. Each imports its own toolkit, so that no process loads another's."""

import os
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection

from speller.app.links import Heartbeat, Link
from speller.app.plan import Plan
from speller.events import Command, Output

PANEL_WIDTH = 480


def engine(parent: Link, plan: Plan, display: Connection | None) -> None:
    """Decode and record."""
    from speller.app.live import run_live

    run_live(plan, parent, Link(display) if display else None)


def display(parent: Link, plan: Plan, engine: Connection) -> None:
    """Flash, and send the markers."""
    from speller.conducting.conductor import opening_scene
    from speller.display.window import present
    from speller.streams.lsl import pylsl
    from speller.streams.outlets import MarkerOutlet

    link, outlet, protocol = Link(engine), MarkerOutlet(plan.markers, private=plan.private), plan.protocol
    while not link.connection.poll(0.05):  # the engine speaks once it listens; earlier markers would be lost
        parent.receive()
    started = False

    def start() -> None:
        nonlocal started
        if not (started and protocol.output.keys):  # a space that the speller typed itself must not end a pause
            link.send(Command("start"))
        started = True

    present(
        protocol.style,
        protocol.screen,
        protocol.design,
        opening_scene(protocol),
        receive=lambda: parent.receive() + link.receive(),
        mark=outlet.send,
        clock=pylsl.local_clock,
        on_start=start,
        patch=protocol.timing.patch or bool(protocol.timing.photodiode),
        stage=protocol.stage,
        reserve=PANEL_WIDTH if plan.panel else 0,
    )


def panel(parent: Link, plan: Plan) -> None:
    """Show the experimenter's window."""
    from speller.panel.window import run_panel

    screen = plan.protocol.screen
    run_panel(_beating(parent), parent.send, screen=screen.index, covered=plan.protocol.is_seen and screen.fullscreen)


def output(parent: Link, plan: Plan) -> None:
    """Speak, copy and type the text. A demo leaves the clipboard alone, and a listener's speech waits for its turn."""
    from speller.output.delivery import deliver

    if sys.platform != "win32":
        os.nice(5)  # frames come first
    settings = plan.protocol.output.model_copy(update={"clipboard": False} if plan.person else {})
    settings = settings.model_copy(update={"speech": False} if plan.protocol.is_heard else {})
    deliver(settings, plan.protocol.layout.language, _beating(parent), parent.send)


def simulator(parent: Link, plan: Plan) -> None:
    """Be the participant and the amplifier."""
    from speller.app.amplifier import run_amplifier

    assert plan.person
    run_amplifier(
        plan.person,
        plan.protocol.layout,
        name="Speller demo EEG",
        source_id=plan.stream,
        markers=plan.markers,
        idle=parent.receive,
    )


def _beating(parent: Link) -> Callable[[], list[Output]]:
    """``parent.receive``, which also sends a heartbeat each second."""
    beaten = 0.0

    def receive() -> list[Output]:
        nonlocal beaten
        if time.monotonic() > beaten + 1:
            beaten = time.monotonic()
            parent.send(Heartbeat())
        return parent.receive()

    return receive
