"""EDF and GDF files through MNE, whatever their names, once their headers are known to fit their size."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from speller.errors import SpellerError

if TYPE_CHECKING:
    import mne

EDF, GDF = b"0       ", b"GDF "  # what the files start with


def edf_labels(path: Path) -> list[str]:
    """The channels' names; none if this is no EDF header."""
    with path.open("rb") as file:
        head = file.read(256)
        if not head.startswith(EDF) or not head[252:].strip().isdigit():
            return []
        return [file.read(16).decode("latin-1").strip() for _ in range(int(head[252:]))]


def load(path: Path) -> "mne.io.BaseRaw":
    """The whole file, with no channel taken for a trigger."""
    import mne

    try:
        with path.open("rb") as file:
            if gdf := file.read(4) == GDF:
                _check_gdf(path)
            file.seek(0)
            if gdf:
                return mne.io.read_raw_gdf(file, stim_channel=None, preload=True, verbose="error")
            return mne.io.read_raw_edf(file, stim_channel=None, preload=True, encoding="latin-1", verbose="error")
    except Exception as error:  # MNE's readers raise all kinds on a damaged file
        raise SpellerError(f"{path.name} is cut short or damaged. Copy the recording again.") from error


def _check_gdf(path: Path) -> None:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(256)
        records = int.from_bytes(head[236:244], "little", signed=True)
        channels = int.from_bytes(head[252 : 256 if head[4:5] == b"1" else 254], "little")
        if 256 * (channels + 1) > size:
            raise ValueError("it ends within its header")
        file.seek(256 + 216 * channels)
        samples = np.frombuffer(file.read(4 * channels), "<u4")
    if max(records, 1) * int(samples.sum(dtype=np.int64)) > size:
        raise ValueError("it is shorter than its header says")
