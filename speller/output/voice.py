"""The speech engine. ``python -m speller.output.voice`` says one thing, so a crash or a hang costs no more than that.

It reads one JSON line, ``[text, language, voice name]``, prints a line for each problem, and stops as soon as its
input closes.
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
from collections.abc import Iterator
from typing import Any

from speller.errors import SpellerError
from speller.paradigm.casing import lower

_LINUX = sys.platform == "linux"
INSTALL = "Run sudo apt-get install espeak-ng alsa-utils" if _LINUX else "Install a voice in the system's settings."
_KNOWN_AS = {"zh": "cmn", "sh": "hr"}  # wordfreq's code: eSpeak's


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
    if words := speakable(text, language):
        finished, errors = threading.Event(), []
        engine.connect("finished-utterance", lambda **_: finished.set())
        engine.connect("error", lambda exception, **_: errors.append(exception))
        engine.say(words)
        engine.runAndWait()
        if errors:
            raise SpellerError(f"The speech engine failed ({type(errors[0]).__name__}). See speller doctor.")
        if _LINUX:
            finished.wait()  # eSpeak's driver returns before it has spoken


def _main() -> None:
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)  # libraries print
    request = json.loads(sys.stdin.readline())
    tempfile.tempdir = scratch = tempfile.mkdtemp(prefix="speller-")  # the driver puts the sound in a file

    def stop_with_parent() -> None:
        os.read(0, 1)
        shutil.rmtree(scratch, ignore_errors=True)
        if sys.platform != "win32" and os.getpgrp() == os.getpid():
            os.killpg(os.getpid(), signal.SIGKILL)  # the player too
        os._exit(1)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    try:
        for problem in say(*request):
            print(problem, file=answers, flush=True)
    except SpellerError as error:
        print(error, file=answers, flush=True)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    _main()
