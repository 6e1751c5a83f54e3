"""What an EEG file holds before its flashes are known, and the Recording that it makes with them.

Many files store their samples end to end although time passed between some, in a pause or with lost packets.
"""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from speller.arrays import FloatArray
from speller.eeg.channels.labels import roles
from speller.errors import SpellerError
from speller.limits import MAX_RATE, MAX_VALUES, MIN_RATE
from speller.recording.flashes import Integers, RecordedTrials
from speller.recording.recording import Recording

if TYPE_CHECKING:
    import mne

Raw: TypeAlias = "mne.io.BaseRaw"  # MNE is slow to import, so each reader does that when it opens a file
LONGEST_FILLED = 0.5  # seconds; a longer gap is a pause, and filters start again after it
_EPOCH = 0.8  # seconds of EEG that a flash needs after it
_LEAST_KEPT = 1 / 3  # of a trial's flashes, if a pause cuts it
CONVERT = "Convert it to EDF, BrainVision or CSV with the program that wrote it."
_BREAKS = ("boundary", "new segment")  # in the annotations that mark where a recording was joined or resumed


class Gap(NamedTuple):
    """Time that has no samples."""

    sample: int  # the first stored one after it
    seconds: float


class Timeline:
    """Relates three clocks: elapsed time, the stored samples, and the samples once short gaps are filled."""

    def __init__(self, gaps: Sequence[Gap], count: int, rate: float) -> None:
        self._rate = rate
        seconds = np.array([0.0, *(gap.seconds for gap in gaps)])
        self._stored = np.array([0, *(gap.sample for gap in gaps)])  # where each stretch between gaps starts
        self._missing = np.cumsum(seconds)
        self._starts = self._stored / rate + self._missing
        self._ends = np.append(self._stored[1:], count) / rate + self._missing
        self._paused = seconds > LONGEST_FILLED
        self._added = np.where(self._paused, 0, np.rint(seconds.clip(0, LONGEST_FILLED) * rate)).astype(int)
        self._placed = self._stored + np.cumsum(self._added)

    @property
    def duration(self) -> float:
        """The seconds that elapsed in all."""
        return float(self._ends[-1])

    @property
    def boundaries(self) -> tuple[int, ...]:
        """The first sample after each pause."""
        return tuple(self._placed[self._paused].tolist())

    @property
    def filled(self) -> tuple[tuple[int, int], ...]:
        """The first sample and the length of each short gap."""
        spans = zip(self._placed.tolist(), self._added.tolist(), strict=True)
        return tuple((stop - count, count) for stop, count in spans if count)

    def fill(self, data: FloatArray) -> FloatArray:
        """``data`` (n_samples, n_channels) with a straight line across each short gap."""
        if not self._added.any():
            return data
        repeats = np.ones(len(data), int)
        repeats[self._stored[1:]] += self._added[1:]
        data = np.repeat(data, repeats, axis=0)
        for first, count in self.filled:
            data[first - 1 : first + count + 1] = np.linspace(data[first - 1], data[first + count], count + 2)
        return data

    def placed(self, sample: int) -> int:
        """Where a stored sample lies once short gaps are filled."""
        stretch = np.searchsorted(self._stored[1:], sample, side="right")
        return sample + int(self._placed[stretch] - self._stored[stretch])

    def elapsed(self, stored: FloatArray) -> FloatArray:
        """Times that count only stored samples, as elapsed time."""
        stretch = np.searchsorted(self._stored[1:], stored * self._rate + 0.5, side="right")
        return stored + self._missing[stretch]

    def stored(self, elapsed: FloatArray) -> FloatArray:
        """The reverse; NaN for a time that has no sample."""
        stretch = self._stretch(elapsed)
        return np.where(elapsed < self._ends[stretch], elapsed - self._missing[stretch], np.nan)

    def place(self, name: str, trials: RecordedTrials) -> tuple[RecordedTrials, list[str]]:
        """Trials in elapsed time, moved to their samples; and a sentence on each that a pause cuts."""
        kept, warnings = [], []
        resumed = np.append(0.0, self._starts[self._paused])
        stopped = np.append(self._ends[:-1][self._paused[1:]], np.inf)
        for number, trial in enumerate(trials, 1):
            onsets = np.array(trial.onsets)
            run = np.searchsorted(resumed[1:], onsets + 0.5 / self._rate, side="right")
            covered = onsets + _EPOCH <= stopped[run]
            longest = np.bincount(run[covered], minlength=1).argmax()
            usable = np.flatnonzero(covered & (run == longest))
            if len(usable) < _LEAST_KEPT * len(onsets):
                warnings.append(f"Trial {number} of {name} is left out: the recording was paused during it.")
                continue
            if len(usable) < len(onsets):
                warnings.append(
                    f"A pause cuts trial {number} of {name}: {len(usable)} of {len(onsets)} flashes remain."
                )
            stretch = self._stretch(onsets[usable])
            moved = onsets[usable] - self._starts[stretch] + self._placed[stretch] / self._rate
            kept.append(trial.only(usable.tolist(), moved))
        return tuple(kept), warnings

    def _stretch(self, elapsed: FloatArray) -> Integers:
        return np.searchsorted(self._starts[1:], elapsed + 0.5 / self._rate, side="right")


