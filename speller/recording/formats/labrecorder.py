"""XDF with EEG and markers: from LabRecorder, or one file of a session folder.

pyxdf loads the file's intact chunks. The EEG and the flashes are then chosen from among its streams.
"""

import gzip
import io
import json
import logging
import zlib
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from speller.arrays import FloatArray
from speller.eeg.channels.labels import is_marker_type, likeliest_eeg, roles, tidy_kinds, tidy_labels
from speller.eeg.timestamps import Aligner
from speller.errors import SpellerError
from speller.limits import MAX_RATE, MIN_RATE
from speller.paradigm import markers
from speller.paradigm.loading import protocol_from
from speller.paradigm.marker_map import MarkerMap, Stamped
from speller.paradigm.protocol import Protocol
from speller.recording.flashes import RecordedTrials
from speller.recording.formats.coded import TRIGGER_NAME, marked_trials, trials_from_codes, trigger_codes
from speller.recording.formats.signals import check_size
from speller.recording.recording import Recording
from speller.storage.xdf import LARGEST_STAMP, MAGIC, Unreadable, file_header, mapped, scan

_GZIP, _MEGABYTE = b"\x1f\x8b", 1_000_000
_MOST_UNPACKED = 1000  # megabytes of a compressed file
_MOST_LOSSES = 20  # that are listed, or repaired, one by one
_LEAP = 0.5  # seconds; a smaller error in a stamp costs no more than a moment of EEG
_LONGEST_CHUNK = 10_000  # samples; in a chunk, one damaged stamp can shift all that follow it
_LONGEST_HOLE = 1.0  # seconds. The samples of a shorter gap are NaN; a longer one is a boundary
_RESPONSE = 0.7  # seconds after a flash that no such gap may touch
_OVERLAP = 1.0  # seconds by which a restarted stream may begin before its predecessor ends


@dataclass(frozen=True)
class XdfStream:
    """A stream with at least one sample."""

    name: str
    kind: str
    rate: float  # as declared, in Hz
    labels: tuple[str, ...]
    kinds: tuple[str, ...]
    stamps: FloatArray
    data: FloatArray | None  # (n_samples, n_channels), if it is numeric
    texts: list[str]  # the first channel, if it is not
    source_id: str = ""

    def may_be_eeg(self, photodiode: str = "") -> list[bool]:
        """For each channel, by its label and type."""
        named = enumerate(zip(self.labels, roles(self.labels, self.kinds), strict=True), 1)
        return [not role and photodiode.casefold() not in (label.casefold(), str(n)) for n, (label, role) in named]


def is_xdf(path: Path, head: bytes) -> bool:
    """From its first bytes, and its name too if it is compressed."""
    return head.startswith(MAGIC) or (head.startswith(_GZIP) and ".xdf" in path.name.lower())


def read_xdf(
    path: Path, trials: RecordedTrials | None = None, *, stream: str = "", marker_map: MarkerMap | None = None
) -> Recording:
    """The EEG, evenly spaced and in its stream's unit. ``trials`` replace those that its markers give.

    ``stream`` names the EEG stream, and ``marker_map`` says what another program's markers mean.
    """
    streams, losses = _load_streams(path)
    try:
        recording = _recording(path, streams, trials, stream, marker_map)
    except SpellerError as error:
        raise SpellerError(" ".join([*losses, str(error)])) from error
    return replace(recording, warnings=(*losses, *recording.warnings))


