"""Hands a session's text to the outputs that are switched on: speech, the clipboard, and key presses."""

import os
import sys
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from PyQt6.QtGui import QGuiApplication

from speller.errors import SpellerError
from speller.events import Notice, Output, SettledText, Speak
from speller.language.editor import shared_length
from speller.output.speech import Speech
from speller.paradigm.protocol import Delivery

TICK = 0.02  # seconds between key presses
FINISHING = 6.0  # seconds for what is still to be typed or said at the end
BACKSPACE = "\b"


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
        end = time.monotonic() + FINISHING
        while any(output and output.busy for output in (keys, speech)) and time.monotonic() < end:
            tick()
    finally:
        if speech:
            speech.hush()


class Clipboard:
    """The latest message, ready to paste. On X11 it lives in this process: other programs get it during ``poll``."""

    def __init__(self) -> None:
        os.environ["QT_MAC_DISABLE_FOREGROUND_APPLICATION_TRANSFORM"] = "1"  # take no focus
        platform = ["-platform", "xcb"] if sys.platform == "linux" else []  # Wayland serves only a focused window
        self._app = QGuiApplication(["speller", *platform])
        self._line = ""

    def put(self, text: str) -> None:
        """Copy the last line that is not blank, if it has changed."""
        line = next((line for line in reversed(text.split("\n")) if line.strip()), "")
        if line and line != self._line and (clipboard := self._app.clipboard()):
            clipboard.setText(line)
            self._line = line

    def poll(self) -> None:
        """Answer other programs."""
        self._app.processEvents()


def strokes(before: str, after: str) -> str:
    """The keys that turn one text into the other. Newlines, tabs and the like are spaces, so nothing is submitted."""
    before, after = ("".join(c if c.isprintable() else " " for c in text) for text in (before, after))
    kept = shared_length(before, after)
    return BACKSPACE * (len(before) - kept) + after[kept:]


class Keys:
    """Types into the program that has the keyboard, one key for each ``poll``.

    After a failure it presses no more, so that it never deletes what it did not type.
    """

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn, self._text = warn, ""
        self._waiting: deque[str] = deque()
        self._keyboard: Any = None
        try:
            self._keyboard, self._special = _open_keyboard()
        except SpellerError as error:
            warn(str(error))

    @property
    def busy(self) -> bool:
        """Whether keys are still to be pressed."""
        return bool(self._keyboard and self._waiting)

    def follow(self, text: str, *, typed: bool = False) -> None:
        """Queue the change from the last text, unless an earlier run has ``typed`` it."""
        if self._keyboard and not typed:
            self._waiting.extend(strokes(self._text, text))
        self._text = text

    def poll(self) -> None:
        """Press the next key."""
        if self.busy:
            key = self._waiting.popleft()
            try:
                self._keyboard.tap(self._special.get(key, key))
                _keep_borrowed_keys(self._keyboard)
            except Exception:  # each system's backend has errors of its own
                self._keyboard = None
                self._warn(f'Typing into other programs has stopped: "{key}" failed. Use a keyboard layout with it.')


def _keep_borrowed_keys(keyboard: Any) -> None:
    """On X11 pynput puts a character that the keyboard lacks on a spare key, and the next on that key's AltGr level,
    where it comes out as the first. Once it takes the key for an ordinary one, it uses another spare key instead.
    """
    if getattr(keyboard, "_borrows", None):
        keyboard._borrows.clear()
        keyboard._keyboard_mapping = None


def _open_keyboard() -> tuple[Any, dict[str, Any]]:
    if sys.platform == "linux" and (os.getenv("WAYLAND_DISPLAY") or os.getenv("XDG_SESSION_TYPE") == "wayland"):
        raise SpellerError("Wayland allows no typing into other programs. Log in with X11, or paste the clipboard.")
    try:
        from pynput.keyboard import Controller, Key

        keyboard = Controller()
    except ModuleNotFoundError as error:
        raise SpellerError("Typing into other programs needs pynput. Run pip install pynput") from error
    except Exception as error:
        raise SpellerError("pynput cannot reach the keyboard. Run this on a desktop, or paste instead.") from error
    if sys.platform == "darwin":
        import HIServices

        if not HIServices.AXIsProcessTrusted():
            raise SpellerError("macOS forbids typing into other programs. Allow it under Privacy, Accessibility.")
    return keyboard, {BACKSPACE: Key.backspace, " ": Key.space}
