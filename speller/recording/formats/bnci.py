"""The MATLAB files of BNCI Horizon: the BBCI layout, with one stimulus at a time, and the data set 2015-003.

In the BBCI layout, ``data`` holds runs. Each has ``X`` (n_samples, n_channels) in microvolts, ``fs``, ``channels`` and,
for each stimulus, ``trial`` (its sample, from 1), ``y`` (its place in ``classes``, from 1) and ``y_stim`` (which one).
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil, gcd
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import whosmat

from speller.arrays import BoolArray, FloatArray
from speller.eeg.channels.labels import roles
from speller.errors import SpellerError
from speller.limits import MAX_FLASHES, MAX_RATE, MAX_SYMBOLS, MIN_RATE
from speller.recording import flashes
from speller.recording.flashes import Integers, RecordedTrials, mark_of
from speller.recording.formats.matlab import is_numeric, leading_names, load_variables
from speller.recording.formats.signals import check_size
from speller.recording.recording import TARGET, RecordedTrial, Recording, join

_FIELDS = ("X", "fs", "channels", "trial", "y", "classes", "y_stim")
_AMUSE_NAME = re.compile(r"AMUSE_VP[a-z0-9]+\.mat", re.IGNORECASE)
_AMUSE_WARNING = (
    "The reader of AMUSE files was not tried on the originals, and it uses all EEG channels where the paper used 32."
)
_LARGEST = 2**31  # of a sample's number or a code
_FEWEST_ROUNDS = 2  # between two changes of target; closer ones are wrong labels
_FEWEST_FULL_ROUNDS = 5  # in a trial that only its count parts from the next
_TARGET_OFFSETS = (10, 20, 100)  # that a program may add to the code of an attended stimulus
_BNCI_CHANNELS = ("Fz", "Cz", "P3", "Pz", "P4", "PO7", "Oz", "PO8")
_BNCI_SYMBOLS = tuple("ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789")
_BNCI_RATE, _BNCI_ROWS = 256.0, 11


@dataclass(frozen=True)
class _Stimuli:
    """Stimuli in order of time."""

    onsets: FloatArray  # seconds
    codes: Integers
    hits: BoolArray  # labelled as a target

    def __len__(self) -> int:
        return len(self.onsets)

    def __getitem__(self, part: slice) -> "_Stimuli":
        return _Stimuli(self.onsets[part], self.codes[part], self.hits[part])


@dataclass(frozen=True)
class _Run:
    """One struct of the BBCI layout, whose fields are checked as they are read."""

    name: str
    fields: dict[str, Any]

    def has_stimuli(self) -> bool:
        return bool(np.size(self._field("trial")))

    def rate(self) -> float:
        values = self._numbers("fs")
        if len(values) != 1 or not MIN_RATE <= values[0] <= MAX_RATE:
            raise self._error(f"fs must be one rate, from {MIN_RATE:g} to {MAX_RATE:g} Hz. Correct it.")
        return float(values[0])

    def eeg(self) -> tuple[tuple[str, ...], FloatArray]:
        """Without the channels that are named as something else, such as EOG. The type of the numbers is the file's."""
        names, samples = self._texts("channels"), self._field("X")
        if not isinstance(samples, np.ndarray) or samples.dtype.kind not in "fiu" or samples.ndim not in (1, 2):
            raise self._error("X is not a matrix of samples by channels. Save the continuous EEG in it.")
        samples = samples[:, None] if samples.ndim == 1 else samples
        if len(names) not in samples.shape:
            size = " by ".join(map(str, samples.shape))
            raise self._error(f"X is {size}, but channels has {len(names)} names. Give one for each column.")
        samples = samples if samples.shape[1] == len(names) else samples.T
        is_eeg = [not role and "eog" not in name.lower() for name, role in zip(names, roles(names), strict=True)]
        kept = tuple(name for name, wanted in zip(names, is_eeg, strict=True) if wanted)
        return kept, samples if all(is_eeg) else samples[:, is_eeg]

    def stimuli(self, length: int) -> _Stimuli:
        samples, codes, hits = self._whole_numbers("trial"), self._whole_numbers("y_stim"), self._hits()
        if not len(samples) == len(codes) == len(hits):
            raise self._error(
                f"trial, y and y_stim have {len(samples)}, {len(hits)} and {len(codes)} values. "
                "Give each one value for each stimulus."
            )
        if samples.min() < 1 or samples.max() > length:
            raise self._error(f"trial points outside the {length} samples of X. It must count samples, from 1.")
        order = np.argsort(samples)
        if not np.diff(samples[order]).all():
            raise self._error("two stimuli have the same sample in trial. Give each its own.")
        return _Stimuli((samples[order] - 1) / self.rate(), codes[order], hits[order])

    def _hits(self) -> BoolArray:
        """Which stimuli were targets. None was if all labels are 0 or NaN, as where the participant chose freely."""
        labels, classes = np.nan_to_num(self._numbers("y")), self._texts("classes")
        if not labels.any():
            return np.zeros(len(labels), bool)
        targets = [place for place, name in enumerate(classes, 1) if mark_of(name.rstrip("sS")) == TARGET]
        if not targets:
            raise self._error(f"its classes are {', '.join(classes):.60}. Name them Target and NonTarget.")
        if not np.isin(labels, np.arange(1, len(classes) + 1)).all():
            raise self._error(f"y has values other than 1 to {len(classes)}. It must count its classes, from 1.")
        return np.isin(labels, targets)

    def _numbers(self, field: str) -> FloatArray:
        value = self._field(field)
        if not is_numeric(value) or np.ndim(value) > 1:
            raise self._error(f"{field} is not a row or column of numbers. Save it as one.")
        return np.atleast_1d(value).astype(float)

    def _whole_numbers(self, field: str) -> Integers:
        values = self._numbers(field)
        if not (np.abs(values) < _LARGEST).all() or not np.allclose(values, np.rint(values), rtol=0, atol=1e-3):
            raise self._error(f"{field} has values that are not whole numbers. Correct them.")
        return np.rint(values).astype(np.int64)

    def _texts(self, field: str) -> list[str]:
        value = self._field(field)
        items = value if isinstance(value, list) else np.ravel(value).tolist()
        if not all(isinstance(item, str) for item in items):
            raise self._error(f"{field} is not a list of names. Save it as a cell of text.")
        return [item.strip() for item in items]

    def _field(self, field: str) -> Any:
        if field not in self.fields:
            raise self._error(f"it has no field {field}. A run in the BBCI layout needs {', '.join(_FIELDS)}.")
        return self.fields[field]

    def _error(self, problem: str) -> SpellerError:
        return SpellerError(f"{self.name}: {problem}")


