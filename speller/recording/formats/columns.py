"""Columns of numbers from a text table or a MATLAB matrix: which are EEG, which is the time, which are markers."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from speller.arrays import FloatArray
from speller.eeg.channels.labels import tidy_labels
from speller.eeg.channels.roles import roles
from speller.errors import SpellerError
from speller.limits import MAX_SETTINGS_FILE
from speller.recording.formats.column_times import ColumnTimes, measure_times
from speller.recording.formats.signals import Signals, check_rate
from speller.textfiles import read_text

Note = tuple[int, str]  # a sample, and the text of a marker there

_SAYS_EEG = re.compile(r"(?i)(exg|eeg|raw)[\W_\d]")
_SAYS_TIME = re.compile(r"(?i)(t|s|ms|secs?|seconds|latency)(\W.*)?")
_LARGEST_CODE = 2**16
_LEAST_SILENT = 0.2  # the share of samples at which a column of markers is 0
_UNIX_TIME = 1e9  # seconds; no counter gets so far
# BrainFlow's files have no header, and end in the time and the marker. The EEG's columns, by the number of all:
_BRAINFLOW = {
    7: range(1, 5),  # Muse 2016
    8: range(1, 5),  # Muse 2 and S
    15: range(1, 5),  # Ganglion
    19: range(8),  # Unicorn
    24: range(1, 9),  # Cyton
    32: range(1, 17),  # Cyton with Daisy, and the synthetic board
}


def from_columns(
    path: Path,
    names: Sequence[str],
    columns: Sequence[FloatArray],
    rate: float | None,
    *,
    how_to_add_rate: str,
    notes: Sequence[Note] = (),
) -> Signals:
    """``names`` are "" where the file gives none. The time stamps, if there are any, win over ``rate``."""
    import mne

    kinds = _kinds(names, columns)
    rate = rate or _sidecar_rate(path)
    measured = (measure_times(column, rate) for column, kind in zip(columns, kinds, strict=True) if kind == "timestamp")
    times = next(filter(None, measured), ColumnTimes(rate) if rate else None)
    if times is None:
        raise SpellerError(f"{path.name} gives neither its sampling rate nor a column of times. {how_to_add_rate}")
    check_rate(path.name, times.rate)
    eeg = [index for index, kind in enumerate(kinds) if not kind]
    triggers = [index for index, kind in enumerate(kinds) if kind == "trigger" and np.nan_to_num(columns[index]).any()]
    if not eeg:
        raise SpellerError(f"{path.name} has no column of EEG. Name each such column by its electrode, such as Cz.")
    labels = [names[index] or f"Ch{number}" for number, index in enumerate(eeg, 1)]
    labels += [names[index] or f"Marker {index + 1}" for index in triggers]
    data = np.array([*(columns[index] for index in eeg), *(np.nan_to_num(columns[index]) for index in triggers)], float)
    types = ["eeg"] * len(eeg) + ["stim"] * len(triggers)
    info = mne.create_info(list(tidy_labels(labels, len(labels))), times.rate, types, verbose="error")
    raw = mne.io.RawArray(data, info, verbose="error")
    onsets, texts = [sample / times.rate for sample, _ in notes], [text for _, text in notes]
    raw.set_annotations(mne.Annotations(onsets, 0, texts), verbose="error")
    return Signals(raw, times.gaps, warnings=tuple(f"The time stamps of {path.name} {text}" for text in times.doubts))


def _kinds(names: Sequence[str], columns: Sequence[FloatArray]) -> list[str]:
    """Each column's role, or "" for EEG: by its name, and failing that by its values."""
    named = [
        "timestamp" if _SAYS_TIME.fullmatch(name) else role for name, role in zip(names, roles(names), strict=True)
    ]
    kinds = [kind or _by_values(column) for kind, column in zip(named, columns, strict=True)]
    eeg = [index for index, name in enumerate(names) if _SAYS_EEG.match(name) and not kinds[index]]
    if not any(names) and (eeg := _brainflow_eeg(kinds, columns)):
        kinds = [*("" if index in eeg else "auxiliary" for index in range(len(kinds) - 2)), "timestamp", "trigger"]
    if len(eeg) < 2:
        return kinds
    return [kind or ("" if index in eeg else "auxiliary") for index, kind in enumerate(kinds)]


def _brainflow_eeg(kinds: list[str], columns: Sequence[FloatArray]) -> list[int]:
    """The columns of EEG, if the table is laid out as BrainFlow's; otherwise none."""
    if len(kinds) < 4 or kinds[-2] != "timestamp" or np.nanmax(columns[-2]) < _UNIX_TIME:
        return []
    eeg = _BRAINFLOW.get(len(kinds), range(1, len(kinds) - 2))
    return list(eeg) if kinds[0] == "counter" or 0 in eeg else []  # packets are counted first, except by the Unicorn


def _by_values(column: FloatArray) -> str:
    values = column[np.isfinite(column)]
    if len(values) < 2:
        return "empty"
    steps, is_whole = np.diff(values), bool((values == np.rint(values)).all())
    rises, falls = np.mean(steps > 0), np.mean(steps < 0)
    if is_whole and np.median(values) < _UNIX_TIME and rises > 0.4 and np.mean((steps >= 0) & (steps <= 2)) > 0.95:
        return "counter"
    silent = 1 - np.count_nonzero(values) / len(column)
    if is_whole and _LEAST_SILENT < silent < 1 and 0 <= values.min() <= values.max() < _LARGEST_CODE:
        return "trigger"
    eighths = values[len(values) // 16 :: max(len(values) // 8, 1)]
    if (np.diff(eighths) > 0).all() and (falls < 0.1 * rises or np.median(values) > _UNIX_TIME):
        return "timestamp"
    return ""


def _sidecar_rate(path: Path) -> float | None:
    """SamplingFrequency in the JSON file of the same name, as in BIDS."""
    with suppress(SpellerError, ValueError, KeyError, TypeError, RecursionError, OverflowError):
        return float(json.loads(read_text(path.with_suffix(".json"), limit=MAX_SETTINGS_FILE))["SamplingFrequency"])
    return None
