"""BNCI 2015-003: a MATLAB struct with ``train`` and ``test``, whose rows are time, 8 of EEG, code and target flag."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import whosmat

from speller.arrays import FloatArray
from speller.errors import SpellerError
from speller.recording import flashes
from speller.recording.flashes import RecordedTrials
from speller.recording.formats.matlab import load_variables
from speller.recording.joining import join
from speller.recording.recording import Recording

_CHANNELS = ("Fz", "Cz", "P3", "Pz", "P4", "PO7", "Oz", "PO8")
_SYMBOLS = tuple("ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789")
_RATE, _ROWS = 256.0, 11


def is_bnci(path: Path) -> bool:
    """Whether the file holds a struct named like those of the data set, such as s8. No data is loaded."""
    try:
        variables = whosmat(path)
        named = any(kind == "struct" and re.fullmatch(r"s\d+", name) for name, _, kind in variables)
        return named or any(name in ("train", "test") and _ROWS in shape for name, shape, _ in variables)
    except Exception:  # SciPy raises all kinds on a damaged file
        return False


def read_bnci(path: Path, trials: RecordedTrials | None = None) -> Recording | None:
    """Both runs as one recording, in volts; None for another layout. ``trials`` replace those of its codes."""
    content = load_variables(path)
    structs = [value for value in (content, *content.values()) if isinstance(value, dict)]
    runs = [run for struct in structs for key in ("train", "test") if (run := _rows(struct.get(key))) is not None]
    if not runs:
        return None
    if trials is not None:
        ends = np.cumsum([run.shape[1] for run in runs]).tolist()
        return Recording(path.name, _CHANNELS, _rate(runs[0]), np.hstack(runs)[1:9].T * 1e-6, trials, tuple(ends[:-1]))
    flashing = [run for run in runs if run[9].any()] or runs
    return replace(join([_run(path, run) for run in flashing]), name=path.name)


def _rows(value: Any) -> FloatArray | None:
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fiu" or value.ndim != 2:
        return None
    rows = value if len(value) == _ROWS else value.T
    return rows.astype(float) if len(rows) == _ROWS and rows.shape[1] > _ROWS else None


def _rate(run: FloatArray) -> float:
    """From the row of times, if it holds seconds."""
    step = float(np.median(np.diff(run[0])))
    return round(1 / step, 2) if 1e-5 < step < 0.05 else _RATE


def _run(path: Path, run: FloatArray) -> Recording:
    if not np.isin(run[9], np.arange(len(_SYMBOLS) + 1)).all():
        raise SpellerError(f"{path.name} has flash codes other than 1 to 36. Name its flashes with --events.")
    code, rate = run[9].astype(int), _rate(run)
    samples = flashes.starts(code)
    onsets, flags = samples / rate, run[10, samples] > 0
    lines = flashes.lines_lit(6, 6, rows_first=False)
    lit = (np.eye(len(_SYMBOLS), dtype=bool) if code.max() > len(lines) else lines)[code[samples] - 1]
    trials = [flashes.flagged_trial(onsets[part], _SYMBOLS, lit[part], flags[part]) for part in flashes.split(onsets)]
    kept, lost = flashes.finished(path.name, trials, len(code) / rate)
    return Recording(path.name, _CHANNELS, rate, run[1:9].T * 1e-6, kept, warnings=lost)
