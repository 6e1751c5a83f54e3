"""Hübner et al. 2017 and 2018: BrainVision, a file for each run of seven trials. A block of runs is a session.

A flash is the marker S 21 or S 22, then a marker for each lit cell (200 + its number, or 100 + its number to label a
target) and the photodiode's marker, which gives the onset.
"""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from speller.errors import SpellerError
from speller.recording.datasets.common import reading, target_of
from speller.recording.recording import RecordedTrial, Recording

_NAME = re.compile(r"matrixSpeller_Block(\d+)_Run(\d+)\.vhdr", re.IGNORECASE)
_MARKER = re.compile(r"^Mk\d+=(?:Stimulus,S *(\d+)|Optic,O *\d+),(\d+)", re.MULTILINE)
_BLANKS = (3, 5, 8, 14, 18, 23, 28, 33, 36, 38)
_SYMBOLS = dict(zip((n for n in range(1, 43) if n not in _BLANKS), "ABCDEFGHIJKLMNOPQRSTUVWXYZ_.,!?<", strict=True))
_FLASHES = 68  # a trial
_SOA, _PAUSE = 250, 2000  # samples, at 1000 Hz; trials lie 8 s apart
_THIRD_RUN = {"_KOMPLE": "Hübner 2017", "_TAXI_Q": "Hübner 2018"}  # where the two studies' sentences part


class Place(NamedTuple):
    block: int
    run: int


@dataclass
class _MarkedFlash:
    marker: int  # sample
    onset: int | None = None  # sample
    symbols: list[str] = field(default_factory=list)
    hit: bool = False


def place(path: Path) -> Place | None:
    """Where a run belongs, from its name; None for any other file."""
    match = _NAME.fullmatch(path.name)
    return Place(int(match[1]), int(match[2])) if match else None


def study(path: Path) -> str | None:
    """The two studies name their files alike, so tell them apart by the targets of a third run in the same folder."""
    for other in sorted(path.parent.glob("*3.vhdr")):
        if (found := place(other)) and found.run == 3:
            try:
                text = "".join(_target(flashes) or " " for flashes in _flashes(other))
            except OSError:
                continue
            if text in _THIRD_RUN:
                return _THIRD_RUN[text]
    return None


def in_paper(path: Path) -> bool:
    """False past the copied sentences: three blocks of nine runs in 2017, and of five in 2018."""
    block, run = place(path) or (0, 0)
    return block <= 3 and (run <= 5 or (run <= 9 and study(path) != "Hübner 2018"))


def read(path: Path) -> Recording:
    """One run, with the scalp channels only."""
    import mne

    for part in (path.with_suffix(".vmrk"), path.with_suffix(".eeg")):
        if not part.is_file():
            raise SpellerError(f"There is no {part.name} beside {path.name}. Unpack the whole archive.")
    with reading(path, "a run of Hübner 2017 or 2018"):
        raw = mne.io.read_raw_brainvision(path, verbose="error")
        if (rate := raw.info["sfreq"]) != 1000:
            raise ValueError(f"it is sampled at {rate:g} Hz, not 1000")
        trials = [_trial(flashes, rate, f"Trial {n} of {path.name}") for n, flashes in enumerate(_flashes(path), 1)]
        if trials and trials[-1].onsets[-1] > raw.times[-1]:
            raise ValueError("the EEG ends before the last flash")
        if not in_paper(path):  # free spelling has no known targets
            trials = [replace(trial, target=None) for trial in trials]
        channels = [name for name in raw.ch_names if not name.startswith(("x_", "EOG"))]
        return Recording(path.name, tuple(channels), rate, raw.get_data(channels).T * 1e6, tuple(trials))


def _flashes(path: Path) -> list[list[_MarkedFlash]]:
    """Each trial's flashes. Read from the marker file itself, as MNE drops the markers past the end of cut EEG."""
    trials: list[list[_MarkedFlash]] = []
    flash = None
    for text, position in _MARKER.findall(path.with_suffix(".vmrk").read_text(encoding="latin-1")):
        code, sample = int(text) if text else None, int(position) - 1  # positions count from 1
        if code in (21, 22):
            if flash is None or sample - flash.marker > _PAUSE or len(trials[-1]) == _FLASHES:
                trials.append([])
            trials[-1].append(flash := _MarkedFlash(sample))
        elif flash is None or sample - flash.marker > _SOA:
            continue  # a cue or feedback
        elif code is None:
            flash.onset = sample if flash.onset is None else flash.onset
        elif code // 100 in (1, 2) and 1 <= code % 100 <= 42:
            flash.hit |= code < 200
            if code % 100 in _SYMBOLS:
                flash.symbols.append(_SYMBOLS[code % 100])
    return trials


def _target(flashes: list[_MarkedFlash]) -> str | None:
    return target_of([flash.symbols for flash in flashes], [flash.hit for flash in flashes])


def _trial(flashes: list[_MarkedFlash], rate: float, where: str) -> RecordedTrial:
    """Without the flashes that the photodiode missed."""
    seen = {flash.onset / rate: tuple(flash.symbols) for flash in flashes if flash.onset is not None}
    if 2 * len(seen) < len(flashes):
        raise SpellerError(
            f"{where} lacks most of its optical markers, which time the flashes. "
            "Leave this block out, as the paper does with block 2 of participant 6 of 2017."
        )
    return RecordedTrial(tuple(seen), tuple(seen.values()), _target(flashes))
