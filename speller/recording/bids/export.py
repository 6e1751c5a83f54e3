"""A session folder as BIDS, through MNE-BIDS."""

import hashlib
import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
from mne_bids import BIDSPath, mark_channels, write_raw_bids

from speller import __version__
from speller.errors import SpellerError
from speller.paradigm.protocol import FORMAT_VERSION
from speller.recording.bids import bids_dataset, events_table, mne_raw
from speller.recording.bids.reader import KEY
from speller.recording.sessions.runs import Run, read_runs
from speller.recording.sessions.task import ANSWER_WARNING, describe_task
from speller.storage.folder import SessionFolder


@dataclass(frozen=True)
class Exported:
    """One EEG file of an export, and the symbols that the session had selected from it."""

    path: Path
    selected: tuple[str | None, ...]
    warnings: tuple[str, ...]  # about the session's log


def export(folder: Path, root: Path, *, subject: str | None = None) -> list[Exported]:
    """Add a session to the data set at ``root``, which is made if need be. ``subject`` replaces the participant."""
    source = SessionFolder(folder)
    protocol, about = source.protocol(), source.about()
    subject = bids_dataset.label(about["participant"] if subject is None else subject)
    try:
        fingerprint = _fingerprint(source)
        session = bids_dataset.next_session(root, subject, fingerprint)
        runs, exported = read_runs(folder), []
        task = ("SIMULATED, not from a person. " if about["simulated"] else "") + describe_task(protocol)
        task += f" {ANSWER_WARNING}" if protocol.mode == "ask" else ""
        ours = {"FormatVersion": FORMAT_VERSION, "Fingerprint": fingerprint, "Simulated": about["simulated"]}
        ours |= {"Mode": protocol.mode, "Versions": about["versions"]}
        if protocol.mode != "listen":
            ours["Design"] = protocol.design.model_dump(mode="json")
            ours |= {"Present": protocol.present, "Steps": protocol.layout.steps}
        with bids_dataset.adding(root, subject, session) as draft:
            for number, run in enumerate(runs, 1):
                place = BIDSPath(subject, session, "speller", root=draft, datatype="eeg", suffix="eeg")
                place.update(acquisition="simulated" if about["simulated"] else None, extension=".vhdr")
                place.update(run=number if len(runs) > 1 else None)
                _write(run, place, task, ours)
                selected = tuple(outcome.symbol for outcome in run.outcomes)
                exported.append(Exported(root / place.fpath.relative_to(draft), selected, run.recording.warnings))
    except OSError as error:
        raise SpellerError(
            f"Cannot export to {root}: {error.strerror or error}. Choose another folder with --bids."
        ) from error
    return exported


def _fingerprint(source: SessionFolder) -> str:
    digest = hashlib.sha256()
    for path in source.logs():
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _write(run: Run, place: BIDSPath, task: str, ours: dict[str, Any]) -> None:
    recording, raw = run.recording, mne_raw.to_raw(run)
    codes = events_table.CODES | {events_table.BOUNDARY: 4, events_table.FILLED: 5}
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.simplefilter("ignore")  # about the conversion to BrainVision, which is intended
        write_raw_bids(raw, place, event_id=codes, format="BrainVision", allow_preload=True)
        if bad := {i: reason for i, reason in mne_raw.left_out(run).items() if raw.ch_names[i] in raw.info["bads"]}:
            names, reasons = [raw.ch_names[i] for i in bad], [f"left out: {reason}" for reason in bad.values()]
            mark_channels(place, ch_names=names, status="bad", descriptions=[r.replace('"', "'") for r in reasons])
    events = place.copy().update(suffix="events", extension=".tsv").fpath
    events.write_text(events_table.write_table(run), encoding="utf-8", newline="\n")
    shown = {} if ours["Mode"] == "listen" else {"StimulusPresentation": _presentation(ours)}
    _dump(events.with_suffix(".json"), events_table.describe() | shown)
    fields = json.loads(place.fpath.with_suffix(".json").read_text(encoding="utf-8-sig"))
    fields |= {"TaskDescription": task, "Manufacturer": "n/a", "EEGPlacementScheme": "n/a", "HardwareFilters": "n/a"}
    fields["MISCChannelCount"] = fields.pop("MiscChannelCount", fields.get("MISCChannelCount", 0))
    fields["RecordingType"] = "discontinuous" if recording.boundaries else "continuous"
    fields[KEY] = ours | {
        "ExportedBy": __version__,
        "Decoder": dict(recording.decoder),
        "Rate": recording.rate,
        "Clock": recording.clock,
        "Channels": recording.channels,
        "Kinds": recording.kinds,
        "Scales": mne_raw.scales(run),
    }
    _dump(place.fpath.with_suffix(".json"), fields)


def _presentation(ours: dict[str, Any]) -> dict[str, str]:
    return {"SoftwareName": "umm-speller", "SoftwareVersion": ours["Versions"]["speller"]}


def _dump(path: Path, fields: dict[str, Any]) -> None:
    path.write_text(json.dumps(fields, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
