"""Accuracy against flashes: the only part of a report that decodes again."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, takewhile
from math import inf
from time import monotonic

from speller.analysis.replay import outputs
from speller.analysis.report.history import KEPT, SessionHistory
from speller.analysis.report.signals import BATCH, joined
from speller.events import Command, Input, Marker, Samples, Selection
from speller.paradigm import markers
from speller.paradigm.loading import override
from speller.paradigm.trials import Trial
from speller.session.session import Session
from speller.storage.folder import SessionFolder


@dataclass(frozen=True)
class Budget:
    """How much decoding a curve may cost."""

    shares: tuple[float, ...]  # of the longest scored trial's flashes, in the order of trying
    trials: int
    seconds: float  # a point that is unfinished by then is dropped


FULL = Budget((0.1, 0.2, 0.35, 0.5, 0.75, 1.0), KEPT, inf)
BRIEF = Budget((0.25, 0.5, 0.1), 12, 0.8)


@dataclass(frozen=True)
class CurvePoint:
    """The result with at most ``limit`` flashes a trial."""

    limit: int
    flashes: float  # the mean, which is lower if trials stopped early
    correct: int


@dataclass(frozen=True)
class Curve:
    """Points over the session's first ``trials``, of which ``scored`` have an attended symbol."""

    points: list[CurvePoint]
    live: CurvePoint  # the same trials as they were logged
    trials: int
    scored: int


def accuracy_curve(folder: SessionFolder, history: SessionHistory, budget: Budget) -> Curve | None:
    """Decode the first trials from scratch for each number of flashes. None if there is nothing to score."""
    deadline = monotonic() + budget.seconds
    pairs = history.first_trials[: budget.trials]
    attended = [history.attended(row) for row, _ in pairs]
    if not (scored := sum(symbol is not None for symbol in attended)):
        return None

    def point(limit: int, made: Sequence[Selection]) -> CurvePoint:
        known = [(made[index], symbol) for index, symbol in enumerate(attended) if symbol is not None]
        return CurvePoint(limit, sum(m.flashes for m, _ in known) / scored, sum(m.symbol == s for m, s in known))

    most, points = max(row.flashes for row, _ in pairs if history.attended(row) is not None), []
    for limit in dict.fromkeys(max(1, round(share * most)) for share in budget.shares):
        selections = _decode(folder, history, [trial for _, trial in pairs], limit, deadline)
        if len(selections) == len(pairs):
            points.append(point(limit, selections))
    return Curve(sorted(points, key=lambda p: p.limit), point(most, [row for row, _ in pairs]), len(pairs), scored)


def _decode(
    folder: SessionFolder, history: SessionHistory, trials: list[Trial], limit: int, until: float
) -> list[Selection]:
    forced = {} if history.protocol.layout.answers else {"stop": 1.0, "abstain": False}  # an answer is never forced
    decoder = {"flashes": limit, **forced}
    session = Session(override(history.protocol, {"mode": "listen", "decoder": decoder}), lenient=True)
    in_time = takewhile(lambda _: monotonic() <= until, _inputs(folder, trials))
    return list(islice((output for output in outputs(session, in_time) if isinstance(output, Selection)), len(trials)))


def _inputs(folder: SessionFolder, trials: list[Trial]) -> Iterator[Input]:
    """The recorded inputs without pauses, or trials that were dropped: with fewer flashes those might be decided."""
    stamps = {time for trial in trials for time in (trial.start, *trial.onsets)}
    pending: list[Samples] = []
    count = 0
    for event in folder.inputs():
        if isinstance(event, Samples):
            pending.append(event)
            count += len(event.times)
        if pending and (count >= BATCH or not isinstance(event, Samples | Marker)):
            yield joined(pending)
            pending, count = [], 0
        match event:
            case Samples() | Command("pause" | "stop"):
                pass
            case Marker(time, text):
                with suppress(markers.BadMarker):
                    kind = markers.decode(text)["event"]
                    if kind == "trial_end" or (kind in ("trial_start", "flash") and time in stamps):
                        yield event
            case _:
                yield event
    yield from [joined(pending)] if pending else []
