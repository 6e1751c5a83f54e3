"""A session folder as BIDS, through MNE-BIDS. It is added to its data set whole or not at all."""

import hashlib
import json
import re
import secrets
import shutil
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import mne
from mne_bids import BIDSPath, mark_channels, write_raw_bids

from speller import __version__
from speller.errors import SpellerError
from speller.files import PRIVATE_FILE, PRIVATE_FOLDER, write_atomically, writing
from speller.paradigm.protocol import FORMAT_VERSION
from speller.recording.bids import events_table, mne_raw
from speller.recording.bids.events_table import KEY, sidecar
from speller.recording.sessions import Run, describe_task, read_runs
from speller.storage.folder import SessionFolder

_DESCRIPTION, _PARTICIPANTS = "dataset_description.json", "participants.tsv"
_README = """EEG from a P300 speller that needs no calibration, written by `speller export`.

Each row of an events.tsv is a stimulus or a gap in the EEG; events.json describes the columns. The EEG is unfiltered.
Files with acq-simulated in their names come from a simulated participant, not from a person.
`speller replay` on this folder decodes each session again, with the settings under "Speller" in its eeg.json.
"""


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
    subject = label(about["participant"] if subject is None else subject)
    with writing(root, "--bids"):
        fingerprint = _fingerprint(source)
        session = next_session(root, subject, fingerprint)
        runs, exported = read_runs(folder), []
        task = "SIMULATED, not from a person. " if about["simulated"] else ""
        task += describe_task(protocol, with_caution=True)
        ours = {"FormatVersion": FORMAT_VERSION, "Fingerprint": fingerprint, "Simulated": about["simulated"]}
        ours |= {"Mode": protocol.mode, "Versions": about["versions"]}
        if protocol.shows_stimuli:
            ours["Design"] = protocol.design.model_dump(mode="json")
            ours |= {"Present": protocol.present, "Steps": protocol.layout.steps}
        with _adding(root, subject, session) as draft:
            for number, run in enumerate(runs, 1):
                place = BIDSPath(subject, session, "speller", root=draft, datatype="eeg", suffix="eeg")
                place.update(acquisition="simulated" if about["simulated"] else None, extension=".vhdr")
                place.update(run=number if len(runs) > 1 else None)
                _write(run, place, task, ours)
                selected = tuple(outcome.selection.symbol for outcome in run.outcomes)
                exported.append(Exported(root / place.fpath.relative_to(draft), selected, run.recording.warnings))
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
    software = {"SoftwareName": "umm-speller", "SoftwareVersion": ours["Versions"]["speller"]}
    shown = {"StimulusPresentation": software} if "Design" in ours else {}
    _dump(events.with_suffix(".json"), events_table.COLUMNS | shown)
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


def _dump(path: Path, fields: dict[str, Any]) -> None:
    path.write_text(json.dumps(fields, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def label(participant: str) -> str:
    """Letters and digits for any ID. One that had to change gets a checksum, so that P-1 and P_1 stay two people."""
    participant = participant.removeprefix("sub-")
    plain = re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", participant))[:24]
    if plain == participant:
        return plain or "unnamed"
    return f"{plain}x{hashlib.sha256(participant.encode(errors='replace')).hexdigest()[:6]}"


def next_session(root: Path, subject: str, fingerprint: str) -> str:
    """The first free session number, once it is clear that ``root`` can take this session."""
    if root.exists() and not (root / _DESCRIPTION).is_file() and (not root.is_dir() or any(root.iterdir())):
        raise SpellerError(f"{root} exists and is not a BIDS data set. Choose a new or empty folder with --bids.")
    for path in root.glob("sub-*/ses-*/eeg/*_eeg.json"):
        if sidecar(path).get("Fingerprint") == fingerprint:
            raise SpellerError(f"This session is already in {path.parent.parent}. Nothing was changed.")
    folder = root / f"sub-{subject}"
    for other in root.glob("sub-*"):
        if other.name != folder.name and other.name.lower() == folder.name.lower():
            raise SpellerError(
                f"{root} already has {other.name}, and labels must differ by more than case. "
                f"Use --subject {other.name.removeprefix('sub-')} for the same person, or another label."
            )
    if any(path.is_dir() and not path.name.startswith("ses-") for path in folder.glob("[!.]*")):
        raise SpellerError(f"{folder} is not divided into sessions. Choose another label with --subject.")
    return next(f"{number:02}" for number in count(1) if not (folder / f"ses-{number:02}").exists())


@contextmanager
def _adding(root: Path, subject: str, session: str) -> Iterator[Path]:
    """An empty data set to write one session into. If all goes well, that session is then moved to ``root``."""
    place = Path(f"sub-{subject}", f"ses-{session}")
    with ExitStack() as undo, ExitStack() as at_end:
        _make_folder(root, undo)
        draft = root / f".export-{secrets.token_hex(8)}"  # speller/files.py says why it is not made by tempfile
        draft.mkdir(mode=PRIVATE_FOLDER)
        at_end.callback(shutil.rmtree, draft, ignore_errors=True)
        yield draft
        for path in draft.rglob("*"):
            path.chmod(PRIVATE_FOLDER if path.is_dir() else PRIVATE_FILE)
        if not (root / _DESCRIPTION).exists():
            for file, text in ((_DESCRIPTION, _description()), ("README", _README)):
                undo.callback((root / file).unlink, missing_ok=True)
                write_atomically(root / file, text)
            undo.callback((root / _PARTICIPANTS).unlink, missing_ok=True)
            write_atomically(root / _PARTICIPANTS, b"participant_id\n")
        _make_folder(root / place.parent, undo)
        (draft / place).rename(root / place)
        undo.callback(shutil.rmtree, root / place)
        _add_row(root / place.parent / f"sub-{subject}_sessions.tsv", "session_id", place.name, undo)
        _add_row(root / _PARTICIPANTS, "participant_id", place.parent.name, undo)
        undo.pop_all()


def _make_folder(folder: Path, undo: ExitStack) -> None:
    if not folder.exists():
        _make_folder(folder.parent, undo)
        folder.mkdir(mode=PRIVATE_FOLDER)
        undo.callback(_quietly, folder.rmdir)  # only if it is empty


def _quietly(step: Callable[[], object]) -> None:
    with suppress(OSError):
        step()


def _add_row(table: Path, column: str, name: str, undo: ExitStack) -> None:
    """Add a row to a table, if there is one and it lacks that row. Its other bytes stay as they are."""
    if not table.is_file():
        return
    before = table.read_bytes()
    header, *rows = [line.split(b"\t") for line in before.removeprefix(b"\xef\xbb\xbf").splitlines()] or [[]]
    if column.encode() not in header:
        raise SpellerError(f"{table} has no column {column}. Save it as UTF-8 with tabs, as BIDS requires.")
    if not any(name.encode() in row for row in rows):
        row = b"\t".join(name.encode() if title == column.encode() else b"n/a" for title in header)
        end = b"\r\n" if b"\r\n" in before else b"\n"
        write_atomically(table, before.rstrip(b"\r\n") + end + row + end, keep_mode=True)
        undo.callback(_quietly, lambda: write_atomically(table, before, keep_mode=True))


def _description() -> str:
    generator = {"Name": "umm-speller", "Version": __version__}
    fields = {"Name": "P300 speller sessions", "BIDSVersion": "1.9.0", "DatasetType": "raw", "GeneratedBy": [generator]}
    return json.dumps(fields, indent=2) + "\n"