def is_bbci(path: Path) -> bool:
    """Whether the names of its fields are of this layout, and not of Riccio's. No EEG is loaded."""
    names = leading_names(path)
    return "y_stim" in names and "fs" in names


def is_amuse(path: Path) -> bool:
    """Whether it is a published file of Schreuder 2014 (BNCI 009-2015). The name counts, as others share the layout."""
    return bool(_AMUSE_NAME.fullmatch(path.name)) and is_bbci(path)


def read_bbci(path: Path, trials: RecordedTrials | None = None) -> Recording | None:
    """All runs as one recording, in microvolts; None for another layout. ``trials`` replace the file's own."""
    leading = leading_names(path)
    lacks_a_field = "classes_stim" not in leading and len(set(_FIELDS) - leading) == 1  # reading it will say which
    if not (is_bbci(path) or (trials is None and lacks_a_field)):
        return None
    content = load_variables(path)
    structs = list(_structs(content.get("data"))) or list(_structs([content, *content.values()]))
    if not structs or any(_has_a_code_for_each_sample(struct) for struct in structs):
        return None
    names = [f"Run {number} of {path.name}" for number in range(1, len(structs) + 1)] if structs[1:] else [path.name]
    runs = [_Run(name, struct) for name, struct in zip(names, structs, strict=True)]
    recording = _with_own_trials(path, runs) if trials is None else _with_trials(path, runs, trials)
    return replace(recording, warnings=(*recording.warnings, _AMUSE_WARNING)) if is_amuse(path) else recording


def _with_own_trials(path: Path, runs: list[_Run]) -> Recording:
    runs = [run for run in runs if run.has_stimuli()]
    if not runs:
        raise SpellerError(f"{path.name} holds no stimuli: its field trial is empty. Name them with --events.")
    signals = [run.eeg() for run in runs]
    check_size(path.name, sum(len(eeg) for _, eeg in signals), len(signals[0][0]))
    stimuli = [run.stimuli(len(eeg)) for run, (_, eeg) in zip(runs, signals, strict=True)]
    found = _trials(path, stimuli)
    longest = max(len(trial.onsets) for own in found for trial in own)
    recordings = []
    for run, (channels, eeg), own in zip(runs, signals, found, strict=True):
        kept, lost = flashes.finished(run.name, own, len(eeg) / run.rate(), longest) if own[1:] else (own, ())
        recordings.append(Recording(run.name, channels, run.rate(), eeg, kept, warnings=lost))
    joined = join(recordings)
    return replace(joined, name=path.name, data=joined.data.astype(float, copy=False))


