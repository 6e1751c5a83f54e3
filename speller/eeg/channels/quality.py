"""How good the channels in use are, and what unit the stream is in."""

import numpy as np

from speller.arrays import BoolArray, FloatArray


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
