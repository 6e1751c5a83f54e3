import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speller.app import mains
from speller.events import Notice, SettledText, Speak
from speller.output.delivery import BACKSPACE, strokes
from speller.paradigm.protocol import Delivery
from speller.processes import spawn, stop
from tests.helpers import until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs X11")


@pytest.fixture
def other(screen):
    """Asks another program what it holds."""
    command = [sys.executable, Path(__file__).with_name("other_program.py")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def ask(focus="field"):
            print(focus, file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        until(lambda: ask()["active"])
        yield ask


@pytest.fixture
def output(screen, monkeypatch):
    """Starts the output process, and sends it events."""
    monkeypatch.delenv("XDG_SESSION_TYPE", raising=False)
    children = []

    def start(*events, person=None, **settings):
        protocol = SimpleNamespace(output=Delivery(**settings), layout=SimpleNamespace(language="de"), is_heard=False)
        children.append(spawn(mains.output, SimpleNamespace(protocol=protocol, person=person)))
        for event in events:
            children[-1].link.send(event)
        return children[-1]

    yield start
    stop(children)


@given(st.text("AB \n\r\t\b\x1bÄ"), st.text("AB \n\r\t\b\x1bÄ"))
def test_strokes_turn_one_text_into_the_other(before, after):
    field = []
    for key in strokes("", before) + strokes(before, after):
        field = field[:-1] if key == BACKSPACE else [*field, key]
    assert field == [c if c in "ABÄ" else " " for c in after]


def test_text_reaches_another_program_up_to_the_last_change(other, output, sound):
    pytest.importorskip("pynput")
    old, text = "OLD\n", "GRÜßE, ÇA VA?\n¿AÑO 2? éЖ"
    child = output(SettledText(old, restored=True), SettledText(old + "GRX"), SettledText(old + text + "\n"), keys=True)
    until(lambda: other()["clipboard"] == "¿AÑO 2? éЖ", 30)
    child.link.send(Speak("HALLO"))
    child.link.send(SettledText(old + text + " ENDE"))
    stop([child], patience=20)
    assert child.exitcode == 0
    until(lambda: other()["field"].endswith(" ENDE"), 30)
    assert other()["field"] == text.replace("\n", " ") + " ENDE"
    assert sound.stat().st_size > 10_000


def test_typed_spaces_press_no_button(other, output):
    pytest.importorskip("pynput")
    other("button")
    stop([output(SettledText("A B\n"), keys=True, speech=False)], patience=20)
    assert (other("button")["presses"], other("button")["field"]) == (0, "")
    subprocess.run(["xdotool", "key", "Return"], check=True)
    assert until(lambda: other("button")["presses"], 10) == 1


def test_a_demo_neither_copies_nor_types_and_warns_once(other, output, monkeypatch):
    monkeypatch.setenv("ALSA_CONFIG_PATH", os.devnull)
    child, said = output(SettledText("DEMO"), Speak("DEMO"), Speak("DEMO"), person="simulated"), []
    until(lambda: said.extend(child.link.receive()) or any(isinstance(m, Notice) for m in said))
    beats = len(said) + 2
    until(lambda: said.extend(child.link.receive()) or len(said) >= beats)
    assert ["audio device" in message.text for message in said if isinstance(message, Notice)] == [True]
    assert (other()["field"], other()["clipboard"]) == ("", "")


def test_wayland_gives_a_notice(output, monkeypatch):
    monkeypatch.setenv("XDG_SESSION_TYPE", "wayland")
    child = output(keys=True, speech=False, clipboard=False)
    (notice,) = until(lambda: [message for message in child.link.receive() if isinstance(message, Notice)])
    assert "X11" in notice.text
