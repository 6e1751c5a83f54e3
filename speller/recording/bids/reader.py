"""Reading back what ``speller export`` wrote."""

import csv
import json
from pathlib import Path
from typing import Any

from speller.errors import SpellerError
from speller.limits import MAX_SETTINGS_FILE
from speller.paradigm.protocol import FORMAT_VERSION
from speller.recording.formats.brainvision import open_brainvision
from speller.recording.recording import Recording
from speller.textfiles import read_text

KEY = "Speller"  # our part of NAME_eeg.json
_MAX_TABLE = 100_000_000  # bytes


def sidecar(path: Path) -> dict[str, Any]:
    """Our part of the sidecar of an EEG file; empty if it has none."""
    try:
        ours = json.loads(read_text(path.with_suffix(".json"), limit=MAX_SETTINGS_FILE))[KEY]
    except (SpellerError, OSError, ValueError, KeyError, TypeError, RecursionError):
        return {}
    return ours if isinstance(ours, dict) else {}


def is_export(path: Path) -> bool:
    """Whether this is the EEG file of an exported session."""
    return path.name.endswith("_eeg.vhdr") and bool(sidecar(path))


def read_export(path: Path, events: Path | None = None) -> Recording:
    """The recording as its session saw it: every channel, in the amplifier's unit, with the decoder's settings."""
    from speller.recording.bids.events_table import read_table

    ours = sidecar(path)
    events = events or path.with_name(path.name.removesuffix("eeg.vhdr") + "events.tsv")
    text = read_text(events, limit=_MAX_TABLE)
    raw = open_brainvision(path).raw
    try:
        if ours["FormatVersion"] > FORMAT_VERSION:
            raise SpellerError(f"{path.name} was exported by a later release. Upgrade the speller.")
        table = read_table(text, rate := float(ours["Rate"]))
        channels, kinds = tuple(map(str, ours["Channels"])), tuple(map(str, ours["Kinds"]))
        if not len(channels) == len(ours["Scales"]) == len(raw.ch_names):
            raise ValueError("the channels differ")
        if not 0.1 < (clock := float(ours["Clock"])) < 10:
            raise ValueError("the clock is out of range")
        data, decoder = raw.get_data().T / ours["Scales"], dict(ours["Decoder"])
    except (KeyError, ValueError, TypeError, OverflowError, csv.Error) as error:
        raise SpellerError(
            f"{events.name} or the sidecar of {path.name} is not as it was exported ({str(error)[:60]}). "
            "Export the session again."
        ) from error
    return Recording(path.name, channels, rate, data, decoder=decoder, kinds=kinds, clock=clock, **table)
