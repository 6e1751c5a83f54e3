import os
import signal
import sys

import psutil
import pytest

from speller.doctor.checks import SPEECH
from speller.output import speech as module
from speller.output.speech import Speech, open_engine, speakable, voice_for
from tests.helpers import until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs eSpeak and ALSA")


def say(*texts, language="en", voice=""):
    problems = []
    speech = Speech(language, voice, problems.append)
    for text in texts:
        speech.say(text)
    until(lambda: speech.poll() or not speech.busy)
    return problems


def test_capitals_are_words_and_the_language_sets_the_voice(sound):
    heard = []
    for text, language in (("IT IS US", "en"), ("it is us", "en"), ("it is us", "de")):
        assert say(text, language=language) == []
        heard.append(len(sound.read_bytes()))
    assert heard[0] == heard[1] != heard[2]
    assert min(heard) > 10_000


def test_text_is_no_markup():
    assert speakable("<B>[[h@l'oU]]\x0150S\0 ÄH") == "b h@l'ou 50s äh"


def test_each_layout_language_has_its_main_voice(sound):
    voices = open_engine().getProperty("voices")
    assert [voice_for(code, voices).id for code in ("en", "de", "es", "fr")] == ["gmw/en", "gmw/de", "roa/es", "roa/fr"]


def test_an_unknown_voice_still_speaks(sound):
    assert {problem.split(". ")[-1] for problem in say("--help", voice="nobody")} == {"Change output.voice."}
    assert sound.stat().st_size > 10_000


@pytest.mark.parametrize(("variable", "fix"), [("ALSA_CONFIG_PATH", "Connect speakers"), ("PATH", "alsa-utils")])
def test_the_session_and_the_doctor_name_the_same_fix(monkeypatch, variable, fix):
    monkeypatch.setenv(variable, os.devnull)
    (problem,) = say()
    (finding,) = SPEECH.run()
    assert fix in problem
    assert (finding.status, f"{finding.detail} {finding.fix}") == ("warning", problem)


def test_a_hung_engine_is_ended(sound, monkeypatch):
    monkeypatch.setattr(module, "TIMEOUT", 0)
    problems, before = [], set(psutil.Process().children())
    speech = Speech("en", "", problems.append)
    speech.poll()
    (engine,) = set(psutil.Process().children()) - before
    engine.send_signal(signal.SIGSTOP)
    until(lambda: speech.poll() or not speech.busy)
    assert problems == ["The speech engine failed. See speller doctor."]
    assert not engine.is_running()
