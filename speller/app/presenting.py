"""The display's process: orders in; a window, sound or both, and their markers out."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from speller.app.links import Link
from speller.app.plan import Plan
from speller.conducting.conductor import opening_scene
from speller.display.following import Follower
from speller.display.sound.outage import Outage
from speller.display.sound.player import Player
from speller.display.window import accompany, present
from speller.errors import SpellerError
from speller.events import Command, Notice
from speller.output.synthesis import open_synthesiser
from speller.paradigm.markers import Payload
from speller.paradigm.playback import Order
from speller.streams.lsl import pylsl
from speller.streams.outlets import MarkerOutlet

PANEL_WIDTH = 480
NO_SOUND_NEEDED = "With --headless, the demo needs no sound."


def run_display(plan: Plan, parent: Link, engine: Link) -> None:
    """Block until the session ends, or the window is closed."""
    protocol, outlet = plan.protocol, MarkerOutlet(plan.markers, private=plan.private)
    looks = protocol.style, protocol.screen, protocol.design, opening_scene(protocol)
    receive = partial(_receive, parent, engine)
    if not protocol.is_heard:
        _await_engine(parent, engine)
        present(*looks, receive=receive, mark=outlet.send, **_window_options(plan, engine))
    elif not protocol.is_seen:
        player = _player(plan, engine, mark=outlet.send)
        _await_engine(parent, engine)
        player.play(receive)
    else:
        follower = Follower(pylsl.local_clock, time.sleep)

        def mark(marker: Payload, stamp: float) -> None:
            outlet.send(follower.counted(marker), stamp)

        lead = partial(_player(plan, engine, mark=mark, show=follower.show).play, receive)
        _await_engine(parent, engine)
        accompany(*looks, lead=lead, follower=follower, mark=mark, **_window_options(plan, engine))


def _await_engine(parent: Link, engine: Link) -> None:
    """The engine speaks once it listens. Earlier markers would be lost."""
    while not engine.connection.poll(0.05):
        parent.receive()


def _receive(parent: Link, engine: Link) -> list[Order]:
    """The engine's last orders come before the EOFError of either link."""
    return engine.receive() or parent.receive()


def _player(plan: Plan, engine: Link, **outputs: Callable[[Any, float], None]) -> Player:
    protocol = plan.protocol
    outage = Outage(engine.send, _way_on(plan), NO_SOUND_NEEDED if plan.person else "")
    try:
        voice = open_synthesiser(protocol.layout.language, protocol.output.voice)
    except SpellerError as error:
        raise SpellerError(outage.with_advice(str(error))) from error
    for problem in voice.problems:
        engine.send(Notice(problem))
    return Player(protocol, opening_scene(protocol), voice.render, outage, clock=pylsl.local_clock, **outputs)


def _way_on(plan: Plan) -> str:
    if plan.unattended:
        return ""
    if plan.panel:
        return "Press Resume."
    return "Press Space." if plan.protocol.is_seen else ""


def _window_options(plan: Plan, engine: Link) -> dict[str, Any]:
    protocol, started = plan.protocol, False

    def start() -> None:
        nonlocal started
        if not (started and protocol.output.keys):  # a space that the speller typed itself must not end a pause
            engine.send(Command("start"))
        started = True

    return {
        "clock": pylsl.local_clock,
        "on_start": start,
        "patch": protocol.timing.patch or bool(protocol.timing.photodiode),
        "stage": protocol.stage,
        "reserve": PANEL_WIDTH if plan.panel else 0,
    }
