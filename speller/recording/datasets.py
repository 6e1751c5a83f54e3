"""The data sets of the UMM paper, read from the files that their authors publish (see docs/compare.md)."""

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from speller.errors import SpellerError
from speller.recording.flashes import CLASSIC_MATRIX
from speller.recording.formats.bnci import is_amuse, is_bbci
from speller.recording.formats.matlab import variable_classes
from speller.recording.recording import RecordedTrial, Recording

# The share of symbols right (0 to 1) that the paper gives for its default variant.
PUBLISHED = {
    "Hübner 2017": 0.9996,
    "Hübner 2018": 0.9984,
    "Lee 2019": 0.9947,
    "Riccio 2013": 0.7786,
    "Schreuder 2014": 0.8252,
}

_HUBNER_NAME = re.compile(r"matrixSpeller_Block(\d+)_Run(\d+)\.vhdr", re.IGNORECASE)
_HUBNER_MARKER = re.compile(r"^Mk\d+=(?:Stimulus,S *(\d+)|Optic,O *\d+),(\d+)", re.MULTILINE)
_HUBNER_BLANKS = (3, 5, 8, 14, 18, 23, 28, 33, 36, 38)
_HUBNER_CELLS = [cell for cell in range(1, 43) if cell not in _HUBNER_BLANKS]
_HUBNER_SYMBOLS = dict(zip(_HUBNER_CELLS, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_.,!?<", strict=True))
_HUBNER_FLASHES = 68  # a trial
_HUBNER_SOA, _HUBNER_PAUSE = 250, 2000  # samples, at 1000 Hz; trials lie 8 s apart
_THIRD_RUN = {"_KOMPLE": "Hübner 2017", "_TAXI_Q": "Hübner 2018"}  # where the two studies' sentences part

_LEE_GROUPS = "random_cell_order.mat"
_LEE_NAME = re.compile(r".*EEG_ERP\.mat", re.IGNORECASE)
_LEE_RUNS = ("EEG_ERP_train", "EEG_ERP_test")
_LEE_CHANNELS = 32  # the first of the 62, as in the authors' analysis and so in the UMM paper
_LEE_ROUNDS = 5
_LEE_FOLDERS = 3  # FOLDER/session1/s1/FILE, as on GigaDB

Groups = tuple[tuple[str, ...], ...]

_RICCIO_RATE = 256.0  # Hz; not in the files
_RICCIO_NAME = re.compile(r"A0[1-8]\.mat", re.IGNORECASE)
_RICCIO_LINES = {f"Row{n + 1}": tuple(CLASSIC_MATRIX[6 * n : 6 * n + 6]) for n in range(6)} | {
    f"Col{n + 1}": tuple(CLASSIC_MATRIX[n::6]) for n in range(6)
}


@dataclass
class _MarkedFlash:
    marker: int  # sample
    onset: int | None = None  # sample
    symbols: list[str] = field(default_factory=list)
    hit: bool = False


def dataset_of(path: Path) -> str | None:
    """The key of ``PUBLISHED`` whose figure a file counts towards, if any. Loads no EEG."""
    if hubner_run(path):
        return _hubner_study(path) if _is_in_paper(path) else None
    if _is_lee(path):
        return "Lee 2019"
    if is_amuse(path):
        return "Schreuder 2014"
    return "Riccio 2013" if _is_riccio(path) and not is_bbci(path) else None


def read_dataset(path: Path) -> Recording | None:
    """The recording, in microvolts, in a file of one of the visual data sets' formats; None for any other file."""
    if path.name == _LEE_GROUPS:
        raise SpellerError(f"{path.name} holds the flash groups of Lee 2019, but no EEG. Name an _EEG_ERP.mat file.")
    if hubner_run(path):
        return _read_hubner(path)
    if _is_lee(path):
        return _read_lee(path)
    return _read_riccio(path)


def sessions(paths: Iterable[Path]) -> list[list[Path]]:
    """The files that the paper decodes as one session, together and in order: the runs of a Hübner block.

    Any other path is alone in its list. Lee's table of flash groups, which is no recording, is left out.
    """
    found: dict[Hashable, list[Path]] = {}
    for index, path in enumerate(paths):
        if (run := hubner_run(path)) and _is_in_paper(path):
            found.setdefault((path.parent.resolve(), run[0]), []).append(path)
        elif path.name != _LEE_GROUPS:
            found[index] = [path]
    return [sorted(files, key=lambda path: hubner_run(path) or ()) for files in found.values()]


def hubner_run(path: Path) -> tuple[int, int] | None:
    """The block and run of a file of Hübner's, from its name; None for any other file."""
    match = _HUBNER_NAME.fullmatch(path.name)
    return (int(match[1]), int(match[2])) if match else None


def _hubner_study(path: Path) -> str | None:
    """The two studies name their files alike, so tell them apart by the targets of a third run in the same folder."""
    for other in sorted(path.parent.glob("*3.vhdr")):
        if (found := hubner_run(other)) and found[1] == 3:
            try:
                text = "".join(_hubner_target(flashes) or " " for flashes in _hubner_flashes(other))
            except OSError:
                continue
            if text in _THIRD_RUN:
                return _THIRD_RUN[text]
    return None


def _is_in_paper(path: Path) -> bool:
    """False past the copied sentences: three blocks of nine runs in 2017, and of five in 2018."""
    block, run = hubner_run(path) or (0, 0)
    return block <= 3 and (run <= 5 or (run <= 9 and _hubner_study(path) != "Hübner 2018"))


def _read_hubner(path: Path) -> Recording:
    """Hübner et al. 2017 and 2018: a BrainVision file for each run of seven trials. Only scalp channels are kept.

    A flash is the marker S 21 or S 22, then a marker for each lit cell (200 + its number, or 100 + its number to
    label a target) and the photodiode's marker, which gives the onset.
    """
    import mne

    for part in (path.with_suffix(".vmrk"), path.with_suffix(".eeg")):
        if not part.is_file():
            raise SpellerError(f"There is no {part.name} beside {path.name}. Unpack the whole archive.")
    with _reading(path, "a run of Hübner 2017 or 2018"):
        raw = mne.io.read_raw_brainvision(path, verbose="error")
        if (rate := raw.info["sfreq"]) != 1000:
            raise ValueError(f"it is sampled at {rate:g} Hz, not 1000")
        trials = [
            _hubner_trial(flashes, rate, f"Trial {n} of {path.name}")
            for n, flashes in enumerate(_hubner_flashes(path), 1)
        ]
        if trials and trials[-1].onsets[-1] > raw.times[-1]:
            raise ValueError("the EEG ends before the last flash")
        if not _is_in_paper(path):  # free spelling has no known targets
            trials = [replace(trial, target=None) for trial in trials]
        channels = [name for name in raw.ch_names if not name.startswith(("x_", "EOG"))]
        return Recording(path.name, tuple(channels), rate, raw.get_data(channels).T * 1e6, tuple(trials))


def _hubner_flashes(path: Path) -> list[list[_MarkedFlash]]:
    """Each trial's flashes. Read from the marker file itself, as MNE drops the markers past the end of cut EEG."""
    trials: list[list[_MarkedFlash]] = []
    flash = None
    for text, position in _HUBNER_MARKER.findall(path.with_suffix(".vmrk").read_text(encoding="latin-1")):
        code, sample = int(text) if text else None, int(position) - 1  # positions count from 1
        if code in (21, 22):
            if flash is None or sample - flash.marker > _HUBNER_PAUSE or len(trials[-1]) == _HUBNER_FLASHES:
                trials.append([])
            trials[-1].append(flash := _MarkedFlash(sample))
        elif flash is None or sample - flash.marker > _HUBNER_SOA:
            continue  # a cue or feedback
        elif code is None:
            flash.onset = sample if flash.onset is None else flash.onset
        elif code // 100 in (1, 2) and 1 <= code % 100 <= 42:
            flash.hit |= code < 200
            if code % 100 in _HUBNER_SYMBOLS:
                flash.symbols.append(_HUBNER_SYMBOLS[code % 100])
    return trials


def _hubner_target(flashes: list[_MarkedFlash]) -> str | None:
    return _target_of([flash.symbols for flash in flashes], [flash.hit for flash in flashes])


def _hubner_trial(flashes: list[_MarkedFlash], rate: float, where: str) -> RecordedTrial:
    """Without the flashes that the photodiode missed."""
    seen = {flash.onset / rate: tuple(flash.symbols) for flash in flashes if flash.onset is not None}
    if 2 * len(seen) < len(flashes):
        raise SpellerError(
            f"{where} lacks most of its optical markers, which time the flashes. "
            "Leave this block out, as the paper does with block 2 of participant 6 of 2017."
        )
    return RecordedTrial(tuple(seen), tuple(seen.values()), _hubner_target(flashes))


def _is_lee(path: Path) -> bool:
    """Whether this is a session of the ERP speller: by its variables or, if it is damaged, by its name."""
    found = variable_classes(path)
    return bool(_LEE_NAME.fullmatch(path.name)) if found is None else any(run in found for run in _LEE_RUNS)


def _read_lee(path: Path) -> Recording:
    """Lee et al. 2019, OpenBMI: a .mat file for each session, and a table of flash groups that all sessions share.

    Both runs are structs of ``x`` (n_samples, 62), ``chan``, ``fs`` and, for each flash, ``t`` (its sample) and
    ``y_dec`` (1 for a target). Every trial shows the table's first five matrices, each (12 flashes, 6 cells).
    """
    groups = _lee_groups(path)
    parts: list[np.ndarray] = []
    trials: list[RecordedTrial] = []
    setups = set()
    with _reading(path, "Lee 2019"):
        for name in _LEE_RUNS:
            run = _load(path, name)
            if run["x"].shape[1:] != (len(run["chan"]),):
                raise ValueError("x and chan differ in size")
            setups.add((tuple(str(channel).strip() for channel in run["chan"][:_LEE_CHANNELS]), float(run["fs"])))
            trials += _lee_trials(run, groups, sum(map(len, parts)), f"{name} in {path.name}")
            parts.append(np.array(run["x"][:, :_LEE_CHANNELS], dtype=float))
            del run  # it also holds the other channels and every epoch: free it before loading the next
        if len(setups) > 1:
            raise ValueError("its runs differ in channels or rate")
        channels, rate = setups.pop()
        return Recording(path.name, channels, rate, np.concatenate(parts), tuple(trials), (len(parts[0]),))


def _lee_groups(path: Path) -> Groups:
    tables = (folder / _LEE_GROUPS for folder in path.absolute().parents[:_LEE_FOLDERS])
    if not (table := next((table for table in tables if table.is_file()), None)):
        raise SpellerError(
            f"{path.name} does not say which symbols flashed. Download GigaScience/function_ERP/{_LEE_GROUPS} "
            "from github.com/PatternRecognition/OpenBMI and put it in the same folder."
        )
    with _reading(table, "the flash groups of Lee 2019"):
        names = list(variable_classes(table) or ())
        cells = np.array(list(_load(table, names[0])[:_LEE_ROUNDS])) if len(names) == 1 else np.empty(0)
        if cells.shape != (_LEE_ROUNDS, 12, 6) or not np.isin(cells, np.arange(1, len(CLASSIC_MATRIX) + 1)).all():
            raise ValueError("it does not hold matrices of 12 by 6 cell numbers")
        return tuple(tuple(CLASSIC_MATRIX[int(cell) - 1] for cell in flash) for flash in cells.reshape(-1, 6))


def _lee_trials(run: dict[str, Any], groups: Groups, offset: int, where: str) -> list[RecordedTrial]:
    """``offset`` is the number of samples before the run."""
    samples, hits = np.asarray(run["t"], dtype=int) - 1, np.asarray(run["y_dec"]) == 1  # MATLAB counts from 1
    if not len(samples) or len(samples) % len(groups) or len(hits) != len(samples):
        raise SpellerError(f"{where} does not have {len(groups)} flashes a trial, so their groups are unknown.")
    if samples.min() < 0 or samples.max() >= len(run["x"]):
        raise ValueError("a flash lies outside the EEG")
    samples, hits = samples.reshape(-1, len(groups)), hits.reshape(-1, len(groups))
    if (samples.min(axis=1)[1:] <= samples.max(axis=1)[:-1]).any():
        raise SpellerError(f"The trials of {where} overlap in time. Leave this file out.")
    trials = []
    for number, (trial, labels) in enumerate(zip(samples, hits, strict=True), 1):
        if (target := _target_of(groups, labels)) is None:
            raise SpellerError(
                f"The labels of trial {number} of {where} fit no symbol in {_LEE_GROUPS}, so its groups are unknown. "
                "If other files can be read, leave this one out; if not, download the table again."
            )
        order = np.argsort(trial, kind="stable")  # the table follows the stored order, which need not be that of time
        onsets = (trial[order] + offset) / float(run["fs"])
        trials.append(RecordedTrial(tuple(onsets.tolist()), tuple(groups[index] for index in order), target))
    return trials


def _is_riccio(path: Path) -> bool:
    """Whether this is one of the eight published files. The name counts, as other studies share the format."""
    if not _RICCIO_NAME.fullmatch(path.name):
        return False
    found = variable_classes(path)
    return found is None or found.get("data") == "struct"


def _read_riccio(path: Path) -> Recording | None:
    """Riccio et al. 2013, BNCI 008-2014, or any file in its format; None for any other.

    The struct ``data`` holds ``X`` (n_samples, n_channels) and, for each sample, ``y_stim`` (the lit line, 1 to 12,
    or 0) and ``y`` (2 during a target flash). ``classes_stim`` names the lines, and ``trial`` has the trials' starts.
    """
    published = _is_riccio(path)
    if not published and (variable_classes(path) or {}).get("data") != "struct":
        return None
    with _reading(path, "a BNCI 008-2014 file"):
        data = _load(path, "data")
        if not published and not (isinstance(data, dict) and "classes_stim" in data):
            return None
        channels, eeg = tuple(str(name).strip() for name in data["channels"]), np.asarray(data["X"], dtype=float)
        if eeg.shape != (len(data["y_stim"]), len(channels)) or len(data["y"]) != len(eeg):
            raise ValueError("X, y, y_stim and channels differ in size")
        return Recording(path.name, channels, _RICCIO_RATE, eeg, _riccio_trials(data))


def _riccio_trials(data: dict[str, Any]) -> tuple[RecordedTrial, ...]:
    lines = [_RICCIO_LINES.get(str(name).strip(), ()) for name in data["classes_stim"]]
    codes = np.asarray(data["y_stim"], dtype=int)
    if not all(lines) or codes.min() < 0 or codes.max() > len(lines):
        raise ValueError("classes_stim does not name a row or column for every flash")
    onsets = np.flatnonzero((codes > 0) & (np.diff(codes, prepend=0) != 0))
    starts = np.atleast_1d(data["trial"]).astype(int) - 1  # MATLAB counts from 1
    trials = []
    for number, samples in enumerate(np.split(onsets, np.searchsorted(onsets, starts[1:])), 1):
        if not len(samples):
            raise ValueError(f"trial {number} has no flashes")
        flashed = tuple(lines[code - 1] for code in codes[samples])
        target = _target_of(flashed, data["y"][samples] == 2)
        trials.append(RecordedTrial(tuple((samples / _RICCIO_RATE).tolist()), flashed, target))
    return tuple(trials)


def _target_of(flashed: Sequence[Sequence[str]], hits: Iterable[bool]) -> str | None:
    """The one symbol that is in all the flashes labelled as targets and in no other, if there is one."""
    labelled = list(zip(flashed, hits, strict=True))
    symbols = {symbol for group, hit in labelled if hit for symbol in group}
    fitting = [symbol for symbol in symbols if all((symbol in group) == hit for group, hit in labelled)]
    return fitting[0] if len(fitting) == 1 else None


@contextmanager
def _reading(path: Path, dataset: str) -> Iterator[None]:
    """Turn whatever a damaged file raises into a short message."""
    try:
        yield
    except SpellerError:
        raise
    except MemoryError as error:
        raise SpellerError(f"There is not enough memory to read {path.name}. Close other programs.") from error
    except Exception as error:  # SciPy and MNE raise all kinds
        text = (str(error).strip() or type(error).__name__).splitlines()[0][:120]
        cause = f"it has no {text}" if isinstance(error, KeyError) else text
        raise SpellerError(f"Cannot read {path.name} as {dataset} ({cause}). Download it again.") from error


def _load(path: Path, variable: str) -> Any:
    """One variable of a .mat file, with structs as dicts."""
    return loadmat(str(path), variable_names=[variable], simplify_cells=True)[variable]