def _recording(
    path: Path, streams: list[XdfStream], trials: RecordedTrials | None, name: str, marker_map: MarkerMap | None
) -> Recording:
    protocol = _protocol(path, streams)
    marked = _stream_trials(path, streams, marker_map) if trials is None else ()
    parts, remarks = _eeg_parts(path, streams, marked, name, is_ours=protocol is not None)
    times, data, rate = _samples(path, parts, aligned=protocol is not None)
    shift = times[0] if trials is not None else protocol.timing.latency if protocol else 0.0
    steps = np.diff(times)
    gaps = np.flatnonzero(steps > _LONGEST_HOLE)
    strides = np.where(steps > _LONGEST_HOLE, 1, np.maximum(np.rint(steps * rate), 1))
    rows = np.append(0, np.cumsum(strides)).astype(int)
    if rows[-1] > 4 * len(times):
        raise SpellerError(f"Most of the EEG in {path.name} is missing at {rate:g} Hz. Check the stream's rate.")
    kept, lost = [], []
    for number, trial in enumerate(trials or marked, 1):
        onsets = np.array(trial.onsets) + shift
        if protocol and trials is None:  # a session that has stopped takes no EEG for its last flashes
            onsets = onsets[: max(int(np.searchsorted(onsets, times[-1])), 1)]
            trial = trial.only(range(len(onsets)), onsets)
        broken = ((times[gaps] < onsets[-1] + _RESPONSE) & (times[gaps + 1] > onsets[0])).any()
        if times[0] <= onsets[0] and onsets[-1] <= times[-1] and not broken:
            kept.append(replace(trial, onsets=tuple((np.interp(onsets, times, rows) / rate).tolist())))
        elif trials is not None and not broken:
            raise SpellerError(f"A flash lies outside {path.name}. Check that the events belong to this file.")
        else:
            lost.append(str(number))
    if not kept:
        raise SpellerError(f"No trial of {path.name} has EEG throughout. Check that both streams use LSL's clock.")
    wanted = parts[0].may_be_eeg(protocol.timing.photodiode if protocol else "")
    even = np.full((rows[-1] + 1, sum(wanted)), np.nan)
    with np.errstate(invalid="ignore"):
        even[rows] = data[:, wanted]
    channels, boundaries = tuple(compress(parts[0].labels, wanted)), tuple(rows[gaps + 1].tolist())
    decoder = protocol.decoding.model_dump() if protocol else {}
    warnings = (f"Trial {', '.join(lost)} of {path.name} lacks EEG, and is left out.",) if lost else ()
    return Recording(path.name, channels, rate, even, tuple(kept), boundaries, decoder, warnings=(*remarks, *warnings))


def _protocol(path: Path, streams: list[XdfStream]) -> Protocol | None:
    """The settings in a file that the speller wrote."""
    for stream in streams:
        if stream.name == "SpellerLog" and stream.texts:
            with suppress(ValueError, LookupError, TypeError, SpellerError):
                return protocol_from(json.loads(stream.texts[0])["protocol"], path.name)
    return None


def _samples(path: Path, parts: list[XdfStream], *, aligned: bool) -> tuple[FloatArray, FloatArray, float]:
    """Strictly increasing times, their samples, and the true rate."""
    timed = [(part.stamps, part.rate) if aligned else _align(part) for part in parts]
    times, rate = np.concatenate([times for times, _ in timed]), timed[0][1]
    data = np.concatenate([p.data[: len(t)] for p, (t, _) in zip(parts, timed, strict=True) if p.data is not None])
    if len(times) < 2 or not np.isfinite(times).all() or not MIN_RATE <= rate <= MAX_RATE:
        raise SpellerError(f"The EEG of {path.name} is not stamped at {MIN_RATE:g} to {MAX_RATE:g} Hz. Check it.")
    later = np.append(True, times[1:] > np.maximum.accumulate(times)[:-1])
    return times[later], data[later], rate


