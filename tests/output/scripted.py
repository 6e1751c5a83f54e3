"""Children for a supervisor, in place of those that need EEG."""

import time

from speller.events import SettledText, Speak, Summary


def idle(parent, *_):
    while not parent.receive():
        time.sleep(0.05)


def engine(parent, *_):
    idle(parent)
    for event in (Speak("HELLO"), SettledText("HELLO"), Summary({"trials": 5})):
        parent.send(event)
    while True:
        idle(parent)
