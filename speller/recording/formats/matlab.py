"""MATLAB files, through SciPy: their variables, EEGLAB's data sets, and plain matrices of samples."""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat

from speller.eeg.channels.labels import roles, tidy_labels
from speller.errors import SpellerError
from speller.recording.formats.columns import from_columns
from speller.recording.formats.signals import Signals, beside, check_rate, check_size, opening

_HEAD = 128  # bytes
_TAG = 8  # bytes before each variable: its type and its size
_COMPRESSED = 15  # that type
_LEADING = 4096  # bytes of a variable, which hold its name and those of its first struct's fields
_MOST_VARIABLES = 200  # that are looked at
_NAME = re.compile(rb"(?<=[\x00-\x08])[A-Za-z]\w*(?=[\x00-\x12])")  # between padding or tags, unlike a number's bytes
_RATE = re.compile(r"(?i)fs|sr|sf|s?freq|s?_?rate|fsample|sampl\w*(rate|freq\w*)")
_SAYS_EEG = re.compile(r"(?i)eeg\w*|data|signals?|samples|raw\w*|x|y|trial")
_SAYS_LABELS = re.compile(r"(?i)ch|lab|name|electrode")
_ADD_RATE = "Convert it: add the rate in Hz as the variable fs."
_DEEPEST = 4  # structs within structs
_FEWEST_SAMPLES = 32  # samples in a matrix that can be EEG
_EEGLAB_TYPES = {"eog": "eog", "ecg": "ecg", "ekg": "ecg", "emg": "emg", "misc": "misc", "stim": "stim", "trig": "stim"}


def is_matlab(path: Path, head: bytes) -> bool:
    """From its first bytes. EEGLAB's files are MATLAB's too, but never have the layout of a published data set."""
    return head.startswith(b"MATLAB") and path.suffix.lower() != ".set"


def leading_names(path: Path) -> set[str]:
    """The words at the start of each variable. SciPy can tell a struct's fields only by loading all its data."""
    names: set[bytes] = set()
    with suppress(OSError, struct.error, zlib.error), path.open("rb") as file:
        head = file.read(_HEAD)
        order = ">" if head.endswith(b"MI") else "<"
        for _ in range(_MOST_VARIABLES if head.startswith(b"MATLAB 5") else 0):
            kind, size = struct.unpack(f"{order}II", file.read(_TAG))
            end, start = file.tell() + size, file.read(min(size, _LEADING))
            if kind == _COMPRESSED:
                start = zlib.decompressobj().decompress(start, _LEADING)
            names.update(_NAME.findall(start))
            file.seek(end)
    return {name.decode() for name in names}


