"""EDF and its relatives BDF and GDF, whatever the files' names, and the EDF files of the bigP3BCI data set.

MNE reads the samples, but knows nothing of pauses (EDF+D).
"""

import io
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from speller.eeg.channels.labels import roles, tidy_labels
from speller.errors import SpellerError
from speller.recording import flashes
from speller.recording.flashes import Integers, RecordedTrials
from speller.recording.formats.signals import Gap, Raw, Signals, Timeline, check_size, decoded, opening
from speller.recording.recording import RecordedTrial, Recording

EDF, BDF, GDF = b"0       ", b"\xffBIOSEMI", b"GDF "  # what the files start with
_BLOCK = 256  # bytes of header for the file, and again for each channel
_LABEL, _UNIT, _FILTERS, _SAMPLES, _RESERVED = (0, 16), (96, 8), (136, 80), (216, 8), (224, 32)  # (offset, width)
_ABOUT_THE_PERSON = slice(8, 168)
_NOTES = ("EDF Annotations", "BDF Annotations")
_ONSET = re.compile(rb"([+-]\d+\.?\d*)(?:\x15[\d.]*)?\x14")
_TRIGGER_BITS = 2**16  # BioSemi's Status holds the amplifier's state above these
_CELL_CHANNEL = re.compile(r"(?!EEG_)(.*)_(\d+)_(\d+)")  # text, row, column
_EEG_PREFIX = "EEG_"


@dataclass(frozen=True)
class _Header:
    is_bdf: bool
    discontinuous: bool
    records: int  # -1 if the recorder left that open
    seconds: float  # in a record
    labels: list[str]
    sizes: list[int]  # each channel's bytes in a record

    @property
    def length(self) -> int:
        return _BLOCK * (1 + len(self.labels))

    def field(self, field: tuple[int, int], channel: int) -> slice:
        start = _BLOCK + field[0] * len(self.labels) + field[1] * channel
        return slice(start, start + field[1])


def is_edf(head: bytes) -> bool:
    """From a file's first bytes: the version, or else a header whose length fits its number of channels."""
    length, count = head[184:192].strip(b" \0"), head[252:256].strip(b" \0")
    fits = length.isdigit() and count.isdigit() and int(length) == _BLOCK * (1 + int(count))
    return fits or head.startswith(BDF) or (head.startswith(EDF) and count.isdigit() and b"\n" not in head[:_BLOCK])


def _labels(path: Path) -> list[str]:
    """The channels' names; none if this is no EDF or BDF header."""
    with path.open("rb") as file:
        head = file.read(_BLOCK)
        count = head[252:].strip(b" \0")
        if not is_edf(head) or not count.isdigit():
            return []
        return [file.read(_LABEL[1]).decode("latin-1").strip() for _ in range(int(count))]


