"""EEGLAB's data sets. Only samples, labels, types and events are read, so positions may be missing or odd."""

from pathlib import Path
from typing import Any

import numpy as np

from speller.eeg.channels.labels import tidy_labels
from speller.eeg.channels.roles import roles
from speller.errors import SpellerError
from speller.recording.formats.companions import beside
from speller.recording.formats.signals import Signals, check_rate, check_size

_TYPES = {"eog": "eog", "ecg": "ecg", "ekg": "ecg", "emg": "emg", "misc": "misc", "stim": "stim", "trig": "stim"}


def eeglab_struct(variables: dict[str, Any]) -> dict[str, Any] | None:
    """The data set among a file's variables, or these themselves if they are its fields."""
    structs = (value for value in (variables, *variables.values()) if isinstance(value, dict))
    return next((struct for struct in structs if {"data", "srate", "nbchan"} <= struct.keys()), None)


def from_eeglab(path: Path, struct: dict[str, Any]) -> Signals:
    """In volts. A damaged struct raises all kinds of error."""
    import mne

    if int(struct.get("trials", 1)) > 1:
        raise SpellerError(
            f"{path.name} holds epochs, but continuous EEG is needed. Save it as it was before epoching."
        )
    count, rate = int(struct["nbchan"]), float(struct["srate"])
    check_rate(path.name, rate)
    data = _samples(path, struct, count)
    channels = _entries(struct.get("chanlocs"))[:count]
    labels = tidy_labels([_text(channel.get("labels")) for channel in channels], count)
    types = [_TYPES.get(_text(channel.get("type")).lower(), "eeg") for channel in channels]
    types += ["eeg"] * (count - len(types))
    types = ["stim" if role == "trigger" else kind for kind, role in zip(types, roles(labels), strict=True)]
    scales = np.array([1.0 if kind == "stim" else 1e-6 for kind in types])
    raw = mne.io.RawArray(data * scales[:, None], mne.create_info(list(labels), rate, types))
    events = [event for event in _entries(struct.get("event")) if np.size(event.get("latency", [])) == 1]
    events = [event for event in events if np.isfinite(event["latency"])]
    onsets = [max(float(event["latency"]) - 1, 0) / rate for event in events]
    raw.set_annotations(mne.Annotations(onsets, 0, [_text(event.get("type")) for event in events]))
    cut = raw.n_times < int(struct.get("pnts", 0))
    return Signals(raw, cut=f"The samples of {path.name} are cut short." if cut else "")


def _samples(path: Path, struct: dict[str, Any], count: int) -> np.ndarray:
    """(n_channels, n_samples), from the struct or from the file that it names."""
    if not isinstance(struct["data"], str):
        return np.asarray(struct["data"]).reshape(count, -1)
    if not (file := beside(path, f"{path.stem}.fdt", struct["data"], f"{path.stem}.dat")):
        raise SpellerError(f"The samples of {path.name} are missing. Put {path.stem}.fdt beside it.")
    samples = file.stat().st_size // (4 * count)
    check_size(path.name, samples, count)
    values = np.fromfile(file, "<f4", samples * count)
    if file.suffix.lower() == ".dat":  # the old form, one channel after another
        return values.reshape(count, int(struct["pnts"]))
    return values.reshape(samples, count).T


def _entries(value: Any) -> list[dict[str, Any]]:
    entries = value if isinstance(value, list | np.ndarray) else [value]
    return [entry for entry in entries if isinstance(entry, dict)]


def _text(value: Any) -> str:
    if isinstance(value, int | float | np.number):
        return f"{value:.10g}"
    return value.strip() if isinstance(value, str) else ""
