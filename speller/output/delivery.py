"""Hands a session's text to the outputs that are switched on."""

import time
from collections.abc import Callable

from speller.events import Notice, Output, SettledText, Speak
from speller.output.clipboard import Clipboard
from speller.output.keys import Keys
from speller.output.speech import Speech
from speller.paradigm.protocol import Delivery

TICK = 0.02  # seconds between key presses
LAST_WORDS = 6.0  # seconds for what is still to be typed or said at the end


def deliver(
    settings: Delivery, language: str, receive: Callable[[], list[Output]], send: Callable[[Notice], None]
) -> None:
    """Run until ``receive`` raises EOFError, then finish what is under way. Each problem is sent once."""
    warned: set[str] = set()

    def warn(text: str) -> None:
        if text not in warned:
            warned.add(text)
            send(Notice(text))

    speech = Speech(language, settings.voice, warn) if settings.speech else None
    clipboard = Clipboard() if settings.clipboard else None
    keys = Keys(warn) if settings.keys else None

    def tick() -> None:
        for output in (clipboard, keys, speech):
            if output:
                output.poll()
        time.sleep(TICK)

    try:
        while True:
            for event in receive():
                if isinstance(event, Speak) and speech:
                    speech.say(event.text)
                if isinstance(event, SettledText) and clipboard:
                    clipboard.put(event.text)
                if isinstance(event, SettledText) and keys:
                    keys.follow(event.text, typed=event.restored)
            tick()
    except EOFError:
        end = time.monotonic() + LAST_WORDS
        while any(output and output.busy for output in (keys, speech)) and time.monotonic() < end:
            tick()
    finally:
        if speech:
            speech.hush()
