"""The choice of a voice, with an engine that lists its voices as pyttsx3 does on Windows."""

from types import SimpleNamespace

import pytest

from speller.doctor import checks
from speller.output import speech

LANGUAGES = {0x409: "en-US", 0x407: "de-DE"}


class WindowsEngine:
    """Each voice has a name and a Language attribute, which pyttsx3 reads as one hexadecimal number."""

    def __init__(self, **voices):
        self.voices, self.voice, self.spoken = voices, next(iter(voices)), []

    def getProperty(self, name):
        if name == "voice":
            return self.voice
        return [SimpleNamespace(id=n, name=n, languages=[LANGUAGES[int(code, 16)]]) for n, code in self.voices.items()]

    def setProperty(self, name, value):
        setattr(self, name, value)

    def say(self, words):
        self.spoken.append((self.voice, words))

    def connect(self, topic, callback):
        pass

    def runAndWait(self):
        pass


@pytest.fixture
def install(monkeypatch):
    def install(**voices):
        engine = WindowsEngine(**voices)
        monkeypatch.setattr("pyttsx3.init", lambda: engine)
        monkeypatch.setattr(speech, "_LINUX", False)
        return engine

    return install


def test_the_language_chooses_among_plain_voices(install):
    engine = install(David="409", Hedda="407")
    assert list(speech.say("HALLO", "de", "")) == []
    assert engine.spoken == [("Hedda", "hallo")]


def test_a_voice_of_several_languages_leaves_the_default_one_speaking(install):
    engine = install(David="409", Sam="409;9")
    (problem,) = speech.say("HELLO", "en", "")
    assert engine.spoken == [("David", "hello")]
    (finding,) = checks.speech()
    assert finding.status == "warning"
    assert "the default one" in problem
    assert "the default one" in finding.detail