def _align(stream: XdfStream) -> tuple[FloatArray, float]:
    """Time the samples as a live session does, which undoes jitter and bursts but keeps the place of lost samples."""
    stamps = stream.stamps
    if not (np.abs(stamps) < LARGEST_STAMP).all() or not 0 <= stream.rate <= MAX_RATE:
        return stamps, 0.0
    stamps = _without_steps(stamps)
    arrivals = np.maximum.accumulate(stamps)
    edges = [0, *(np.flatnonzero(np.diff(arrivals // 0.25)) + 1).tolist(), len(stamps)]
    aligner = Aligner(stream.rate)
    times = [aligner.push(stamps[start:stop], float(arrivals[stop - 1])) for start, stop in pairwise(edges)]
    return np.concatenate([*times, aligner.flush()]), aligner.rate or 0.0


def _without_steps(stamps: FloatArray) -> FloatArray:
    """Undo lasting steps back of the sender's clock, which a live session tells from the times of arrival."""
    steps, undone = np.diff(stamps, prepend=stamps[0]), np.zeros(len(stamps))
    period = np.median(stamps[16:] - stamps[:-16]) / 16
    for at in np.flatnonzero(steps < -_LONGEST_HOLE / 2):
        if stamps[at : at + 16].max() < stamps[max(at - 16, 0) : at].min():
            undone[at] = period - steps[at]
    return stamps + np.cumsum(undone)


def _stream_trials(path: Path, streams: list[XdfStream], marker_map: MarkerMap | None) -> RecordedTrials:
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


def _eeg_parts(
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


def _load_streams(path: Path) -> tuple[list[XdfStream], list[str]]:
    """All streams from the file's intact chunks, with clock offsets applied, and a sentence for each loss."""
    import pyxdf

    content, losses = _intact_chunks(path)
    logger = logging.getLogger("pyxdf")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)  # it logs tracebacks
    try:
        with np.errstate(all="ignore"):
            loaded, _ = pyxdf.load_xdf(content, dejitter_timestamps=False)
        streams = [_stream(stream) for stream in loaded if len(stream["time_stamps"])]
    except Exception as error:  # pyxdf raises all kinds on a header that it cannot use
        raise SpellerError(f"{path.name} has a damaged XDF header. Restore it from a copy.") from error
    finally:
        logger.setLevel(level)
    if stray := sum(_repair_stamps(stream.stamps) for stream in streams):
        losses.append(f"{path.name} has {stray} stamps that make no sense, and their neighbours' were used.")
    return streams, losses


def _intact_chunks(path: Path) -> tuple[io.BytesIO, list[str]]:
    intact, losses, headerless = io.BytesIO(), [], 0
    samples = Counter[int]()  # by stream
    intact.write(file_header())
    with mapped(path) as stored:
        content = _unpacked(path) if stored[: len(_GZIP)] == _GZIP else stored
        for chunk in scan(content):
            if isinstance(chunk, Unreadable):
                losses.append(f"{chunk.describe(path.name)}.")
            elif chunk.header:
                samples[chunk.stream] += chunk.samples
                check_size(path.name, samples[chunk.stream], chunk.header.channels)
                intact.write(content[chunk.start : chunk.end])
            else:
                headerless += chunk.samples
    if len(losses) > _MOST_LOSSES:
        losses[_MOST_LOSSES:] = [f"It is damaged in {len(losses) - _MOST_LOSSES} more places."]
    if headerless:
        losses.append(f"{headerless} samples of {path.name} fit no stream's header, and are left out.")
    intact.seek(0)
    return intact, losses


def _unpacked(path: Path) -> bytes:
    try:
        with gzip.open(path) as file:
            content = b"".join(islice(iter(lambda: file.read(_MEGABYTE), b""), _MOST_UNPACKED + 1))
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise SpellerError(f"{path.name} is cut short or damaged. Copy the recording again.") from error
    if len(content) > _MOST_UNPACKED * _MEGABYTE:
        raise SpellerError(f"{path.name} unpacks to more than the limit of {_MOST_UNPACKED} MB. Unpack it with gzip.")
    return content


def _repair_stamps(stamps: FloatArray) -> int:
    """Interpolate, in place, the stamps that leap away and soon come back. Returns their number."""
    stray = ~(np.abs(stamps) < LARGEST_STAMP)
    sane = np.flatnonzero(~stray)
    values = stamps[sane]
    for back in np.flatnonzero(np.diff(values) < -_LEAP)[:_MOST_LOSSES] + 1:
        before, after = values[max(0, back - _LONGEST_CHUNK) : back], values[back : back + _LONGEST_CHUNK]
        ahead, behind = np.count_nonzero(before > after[0]), np.count_nonzero(after < before[-1])
        left_by_leap = ahead < len(before) and before[-ahead] - before[-ahead - 1] > _LEAP
        returns_by_leap = behind < len(after) and after[behind] - after[behind - 1] > _LEAP
        if left_by_leap and (ahead <= behind or not returns_by_leap):
            stray[sane[back - ahead : back]] = True
        elif returns_by_leap:
            stray[sane[back : back + behind]] = True
    if stray.any() and not stray.all():
        stamps[stray] = np.interp(np.flatnonzero(stray), np.flatnonzero(~stray), stamps[~stray])
    return int(stray.sum())


def _stream(stream: dict[str, Any]) -> XdfStream:
    info, series = stream["info"], stream["time_series"]
    channels = (_first(_first(info, "desc"), "channels") or {}).get("channel", [])
    numeric, count = isinstance(series, np.ndarray), len(series[0])
    return XdfStream(
        _first(info, "name") or "",
        _first(info, "type") or "",
        float(_first(info, "nominal_srate") or 0),
        tidy_labels([_first(channel, "label") for channel in channels], count),
        tidy_kinds([_first(channel, "type") for channel in channels], count),
        stream["time_stamps"],
        series if numeric else None,
        [] if numeric else [sample[0] for sample in series],
        _first(info, "source_id") or "",
    )


def _first(element: Any, key: str) -> Any:
    return element[key][0] if isinstance(element, dict) and element.get(key) else None
