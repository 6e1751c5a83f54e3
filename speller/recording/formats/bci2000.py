"""Runs of BCI2000's P3Speller."""

from pathlib import Path

import numpy as np

from speller.eeg.channels.labels import tidy_labels
from speller.errors import SpellerError
from speller.recording import flashes
from speller.recording.flashes import Integers, RecordedTrials
from speller.recording.formats.bci2000_file import DatFile, Matrix
from speller.recording.recording import RecordedTrial, Recording

_FIXED_MATRIX = "ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789_"  # of the first versions, whose headers list no cells
_IN_SEQUENCE = 2  # a value of PhaseInSequence


def read_bci2000(path: Path, trials: RecordedTrials | None = None) -> Recording:
    """The run in a ``.dat`` file, in volts. ``trials`` replace those that its states give."""
    try:
        file = DatFile(path)
        rate, data = file.rate(), file.volts()
        if not 0 < rate < np.inf:
            raise ValueError(f"its rate is {rate:g} Hz")
        warnings = [f"{path.name} is cut short within a sample, and is read up to there."] if file.is_cut else []
        if trials is None:
            found, full = _trials(path, file, rate)
            trials = flashes.whole(path, found, len(data) / rate, full)
            warnings += flashes.lost_trial(path, found, trials)
        in_volts = file.in_volts()
        kinds = tuple("EEG" if is_eeg else "misc" for is_eeg in in_volts) if len(set(in_volts)) > 1 else ()
        channels = tidy_labels(file.texts("ChannelNames"), file.count)
    except (ValueError, LookupError) as error:
        raise SpellerError(f"The BCI2000 header of {path.name} is damaged. Restore it from a copy.") from error
    return Recording(path.name, channels, rate, data, trials, kinds=kinds, warnings=tuple(warnings))


def _trials(path: Path, file: DatFile, rate: float) -> tuple[list[RecordedTrial], int]:
    """All that begin, and the flashes in a full one; 0 if the header does not say."""
    code, phase, flags = (file.state(name) for name in ("StimulusCode", "PhaseInSequence", "StimulusType"))
    begun, modern = file.state("StimulusBegin"), file.has("TargetDefinitions")
    if begun is None:
        begun = file.state("Flashing")
    if code is None or not (modern or file.has("TargetDefinitionMatrix") or file.state("Flashing") is not None):
        raise SpellerError(f"{path.name} is a BCI2000 file, but not of the P3Speller. Name its flashes with --events.")
    samples = flashes.flash_starts(code, None if begun is None else begun > 0)
    rows, columns, cells = _matrix(path, file, samples)
    places = flashes.grid_places(path, rows, columns)
    cells = (cells + [("", "")] * len(places))[: len(places)]
    symbols = flashes.cell_names([shown or entered for shown, entered in cells], places)
    if len(samples) and code[samples].max() > rows + columns:
        raise SpellerError(
            f"{path.name} has stimulus codes beyond the rows and columns of its {rows}x{columns} matrix. "
            "Name its flashes with --events."
        )
    lit = flashes.lines_lit(rows, columns, rows_first=modern)[code[samples] - 1]  # version 1 counts columns first
    flagged = np.zeros(len(samples), bool) if flags is None else flags[samples] > 0
    text = iter([] if flagged.any() else _copy_text(file, cells, symbols))
    onsets, trials = samples / rate, []
    for part in flashes.split(onsets, None if phase is None else flashes.starts(phase == _IN_SEQUENCE) / rate):
        target = flashes.flagged_target(symbols, lit[part], flagged[part]) or next(text, None)
        trials.append(flashes.trial_of(onsets[part], symbols, lit[part], target))
    rounds = file.text("NumberOfSequences")
    return trials, int(rounds) * (rows + columns) if rounds.isdecimal() else 0


def _matrix(path: Path, file: DatFile, samples: Integers) -> tuple[int, int, list[tuple[str, str]]]:
    """The rows, the columns, and what each cell shows and enters."""
    table: Matrix = [[letter] for letter in _FIXED_MATRIX]
    for name in ("TargetDefinitionMatrix", "TargetDefinitions"):
        table = file.matrix(name) if file.has(name) else table
    menu = 0
    if menus := [entry for row in table for entry in row if not isinstance(entry, str)]:
        state = file.state("SpellerMenu")
        used = set() if state is None else set(state[samples].tolist()) - {0}
        if len(used) > 1:
            raise SpellerError(f"{path.name} moves between speller menus. Name its flashes with --events.")
        menu = (used.pop() if used else int(file.text("FirstActiveMenu", "1"))) - 1
        table = menus[menu]
    rows, columns = (_of_menu(file, name, menu) for name in ("NumMatrixRows", "NumMatrixColumns"))
    return rows, columns, [(str(row[0]), str(row[min(1, len(row) - 1)])) for row in table]


def _of_menu(file: DatFile, name: str, menu: int) -> int:
    """A parameter with a value for each menu, or one for all."""
    values = file.texts(name) if file.is_list(name) else [file.text(name, "6")]
    return int(values[menu if len(values) > 1 else 0])


def _copy_text(file: DatFile, cells: list[tuple[str, str]], symbols: list[str]) -> list[str | None]:
    """The symbols that enter what is left of TextToSpell; none in free spelling."""
    if file.text("InterpretMode", "2") != "2" or file.text("OnlineMode", "0") != "0":
        return []
    text = file.text("TextToSpell").removeprefix(file.text("TextResult"))
    entering = {entered: symbol for (_, entered), symbol in zip(cells, symbols, strict=True) if entered}
    targets = []
    while text:
        entered = max((entered for entered in entering if text.startswith(entered)), key=len, default=text[0])
        targets.append(entering.get(entered))
        text = text[len(entered) :]
    return targets
