"""Speech as the bytes of a sound file, for a listener's stream to mix in. Each text is spoken by its own process."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from speller.errors import SpellerError
from speller.output.speech import ENGINE_FAILED, INSTALL, choose_voice, load_engine, pick_voice, run_engine, speakable
from speller.processes import ChildError, Link, collect, spawn

TIMEOUT = 20.0  # seconds, until the engine counts as hung
# A letter by itself before a mark or at the end, as in "A, to E". Within a sentence it is a word: "I need a rest".
_LETTER = re.compile(r"""(?<![^\s“„«"])([^\W\d_])(?=[,:;!?”“»"]|\.?$|\.\s)(\.?)""")
# Without the break, eSpeak finds the phrase "for a" in its dictionary, and says the article.
_NAMED = '<break time="1ms"/><say-as interpret-as="characters">{}</say-as>'


class Synthesiser(Protocol):
    """Made with a language and part of a voice's name. Making one raises SpellerError if there is no engine."""

    problems: list[str]  # with the choice of voice

    def render(self, text: str, speed: int) -> bytes:
        """A WAV or AIFF file of ``text`` at so many words a minute. Blocks; raises SpellerError if the engine fails."""


def open_synthesiser(language: str, voice: str) -> Synthesiser:
    """This system's."""
    return ESpeak(language, voice) if sys.platform == "linux" else SystemVoice(language, voice)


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
        rows = [line.split() for line in _run(["espeak-ng", "--voices"], "").decode(errors="replace").splitlines()[1:]]
        voices = [_Voice(file, name.replace("_", " "), (code,)) for _, code, _, name, file, *_ in rows]
        chosen, self.problems = pick_voice(voices, language, voice)
        self._language, self._voice = language, ["-v", chosen.id] if chosen else []

    def render(self, text: str, speed: int) -> bytes:
        """See Synthesiser."""
        return _run(["espeak-ng", "--stdout", "--stdin", "-m", "-b1", f"-s{speed}", *self._voice], self.markup(text))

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
        """See Synthesiser."""
        with tempfile.TemporaryDirectory(prefix="speller-") as scratch:
            file = Path(scratch, "speech.aiff" if sys.platform == "darwin" else "speech.wav")
            self._run_child(_with_letters(speakable(text, self._language), str.upper), speed, str(file))
            return file.read_bytes() if file.exists() else b""

    def _run_child(self, text: str, speed: int, file: str) -> list[str]:
        child = spawn(_save, text, self._language, self._voice, speed, file, native=True)
        messages = collect(child, patience=TIMEOUT)
        if child.exitcode != 0:
            raise SpellerError(next((m.message for m in messages if isinstance(m, ChildError)), ENGINE_FAILED))
        return messages


def _save(parent: Link, text: str, language: str, voice: str, speed: int, file: str) -> None:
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


def _run(command: list[str], request: str) -> bytes:
    try:
        done = subprocess.run(command, input=request.encode(), capture_output=True, timeout=TIMEOUT, check=True)
    except (OSError, subprocess.SubprocessError) as error:
        raise SpellerError(ENGINE_FAILED) from error
    return done.stdout
