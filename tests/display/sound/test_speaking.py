"""Speech as samples, from the real eSpeak."""

import subprocess
import sys
from collections import Counter

import pytest

from speller.display.sound import samples
from speller.display.sound.samples import RATE, SpeechCache, spoken
from speller.errors import SpellerError
from speller.language.editor import Editor
from speller.output.speech import ESpeak, SystemVoice
from speller.paradigm.layout import MAIN
from speller.paradigm.loading import load_protocol, override
from speller.paradigm.playback import Scene
from speller.paradigm.presentation import AFTER_SPEECH, USUAL_SPEED
from speller.paradigm.steps import routes, trial_grid
from speller.session.narration import Narrator

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs eSpeak")
SUGGESTED = dict(zip([f"WORD{n}" for n in range(1, 6)], ["THE", "YOU", "WATER", "SOME", "PLEASE"], strict=True))


def narration(layout, text):
    """How often each utterance comes while ``text`` is spelled."""
    protocol = override(load_protocol("auditory"), {"layout": layout})
    narrator, editor, steps = Narrator(protocol), Editor(protocol.layout), []
    for key in protocol.layout.spell(text):
        for _ in range(2):
            scene = Scene(trial_grid(protocol, MAIN, editor.group, SUGGESTED))
            steps += narrator.announcement(scene, editor, SUGGESTED)
            symbol = routes(protocol.layout, MAIN, editor.group)[key]
            editor.press(symbol, len(steps))
            steps += narrator.say(scene, narrator.outcome(scene.grid, scene.grid.cells.index(symbol), asleep=False))
    return Counter(step.say for step in steps if step.say)


def test_the_estimate_is_a_little_above_the_real_length_of_the_narration():
    engine, said = ESpeak("en", ""), narration("english-groups", "I NEED SOME HELP")
    real = sum(n * (len(spoken(engine.render, say.text, USUAL_SPEED)) / RATE + AFTER_SPEECH) for say, n in said.items())
    estimate = sum(n * say.seconds(USUAL_SPEED) for say, n in said.items())
    assert real <= estimate <= 1.1 * real


def phonemes(language, text):
    command = ["espeak-ng", "-q", "-x", "-m", "-v", language, "--stdin"]
    return subprocess.run(command, input=ESpeak(language, "").markup(text), capture_output=True, text=True).stdout


@pytest.mark.parametrize(
    ("language", "text", "heard", "unheard"),
    [
        ("en", "Listen for A.", "'eI", "d'0t"),
        ("en", "I NEED A REST", "r'Est", "'eI"),
        ("en", "IT", "It", "aI"),
        ("es", "W, Y, espacio", "'eQa", "?"),
        ("en", "<audio src='x'/> [[h@l'oU]] &lt;", "'O:dI", "h@l'oU"),
    ],
)
def test_letters_are_named_and_all_else_stays_text(language, text, heard, unheard):
    said = phonemes(language, text)
    assert heard in said
    assert unheard not in said


def test_voice_and_speed_are_followed():
    scots, missing = ESpeak("en", "scotland"), ESpeak("en", "nobody")
    assert scots.problems == []
    assert "output.voice" in missing.problems[0]
    assert scots.render("water", 175) != missing.render("water", 175)
    assert len(spoken(scots.render, "--help me", 300)) < 0.7 * len(spoken(scots.render, "--help me", 175))
    assert len(spoken(scots.render, "<>", 175)) == 0


def test_pyttsx3_speaks_into_a_file():
    assert 0.2 < len(spoken(SystemVoice("en", "").render, "Listen for A.", 175)) / RATE < 2


def test_no_engine_is_refused_with_the_fix(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SpellerError, match="apt-get install espeak-ng"):
        ESpeak("en", "")


def test_the_cache_keeps_what_recurs_within_its_limit(monkeypatch):
    file, asked = ESpeak("en", "").render("yes", 175), []
    cache = SpeechCache(lambda text, speed: asked.append(text) or file, 175)
    monkeypatch.setattr(samples, "KEPT_BYTES", 2 * cache.request("fixed").result().nbytes)
    for text in ["a", "fixed", "b", "fixed", "c", "fixed", "d", "fixed", "a"]:
        cache.request(text).result()
    assert asked == ["fixed", "a", "b", "c", "d", "a"]
