"""GDF files through MNE, whatever their names, once their headers are known to fit their size."""

from pathlib import Path

import numpy as np

from speller.errors import SpellerError
from speller.recording.formats.signals import Signals, check_size, opening

GDF = b"GDF "  # what the files start with
_BLOCK = 256  # bytes of header for the file, and again for each channel


def open_gdf(path: Path) -> Signals:
    """The whole file, with no channel taken for a trigger."""
    import mne

    with opening(path, "GDF"), path.open("rb") as file:
        _check(path)
        return Signals(mne.io.read_raw_gdf(file, stim_channel=None, preload=True))


def _check(path: Path) -> None:
    size = path.stat().st_size
    cut = SpellerError(f"{path.name} is shorter than its header says. Check that the file is whole.")
    with path.open("rb") as file:
        head = file.read(_BLOCK)
        records = max(int.from_bytes(head[236:244], "little", signed=True), 1)
        channels = int.from_bytes(head[252 : 256 if head[4:5] == b"1" else 254], "little")
        if _BLOCK * (channels + 1) > size:
            raise cut
        file.seek(_BLOCK + 216 * channels)
        samples = np.frombuffer(file.read(4 * channels), "<u4")
    if records * int(samples.sum(dtype=np.int64)) > size:
        raise cut
    check_size(path.name, records * int(samples.max()), channels)