def _structs(value: Any) -> Iterator[dict[str, Any]]:
    """The runs in a struct, an array of structs, or cells of either."""
    if hasattr(value, "_fieldnames"):  # SciPy leaves these in arrays with several rows and columns
        value = {name: getattr(value, name) for name in value._fieldnames}
    if isinstance(value, dict) and ("X" in value or "y_stim" in value):
        yield value
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for item in value if isinstance(value, list) else value.ravel(order="F"):
            yield from _structs(item)


def _has_a_code_for_each_sample(struct: dict[str, Any]) -> bool:
    return "classes_stim" in struct and np.size(struct.get("y_stim", ())) != np.size(struct.get("trial", ()))


def _with_trials(path: Path, runs: list[_Run], trials: RecordedTrials) -> Recording:
    """Their onsets count through the runs."""
    channels, blocks = zip(*(run.eeg() for run in runs), strict=True)
    if len(set(channels)) > 1 or len({run.rate() for run in runs}) > 1:
        raise SpellerError(f"The runs of {path.name} differ in channels or rate. Save each in a file of its own.")
    ends = np.cumsum([len(block) for block in blocks]).tolist()
    check_size(path.name, ends[-1], len(channels[0]))
    data = np.concatenate(blocks, dtype=float)
    return Recording(path.name, channels[0], runs[0].rate(), data, trials, tuple(ends[:-1]))


def _trials(path: Path, stimuli: list[_Stimuli]) -> list[RecordedTrials]:
    count = len(np.unique(np.concatenate([run.codes for run in stimuli])))
    if not 2 <= count <= MAX_SYMBOLS:
        raise SpellerError(
            f"y_stim in {path.name} has {count} different codes, and 2 to {MAX_SYMBOLS} can be decoded. "
            "It must say which stimulus each one was."
        )
    found = _cut_trials(stimuli)
    if any(run.hits.any() for run in stimuli) and all(trial.target is None for run in found for trial in run):
        raise SpellerError(
            f"In no trial of {path.name} do the targets in y fit one stimulus of y_stim. Check y and classes; "
            "if a flash lit several symbols, name them with --events."
        )
    return found


def _cut_trials(runs: Sequence[_Stimuli]) -> list[RecordedTrials]:
    """The trials of each run. A rest ends one; where rests are lacking, so do a change of target and a full count."""
    runs = _without_target_codes(runs)
    size = len(np.unique(np.concatenate([run.codes for run in runs])))  # of a round
    stretches = [[_by_target(run[part], size) for part in flashes.split(run.onsets)] for run in runs]
    full = _full_count([stretch for run in stretches for stretch in run], size)
    return [
        tuple(_trial(piece) for stretch in run for part in stretch for piece in _by_count(part, full, size))
        for run in stretches
    ]


def _without_target_codes(runs: Sequence[_Stimuli]) -> Sequence[_Stimuli]:
    """One code for a stimulus, whether or not it is attended: a decoder must not learn the target from it."""
    attended = {int(code) for run in runs for code in np.unique(run.codes[run.hits])}
    others = {int(code) for run in runs for code in np.unique(run.codes[~run.hits])}
    if len(attended) > 1 and attended.isdisjoint(others):
        for offset in _TARGET_OFFSETS:
            if {code - offset for code in attended} <= others:
                return [_Stimuli(run.onsets, run.codes - offset * run.hits, run.hits) for run in runs]
    return runs


def _by_target(stretch: _Stimuli, size: int) -> list[_Stimuli]:
    parts, rest = [], stretch
    while (length := _first_trial(rest, size)) < len(rest):
        if length < _FEWEST_ROUNDS * size:
            return [stretch]
        parts.append(rest[:length])
        rest = rest[length:]
    return [*parts, rest] if rest.hits.any() or not parts else [stretch]


