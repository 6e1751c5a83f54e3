"""Flashes from markers: ours, or another program's codes in annotations, on a trigger channel or in a stream."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from speller.arrays import FloatArray
from speller.errors import SpellerError
from speller.paradigm import markers
from speller.paradigm.codes import CodeTranslator, Stamped, is_ours
from speller.paradigm.map_template import ask_for_map, count_codes, list_codes
from speller.paradigm.marker_map import MarkerMap
from speller.paradigm.trials import Trial, TrialQueue
from speller.recording.flashes import RecordedTrials, recorded
from speller.recording.recording import RecordedTrial

if TYPE_CHECKING:
    import mne

TRIGGER_NAME = re.compile(
    r"(?i)(hardware|hw)?[ _]?(status|trig(ger)?|trg|marker|mrk|event|sti|stim)s?[ _]?(\d*|channel)"
)
_NO_CODE = re.compile(r"(?i)(bad|edge|new segment)|.*boundary")  # annotations on the recording itself
_BIOSEMI_CODE = 0xFFFF  # the higher bits of its Status channel tell the amplifier's state
_FASTEST_CODES = 100.0  # changes a second; a channel with more holds a signal


def coded_trials(path: Path, raw: "mne.io.BaseRaw", marker_map: MarkerMap | None) -> RecordedTrials:
    """The trials in a file's annotations or trigger channels, if it has codes. Codes with no map are refused."""
    notes = zip((raw.annotations.onset - raw.first_time).tolist(), raw.annotations.description, strict=True)
    sources = [[(time, str(text)) for time, text in notes if not _NO_CODE.match(text)]]
    for place, (name, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        if kind == "stim" or TRIGGER_NAME.fullmatch(name):
            sources.append(trigger_codes(raw.times, _trigger_values(raw, place)))
    return trials_from_codes(path, sources, marker_map)


def trials_from_codes(path: Path, sources: Sequence[Sequence[Stamped]], marker_map: MarkerMap | None) -> RecordedTrials:
    """As ``coded_trials``. Several sources may hold the same flashes, so the one that gives the most is taken."""
    readings = [CodeTranslator(marker_map).read_all(codes) if marker_map else codes for codes in sources]
    if trials := max(map(marked_trials, readings), key=lambda trials: sum(len(t.onsets) for t in trials), default=[]):
        return tuple(trials)
    counts = count_codes(text for codes in sources for _, text in codes if not is_ours(text))
    if not counts:
        return ()
    if marker_map:
        raise SpellerError(
            f"The marker map finds no trial in {path.name}, whose codes are {list_codes(counts)}. Correct it."
        )
    raise SpellerError(
        f"{path.name} has another program's markers. {ask_for_map(counts)} Or name an events table with --events."
    )


def trigger_codes(times: FloatArray, values: FloatArray) -> list[Stamped]:
    """Each change of a sampled channel to a value other than 0. The value that it starts at is no event."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    changes = np.flatnonzero((values[1:] != values[:-1]) & (values[1:] != 0)) + 1
    if not len(changes) or len(changes) > _FASTEST_CODES * max(times[-1] - times[0], 1.0):
        return []
    return [(float(times[sample]), f"{values[sample]:.10g}") for sample in changes]


def _trigger_values(raw: "mne.io.BaseRaw", place: int) -> FloatArray:
    values = np.nan_to_num(raw.get_data([place])[0], posinf=0, neginf=0)
    if 0 < np.abs(values).max() < 0.5:  # MNE took its codes for microvolts
        values = values * 1e6
    if raw.ch_names[place].casefold() == "status":
        return (np.rint(values).astype(np.int64) & _BIOSEMI_CODE).astype(float)
    return np.rint(values)


def marked_trials(stamped: Iterable[Stamped], selected: float = -np.inf) -> list[RecordedTrial]:
    """By the rules of a live session: bad markers are skipped, and a pause drops the trial that it cuts.

    A session that ends on an early selection, at the time ``selected``, sends no last trial_end.
    """
    reader, cue = TrialQueue(), None
    targets: dict[Trial, str | None] = {}
    for time, text in stamped:
        try:
            effect = reader.read(time, marker := markers.decode(text))
        except markers.BadMarker:
            continue
        if marker["event"] == "cue":
            cue = markers.cued_symbol(marker)
        elif effect.started:
            targets[effect.started], cue = cue, None
    return [
        recorded(trial, targets[trial])
        for trial in reader.waiting
        if trial.onsets and (trial.ended or trial.onsets[0] < selected)
    ]
