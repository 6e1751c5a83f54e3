"""How good each channel's signal is, what unit it is in, and whether it is broken or no EEG at all.

No rule for a fault needs the unit or the offset. Their limits are wide: a decoder makes better use of a noisy channel
than of none.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_propagation

from speller.arrays import BoolArray, FloatArray
from speller.eeg.filtering import BREAK

NO_DATA, FLAT, COUNTER, STEPS = "no data", "flat", "counter or clock", "trigger or status"
WEAK, NOISY, JUMP = "too weak for EEG", "very noisy", "huge jump"
MOST_LOST = 0.2  # the share of a trial's samples that may be missing
FEWEST_CHANGES = 40.0  # a second; a trigger changes at most twice a flash
EDGE = 15.0  # typical steps from one sample to the next, in the edge of a pulse
WEAKEST, LOUDEST, WILDEST = 0.06, 30.0, 100.0  # typical amplitudes: the first two over a trial, the last in any second
DISTURBED = 3.0  # typical amplitudes, from which a second beside a huge jump belongs to the same artefact


class SecondStats(NamedTuple):
    """About a second of signal, in one figure a channel. Stacked, each field is (n_seconds, n_channels)."""

    amplitude: FloatArray  # RMS after the filter
    changing: FloatArray  # the share of samples that differ from the one before
    counting: FloatArray  # 1 if it goes one way only, or mostly by equal steps
    edge: FloatArray  # the largest step, in typical steps
    checksum: FloatArray


def measure(raw: FloatArray, filtered: FloatArray) -> SecondStats:
    """Sum up (n_samples, n_channels), n_samples > 1. ``raw`` has NaN for missing values."""
    if (missing := np.isnan(raw)).any():  # each takes the good value before it, or else the first
        rows = np.maximum.accumulate(np.where(missing, missing.argmin(axis=0), np.arange(len(raw))[:, None]), axis=0)
        raw = np.nan_to_num(np.take_along_axis(raw, rows, axis=0))
    steps = np.diff(raw, axis=0)
    few = steps[:: 1 + len(steps) // 128]
    usual = np.sort(few, axis=0)[len(few) // 2]
    even = (np.abs(few - usual) < 0.01 * np.abs(usual)).mean(axis=0) > 0.7
    least, most = steps.min(axis=0), steps.max(axis=0)
    size = np.sort(np.abs(few), axis=0)[len(few) * 2 // 3]
    return SecondStats(
        np.sqrt(np.einsum("tc,tc->c", filtered, filtered) / len(filtered)),
        (steps != 0).mean(axis=0),
        (even | ((least >= 0) != (most <= 0))).astype(float),
        np.divide(np.maximum(most, -least), size, out=np.zeros_like(size), where=size > 0),
        np.abs(steps).sum(axis=0) + raw[0],
    )


def stack(seconds: Sequence[SecondStats]) -> SecondStats:
    """Several seconds as one table."""
    return SecondStats(*np.array(seconds).transpose(1, 0, 2))


def lacks_data(times: FloatArray, raw: FloatArray) -> BoolArray:
    """The channels in which too many values are NaN, or too many in a row."""
    missing = np.isnan(raw)
    found = np.zeros(raw.shape[1], bool)
    for channel in np.flatnonzero(missing.any(axis=0)):
        present = ~missing[:, channel]
        found[channel] = present.mean() < 1 - MOST_LOST
        present[[0, -1]] = True
        after_nan = np.diff(np.flatnonzero(present)) > 1
        found[channel] |= (np.diff(times[present])[after_nan] > BREAK).any()
    return found


def shape_faults(seconds: SecondStats, rate: float, candidates: BoolArray) -> dict[str, BoolArray]:
    """The channels that have each fault of shape, the surest first. ``candidates`` are those that may be EEG."""
    still = seconds.changing == 0
    changing = np.median(seconds.changing, axis=0)
    stepping = (changing < 0.5) & (changing * rate < FEWEST_CHANGES)
    counting = seconds.counting.mean(axis=0) > 0.7
    peers = candidates & ~stepping & ~counting
    shared = np.quantile(seconds.edge[:, peers], 0.25, axis=1, keepdims=True) if peers.any() else 0.0
    sharpness = seconds.edge / np.maximum(EDGE, 3 * shared)
    pulses = (sharpness > 1).sum(axis=0) >= max(3, 0.3 * len(still))
    pulses |= (sharpness > 2).sum(axis=0) >= max(2, 0.3 * len(still))
    stops = still.any(axis=0)
    return {
        FLAT: still.all(axis=0) | (stops & (seconds.changing.max(axis=0) > 0.5) & ~counting),
        COUNTER: counting,
        STEPS: stepping | pulses,
    }


def typical_level(amplitudes: FloatArray) -> float:
    """The amplitude of the largest group of like channels. Those that look like EEG in µV or V count double."""
    logs = np.log10(amplitudes[amplitudes > 0])
    if not len(logs):
        return 0.0
    alike = np.abs(logs[:, None] - logs) < 0.6
    plausible = (np.abs(logs - 1.1) < 0.9) | (np.abs(logs + 4.9) < 0.9)
    return float(10 ** np.median(logs[alike[np.argmax(alike @ (1 + 1.1 * plausible))]]))


def amplitude_faults(seconds: SecondStats, level: float) -> dict[str, BoolArray]:
    """The channels that have each fault of amplitude, given the ``level`` of a typical one."""
    amplitudes = np.median(seconds.amplitude, axis=0)
    return {
        WEAK: amplitudes <= WEAKEST * level,
        NOISY: amplitudes > LOUDEST * level,
        JUMP: seconds.amplitude.max(axis=0) > WILDEST * level,
    }


def artefacts(seconds: SecondStats, level: float, candidates: BoolArray) -> BoolArray:
    """(n_seconds,): the stretches in which most channels are loud or stuck, and which hold a huge jump of most."""

    def most(found: BoolArray) -> BoolArray:
        return np.asarray(2 * found[:, candidates].sum(axis=1) > candidates.sum())

    jumps = most(seconds.amplitude > WILDEST * level)
    if not jumps.any():
        return jumps
    disturbed = most((seconds.amplitude > DISTURBED * level) | (seconds.changing == 0))
    return np.asarray(binary_propagation(jumps, mask=disturbed))


def typical_amplitude(filtered: FloatArray) -> FloatArray:
    """Each channel's standard deviation, from the median so that blinks do not count. ``filtered`` is (n, channels)."""
    return 1.4826 * np.median(np.abs(filtered), axis=0)


