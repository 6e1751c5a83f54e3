"""Text tables of samples: those of the OpenBCI GUI, muse-lsl, BrainFlow and OpenViBE, and plain CSV or TSV."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from speller.arrays import FloatArray
from speller.eeg.channels.roles import roles
from speller.errors import SpellerError
from speller.limits import MAX_SAMPLE_TABLE
from speller.recording.formats.columns import Note, from_columns
from speller.recording.formats.sample_layout import SampleLayout, sample_layout
from speller.recording.formats.signals import Signals, check_size, opening

if TYPE_CHECKING:
    import pandas as pd

_ADD_RATE = 'Add a first line such as "# rate = 250".'
_OPENVIBE = ("Event Id", "Event Date", "Event Duration")  # several events at one sample are parted by colons
_SPARSE = 0.2  # the share of samples with a text, below which a column of any name holds markers


def is_sample_table(path: Path) -> bool:
    """Whether it starts like a table of numbers, and is no table of events."""
    layout = sample_layout(path)
    return layout is not None and not _lists_events(layout)


def open_sample_table(path: Path) -> Signals:
    """The EEG in the file's unit, and its markers: numbers as trigger channels, words as annotations."""
    with opening(path, "a table of samples"):
        if (layout := sample_layout(path)) is None:
            raise ValueError("it is no table")
        size = path.stat().st_size
        if size > MAX_SAMPLE_TABLE:
            raise SpellerError(
                f"{path.name} is larger than the limit of {MAX_SAMPLE_TABLE / 1e9:g} GB for a table of samples. "
                "Convert it to EDF or BrainVision, or save it in parts."
            )
        check_size(path.name, round(size / layout.line_bytes), len(layout.names))
        names, columns, notes = [], [], list[Note]()
        table = _load(path, layout)
        for index, (name, role) in enumerate(zip(layout.names, roles(layout.names), strict=True)):
            cells = table.pop(index)
            if name in _OPENVIBE:
                notes += _stimulations(cells) if name == _OPENVIBE[0] else []
            elif (numbers := _numbers(cells, role, layout.decimal)) is not None:
                names.append("Counter" if name == "Epoch" else name)
                columns.append(numbers)
            elif role == "trigger" or cells.notna().mean() < _SPARSE:
                notes += _words(cells)
        return from_columns(path, names, columns, layout.rate, how_to_add_rate=_ADD_RATE, notes=notes)


def _lists_events(layout: SampleLayout) -> bool:
    return any(name.lower().startswith("onset") for name in layout.names)


def _load(path: Path, layout: SampleLayout) -> "pd.DataFrame":
    import pandas as pd

    with path.open(encoding=layout.encoding, errors="replace") as file:
        for _ in range(layout.skipped):
            file.readline()
        try:
            return pd.read_csv(
                file,
                sep=layout.separator,
                decimal=layout.decimal,
                names=range(len(layout.names)),
                index_col=False,
                skipinitialspace=True,
                dtype={index: str for index, name in enumerate(layout.names) if name in _OPENVIBE},
            )
        except pd.errors.ParserError as error:
            line = re.search(r"(?:line|row) (\d+)", str(error))
            place = f", line {int(line[1]) + layout.skipped}" if line else ""
            raise SpellerError(f"{path.name}{place}: the cells do not fit the columns. Correct the line.") from error


def _numbers(cells: "pd.Series", role: str, decimal: str) -> FloatArray | None:
    """NaN for a cell that is no number; None for a column of words. Dates become seconds."""
    import pandas as pd

    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(float)
    numbers = pd.to_numeric(cells.astype(str).str.replace(decimal, "."), errors="coerce").to_numpy(float)
    words = cells.notna().sum() - np.isfinite(numbers).sum()
    if not words or (role != "trigger" and words < len(cells) / 100):
        return numbers
    if role != "timestamp":
        return None
    dates = pd.to_datetime(cells, errors="coerce", format="ISO8601", utc=True)
    if dates.isna().all():
        return pd.to_timedelta(cells, errors="coerce").dt.total_seconds().to_numpy(float)
    return (dates - dates.min()).dt.total_seconds().to_numpy(float)


def _words(cells: "pd.Series") -> list[Note]:
    """Each text at the first of the samples that repeat it."""
    new = cells[cells.notna() & (cells != cells.shift())]
    texts = zip(new.index.tolist(), (str(cell).strip().removesuffix(".0") for cell in new), strict=True)
    return [(sample, text) for sample, text in texts if text not in ("", "0")]


def _stimulations(cells: "pd.Series") -> list[Note]:
    events = cells.dropna()
    return [(sample, code) for sample, codes in zip(events.index, events, strict=True) for code in codes.split(":")]