@dataclass(frozen=True)
class Signals:
    """All the channels and annotations of a file. Annotations count stored samples, whatever the gaps."""

    raw: Raw
    gaps: tuple[Gap, ...] = ()
    cut: str = ""  # how the file is known to have lost its end, as a sentence
    warnings: tuple[str, ...] = ()

    @property
    def timeline(self) -> Timeline:
        """Where its samples lie in time."""
        return Timeline(self.gaps, self.raw.n_times, self.raw.info["sfreq"])

    def elapsed(self, trials: RecordedTrials) -> RecordedTrials:
        """Trials that were found in ``raw``, timed as those of an events table are."""
        timeline = self.timeline
        return tuple(replace(t, onsets=tuple(timeline.elapsed(np.array(t.onsets)).tolist())) for t in trials)

    def recording(self, name: str, trials: RecordedTrials, channels: list[str] | None = None) -> Recording:
        """The EEG, or else ``channels``, with trials whose onsets are the seconds elapsed since the first sample."""
        raw, timeline, rate = self.raw, self.timeline, self.raw.info["sfreq"]
        if self.cut and trials and trials[-1].onsets[-1] > timeline.duration:
            raise SpellerError(f"{self.cut} Flashes lie past its end. Copy the recording again.")
        channels, notes = channels or _eeg_channels(name, raw), [*filter(None, [self.cut]), *self.warnings]
        if self.gaps:
            check_size(name, raw.n_times + sum(count for _, count in timeline.filled), len(channels))
            kept, losses = timeline.place(name, trials)
            if trials and not kept:
                raise SpellerError(f"Pauses cut every trial of {name}. Check that the events belong to this file.")
            trials, notes = kept, [*notes, *self._about_gaps(name), *losses]
        marks = zip(raw.annotations.onset - raw.first_time, raw.annotations.description, strict=True)
        edges = {round(onset * rate) for onset, text in marks if any(word in text.lower() for word in _BREAKS)}
        edges = {timeline.placed(edge) for edge in edges if 0 < edge < raw.n_times}
        data = timeline.fill(raw.get_data([raw.ch_names.index(channel) for channel in channels]).T)
        boundaries = tuple(sorted(edges.union(timeline.boundaries)))
        return Recording(
            name, tuple(channels), rate, data, trials, boundaries, filled=timeline.filled, warnings=tuple(notes)
        )

    def _about_gaps(self, name: str) -> Iterator[str]:
        pauses = [gap.seconds for gap in self.gaps if gap.seconds > LONGEST_FILLED]
        lost = [gap.seconds for gap in self.gaps if gap.seconds <= LONGEST_FILLED]
        for kind, lengths in (("pause", pauses), ("short gap", lost)):
            if lengths:
                count = f"{len(lengths)} {kind}{'s' if lengths[1:] else ''}"
                yield f"{name} has {count}, {sum(lengths):.3g} s in all. Onsets are taken to count that time too."


def _eeg_channels(name: str, raw: Raw) -> list[str]:
    """Those of type EEG that are neither bad nor triggers. Where none has that type, those of no stated kind."""
    types = raw.get_channel_types()
    wanted = ("eeg",) if "eeg" in types else ("misc", "ecog", "seeg", "bio")
    about = zip(raw.ch_names, types, roles(raw.ch_names), strict=True)
    channels = [channel for channel, kind, role in about if kind in wanted and role != "trigger"]
    if good := [channel for channel in channels if channel not in raw.info["bads"]]:
        return good
    raise SpellerError(f"{name} has no good channel of type EEG. Set the channel types and save it again.")


def check_size(name: str, samples: int, channels: int) -> None:
    """Refuse what would not fit in memory, before it is loaded."""
    if int(samples) * int(channels) > MAX_VALUES:
        raise SpellerError(
            f"{name} holds {samples} samples of {channels} channels, past the limit of {MAX_VALUES / 1e6:g} million "
            "values. Save it in parts, or at a lower rate."
        )


def check_rate(name: str, rate: float) -> None:
    """Refuse a rate that cannot be decoded."""
    if not MIN_RATE <= rate <= MAX_RATE:
        raise SpellerError(f"{name} has a rate of {rate:g} Hz. The limits are {MIN_RATE:g} to {MAX_RATE:g} Hz.")


def loaded(name: str, raw: Raw) -> Raw:
    """``raw`` with its samples in memory, if they are within the limit."""
    check_size(name, raw.n_times, len(raw.ch_names))
    return raw.load_data()


@contextmanager
def opening(path: Path, form: str) -> Iterator[list[warnings.WarningMessage]]:
    """Collect a library's warnings, and turn its errors into a short message."""
    import mne

    with warnings.catch_warnings(record=True) as caught, mne.utils.catch_logging(verbose="warning"):
        warnings.simplefilter("always")
        try:
            yield caught
        except (SpellerError, MemoryError, PermissionError):
            raise
        except Exception as error:  # MNE and SciPy raise all kinds
            raise SpellerError(
                f"Cannot read {path.name} as {form}: it is damaged, or of a kind that is not read here. {CONVERT}"
            ) from error


def beside(path: Path, *names: str) -> Path | None:
    """The first of ``names`` that is a file in the folder of ``path``, in any case. Folders in a name are ignored."""
    try:
        present = {name.casefold(): name for name in os.listdir(path.parent)}
    except OSError:  # a folder that may be entered, but not listed
        present = {}
    for name in (PureWindowsPath(name).name for name in names):
        for spelling in (name, present.get(name.casefold(), name)):
            if os.path.isfile(path.parent / spelling):  # unlike Path.is_file, it takes a name of any length
                return path.parent / spelling
    return None


def decoded(text: bytes, code_page: str = "cp1252") -> str:
    """Text from a file's header: UTF-8, or else in ``code_page``."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode(code_page, errors="replace")
