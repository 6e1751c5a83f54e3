"""Made-up events for the panel to show."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QObject, Qt, QUrl, pyqtSlot
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtTest import QTest

from speller.events import ChannelQuality, Response, Selection, SessionInfo, Signal, Summary
from speller.paradigm.grid import Grid

SYMBOLS = tuple("ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789_")
GRID = Grid(6, 6, SYMBOLS, SYMBOLS)
INFO = SessionInfo("demo", "copy", "umm", "HELLO WORLD", "p01", True, GRID)


def selection(trial=1, symbol="H", target="H", symbols=SYMBOLS, **changes):
    rng = np.random.default_rng(trial)
    made = Selection(
        trial=trial,
        symbol=symbol,
        target=target,
        symbols=symbols,
        evidence=tuple(1.0 if each == symbol else rng.uniform(0, 0.6) for each in symbols),
        confidence=3.0,
        instant_confidence=1.0,
        cumulative=3.0 * trial,
        cumulative_instant=1.0 * trial,
        degenerate=False,
        probability=0.98,
        flashes=60,
        decode_ms=9.0,
        seconds=15.0 * trial,
        text="H" * trial,
        correct=trial,
        correct_revised=trial,
        scored=trial,
        characters_per_minute=4.0,
    )
    return replace(made, **changes)


def summary(message="", correct=0, correct_revised=0, scored=0):
    return Summary({"message": message, "correct": correct, "correct_revised": correct_revised, "scored": scored})


def response(channels=("Fz", "Cz", "Pz"), gains=(1, 2, 5)):
    times = np.linspace(0.05, 0.7, 27)
    nontarget = np.tile(np.sin(25 * times), (len(channels), 1))
    return Response(times, channels, nontarget + np.outer(gains, np.exp(-(((times - 0.35) / 0.08) ** 2))), nontarget)


def signal(count=8, faults=None, rate=100.0):
    """``faults`` gives the name, grade and reason of some channels, by index."""
    rng = np.random.default_rng(count)
    times = np.arange(4 * rate)[:, None, None] / rate
    data = 4 * np.sin(2 * np.pi * (rng.uniform(0.5, 9, (count, 8)) * times + rng.random((count, 8)))).sum(axis=2)
    described = [(faults or {}).get(index, (f"E{index + 1}", "good", "")) for index in range(count)]
    return Signal(rate, data, tuple(ChannelQuality(*each, 8.0) for each in described))


def show(panel, *events):
    for event in events:
        panel.show_event(event)
    QTest.qWait(20)


def click(button):
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)
    QTest.qWait(1)


class Browser(QObject):
    @pyqtSlot(QUrl)
    def open(self, url):
        self.path = Path(url.toLocalFile())


def opened_by(button):
    """The file that a click on this button gives to the desktop."""
    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser.open)
    click(button)
    QDesktopServices.unsetUrlHandler("file")
    return browser.path
