"""Speech through pyttsx3. Each text is said by a process of its own, so a crash or a hang costs only that text."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from speller.errors import SpellerError
from speller.paradigm.casing import lower
from speller.processes import Child, Link, on_close, spawn, stop

TIMEOUT, PER_CHARACTER = 30.0, 0.3  # seconds, until an utterance counts as hung
ENGINE_FAILED = "The speech engine failed. See speller doctor."
_LINUX = sys.platform == "linux"
INSTALL = "Run sudo apt-get install espeak-ng alsa-utils" if _LINUX else "Install a voice in the system's settings."
_KNOWN_AS = {"zh": "cmn", "sh": "hr"}  # wordfreq's code: eSpeak's


class Speech:
    """Says texts in turn, and never waits for one. The first ``poll`` checks the engine, before anyone needs it."""

    def __init__(self, language: str, voice: str, warn: Callable[[str], None]) -> None:
        self._settings, self._warn = (language, voice), warn
        self._waiting = deque([""])
        self._child: Child | None = None
        self._due = 0.0

    @property
    def busy(self) -> bool:
        """Whether anything is still to be said."""
        return bool(self._child or self._waiting)

    def say(self, text: str) -> None:
        """Queue ``text``."""
        self._waiting.append(text)

    def poll(self) -> None:
        """Finish an utterance that is over, and start the next."""
        if self._child and ((status := self._child.exitcode) is not None or time.monotonic() > self._due):
            with suppress(EOFError):
                for problem in self._child.link.receive():
                    self._warn(problem)
            if status != 0:
                self._warn(ENGINE_FAILED)
            self.hush()
        if self._waiting and not self._child:
            text = self._waiting.popleft()
            self._due = time.monotonic() + TIMEOUT + PER_CHARACTER * len(text)
            try:
                self._child = spawn(_say_aloud, text, *self._settings, native=True, own_group=True)
            except SpellerError as error:
                self._warn(str(error))

    def hush(self) -> None:
        """End the utterance under way."""
        if self._child:
            stop([self._child], patience=1.0)
            self._child = None


def speakable(text: str, language: str = "") -> str:
    """Lower case, as engines spell capitals out, and without what starts a tag, phonemes or an engine's command."""
    plain = "".join(" " if c in "<>[]\\" or not c.isprintable() else c for c in text)
    return " ".join(lower(plain, language).split())


def load_engine() -> Any:
    """A pyttsx3 engine that has a voice."""
    try:
        import pyttsx3

        engine = pyttsx3.init()
    except Exception as error:  # each system's driver has errors of its own
        raise SpellerError(f"There is no speech engine. {INSTALL}") from error
    if list_voices(engine) == []:
        raise SpellerError(f"The speech engine has no voice. {INSTALL}")
    return engine


def open_engine() -> Any:
    """An engine that can be heard, found without a sound. The audio device is checked only on Linux."""
    engine = load_engine()
    if _LINUX and not shutil.which("aplay"):
        raise SpellerError(f"Speech needs the program aplay. {INSTALL}")
    if _LINUX and subprocess.run(["aplay", "-q", "-t", "raw", os.devnull], capture_output=True).returncode:
        raise SpellerError("There is no audio device for speech. Connect speakers or headphones.")
    return engine


def list_voices(engine: Any) -> list[Any] | None:
    """None if they cannot be listed. On Windows, pyttsx3 fails at one that names several languages ("409;9")."""
    try:
        return list(engine.getProperty("voices"))
    except Exception:  # a ValueError for those, and COM's error for a voice that lacks an attribute
        return None


def voice_for(language: str, voices: list[Any], default: str = "") -> Any | None:
    """Of the voices that speak ``language``: the one with the id ``default``, else its main one, else the first."""
    codes = {language.lower(), _KNOWN_AS.get(language, language)}
    able = [v for v in voices if any(re.split("[-_]", str(tag).lower())[0] in codes for tag in v.languages)]
    return min(able, key=lambda v: (v.id != default, v.id.rpartition("/")[2] not in codes), default=None)


def choose_voice(engine: Any, language: str, name: str) -> Iterator[str]:
    """Set the voice with this name, or else one for the language, and yield what is amiss."""
    if (voices := list_voices(engine)) is None:
        yield "The voices cannot be listed, so the default one is used. Choose it in the system's settings."
        return
    voice, problems = pick_voice(voices, language, name, engine.getProperty("voice"))
    if voice:
        engine.setProperty("voice", voice.id)
    yield from problems


def pick_voice(voices: list[Any], language: str, name: str, default: str = "") -> tuple[Any | None, list[str]]:
    """The voice with this name, or else one for the language, and what is amiss."""
    problems = []
    voice = next((v for v in voices if name and name.casefold() in v.name.casefold()), None)
    if name and not voice:
        quoted = json.dumps(name, ensure_ascii=False)
        problems.append(f"No voice is named {quoted}, so another speaks. Change output.voice.")
    voice = voice or voice_for(language, voices, default)
    if language and not voice:
        problems.append(f'No voice speaks "{language}", so the default one is used. Install one, or set output.voice.')
    return voice, problems


def say(text: str, language: str, name: str) -> Iterator[str]:
    """Speak, and yield what is amiss. With no text, only check."""
    engine = open_engine()
    yield from choose_voice(engine, language, name)
    words = speakable(text, language)
    if words and (errors := run_engine(engine, lambda: engine.say(words))):
        raise SpellerError(f"The speech engine failed ({type(errors[0]).__name__}). See speller doctor.")


def run_engine(engine: Any, queue_utterance: Callable[[], None]) -> list[Exception]:
    """Block until the utterance is over. Returns the engine's errors."""
    finished, errors = threading.Event(), []
    engine.connect("finished-utterance", lambda **_: finished.set())
    engine.connect("error", lambda exception, **_: errors.append(exception))
    queue_utterance()
    engine.runAndWait()
    if _LINUX and not errors:
        finished.wait()  # eSpeak's driver returns before it has finished
    return errors


def _say_aloud(parent: Link, text: str, language: str, name: str) -> None:
    """The child of Speech. It sends each problem, and falls silent as soon as its link closes."""
    tempfile.tempdir = scratch = tempfile.mkdtemp(prefix="speller-")  # the driver puts the sound in a file

    def fall_silent() -> None:
        shutil.rmtree(scratch, ignore_errors=True)
        if sys.platform != "win32":
            os.killpg(os.getpid(), signal.SIGKILL)  # the player too
        os._exit(1)

    on_close(parent, fall_silent)
    try:
        for problem in say(text, language, name):
            parent.send(problem)
    except SpellerError as error:
        parent.send(str(error))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
