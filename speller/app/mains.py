"""The main function of each child process. Each imports its own toolkit, so that no process loads another's."""

import os
import sys
import time
from collections.abc import Callable

from speller.app.plan import Plan
from speller.events import Output
from speller.processes import Connection, Heartbeat, Link


def engine(parent: Link, plan: Plan, display: Connection | None) -> None:
    """Decode and record."""
    from speller.app.live import run_live

    run_live(plan, parent, Link(display) if display else None)


def display(parent: Link, plan: Plan, engine: Connection) -> None:
    """Present the stimuli, and send the markers."""
    from speller.app.presenting import run_display

    run_display(plan, parent, Link(engine))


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
