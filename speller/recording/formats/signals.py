"""What an EEG file holds before its flashes are known, and the Recording that it makes with them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from speller.eeg.channels.roles import roles
from speller.errors import SpellerError
from speller.limits import MAX_RATE, MAX_VALUES, MIN_RATE
from speller.recording.flashes import RecordedTrials
from speller.recording.gaps import LONGEST_FILLED, Gap, Timeline
from speller.recording.recording import Recording

if TYPE_CHECKING:
    import mne

CONVERT = "Convert it to EDF, BrainVision or CSV with the program that wrote it."
_BREAKS = ("boundary", "new segment")  # in the annotations that mark where a recording was joined or resumed


@dataclass(frozen=True)
class Signals:
    """All the channels and annotations of a file. Annotations count stored samples, whatever the gaps."""

    raw: "mne.io.BaseRaw"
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


def _eeg_channels(name: str, raw: "mne.io.BaseRaw") -> list[str]:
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


def loaded(name: str, raw: "mne.io.BaseRaw") -> "mne.io.BaseRaw":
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