def load_variables(path: Path) -> dict[str, Any]:
    """Structs become dicts, and cells become lists or arrays of objects."""
    with path.open("rb") as file:
        if file.read(_HEAD).startswith(b"MATLAB 7.3"):
            raise SpellerError(
                f"{path.name} is in MATLAB's 7.3 format, which is HDF5. Convert it: load it, and save it with -v7."
            )
        try:
            for _, shape, _ in whosmat(file):
                if shape:
                    check_size(path.name, max(shape), math.prod(shape) // max(*shape, 1))
            file.seek(0)
            content = loadmat(file, simplify_cells=True)
        except (SpellerError, MemoryError):
            raise
        except Exception as error:  # SciPy raises all kinds
            if isinstance(error, OSError) or path.stat().st_size < _HEAD:  # it ran out of bytes
                raise SpellerError(f"{path.name} ends within a variable. Check that the file is whole.") from error
            raise SpellerError(
                f"{path.name} is damaged, or holds objects that only MATLAB reads. "
                "Convert it: save the samples and their rate as plain variables, with -v7."
            ) from error
    return {name: value for name, value in content.items() if not name.startswith("__")}


def variable_classes(path: Path) -> dict[str, str] | None:
    """The names and MATLAB classes of a .mat file's variables, from their headers; None if they cannot be read."""
    if path.suffix.lower() != ".mat":
        return None
    try:
        return {name: kind for name, _, kind in whosmat(str(path))}
    except Exception:  # SciPy raises all kinds on a damaged file
        return None


def open_matlab(path: Path) -> Signals:
    """An EEGLAB data set, or else the largest matrix, whose longer side is time."""
    with opening(path, "a MATLAB file"):
        content = load_variables(path)
        if struct := _eeglab_struct(content):
            return _from_eeglab(path, struct)
        variables = list(_flattened(content, 0))
        numeric = [(name, value) for name, value in variables if is_numeric(value)]
        matrix = _matrix(path, numeric)
        check_size(path.name, matrix.shape[1], len(matrix))
        names, columns = _labels(variables, len(matrix)), [row.astype(float) for row in matrix]
        for name, value in numeric:
            if np.shape(value) == matrix.shape[1:] and (name == "t" or roles([name])[0] in ("timestamp", "trigger")):
                names.append(name)
                columns.append(value.astype(float))
        rates = (float(value) for name, value in numeric if np.ndim(value) == 0 and _RATE.fullmatch(name))
        return from_columns(path, names, columns, next(rates, None), how_to_add_rate=_ADD_RATE)


def _flattened(struct: dict[str, Any], depth: int) -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if not isinstance(value, dict):
            yield name, value
        elif depth < _DEEPEST:
            yield from _flattened(value, depth + 1)


def is_numeric(value: Any) -> bool:
    """Whether a variable is a number or an array of numbers."""
    return isinstance(value, int | float) or (isinstance(value, np.ndarray) and value.dtype.kind in "fiub")


def _matrix(path: Path, numeric: list[tuple[str, Any]]) -> np.ndarray:
    """(n_channels, n_samples)."""
    matrices = [(name, value) for name, value in numeric if np.ndim(value) == 2 and max(value.shape) >= _FEWEST_SAMPLES]
    largest = max((np.size(value) for _, value in numeric), default=0)
    matrices = [(name, value) for name, value in matrices if value.size > largest / 2]
    if len(matrices) > 1:
        matrices = [(name, value) for name, value in matrices if _SAYS_EEG.fullmatch(name)] or matrices
    if len(matrices) != 1:
        names = ", ".join(name[:20] for name, _ in matrices[:4])
        found = f"several matrices that could be the EEG ({names})" if matrices else "no matrix of continuous EEG"
        raise SpellerError(
            f"{path.name} is a MATLAB file with {found}. "
            "Convert it: save one matrix of samples by channels as eeg, and the rate in Hz as fs."
        )
    matrix = matrices[0][1]
    return matrix.T if matrix.shape[0] > matrix.shape[1] else matrix


def _labels(variables: list[tuple[str, Any]], count: int) -> list[str]:
    for name, value in variables:
        fits = _SAYS_LABELS.search(name) and isinstance(value, list | np.ndarray) and len(value) == count
        if fits and all(isinstance(label, str) for label in value):
            return [str(label).strip() for label in value]
    return [""] * count


def _eeglab_struct(variables: dict[str, Any]) -> dict[str, Any] | None:
    """The data set among a file's variables, or these themselves if they are its fields."""
    structs = (value for value in (variables, *variables.values()) if isinstance(value, dict))
    return next((struct for struct in structs if {"data", "srate", "nbchan"} <= struct.keys()), None)


def _from_eeglab(path: Path, struct: dict[str, Any]) -> Signals:
    """In volts. Only samples, labels, types and events are read, so positions may be missing or odd."""
    import mne

    if int(struct.get("trials", 1)) > 1:
        raise SpellerError(
            f"{path.name} holds epochs, but continuous EEG is needed. Save it as it was before epoching."
        )
    count, rate = int(struct["nbchan"]), float(struct["srate"])
    check_rate(path.name, rate)
    data = _eeglab_samples(path, struct, count)
    channels = _entries(struct.get("chanlocs"))[:count]
    labels = tidy_labels([_text(channel.get("labels")) for channel in channels], count)
    types = [_EEGLAB_TYPES.get(_text(channel.get("type")).lower(), "eeg") for channel in channels]
    types += ["eeg"] * (count - len(types))
    types = ["stim" if role == "trigger" else kind for kind, role in zip(types, roles(labels), strict=True)]
    scales = np.array([1.0 if kind == "stim" else 1e-6 for kind in types])
    raw = mne.io.RawArray(data * scales[:, None], mne.create_info(list(labels), rate, types))
    events = [event for event in _entries(struct.get("event")) if np.size(event.get("latency", [])) == 1]
    events = [event for event in events if np.isfinite(event["latency"])]
    onsets = [max(float(event["latency"]) - 1, 0) / rate for event in events]
    raw.set_annotations(mne.Annotations(onsets, 0, [_text(event.get("type")) for event in events]))
    cut = raw.n_times < int(struct.get("pnts", 0))
    return Signals(raw, cut=f"The samples of {path.name} are cut short." if cut else "")


def _eeglab_samples(path: Path, struct: dict[str, Any], count: int) -> np.ndarray:
    """(n_channels, n_samples), from the struct or from the file that it names."""
    if not isinstance(struct["data"], str):
        return np.asarray(struct["data"]).reshape(count, -1)
    if not (file := beside(path, f"{path.stem}.fdt", struct["data"], f"{path.stem}.dat")):
        raise SpellerError(f"The samples of {path.name} are missing. Put {path.stem}.fdt beside it.")
    samples = file.stat().st_size // (4 * count)
    check_size(path.name, samples, count)
    values = np.fromfile(file, "<f4", samples * count)
    if file.suffix.lower() == ".dat":  # the old form, one channel after another
        return values.reshape(count, int(struct["pnts"]))
    return values.reshape(samples, count).T


def _entries(value: Any) -> list[dict[str, Any]]:
    entries = value if isinstance(value, list | np.ndarray) else [value]
    return [entry for entry in entries if isinstance(entry, dict)]


def _text(value: Any) -> str:
    if isinstance(value, int | float | np.number):
        return f"{value:.10g}"
    return value.strip() if isinstance(value, str) else ""
