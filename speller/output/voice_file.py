"""``python -m speller.output.voice_file`` has pyttsx3 speak into a file.

It reads ``[text, language, voice name, speed, file]`` as JSON, and prints an object with ``problems`` and ``error``.
With no text, it only checks.
"""

import json
import os
import sys
import threading

from speller.errors import SpellerError
from speller.output.voice import choose_voice, load_engine


def save(text: str, language: str, name: str, speed: int, file: str) -> list[str]:
    """Returns what is amiss with the choice of voice."""
    engine = load_engine()
    problems = list(choose_voice(engine, language, name))
    if text:
        finished = threading.Event()
        engine.connect("finished-utterance", lambda **_: finished.set())
        engine.setProperty("rate", speed)
        engine.save_to_file(text, file)
        engine.runAndWait()
        if sys.platform == "linux":
            finished.wait()  # eSpeak's driver returns before it has written
    return problems


def _main() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # libraries print
    try:
        answer = {"problems": save(*json.load(sys.stdin)), "error": ""}
    except SpellerError as error:
        answer = {"problems": [], "error": str(error)}
    print(json.dumps(answer), file=answers, flush=True)
    os._exit(0)


if __name__ == "__main__":
    _main()
