"""XDF with EEG and markers: from LabRecorder, or one file of a session folder."""

import json
from contextlib import suppress
from dataclasses import replace
from itertools import compress, pairwise
from pathlib import Path

import numpy as np

from speller.arrays import FloatArray
from speller.eeg.timestamps.alignment import Aligner
from speller.errors import SpellerError
from speller.limits import MAX_RATE, MIN_RATE
from speller.paradigm.loading import protocol_from
from speller.paradigm.marker_map import MarkerMap
from speller.paradigm.protocol import Protocol
from speller.recording.flashes import RecordedTrials
from speller.recording.formats.labrecorder_choice import eeg_parts, stream_trials
from speller.recording.formats.labrecorder_streams import XdfStream, load_streams
from speller.recording.recording import Recording
from speller.storage.xdf_scan import LARGEST_STAMP

_LONGEST_HOLE = 1.0  # seconds. The samples of a shorter gap are NaN; a longer one is a boundary
_RESPONSE = 0.7  # seconds after a flash that no such gap may touch


def read_xdf(
    path: Path, trials: RecordedTrials | None = None, *, stream: str = "", marker_map: MarkerMap | None = None
) -> Recording:
    """The EEG, evenly spaced and in its stream's unit. ``trials`` replace those that its markers give.

    ``stream`` names the EEG stream, and ``marker_map`` says what another program's markers mean.
    """
    streams, losses = load_streams(path)
    try:
        recording = _recording(path, streams, trials, stream, marker_map)
    except SpellerError as error:
        raise SpellerError(" ".join([*losses, str(error)])) from error
    return replace(recording, warnings=(*losses, *recording.warnings))


def _recording(
    path: Path, streams: list[XdfStream], trials: RecordedTrials | None, name: str, marker_map: MarkerMap | None
) -> Recording:
    protocol = _protocol(path, streams)
    marked = stream_trials(path, streams, marker_map) if trials is None else ()
    parts, remarks = eeg_parts(path, streams, marked, name, is_ours=protocol is not None)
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
