"""A run as MNE's Raw: volts, channel types, bad channels and annotations."""

import re
from collections import Counter

import mne
import numpy as np

from speller.eeg.channels.judge import CHOSEN
from speller.eeg.channels.labels import roles
from speller.eeg.channels.quality import microvolts_per_unit, typical_amplitude
from speller.eeg.filtering import FilteredEEG, band_pass
from speller.recording.bids.events_table import encode, flash_rows, gap_rows
from speller.recording.sessions import Run

_PHYSIOLOGICAL = {"eog": "eog", "ecg": "e[ck]g", "emg": "emg"}
_SECONDS = 30  # of EEG from which its unit is judged


def channel_types(run: Run) -> list[str]:
    """MNE's type for each channel. It is EEG if it was mostly decoded, or left out only for a fault or by choice."""
    recording, types = run.recording, []
    named = zip(recording.channels, roles(recording.channels, recording.kinds), strict=True)
    for index, (name, role) in enumerate(named):
        reasons = Counter(outcome.eeg.not_eeg[index] for outcome in run.outcomes)
        reason = reasons.most_common(1)[0][0]
        label = " ".join([name, *recording.kinds[index : index + 1]]).lower()
        if not reason or (reason == CHOSEN and not role and name != run.photodiode):
            types.append("eeg")
        else:
            types.append(next((kind for kind, word in _PHYSIOLOGICAL.items() if re.search(word, label)), "misc"))
    return types


def left_out(run: Run) -> dict[int, str]:
    """The channels that the decoder left out of at least half of the trials, and the commonest reason."""
    found = {}
    for index, reasons in enumerate(zip(*(outcome.eeg.left_out for outcome in run.outcomes), strict=True)):
        if 2 * (counts := Counter(filter(None, reasons))).total() >= len(reasons):
            found[index] = counts.most_common(1)[0][0]
    return found


def scales(run: Run) -> list[float]:
    """What each channel is multiplied by: volts per unit, judged from the EEG's size; 1 for a misc channel."""
    recording, types = run.recording, channel_types(run)
    start = int(recording.trials[0].onsets[0] * recording.rate)
    data = recording.data[start : start + int(_SECONDS * recording.rate)]
    eeg = FilteredEEG(band_pass(1, 20, recording.rate), rate=recording.rate, channels=data.shape[1])
    eeg.append(np.arange(len(data)) / recording.rate, data)
    used = [not reason for reason in run.outcomes[0].eeg.left_out]
    volts = 1e-6 * microvolts_per_unit(typical_amplitude(eeg.between(-1, np.inf)[2])[used])
    return [1.0 if kind == "misc" else volts for kind in types]


def safe_name(channel: str) -> str:
    """A channel's name, encoded only if a spreadsheet or a reader of tables would take it for something else."""
    return encode([channel]) if re.search(r'^[=+\-@]|["%]|^n/a$|^$', channel) or not channel.isprintable() else channel


def to_raw(run: Run) -> mne.io.RawArray:
    """All the channels, unfiltered, with an annotation for each flash and each gap."""
    recording, types = run.recording, channel_types(run)
    names = [safe_name(channel) for channel in recording.channels]
    info = mne.create_info(names, recording.rate, types, verbose="error")
    info["bads"] = [names[index] for index in left_out(run) if types[index] == "eeg"]
    raw = mne.io.RawArray((recording.data * scales(run)).T, info, verbose="error")
    rows = flash_rows(run) + gap_rows(run)
    notes = [(row["onset"], row["duration"] or 0, row["trial_type"]) for row in rows]
    onsets, durations, kinds = zip(*notes, strict=True)
    return raw.set_annotations(mne.Annotations(onsets, durations, kinds), verbose="error")
