"""Which streams of an XDF file hold the EEG, and which the flashes."""

from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np

from speller.eeg.stream_types import is_marker_type, likeliest_eeg
from speller.errors import SpellerError
from speller.limits import MIN_RATE
from speller.paradigm import markers
from speller.paradigm.codes import Stamped
from speller.paradigm.marker_map import MarkerMap
from speller.recording.flashes import RecordedTrials
from speller.recording.formats.coded import TRIGGER_NAME, marked_trials, trials_from_codes, trigger_codes
from speller.recording.formats.labrecorder_streams import XdfStream

_OVERLAP = 1.0  # seconds by which a restarted stream may begin before its predecessor ends


def stream_trials(path: Path, streams: list[XdfStream], marker_map: MarkerMap | None) -> RecordedTrials:
    """From our own markers if there are any, and otherwise from another program's codes."""
    selected = max(map(_last_selection, streams), default=-np.inf)
    found = [(stream.name, trials) for stream in streams if (trials := marked_trials(_texts(stream), selected))]
    found = [pair for pair in found if pair[0] != "SpellerDemoMarkers"] or found
    trials = sorted((trial for _, trials in found for trial in trials), key=lambda trial: trial.onsets[0])
    if len(found) > 1 and any(a.onsets[-1] > b.onsets[0] for a, b in pairwise(trials)):
        names = ", ".join(name for name, _ in found)
        raise SpellerError(f"{path.name} holds flashes of several spellers at once ({names}). Record only one.")
    if all_trials := tuple(trials) or trials_from_codes(path, _code_sources(streams), marker_map):
        return all_trials
    raise SpellerError(
        f"{path.name} holds no whole trial of trial_start, flash and trial_end markers. "
        "Record the marker stream too, or name an events table with --events."
    )


def _texts(stream: XdfStream) -> list[Stamped]:
    return list(zip(stream.stamps.tolist(), stream.texts, strict=False))


def _last_selection(stream: XdfStream) -> float:
    for time, text in reversed(_texts(stream)):
        with suppress(markers.BadMarker):
            if markers.decode(text)["event"] == "selection":
                return time
    return -np.inf


def _code_sources(streams: list[XdfStream]) -> list[list[Stamped]]:
    """The codes of each marker stream and trigger channel. Streams of one name are the parts of a restarted one."""
    sources: dict[tuple[str, str], list[Stamped]] = {}
    for stream in (stream for stream in streams if stream.name != "SpellerLog"):
        codes = sources.setdefault((stream.name, ""), [])
        if stream.data is None:
            codes += _texts(stream)
        elif is_marker_type(stream.kind) and stream.rate:
            codes += trigger_codes(stream.stamps, stream.data[:, 0])
        elif is_marker_type(stream.kind) or (not stream.rate and len(stream.labels) == 1):
            codes += zip(stream.stamps.tolist(), map(str, stream.data[:, 0].tolist()), strict=True)
        else:
            for label, values in zip(stream.labels, stream.data.T, strict=True):
                if TRIGGER_NAME.fullmatch(label):
                    sources.setdefault((stream.name, label), []).extend(trigger_codes(stream.stamps, values))
    return [sorted(codes, key=lambda code: code[0]) for codes in sources.values()]


def eeg_parts(
    path: Path, streams: list[XdfStream], trials: RecordedTrials, name: str, *, is_ours: bool
) -> tuple[list[XdfStream], list[str]]:
    """The EEG stream, in as many parts as it was restarted; and a sentence that names it, if there was a choice."""
    usable = [
        stream
        for stream in streams
        if stream.data is not None and len(stream.stamps) > MIN_RATE and not is_marker_type(stream.kind)
        if stream.kind.casefold() == "eeg" or stream.rate >= MIN_RATE or name == stream.name
    ]
    if not usable:
        raise SpellerError(f"{path.name} holds no EEG. Select the amplifier's stream in LabRecorder.")
    named = [stream for stream in usable if name in ("", stream.name, stream.source_id)]
    if not named:
        raise SpellerError(f'{path.name} has no EEG stream named "{name}". Choose one:{_choices(usable)}')
    possible = [stream for stream in named if any(stream.may_be_eeg())]
    during = [stream for stream in possible if _runs_during(stream, trials)] or possible
    parts = likeliest_eeg(during, lambda stream: stream.kind) or (during if name else [])
    if not parts:
        raise SpellerError(f"No stream of {path.name} is declared as EEG. Choose one:{_choices(usable)}")
    if is_ours:  # the session itself went on with other channels
        most = max(parts, key=lambda stream: len(stream.stamps))
        parts = [stream for stream in parts if (stream.labels, stream.rate) == (most.labels, most.rate)]
    parts.sort(key=lambda stream: stream.stamps[0])
    if not all(_continues(earlier, later) for earlier, later in pairwise(parts)):
        raise SpellerError(f"{path.name} holds several EEG streams. Choose one:{_choices(parts)}")
    if name or is_ours or len(parts) == len(usable):
        return parts, []
    return parts, [f"The EEG of {path.name} is taken from {_describe(parts[0])}. Choose another with --stream."]


def _runs_during(stream: XdfStream, trials: RecordedTrials) -> bool:
    return not trials or (stream.stamps[0] < trials[-1].onsets[-1] and stream.stamps[-1] > trials[0].onsets[0])


def _continues(earlier: XdfStream, later: XdfStream) -> bool:
    is_alike = (earlier.labels, earlier.rate) == (later.labels, later.rate)
    return is_alike and earlier.stamps[-1] <= later.stamps[0] + _OVERLAP


def _describe(stream: XdfStream) -> str:
    return f'"{stream.name}" (type {stream.kind or "none"}, {len(stream.labels)} channels, {stream.rate:g} Hz)'


def _choices(streams: list[XdfStream]) -> str:
    lines = []
    for stream in streams:
        shares_name = any(other.name == stream.name and other.source_id != stream.source_id for other in streams)
        address = stream.source_id if shares_name and stream.source_id else stream.name
        lines.append(f'\n  --stream "{address}" for {_describe(stream)}')
    return "".join(dict.fromkeys(lines))