def open_edf(path: Path) -> Signals:
    """Every whole record, with the pauses that the records' time stamps show."""
    import mne

    with opening(path, "EDF or BDF"):
        header = _header(path)
        records, width = (path.stat().st_size - header.length) // sum(header.sizes), 3 if header.is_bdf else 2
        if records < 1:
            raise SpellerError(f"{path.name} ends before its first samples. Check that the file is whole.")
        sizes = [size for label, size in zip(header.labels, header.sizes, strict=True) if label not in _NOTES]
        if not sizes:
            raise SpellerError(f"{path.name} holds annotations, but no signal. Name the file with the EEG.")
        check_size(path.name, records * max(sizes) // width, len(sizes))
        content = bytearray(path.read_bytes())
        stamps, notes = _take_notes(content, header, records)
        _blank_free_text(content, header)
        read = mne.io.read_raw_bdf if header.is_bdf else mne.io.read_raw_edf
        raw = read(io.BytesIO(content), stim_channel=None, preload=True)
        if header.is_bdf and "Status" in raw.ch_names:
            raw.apply_function(lambda values: np.rint(values) % _TRIGGER_BITS, picks=[raw.ch_names.index("Status")])
        gaps = _gaps(path, header, stamps, raw.n_times // records)
        timeline = Timeline(gaps, raw.n_times, raw.info["sfreq"])
        onsets = timeline.stored(np.array([onset for onset, _ in notes]) - np.nan_to_num(stamps[0]))
        kept = np.flatnonzero(onsets >= 0)
        raw.set_annotations(mne.Annotations(onsets[kept], 0, [notes[index][1] for index in kept]))
    cut = f"{path.name} is cut short: it holds {records} of its {header.records} records."
    return Signals(raw, gaps, cut if records < header.records else "")


def _header(path: Path) -> _Header:
    def number(field: bytes) -> float:
        return float(field.strip(b" \0").replace(b",", b"."))

    labels = _labels(path)
    with path.open("rb") as file:
        head = file.read(_BLOCK * (1 + len(labels)))
    if len(head) < _BLOCK * (1 + len(labels)):
        raise SpellerError(f"{path.name} ends within its header. Check that the file is whole.")
    is_bdf, discontinuous = head.startswith(BDF[:1]), head[193:197] == b"DF+D"
    header = _Header(is_bdf, discontinuous, int(number(head[236:244])), number(head[244:252]), labels, [])
    for channel in range(len(labels)):
        header.sizes.append((3 if is_bdf else 2) * int(number(head[header.field(_SAMPLES, channel)])))
    return header


def _blank_free_text(content: bytearray, header: _Header) -> None:
    """Clear the fields that are not needed and that MNE may stumble on, and the unit that would scale a trigger."""
    fields = [_ABOUT_THE_PERSON]
    for channel, role in enumerate(roles(header.labels)):
        unused = [_FILTERS, _RESERVED, _UNIT] if role == "trigger" else [_FILTERS, _RESERVED]
        fields += [header.field(field, channel) for field in unused]
    for field in fields:
        content[field] = b" " * (field.stop - field.start)


def _take_notes(content: bytearray, header: _Header, records: int) -> tuple[np.ndarray, list[tuple[float, str]]]:
    """When each record starts (NaN if unstated), and the annotations, which are then cleared from ``content``."""
    table = np.frombuffer(content, np.uint8, records * sum(header.sizes), header.length).reshape(records, -1)
    edges = np.cumsum([0, *header.sizes])
    columns = [table[:, edges[i] : edges[i + 1]] for i, label in enumerate(header.labels) if label in _NOTES]
    stamps, notes = np.full(records, np.nan), []
    for column in columns:
        for record, row in enumerate(column):
            for index, entry in enumerate(row.tobytes().rstrip(b"\0").split(b"\0")):
                if onset := _ONSET.match(entry):
                    texts = entry[onset.end() :].split(b"\x14")
                    if column is columns[0] and index == 0 and not texts[0]:
                        stamps[record] = float(onset[1])
                    notes += [(float(onset[1]), decoded(text, "latin-1")) for text in texts if text]
        column[:] = 0
    return stamps, notes


def _gaps(path: Path, header: _Header, stamps: np.ndarray, samples: int) -> tuple[Gap, ...]:
    """``samples`` are those of one record. A file that calls itself continuous may have loose or missing stamps."""
    sample = header.seconds / samples
    late = stamps - stamps[0] - header.seconds * np.arange(len(stamps))
    if np.isnan(late).any() or (np.diff(late) < -max(sample, header.seconds / 2)).any():
        if not header.discontinuous:
            return ()
        raise SpellerError(
            f"{path.name} is discontinuous (EDF+D), but its records' times are missing or out of order, so its pauses "
            "cannot be placed. Convert it to continuous EDF with the program that wrote it."
        )
    gaps, missing = [], 0.0
    for record, seconds in enumerate(np.minimum.accumulate(late[::-1])[::-1].tolist()):  # delays that last
        if record and seconds - missing > 0.75 * sample:
            gaps.append(Gap(record * samples, seconds - missing))
            missing = seconds
    return tuple(gaps)


def open_gdf(path: Path) -> Signals:
    """The whole file, with no channel taken for a trigger, once its header is known to fit its size."""
    import mne

    with opening(path, "GDF"), path.open("rb") as file:
        _check_gdf_size(path)
        return Signals(mne.io.read_raw_gdf(file, stim_channel=None, preload=True))


def _check_gdf_size(path: Path) -> None:
    size = path.stat().st_size
    cut = SpellerError(f"{path.name} is shorter than its header says. Check that the file is whole.")
    with path.open("rb") as file:
        head = file.read(_BLOCK)
        records = max(int.from_bytes(head[236:244], "little", signed=True), 1)
        channels = int.from_bytes(head[252 : 256 if head[4:5] == b"1" else 254], "little")
        if _BLOCK * (channels + 1) > size:
            raise cut
        file.seek(_BLOCK + 216 * channels)
        samples = np.frombuffer(file.read(4 * channels), "<u4")
    if records * int(samples.sum(dtype=np.int64)) > size:
        raise cut
    check_size(path.name, records * int(samples.max()), channels)


def is_bigp3bci(path: Path, head: bytes) -> bool:
    """Whether the header names cells and a state of the speller."""
    labels = _labels(path)
    states = {"StimulusBegin", "StimulusType", "StimulusCode", "PhaseInSequence"}
    return not states.isdisjoint(labels) and any(map(_CELL_CHANNEL.fullmatch, labels))


def read_bigp3bci(path: Path, trials: RecordedTrials | None = None) -> Recording:
    """One run, in volts. ``trials`` replace those that its channels give.

    The file has EEG_ channels, BCI2000's states, and a channel for each cell that is 1 while the cell is lit.
    """
    signals = open_edf(path)
    raw = signals.raw
    names = [name for name in raw.ch_names if name.startswith(_EEG_PREFIX)]
    if not names:
        raise SpellerError(f"{path.name} has no channel named {_EEG_PREFIX}NAME. Check that it is a bigP3BCI file.")
    channels = tidy_labels([name.removeprefix(_EEG_PREFIX) for name in names], len(names))
    if trials is None:
        trials, lost = flashes.finished(path.name, _bigp3bci_trials(raw), raw.n_times / raw.info["sfreq"])
        signals, trials = replace(signals, warnings=lost), signals.elapsed(trials)
    return replace(signals.recording(path.name, trials, names), channels=channels)


def _bigp3bci_trials(raw: Raw) -> list[RecordedTrial]:
    def state(name: str) -> Integers:
        values = raw.get_data([name])[0] if name in raw.ch_names else np.zeros(raw.n_times)
        return np.rint(np.nan_to_num(values).clip(0, 2**16)).astype(int)

    cells = [match for match in map(_CELL_CHANNEL.fullmatch, raw.ch_names) if match]
    places = [(int(cell[2]), int(cell[3])) for cell in cells]
    symbols = flashes.cell_names([" " if cell[1] == "Sp" else cell[1] for cell in cells], places)
    shown = np.column_stack([state(cell[0]) > 0 for cell in cells])
    changes = np.append(True, (shown[1:] != shown[:-1]).any(axis=1))
    samples = flashes.flash_starts(np.cumsum(changes) * shown.any(axis=1), state("StimulusBegin") > 0)
    rate, columns = raw.info["sfreq"], max(column for _, column in places)
    numbered = {(row - 1) * columns + column: symbol for (row, column), symbol in zip(places, symbols, strict=True)}
    onsets, lit = samples / rate, shown[samples]
    flags, cued = state("StimulusType")[samples] > 0, state("CurrentTarget")[samples]
    trials = []
    for part in flashes.split(onsets, flashes.starts(state("PhaseInSequence") == 2) / rate):
        trial = flashes.flagged_trial(onsets[part], symbols, lit[part], flags[part])
        trials.append(replace(trial, target=trial.target or numbered.get(int(cued[part].max()))))
    return trials
