"""A BIDS data set on disk: labels, and adding a session whole or not at all."""

import hashlib
import json
import re
import secrets
import shutil
import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from speller import __version__
from speller.errors import SpellerError
from speller.files import PRIVATE_FILE, PRIVATE_FOLDER, write_atomically
from speller.recording.bids.reader import sidecar

_DESCRIPTION, _PARTICIPANTS = "dataset_description.json", "participants.tsv"
_README = """EEG from a P300 speller that needs no calibration, written by `speller export`.

Each row of an events.tsv is a stimulus or a gap in the EEG; events.json describes the columns. The EEG is unfiltered.
Files with acq-simulated in their names come from a simulated participant, not from a person.
`speller replay` on this folder decodes each session again, with the settings under "Speller" in its eeg.json.
"""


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
def adding(root: Path, subject: str, session: str) -> Iterator[Path]:
    """An empty data set to write one session into. If all goes well, that session is then moved to ``root``."""
    place = Path(f"sub-{subject}", f"ses-{session}")
    with ExitStack() as undo:
        _make(root, undo)
        with _draft_in(root) as draft:
            yield draft
            for path in draft.rglob("*"):
                path.chmod(PRIVATE_FOLDER if path.is_dir() else PRIVATE_FILE)
            if not (root / _DESCRIPTION).exists():
                for file, text in ((_DESCRIPTION, _description()), ("README", _README)):
                    undo.callback((root / file).unlink, missing_ok=True)
                    write_atomically(root / file, text)
                undo.callback((root / _PARTICIPANTS).unlink, missing_ok=True)
                write_atomically(root / _PARTICIPANTS, b"participant_id\n")
            _make(root / place.parent, undo)
            (draft / place).rename(root / place)
            undo.callback(shutil.rmtree, root / place)
            _list(root / place.parent / f"sub-{subject}_sessions.tsv", "session_id", place.name, undo)
            _list(root / _PARTICIPANTS, "participant_id", place.parent.name, undo)
        undo.pop_all()


@contextmanager
def _draft_in(root: Path) -> Iterator[Path]:
    """Not by ``tempfile``, which on Windows tries two billion names in a folder that may not be written."""
    draft = root / f".export-{secrets.token_hex(8)}"
    draft.mkdir(mode=PRIVATE_FOLDER)
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _make(folder: Path, undo: ExitStack) -> None:
    if not folder.exists():
        _make(folder.parent, undo)
        folder.mkdir(mode=PRIVATE_FOLDER)
        undo.callback(_remove_if_empty, folder)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _list(table: Path, column: str, name: str, undo: ExitStack) -> None:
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
        undo.callback(_restore, table, before)


def _restore(table: Path, content: bytes) -> None:
    with suppress(OSError):
        write_atomically(table, content, keep_mode=True)


def _description() -> str:
    generator = {"Name": "umm-speller", "Version": __version__}
    fields = {"Name": "P300 speller sessions", "BIDSVersion": "1.9.0", "DatasetType": "raw", "GeneratedBy": [generator]}
    return json.dumps(fields, indent=2) + "\n"
