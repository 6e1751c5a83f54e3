"""The display's process: orders in; a window, sound or both, and their markers out."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import Any

from speller.app.plan import Plan
from speller.display.pacing import Follower
from speller.display.sound.player import Outage, Player
from speller.display.window import Window, open_window
from speller.errors import SpellerError
from speller.events import Command, Notice
from speller.output.speech import open_synthesiser
from speller.paradigm.markers import Payload
from speller.paradigm.playback import Order, Scene, Step
from speller.processes import Link
from speller.session.conductor import opening_scene
from speller.streams.lsl import pylsl
from speller.streams.outlets import MarkerOutlet

PANEL_WIDTH = 480
NO_SOUND_NEEDED = "With --headless, the demo needs no sound."


def run_display(plan: Plan, parent: Link, engine: Link) -> None:
    """Block until the session ends, or the window is closed."""
    protocol, outlet = plan.protocol, MarkerOutlet(plan.markers, private=plan.private)
    receive = partial(_receive, plan, parent, engine)
    if not protocol.is_heard:
        _await_engine(parent, engine)
        with _window(plan, engine) as window:
            window.play(receive, outlet.send)
    elif not protocol.is_seen:
        player = _player(plan, engine, mark=outlet.send)
        _await_engine(parent, engine)
        player.play(receive)
    else:
        follower = Follower(pylsl.local_clock, time.sleep)

        def mark(marker: Payload, stamp: float) -> None:
            outlet.send(follower.counted(marker), stamp)

        player = _player(plan, engine, mark=mark, show=follower.show)
        _await_engine(parent, engine)
        with _window(plan, engine) as window:
            window.follow(partial(player.play, receive), follower, mark)


def first_scene(plan: Plan) -> Scene:
    """The seizure warning. It says how to start, unless the session starts by itself."""
    prompt = "" if plan.unattended or plan.person else plan.protocol.layout.prompts.press_to_start
    return replace(opening_scene(plan.protocol), prompt=prompt)


def with_prompt(plan: Plan, order: Order) -> Order:
    """The message of a pause says how to go on, where Space does that, and the last one how to close the window."""
    prompts = plan.protocol.layout.prompts
    by_message = {prompts.paused: "" if plan.protocol.output.keys else prompts.press_to_resume}
    by_message[prompts.finished] = "" if plan.unattended else prompts.press_to_close
    if isinstance(order, Step) and (prompt := by_message.get(order.scene.message)):
        return replace(order, scene=replace(order.scene, prompt=prompt))
    return order


def _await_engine(parent: Link, engine: Link) -> None:
    """The engine speaks once it listens. Earlier markers would be lost."""
    while not engine.wait(0.05):
        parent.receive()


def _receive(plan: Plan, parent: Link, engine: Link) -> list[Order]:
    """The engine's last orders come before the EOFError of either link."""
    return [with_prompt(plan, order) for order in engine.receive() or parent.receive()]


def _player(plan: Plan, engine: Link, **outputs: Callable[[Any, float], None]) -> Player:
    protocol = plan.protocol
    outage = Outage(engine.send, _how_to_resume(plan), NO_SOUND_NEEDED if plan.person else "")
    try:
        voice = open_synthesiser(protocol.layout.language, protocol.output.voice)
    except SpellerError as error:
        raise SpellerError(outage.with_advice(str(error))) from error
    for problem in voice.problems:
        engine.send(Notice(problem))
    return Player(protocol, first_scene(plan), voice.render, outage, clock=pylsl.local_clock, **outputs)


def _how_to_resume(plan: Plan) -> str:
    if plan.unattended:
        return ""
    if plan.panel:
        return "Press Resume."
    return "Press Space." if plan.protocol.is_seen else ""


def _window(plan: Plan, engine: Link) -> AbstractContextManager[Window]:
    protocol, started = plan.protocol, False

    def start() -> None:
        nonlocal started
        if not (started and protocol.output.keys):  # a space that the speller typed itself must not end a pause
            engine.send(Command("start"))
        started = True

    panel_width = PANEL_WIDTH if plan.panel else 0
    return open_window(protocol, first_scene(plan), clock=pylsl.local_clock, on_space=start, panel_width=panel_width)
