"""Flashes from markers in annotations, on a trigger channel or in a stream: ours, OpenViBE's, or codes with a map."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.errors import SpellerError
from speller.paradigm import markers
from speller.paradigm.marker_map import CodeCounts, CodeTranslator, MarkerMap, Stamped, is_ours
from speller.paradigm.trials import Trial, TrialQueue
from speller.recording import flashes
from speller.recording.flashes import Integers, RecordedTrials, recorded
from speller.recording.formats.signals import Raw, Signals
from speller.recording.recording import RecordedTrial

TRIGGER_NAME = re.compile(
    r"(?i)(hardware|hw)?[ _]?(status|trig(ger)?|trg|marker|mrk|event|sti|stim)s?[ _]?(\d*|channel)"
)
_NO_CODE = re.compile(r"(?i)(bad|edge|new segment)|.*boundary")  # annotations on the recording itself
_BIOSEMI_CODE = 0xFFFF  # the higher bits of its Status channel tell the amplifier's state
_FASTEST_CODES = 100.0  # changes a second; a channel with more holds a signal
# OpenViBE's stimulations
_TRIAL_START, _REST_START, _FLASH, _TARGET, _NON_TARGET = 0x8005, 0x8009, 0x800B, 0x8205, 0x8206
_FIRST_LABEL, _LAST_LABEL = 0x8100, 0x81FF
_TOGETHER = 0.01  # seconds by which stimulations that were sent at once may differ


def coded_trials(path: Path, raw: Raw, marker_map: MarkerMap | None) -> RecordedTrials:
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
    counts = CodeCounts().count(text for codes in sources for _, text in codes if not is_ours(text))
    if not counts:
        return ()
    if marker_map:
        raise SpellerError(
            f"The marker map finds no trial in {path.name}, whose codes are {counts.listed()}. Correct it."
        )
    raise SpellerError(
        f"{path.name} has another program's markers. {counts.ask_for_map()} Or name an events table with --events."
    )


def trigger_codes(times: FloatArray, values: FloatArray) -> list[Stamped]:
    """Each change of a sampled channel to a value other than 0. The value that it starts at is no event."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    changes = np.flatnonzero((values[1:] != values[:-1]) & (values[1:] != 0)) + 1
    if not len(changes) or len(changes) > _FASTEST_CODES * max(times[-1] - times[0], 1.0):
        return []
    return [(float(times[sample]), f"{values[sample]:.10g}") for sample in changes]


def _trigger_values(raw: Raw, place: int) -> FloatArray:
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


def is_openvibe(signals: Signals) -> bool:
    """Whether the annotations hold the flashes and labels of OpenViBE's P300 speller."""
    codes = _stimulations(signals)
    return bool((codes == _FLASH).any() and ((codes >= _FIRST_LABEL) & (codes <= _LAST_LABEL)).any())


def openvibe_trials(path: Path, signals: Signals) -> list[RecordedTrial]:
    """The trials of OpenViBE's P300 speller, an unfinished last one included.

    Its stimulations hold no letters, so cells are named by place, such as R1C2.
    """
    times, codes = signals.raw.annotations.onset - signals.raw.first_time, _stimulations(signals)
    is_label, is_flag = (codes >= _FIRST_LABEL) & (codes <= _LAST_LABEL), np.isin(codes, (_TARGET, _NON_TARGET))
    onsets = np.unique(times[codes == _FLASH])
    labels = _latest(onsets, times[is_label], codes[is_label])
    flags = _latest(onsets, times[is_flag], codes[is_flag]) == _TARGET
    onsets, flags, labels = onsets[labels > 0], flags[labels > 0], labels[labels > 0]
    lines, line = np.unique(labels, return_inverse=True)
    if len(lines) < 2:
        raise SpellerError(f"{path.name} holds no flashes of OpenViBE's P300 speller. Name them with --events.")
    parts = list(flashes.split(onsets, times[codes == _TRIAL_START]))
    if not flags.any():
        for part in parts:
            cue = _cue(times, codes, is_label, onsets[part.start - 1] if part.start else -np.inf, onsets[part.start])
            flags[part] = np.isin(labels[part], cue)
    rows = _count_rows(lines, [_target_lines(line[part], flags[part]) for part in parts])
    places = flashes.grid_places(path, rows, len(lines) - rows)
    symbols = flashes.cell_names([""] * len(places), places)
    lit = flashes.lines_lit(rows, len(lines) - rows, rows_first=True)[line]
    return [flashes.flagged_trial(onsets[part], symbols, lit[part], flags[part]) for part in parts]


def _stimulations(signals: Signals) -> Integers:
    texts = signals.raw.annotations.description
    return np.array([int(text) if text.isdecimal() and len(text) < 10 else 0 for text in texts], int)


def _latest(onsets: FloatArray, times: FloatArray, codes: Integers) -> Integers:
    """For each flash, the last of ``codes`` since the flash before it; 0 if there is none."""
    seen = np.searchsorted(times, onsets + _TOGETHER, side="right")
    return np.where(np.diff(seen, prepend=0) > 0, np.append(0, codes)[seen], 0)


def _cue(times: FloatArray, codes: Integers, is_label: BoolArray, after: float, first: float) -> Integers:
    """The row and column that are announced in the rest before the flash at ``first``."""
    between = (times > after + _TOGETHER) & (times <= first + _TOGETHER)
    rests = times[between & (codes == _REST_START)]
    cue = codes[between & is_label & (times >= (rests[-1] if len(rests) else after))][:-1]  # the last is the flash's
    return cue[-2:] if len(cue) > 1 else cue[:0]


def _target_lines(line: Integers, flags: BoolArray) -> list[int]:
    return [int(number) for number in np.unique(line) if flags[line == number].mean() > 0.5]


def _count_rows(lines: Integers, targets: list[list[int]]) -> int:
    """How many of the sorted labels are rows, which the file does not say.

    A single jump in their numbers tells. Otherwise it is the squarest matrix in which targets have a row and a column.
    """
    if len(jumps := np.flatnonzero(np.diff(lines) > 1)) == 1:
        return int(jumps[0]) + 1
    pairs = [pair for pair in targets if len(pair) == 2]
    return min(
        range(1, len(lines)),
        key=lambda rows: (sum(not row < rows <= column for row, column in pairs), abs(2 * rows - len(lines))),
    )
