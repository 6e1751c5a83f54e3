"""MATLAB files of no known data set: a matrix of samples, with any rate, labels, times and markers."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from speller.eeg.channels.roles import roles
from speller.errors import SpellerError
from speller.recording.formats.columns import from_columns
from speller.recording.formats.eeglab import eeglab_struct, from_eeglab
from speller.recording.formats.matlab_variables import load_variables
from speller.recording.formats.signals import Signals, check_size, opening

_RATE = re.compile(r"(?i)fs|sr|sf|s?freq|s?_?rate|fsample|sampl\w*(rate|freq\w*)")
_SAYS_EEG = re.compile(r"(?i)eeg\w*|data|signals?|samples|raw\w*|x|y|trial")
_SAYS_LABELS = re.compile(r"(?i)ch|lab|name|electrode")
_ADD_RATE = "Convert it: add the rate in Hz as the variable fs."
_DEEPEST = 4  # structs within structs
_FEWEST = 32  # samples in a matrix that can be EEG


def open_matlab(path: Path) -> Signals:
    """An EEGLAB data set, or else the largest matrix, whose longer side is time."""
    with opening(path, "a MATLAB file"):
        content = load_variables(path)
        if struct := eeglab_struct(content):
            return from_eeglab(path, struct)
        variables = list(_flattened(content, 0))
        numeric = [(name, value) for name, value in variables if _is_numeric(value)]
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


def _is_numeric(value: Any) -> bool:
    return isinstance(value, int | float) or (isinstance(value, np.ndarray) and value.dtype.kind in "fiub")


def _matrix(path: Path, numeric: list[tuple[str, Any]]) -> np.ndarray:
    """(n_channels, n_samples)."""
    matrices = [(name, value) for name, value in numeric if np.ndim(value) == 2 and max(value.shape) >= _FEWEST]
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
