"""Where electrodes sit: MNE's 10-05 system on a sphere. MNE is loaded only once a position is asked for."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from speller.arrays import FloatArray

MONTAGE = "spherical_1005"
_RIM = np.radians(72)  # from Cz to the circle through Fpz, T7, Oz and T8


def flat_positions(names: Sequence[str]) -> FloatArray:
    """(n, 2): right and forward of Cz as seen from above, with Fpz at (0, 1). NaN for an unknown name, in any case."""
    points = np.array([_sites().get(name.casefold(), np.full(3, np.nan)) for name in names]).reshape(-1, 3)
    level = np.hypot(points[:, 0], points[:, 1])
    from_top = np.arctan2(level, points[:, 2])
    return points[:, :2] * (from_top / _RIM / np.maximum(level, 1e-12))[:, None]


@cache
def _sites() -> dict[str, FloatArray]:
    from mne.channels import make_standard_montage

    positions = make_standard_montage(MONTAGE).get_positions()["ch_pos"]
    return {name.casefold(): position for name, position in positions.items()}
