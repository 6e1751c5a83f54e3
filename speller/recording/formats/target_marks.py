"""Flashes that are marked only as target or non-target, as in the BIDS copies of MOABB's data sets."""

import re
from collections.abc import Sequence

import numpy as np

from speller.limits import MAX_FLASHES
from speller.recording.flashes import RecordedTrials, split
from speller.recording.recording import NON_TARGET, TARGET, RecordedTrial

_MARKS = {"target": TARGET, "nontarget": NON_TARGET}


def mark_of(label: str) -> str | None:
    """TARGET or NON_TARGET, however it is spelled; None for any other event."""
    return _MARKS.get(re.sub(r"[\W_]", "", label.rpartition("/")[2]).lower())


def marked_trials(onsets: Sequence[float], labels: Sequence[str]) -> RecordedTrials:
    """The flashes among some events, as trials that rests part. Empty unless there are both kinds."""
    marks = {onset: mark for onset, label in zip(onsets, labels, strict=True) if (mark := mark_of(label))}
    if len(set(marks.values())) < len(_MARKS):
        return ()
    times = sorted(marks)
    trials = []
    for part in split(np.array(times)):
        for start in range(part.start, part.stop, MAX_FLASHES):
            piece = tuple(times[start : min(start + MAX_FLASHES, part.stop)])
            trials.append(RecordedTrial(piece, tuple((marks[onset],) for onset in piece), TARGET))
    return tuple(trials)
