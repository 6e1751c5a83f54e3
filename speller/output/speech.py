"""Speech: said aloud, or rendered by a synthesiser as a sound file for a listener's stream to mix in.

Each text is spoken by a process of its own, so a crash or a hang costs only that text.
"""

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
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from speller.errors import SpellerError
from speller.paradigm.scripts import lower
from speller.processes import Child, ChildError, Link, collect, on_close, spawn, stop

TIMEOUT, PER_CHARACTER = 30.0, 0.3  # seconds, until an utterance counts as hung
ENGINE_FAILED = "The speech engine failed. See speller doctor."
_LINUX = sys.platform == "linux"
INSTALL = "Run sudo apt-get install espeak-ng alsa-utils" if _LINUX else "Install a voice in the system's settings."
_KNOWN_AS = {"zh": "cmn", "sh": "hr"}  # wordfreq's code: eSpeak's

RENDER_TIMEOUT = 20.0  # seconds, until an engine that renders a file counts as hung
# A letter by itself before a mark or at the end, as in "A, to E". Within a sentence it is a word: "I need a rest".
_LETTER = re.compile(r"""(?<![^\s“„«"])([^\W\d_])(?=[,:;!?”“»"]|\.?$|\.\s)(\.?)""")
# Without the break, eSpeak finds the phrase "for a" in its dictionary, and says the article.
_NAMED = '<break time="1ms"/><say-as interpret-as="characters">{}</say-as>'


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


@dataclass(frozen=True)
class _Voice:
    id: str
    name: str
    languages: tuple[str, ...]


class ESpeak:
    """The program espeak-ng, which starts far sooner than pyttsx3 does."""

    def __init__(self, language: str, voice: str) -> None:
        if not shutil.which("espeak-ng"):
            raise SpellerError(f"A listener needs speech, and there is no speech engine. {INSTALL}")
        rows = [line.split() for line in _run_espeak(["--voices"], "").decode(errors="replace").splitlines()[1:]]
        voices = [_Voice(file, name.replace("_", " "), (code,)) for _, code, _, name, file, *_ in rows]
        chosen, self.problems = pick_voice(voices, language, voice)
        self._language, self._voice = language, ["-v", chosen.id] if chosen else []

    def render(self, text: str, speed: int) -> bytes:
        """A WAV file of ``text`` at so many words a minute. Blocks; raises SpellerError if the engine fails."""
        return _run_espeak(["--stdout", "--stdin", "-m", "-b1", f"-s{speed}", *self._voice], self.markup(text))

    def markup(self, text: str) -> str:
        """SSML whose only tags are ours, which name the single letters."""
        plain = speakable(text, self._language).replace("&", "&amp;")
        return _with_letters(plain, _NAMED.format) + "\n"


class SystemVoice:
    """The voices of Windows and macOS, through pyttsx3."""

    def __init__(self, language: str, voice: str) -> None:
        self._language, self._voice = language, voice
        self.problems = self._run_child("", 0, "")

    def render(self, text: str, speed: int) -> bytes:
        """As ``ESpeak.render``, but the file is AIFF on macOS."""
        with tempfile.TemporaryDirectory(prefix="speller-") as scratch:
            file = Path(scratch, "speech.aiff" if sys.platform == "darwin" else "speech.wav")
            self._run_child(_with_letters(speakable(text, self._language), str.upper), speed, str(file))
            return file.read_bytes() if file.exists() else b""

    def _run_child(self, text: str, speed: int, file: str) -> list[str]:
        child = spawn(_save_to_file, text, self._language, self._voice, speed, file, native=True)
        messages = collect(child, patience=RENDER_TIMEOUT)
        if child.exitcode != 0:
            raise SpellerError(next((m.message for m in messages if isinstance(m, ChildError)), ENGINE_FAILED))
        return messages


def open_synthesiser(language: str, voice: str) -> ESpeak | SystemVoice:
    """This system's, whose ``problems`` are those with the choice of voice. Raises SpellerError if there is none."""
    return ESpeak(language, voice) if _LINUX else SystemVoice(language, voice)


def _save_to_file(parent: Link, text: str, language: str, voice: str, speed: int, file: str) -> None:
    """The child of SystemVoice. It sends what is amiss with the choice of voice. With no text, it only checks."""
    engine = load_engine()
    for problem in choose_voice(engine, language, voice):
        parent.send(problem)
    if text:
        engine.setProperty("rate", speed)
        run_engine(engine, lambda: engine.save_to_file(text, file))


def _with_letters(text: str, named: Callable[[str], str]) -> str:
    """A full stop after a letter becomes a comma, as eSpeak would say "dot"."""
    return _LETTER.sub(lambda found: named(found[1]) + ("," if found[2] else ""), text)


def _run_espeak(options: list[str], request: str) -> bytes:
    command = ["espeak-ng", *options]
    try:
        done = subprocess.run(command, input=request.encode(), capture_output=True, timeout=RENDER_TIMEOUT, check=True)
    except (OSError, subprocess.SubprocessError) as error:
        raise SpellerError(ENGINE_FAILED) from error
    return done.stdout
