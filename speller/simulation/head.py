"""Electrodes of the 10-10 system on a spherical head."""

import numpy as np

from speller.arrays import FloatArray
from speller.electrodes import flat_positions

# A cap of n channels has the first n.
CHANNELS = tuple(
    """Fz Cz Pz Oz P3 P4 PO7 PO8 O1 O2 C3 C4 F3 F4 P7 P8 Fp1 Fp2 F7 F8 T7 T8 CP1 CP2 FC1 FC2 CP5 CP6 FC5 FC6 PO3 PO4
    POz CPz FCz AFz P1 P2 P5 P6 CP3 CP4 C1 C2 C5 C6 FC3 FC4 F1 F2 F5 F6 AF3 AF4 AF7 AF8 FT7 FT8 TP7 TP8 Fpz Iz TP9
    TP10""".split()  # noqa: SIM905
)


def position(name: str) -> FloatArray:
    """Unit vector (right, front, up) of an electrode, with Fpz, T7, Oz and T8 on the equator."""
    (flat,) = flat_positions([name])
    radius = np.linalg.norm(flat)
    from_top = radius * np.pi / 2
    return np.append(flat * np.sin(from_top) / (radius or 1.0), np.cos(from_top))


def patch(electrodes: FloatArray, centre: FloatArray, width: float) -> FloatArray:
    """Scalp map exp(-distance² / 2 width²), 1 at ``centre``, for electrodes of shape (n, 3). Units are head radii."""
    distances = np.linalg.norm(electrodes - centre / np.linalg.norm(centre), axis=1)
    return np.exp(-0.5 * (distances / width) ** 2)
