import time

import numpy as np
import pylsl
import pytest

from speller.errors import SpellerError
from speller.events import Notice, Samples, Source, SourceEnded
from speller.streams import feeds
from speller.streams.discovery import Finder, Wanted
from speller.streams.feeds import EEGFeed, MarkerFeed
from tests.helpers import until
from tests.sender import marker_outlet


class Amplifier:
    def __init__(self, name, source_id, kind="EEG", channels=2):
        self.outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, kind, channels, 100, "float32", source_id))
        self.last = pylsl.local_clock()

    def send(self):
        while self.last + 0.01 < pylsl.local_clock():
            self.last += 0.01
            self.outlet.push_sample(np.random.default_rng().normal(size=self.outlet.channel_count), self.last)


def wait_for(kind, feed, amplifier=None):
    def step():
        if amplifier:
            amplifier.send()
        return [event for event in feed.pull() if isinstance(event, kind)]

    return until(step, 30)[0]


@pytest.mark.long
def test_a_late_stream_is_found_and_found_again():
    feed = EEGFeed("late", Finder())
    time.sleep(1.5)
    assert feed.pull() == []
    amplifier = Amplifier("late", "one", kind="ExG")
    wait_for(Source, feed, amplifier)
    assert wait_for(SourceEnded, feed).stalled
    wait_for(Source, feed, amplifier)
    for source_id in ("one", "two"):
        del amplifier
        assert not wait_for(SourceEnded, feed).stalled
        amplifier = Amplifier("late", source_id)
        wait_for(Source, feed, amplifier)
        assert wait_for(Samples, feed, amplifier).data.shape[1] == 2


@pytest.mark.long
def test_a_successor_may_open_before_the_old_stream_closes():
    finder, old = Finder(), Amplifier("relay", "same")
    feed = EEGFeed("relay", finder)
    wait_for(Source, feed, old)
    new = Amplifier("relay", "same")
    until(lambda: len(Wanted("EEG", "relay").pick(finder.seen())) == 2)
    both = time.monotonic()
    while time.monotonic() < both + 1.2:
        wait_for(Samples, feed, old)
    del old
    wait_for(SourceEnded, feed)
    assert wait_for(Source, feed, new).name == "relay"


@pytest.mark.parametrize("motion", ["ACC", "EEG"])
@pytest.mark.long
def test_after_a_restart_the_eeg_is_taken_and_not_its_programs_other_streams(motion):
    name, finder = f"muse-{motion}", Finder()
    other, eeg = Amplifier(name, name, motion, 3), Amplifier(name, name)
    until(lambda: sum(info.name() == name for info in finder.seen()) == 2)
    uid = next(info.uid() for info in finder.seen() if info.name() == name and info.channel_count() == 2)
    feed = EEGFeed(uid if motion == "EEG" else name, finder)
    assert len(wait_for(Source, feed, eeg).channels) == 2
    del other, eeg
    wait_for(SourceEnded, feed)
    others = [Amplifier(name, name, motion, 3), Amplifier(name, name, "PPG", 2)]
    alone = time.monotonic()
    while time.monotonic() < alone + 2:
        for other in others:
            other.send()
        assert feed.pull() == []
        time.sleep(0.02)
    assert len(wait_for(Source, feed, Amplifier(name, name)).channels) == 2


def test_markers_off_the_clock_get_a_warning():
    outlet, feed = marker_outlet("ahead"), MarkerFeed("ahead", Finder())
    until(lambda: feed.pull() or feed.connected)
    outlet.push_sample(["{}"], pylsl.local_clock() + 500)
    assert "s ahead of the LSL clock" in wait_for(Notice, feed).text


def test_twins_are_listed_and_can_be_told_apart():
    _twins, finder = [Amplifier("twin", "left"), Amplifier("twin", "right")], Finder()
    until(lambda: len(Wanted("EEG", "twin").pick(finder.seen())) == 2)
    with pytest.raises(SpellerError, match=r'--stream "(left|right)".*\n.*--stream "(left|right)"'):
        until(lambda: finder.find(Wanted("EEG", "twin")))
    assert finder.find(Wanted("EEG", "right")).source_id() == "right"


@pytest.mark.parametrize(
    ("name", "words"), [("absent", 'Found: .*"mute" \\(2 channels, 100 Hz\\)'), ("mute", "no samples")]
)
def test_the_wait_has_an_end(name, words, monkeypatch):
    monkeypatch.setattr(feeds, "WAIT", 3.0)
    _mute = Amplifier("mute", "mute")
    with pytest.raises(SpellerError, match=words):
        wait_for(Samples, EEGFeed(name, Finder()))


def test_a_demo_is_not_taken_for_an_amplifier():
    _demo, finder = Amplifier("Speller demo EEG", "speller-demo-eeg-1"), Finder()
    seen = until(lambda: Wanted("EEG", "speller-demo-eeg-1").pick(finder.seen()))
    assert Wanted("EEG").pick(seen) == []
