"""A session folder as MNE objects. docs/api.md has an example."""

import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from speller.arrays import FloatArray
from speller.recording.bids.events_table import CODES, FILLED, flash_rows
from speller.recording.bids.mne_raw import to_raw
from speller.recording.sessions import Run, only_run

__all__ = ["read_epochs", "read_raw"]

_METADATA = ["onset", "trial", "flashed", "target", "selected", "used", "stimulus", "label", "question"]


def read_raw(folder: str | Path) -> mne.io.BaseRaw:
    """The unfiltered EEG in volts. Flashes are annotated flash/target, flash/nontarget or flash/uncued."""
    return to_raw(_run(folder))


def read_epochs(
    folder: str | Path,
    *,
    tmin: float = -0.2,
    tmax: float = 0.8,
    band: tuple[float, float] | None = (0.5, 20.0),
    **options: Any,
) -> mne.Epochs:
    """An epoch for each flash, after a zero-phase ``band`` pass in Hz. ``options`` go to ``mne.Epochs``.

    The metadata are onset, trial, flashed (a tuple, empty for a filler), target, selected, used, stimulus, label and
    question. Epochs that span a boundary are dropped; those with interpolated samples are kept, and so are those with
    missing values, which are interpolated too.
    """
    run = _run(folder)
    raw, rows = to_raw(run), flash_rows(run)
    raw.annotations.delete(np.flatnonzero(raw.annotations.description == FILLED))
    raw.apply_function(_bridge, picks="all", verbose="error")
    if band:
        raw.filter(band[0], min(band[1], 0.45 * run.recording.rate), method="iir", verbose="error")
    events = np.array([[row["sample"], 0, row["value"]] for row in rows])
    names = {name: code for name, code in CODES.items() if code in events[:, 2]}
    metadata = pd.DataFrame(rows, columns=_METADATA)
    options = {"preload": True, "event_repeated": "drop", "verbose": "error"} | options
    return mne.Epochs(raw, events, names, tmin, tmax, metadata=metadata, **options)


def _run(folder: str | Path) -> Run:
    run = only_run(Path(folder))
    for warning in run.recording.warnings:
        warnings.warn(warning, stacklevel=3)
    return run


def _bridge(channel: FloatArray) -> FloatArray:
    """With straight lines across missing values, since a filter would spread one over the whole channel."""
    known = np.flatnonzero(~np.isnan(channel))
    return np.interp(np.arange(len(channel)), known, channel[known]) if len(known) else np.zeros_like(channel)