def microvolts_per_unit(amplitudes: FloatArray) -> float:
    """The scale that makes band-passed amplitudes look like EEG. Declared units are too often missing or wrong."""
    live = amplitudes[amplitudes > 0]
    typical = float(np.median(live)) if len(live) else 10.0
    for scale in (1.0, 1e6, 1e3):
        if 0.5 <= typical * scale < 300:
            return scale
    return 10.0 ** round(np.log10(10 / typical))  # counts of an unknown converter


def quality_notes(raw: FloatArray, amplitudes: FloatArray, used: BoolArray, rate: float) -> list[str]:
    """What is worth improving in each channel, or "". ``raw`` is about a second of (n, channels), and may hold NaN."""
    typical = np.median(amplitudes[used]) if used.any() else 0.0
    present = ~np.isnan(raw)
    centred = np.nan_to_num(raw - np.nansum(raw, axis=0) / np.maximum(present.sum(axis=0), 1))
    hums = {mains: _hum(centred, rate, mains) for mains in (50, 60)}
    notes = []
    for channel, amplitude in enumerate(amplitudes):
        mains = max(hums, key=lambda frequency: hums[frequency][channel])
        if amplitude <= 0.01 * typical:
            notes.append("flat")
        elif hums[mains][channel] > 5 * typical:
            notes.append(f"strong {mains} Hz")
        else:
            notes.append("noisy" if amplitude > 3 * typical else "")
    return notes


def _hum(raw: FloatArray, rate: float, frequency: float) -> FloatArray:
    """The amplitude of each channel at one frequency; 0 if the rate is too low to tell."""
    if rate <= 2.05 * frequency or len(raw) < 8:
        return np.zeros(raw.shape[1])
    window = np.hanning(len(raw))
    wave = window * np.exp(2j * np.pi * frequency * np.arange(len(raw)) / rate)
    return 2 * np.abs(wave @ raw) / window.sum()
