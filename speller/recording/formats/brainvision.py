"""BrainVision's three files. MNE gets a plain copy of the header, so that names, encodings and positions are free."""

import re
import tempfile
from pathlib import Path, PureWindowsPath

from speller.errors import SpellerError
from speller.recording.formats.signals import Signals, beside, loaded, opening

_HEADER = re.compile(rb"\W*Brain ?Vision[^\n]*Header File", re.IGNORECASE)
_NEEDED = ("Common Infos", "Binary Infos", "ASCII Infos", "Channel Infos")
_MARKER = re.compile(r"^Mk\d+=([^,\n]*),([^,\n]*), *(\d+)", re.MULTILINE | re.IGNORECASE)
_MAX_TEXT = 100_000_000  # bytes in a header or a marker file
_MAX_CHANNELS = 10_000  # of any kind, in a header that is not damaged


def is_brainvision(path: Path, head: bytes) -> bool:
    """Whether this is a header."""
    return path.suffix.lower() == ".vhdr" or bool(_HEADER.match(head.replace(b"\0", b"")))


def header_of(path: Path) -> Path | None:
    """The header that belongs to a data or marker file: one of the same name, or else one that names it."""
    if header := beside(path, f"{path.stem}.vhdr"):
        return header
    for header in sorted(path.parent.glob("*.[vV][hH][dD][rR]")):
        if header.is_file() and path in _files(header, _sections(header).get("Common Infos", {})):
            return header
    return None


def open_brainvision(path: Path) -> Signals:
    """From the header. The marker file may be missing."""
    import mne

    with opening(path, "BrainVision"), tempfile.TemporaryDirectory() as folder:
        sections = _sections(path)
        common = sections["Common Infos"]
        if int(common["numberofchannels"]) > _MAX_CHANNELS:
            raise ValueError("too many channels")
        data, markers = _files(path, common)
        if data is None:
            raise SpellerError(f"The samples of {path.name} are missing. Put {path.stem}.eeg beside it.")
        common |= {"codepage": "UTF-8", "datafile": str(data.resolve()), "markerfile": ""}
        lines = ["Brain Vision Data Exchange Header File Version 1.0"]
        for title, fields in sections.items():
            lines += [f"[{title}]", *(f"{key}={value}" for key, value in fields.items())]
        plain = Path(folder, "plain.vhdr")
        plain.write_text("\n".join(lines).replace("codepage=", "Codepage=") + "\n", encoding="utf-8")
        raw = mne.io.read_raw_brainvision(plain)
        cut = f"{data.name} is cut short." if raw.n_times < int(common.get("datapoints") or 0) else ""
        if not raw.n_times or (cut and common["dataorientation"] == "VECTORIZED"):
            raise SpellerError(f"{data.name} holds too few samples for {path.name}. Check that the file is whole.")
        raw = loaded(path.name, raw)
        marks = _MARKER.findall(_text(markers)) if markers else []
        onsets = [max(int(sample) - 1, 0) / raw.info["sfreq"] for _, _, sample in marks]
        texts = [f"{kind}/{text}".replace(r"\1", ",") for kind, text, _ in marks]
        return Signals(raw.set_annotations(mne.Annotations(onsets, 0, texts)), cut=cut)


def _files(header: Path, common: dict[str, str]) -> tuple[Path | None, Path | None]:
    """The data and marker files. After a renaming, the old names may belong to another recording."""
    data, markers = PureWindowsPath(common.get("datafile", "").replace("$b", header.stem)), common.get("markerfile", "")
    found = beside(header, header.stem + data.suffix, data.name, f"{header.stem}.eeg", f"{header.stem}.dat")
    names = [markers, f"{header.stem}.vmrk"]
    renamed = found is not None and found.stem != data.stem
    return found, beside(header, *(reversed(names) if renamed else names))


def _sections(header: Path) -> dict[str, dict[str, str]]:
    """The sections that describe the samples, with their keys in lower case."""
    titles = {f"[{title.lower()}]": title for title in _NEEDED}
    sections: dict[str, dict[str, str]] = {}
    fields: dict[str, str] = {}
    for line in map(str.strip, _text(header).split("\n")):
        if line.lower() == "[comment]":
            break
        if line.startswith("["):
            fields = sections.setdefault(titles[line.lower()], {}) if line.lower() in titles else {}
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            fields[key.strip().lower()] = re.sub(r",(Âµ|μ|\ufffd|\?)V", ",µV", value.strip())
    return sections


def _text(path: Path) -> str:
    with path.open("rb") as file:
        content = file.read(_MAX_TEXT)
    try:
        text = content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return text.replace("\r", "\n")
