"""What the process of the stream tells the player. Times are in seconds, on LSL's clock."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Opened:
    """The stream runs, and its clock has settled."""

    device: str
    latency: float  # from mixing a sample to hearing it


@dataclass(frozen=True)
class Began:
    """The device has taken the start of the next segment, and plays it at ``time``."""

    time: float
    latency: float
    after_gap: bool  # the segment came late, or the device ran dry since the one before


@dataclass(frozen=True)
class Failed:
    """The last report, with the cause and the fix."""

    problem: str


Report = Opened | Began | Failed
