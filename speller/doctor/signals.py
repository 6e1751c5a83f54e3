"""The health of the streams in sight, or of a board, from a few seconds that are read as a session would read them."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from speller.arrays import FloatArray
from speller.doctor.findings import Finding
from speller.engine.monitor import SignalMonitor
from speller.errors import SpellerError
from speller.events import Notice, Samples, Signal, Source, SourceEnded
from speller.streams import DEMO
from speller.streams.boards.catalogue import BoardSettings
from speller.streams.boards.feed import BoardFeed
from speller.streams.discovery import SETTLE, Finder, Wanted, address, describe
from speller.streams.inlets import EEGInlet
from speller.streams.lsl import LostError, LSLTimeout, pylsl

STREAM_SECONDS = 5.0  # for which each stream is read
BOARD_SECONDS = 3.0  # for which a board is read, once its rate has been measured
GAP = 2.5  # sample periods between two stamps, from which on samples count as lost
STOPPED = 2.0  # seconds without a sample at the end


def examine_streams(name: str = "") -> Iterator[Finding]:
    """A finding for each stream, or for each that answers to ``name``. A poor stream is only ever a warning."""
    finder, wanted = Finder(), Wanted("EEG", name)
    time.sleep(SETTLE + 0.3)
    seen = sorted((i for i in finder.seen() if not i.source_id().startswith(DEMO)), key=lambda info: info.name())
    eeg = wanted.pick(seen) if name else [info for info in seen if wanted.is_kind(info)]
    if name and not eeg:
        yield Finding.of_error("streams", "warning", finder.not_found(wanted))
    elif not eeg:
        fix = "Turn on LSL in the amplifier's program. If that is on another computer, let it through both firewalls."
        yield Finding("streams", "warning", "No EEG stream is in sight.", fix)
    with ThreadPoolExecutor(64) as pool:
        yield from pool.map(lambda info: _examine(info, address(info, seen)), eeg)
    for info in seen:
        if not name and not wanted.is_kind(info):
            yield Finding("markers", "ok", f"{describe(info)} on {info.hostname()}.", facts={"name": info.name()})


def _examine(info: pylsl.StreamInfo, stream: str) -> Finding:
    title = f"{describe(info)} on {info.hostname()}"
    facts = {"name": info.name(), "address": stream, "channels": info.channel_count(), "declared": info.nominal_srate()}
    try:
        events, quiet = _listen(info)
    except (LostError, LSLTimeout):
        return Finding("stream", "warning", f"{title} was lost.", "Restart its program, and check the network.", facts)
    except SpellerError as error:
        return replace(Finding.of_error("stream", "warning", error), facts=facts)
    if len(_times(events)) < 2 or quiet > STOPPED:
        detail = f"{title} is silent: no samples came for {quiet:.0f} s."
        return Finding("stream", "warning", detail, "Switch the amplifier on, and start streaming.", facts)
    return _judge_signal("stream", title, events, facts)


def _judge_signal(
    check: str, title: str, events: list[Source | Samples | Notice], facts: dict[str, Any], *, lost: int | None = None
) -> Finding:
    """The verdict on a few seconds of EEG. Only a board knows how many samples were ``lost``."""
    is_board = lost is not None
    steps = np.diff(_times(events))
    is_gap = steps > GAP * np.median(steps)
    rate, gaps = float(1 / steps[~is_gap].mean()), int(is_gap.sum())
    notices = [event for event in events if isinstance(event, Notice)]
    channels = signal.channels if (signal := _channel_quality(events)) else ()
    doubtful = {channel.name: channel for channel in channels if channel.grade != "good"}
    words = [f"{title}: {rate:.1f} Hz measured; gaps: {gaps}; {len(channels) - len(doubtful)} good channels."]
    words += [f"Lost samples: {lost}."] * is_board + [notice.text for notice in notices]
    for heading, grades in (("Left out", ("excluded", "bad")), ("Noisy", ("noisy",))):
        if named := [f"{c.name} ({c.reason or c.grade})" for c in doubtful.values() if c.grade in grades]:
            words.append(f"{heading}: {', '.join(named)}.")
    poor = [name for name, channel in doubtful.items() if channel.grade != "excluded"]
    nearer = "Bring the amplifier nearer to its receiver, and " + ("charge it." if is_board else "use a wired network.")
    clock = "Close busy programs." if is_board else "Check the rate and the clock in the amplifier's program."
    remedies = {
        nearer: gaps or lost,
        clock: any(n.level == "warning" for n in notices),
        f"Check the electrodes: {', '.join(poor)}.": poor,
        "Choose a stream that carries EEG.": all(c.grade == "excluded" for c in channels),
    }
    fix = " ".join(remedy for remedy, needed in remedies.items() if needed)
    facts |= {
        "rate": round(rate, 2),
        "gaps": gaps,
        "notices": [notice.text for notice in notices],
        "doubtful": {name: {"grade": c.grade, "reason": c.reason} for name, c in doubtful.items()},
    }
    return Finding(check, "warning" if fix else "ok", " ".join(words), fix, facts)


def _times(events: list[Source | Samples | Notice]) -> FloatArray:
    return np.concatenate([[], *(event.times for event in events if isinstance(event, Samples))])


def _listen(info: pylsl.StreamInfo) -> tuple[list[Source | Samples | Notice], float]:
    """What came, and for how many seconds nothing had come at the end."""
    inlet = EEGInlet(info)
    events: list[Source | Samples | Notice] = []
    began = heard = time.monotonic()
    while (now := time.monotonic()) < began + STREAM_SECONDS:
        events += (pulled := inlet.pull())
        heard = now if any(isinstance(event, Samples) for event in pulled) else heard
        time.sleep(0.02)
    return events, now - heard


def _channel_quality(events: list[Source | Samples | Notice]) -> Signal | None:
    monitor, signal = None, None
    for event in events:
        if isinstance(event, Source):
            monitor = SignalMonitor(event)
        elif isinstance(event, Samples) and monitor:
            signal = monitor.push(event) or signal
    return signal


def listen_to_board(settings: BoardSettings, declared: float) -> Finding:
    """The verdict on a board whose nominal rate is ``declared``. Raises SpellerError if it cannot be opened."""
    events: list[Source | Samples | Notice] = []
    source, until = None, float("inf")  # the feed itself gives up on a board that never sends
    with closing(BoardFeed(settings)) as feed:
        while time.monotonic() < until:
            for event in feed.pull():
                if isinstance(event, SourceEnded):
                    detail = f"The board {settings.name} stopped within seconds."
                    return Finding("board", "failed", detail, "Charge it, and bring it nearer to its receiver.")
                if isinstance(event, Source):
                    source, until = event, time.monotonic() + BOARD_SECONDS
                events.append(event)
            time.sleep(0.02)
        lost = feed.lost_samples
    assert source
    title = f"{source.name} ({len(source.channels)} channels, {declared:g} Hz{', simulated' * source.simulated})"
    facts = {"name": settings.name, "channels": len(source.channels), "declared": declared, "lost_samples": lost}
    return _judge_signal("board", title, events, facts, lost=lost)
