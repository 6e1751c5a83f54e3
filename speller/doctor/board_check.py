"""The health of a board, opened as a session would open it."""

import time
from contextlib import closing
from dataclasses import replace

from speller.doctor.finding import Finding
from speller.errors import SpellerError
from speller.events import Notice, Samples, Source, SourceEnded
from speller.streams.boards.catalogue import check
from speller.streams.boards.settings import BoardSettings

LISTEN = 3.0  # seconds, besides the first ones in which the rate is measured


def examine_board(settings: BoardSettings) -> Finding:
    """One that cannot be opened has failed, since it was asked for by name. A poor signal is a warning."""
    try:
        board = check(settings)
        return _examine(replace(settings, name=board.name), board.rate)
    except SpellerError as error:
        return Finding.of_error("board", "failed", error)


def _examine(settings: BoardSettings, declared: float) -> Finding:
    from speller.doctor.stream_checks import judge_signal  # these two need liblsl, whose absence is a finding
    from speller.streams.boards.feed import BoardFeed

    events: list[Source | Samples | Notice] = []
    source, until = None, float("inf")  # the feed itself gives up on a board that never sends
    with closing(BoardFeed(settings)) as feed:
        while time.monotonic() < until:
            for event in feed.pull():
                if isinstance(event, SourceEnded):
                    detail = f"The board {settings.name} stopped within seconds."
                    return Finding("board", "failed", detail, "Charge it, and bring it nearer to its receiver.")
                if isinstance(event, Source):
                    source, until = event, time.monotonic() + LISTEN
                events.append(event)
            time.sleep(0.02)
        lost = feed.lost_samples
    assert source
    title = f"{source.name} ({len(source.channels)} channels, {declared:g} Hz{', simulated' * source.simulated})"
    facts = {"name": settings.name, "channels": len(source.channels), "declared": declared, "lost_samples": lost}
    return judge_signal("board", title, events, facts, lost=lost)