def _first_trial(stimuli: _Stimuli, size: int) -> int:
    """How many stimuli fit the first target. If it can be, they are whole rounds."""
    if not stimuli.hits.any():
        return len(stimuli)
    is_target = stimuli.codes == stimuli.codes[stimuli.hits.argmax()]
    misfits = np.flatnonzero(is_target != stimuli.hits)
    if not len(misfits):
        return len(stimuli)
    latest = int(misfits[0])
    whole_rounds = latest - latest % size
    return latest if stimuli.hits[whole_rounds:latest].any() else whole_rounds


def _full_count(stretches: Sequence[Sequence[_Stimuli]], size: int) -> int:
    """The stimuli of one trial, if trials follow each other without a rest and all are as long; otherwise 0."""
    if all(len(parts) == 1 for parts in stretches):
        return 0
    count = gcd(*(len(part) for parts in stretches for part in parts[: -1 if len(parts[-1]) % size else None]))
    return count if count >= _FEWEST_FULL_ROUNDS * size else 0


def _by_count(part: _Stimuli, full: int, size: int) -> Iterator[_Stimuli]:
    if not 0 < full <= MAX_FLASHES:
        pieces = ceil(len(part) / MAX_FLASHES)
        full = min(size * ceil(len(part) / pieces / size), MAX_FLASHES)
    return (part[start : start + full] for start in range(0, len(part), full))


def _trial(stimuli: _Stimuli) -> RecordedTrial:
    codes = np.unique(stimuli.codes)
    symbols, lit = [str(code) for code in codes], stimuli.codes[:, None] == codes
    return flashes.flagged_trial(stimuli.onsets, symbols, lit, stimuli.hits)


def is_bnci(path: Path) -> bool:
    """Whether the file holds a struct named like those of BNCI 2015-003, such as s8. No data is loaded."""
    try:
        variables = whosmat(path)
        named = any(kind == "struct" and re.fullmatch(r"s\d+", name) for name, _, kind in variables)
        return named or any(name in ("train", "test") and _BNCI_ROWS in shape for name, shape, _ in variables)
    except Exception:  # SciPy raises all kinds on a damaged file
        return False


def read_bnci(path: Path, trials: RecordedTrials | None = None) -> Recording | None:
    """BNCI 2015-003, with both runs as one recording in volts; None for another layout.

    Its struct has ``train`` and ``test``, whose rows are the time, 8 channels of EEG, a code and a target flag.
    """
    content = load_variables(path)
    structs = [value for value in (content, *content.values()) if isinstance(value, dict)]
    runs = [run for struct in structs for key in ("train", "test") if (run := _bnci_rows(struct.get(key))) is not None]
    if not runs:
        return None
    if trials is not None:
        ends = np.cumsum([run.shape[1] for run in runs]).tolist()
        volts = np.hstack(runs)[1:9].T * 1e-6
        return Recording(path.name, _BNCI_CHANNELS, _bnci_rate(runs[0]), volts, trials, tuple(ends[:-1]))
    flashing = [run for run in runs if run[9].any()] or runs
    return replace(join([_bnci_run(path, run) for run in flashing]), name=path.name)


def _bnci_rows(value: Any) -> FloatArray | None:
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fiu" or value.ndim != 2:
        return None
    rows = value if len(value) == _BNCI_ROWS else value.T
    return rows.astype(float) if len(rows) == _BNCI_ROWS and rows.shape[1] > _BNCI_ROWS else None


def _bnci_rate(run: FloatArray) -> float:
    """From the row of times, if it holds seconds."""
    step = float(np.median(np.diff(run[0])))
    return round(1 / step, 2) if 1e-5 < step < 0.05 else _BNCI_RATE


def _bnci_run(path: Path, run: FloatArray) -> Recording:
    if not np.isin(run[9], np.arange(len(_BNCI_SYMBOLS) + 1)).all():
        raise SpellerError(f"{path.name} has flash codes other than 1 to 36. Name its flashes with --events.")
    code, rate = run[9].astype(int), _bnci_rate(run)
    samples = flashes.starts(code)
    onsets, flags = samples / rate, run[10, samples] > 0
    lines = flashes.lines_lit(6, 6, rows_first=False)
    lit = (np.eye(len(_BNCI_SYMBOLS), dtype=bool) if code.max() > len(lines) else lines)[code[samples] - 1]
    trials = [
        flashes.flagged_trial(onsets[part], _BNCI_SYMBOLS, lit[part], flags[part]) for part in flashes.split(onsets)
    ]
    kept, lost = flashes.finished(path.name, trials, len(code) / rate)
    return Recording(path.name, _BNCI_CHANNELS, rate, run[1:9].T * 1e-6, kept, warnings=lost)
