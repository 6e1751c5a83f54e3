"""The events table of an export, and reading an export back.

The table has a row for each flash. The first row of each trial also has all that replay needs.
"""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from speller.errors import SpellerError
from speller.events import KeyPrior
from speller.limits import MAX_SETTINGS_FILE
from speller.paradigm.protocol import FORMAT_VERSION
from speller.recording.formats.brainvision import open_brainvision
from speller.recording.formats.table_cells import MAX_TABLE
from speller.recording.recording import RecordedTrial, Recording
from speller.recording.sessions import Run
from speller.textfiles import read_text

NONE = "n/a"
CODES = {"flash/nontarget": 1, "flash/target": 2, "flash/uncued": 3}
BOUNDARY, FILLED = "BAD_ACQ_SKIP boundary", "BAD_interpolated"
EventRow = dict[str, Any]

COLUMNS = json.loads(Path(__file__).with_name("events.json").read_text(encoding="utf-8"))  # as BIDS describes them
KEY = "Speller"  # our part of NAME_eeg.json


def flash_rows(run: Run) -> list[EventRow]:
    """A row for each flash, with its trial's outcome. Text is not encoded, and None stands for n/a."""
    rows = []
    for number, (trial, outcome) in enumerate(zip(run.recording.trials, run.outcomes, strict=True), 1):
        selection = outcome.selection
        for index, (onset, (group, stimulus)) in enumerate(zip(trial.onsets, trial.flashes(), strict=True)):
            kind = "uncued" if trial.target is None else "target" if trial.target in group else "nontarget"
            row = _row(onset, run.flash, f"flash/{kind}", run.recording.rate)
            rows.append(
                row
                | {"trial": number, "flashed": group, "target": trial.target, "used": index < selection.flashes}
                | {"stimulus": stimulus or None, "selected": selection.symbol}
                | {"label": selection.label or None, "question": selection.question or None}
            )
    return rows


def gap_rows(run: Run) -> list[EventRow]:
    """A row for each boundary, and for each gap that was filled."""
    rate = run.recording.rate
    boundaries = [_row(sample / rate, 0.0, BOUNDARY, rate) for sample in run.recording.boundaries]
    return boundaries + [_row(sample / rate, count / rate, FILLED, rate) for sample, count in run.recording.filled]


def write_table(run: Run) -> str:
    """The text of events.tsv."""
    rows = gap_rows(run)
    groups = groupby(flash_rows(run), key=lambda row: row["trial"])
    for (_, (first, *rest)), trial, outcome in zip(groups, run.recording.trials, run.outcomes, strict=True):
        offer = trial.prior or KeyPrior()
        first |= {
            "symbols": trial.symbols,
            "prior": _write_numbers(offer.prior, trial.symbols),
            "stakes": _write_numbers(offer.stakes, trial.symbols),
            "expected": offer.expected,
            "pause": offer.pause,
            "reset": trial.reset,
            "included": [name for name, use in trial.choices.items() if use],
            "excluded": [name for name, use in trial.choices.items() if not use],
            "latency": outcome.eeg.lag,
        }
        rows += [first, *(row | {"selected": None, "label": None, "question": None} for row in rest)]
    rows.sort(key=lambda row: row["onset"])
    lines = [list(COLUMNS), *([_cell(column, row.get(column)) for column in COLUMNS] for row in rows)]
    return "".join("\t".join(line) + "\n" for line in lines)


def read_table(text: str, rate: float) -> dict[str, Any]:
    """The trials, boundaries and filled gaps in events.tsv. A damaged one raises KeyError or ValueError."""
    rows = list(csv.DictReader(io.StringIO(text, newline=""), delimiter="\t", restval=""))
    rows.sort(key=lambda row: float(row["onset"]))
    boundaries = tuple(round(float(row["onset"]) * rate) for row in rows if row["trial_type"] == BOUNDARY)
    flashes = (row for row in rows if row["trial"] != NONE)
    trials = tuple(_trial(list(group)) for _, group in groupby(flashes, key=lambda row: row["trial"]))
    gaps = (row for row in rows if row["trial_type"] == FILLED)
    filled = tuple((round(float(row["onset"]) * rate), round(float(row["duration"]) * rate)) for row in gaps)
    return {"trials": trials, "boundaries": boundaries, "filled": filled}


def _trial(rows: Sequence[EventRow]) -> RecordedTrial:
    first = rows[0]
    symbols, target = _decode(first["symbols"]), _decode(first["target"])
    prior, stakes = _read_numbers(first["prior"], symbols), _read_numbers(first.get("stakes", NONE), symbols)
    pause = None if first.get("pause", NONE) == NONE else float(first["pause"])
    offer = KeyPrior(prior, expected=first["expected"] == "1", stakes=stakes, pause=pause)
    stimuli = tuple(" ".join(_decode(row.get("stimulus", NONE))) for row in rows)  # earlier exports lack it
    return RecordedTrial(
        tuple(float(row["onset"]) for row in rows),
        tuple(_decode(row["flashed"]) for row in rows),
        target[0] if target else None,
        symbols=symbols,
        prior=None if offer == KeyPrior() else offer,
        reset=first["reset"] == "1",
        choices=dict.fromkeys(_decode(first["included"]), True) | dict.fromkeys(_decode(first["excluded"]), False),
        stimuli=stimuli if any(stimuli) else (),
    )


def _write_numbers(values: Mapping[str, float], symbols: Sequence[str]) -> str | None:
    return " ".join(repr(values[symbol]) for symbol in symbols) if values else None


def _read_numbers(cell: str, symbols: Sequence[str]) -> dict[str, float]:
    return {} if cell == NONE else dict(zip(symbols, map(float, cell.split()), strict=True))


def _row(onset: float, duration: float | None, kind: str, rate: float) -> EventRow:
    value, sample = CODES.get(kind), round(onset * rate)
    return {"onset": onset, "duration": duration, "trial_type": kind, "value": value, "sample": sample}


def _cell(column: str, value: Any) -> str:
    if value is None:
        return NONE
    if column in ("target", "selected", "stimulus"):
        return encode([value])
    if column in ("label", "question"):
        return encode(value.split())
    if isinstance(value, tuple | list):
        return encode(value)
    return str(int(value) if isinstance(value, bool) else round(value, 9) if isinstance(value, float) else value)


def encode(words: Iterable[str]) -> str:
    """Words between spaces, such that none can split a cell, start a formula or be taken for n/a."""
    return " ".join("".join(map(_escape, word)) or "%" for word in words) or NONE


def _escape(character: str) -> str:
    if character in '%"=+-@/,;':
        return f"%{ord(character):02X}"
    plain = character.isprintable() and not character.isspace()
    return character if plain else quote(character, errors="replace")


def _decode(cell: str) -> tuple[str, ...]:
    return () if cell == NONE else tuple("" if word == "%" else unquote(word) for word in cell.split())


def sidecar(path: Path) -> dict[str, Any]:
    """Our part of the sidecar of an EEG file; empty if it has none."""
    try:
        ours = json.loads(read_text(path.with_suffix(".json"), limit=MAX_SETTINGS_FILE))[KEY]
    except (SpellerError, OSError, ValueError, KeyError, TypeError, RecursionError):
        return {}
    return ours if isinstance(ours, dict) else {}


def is_export(path: Path) -> bool:
    """Whether this is the EEG file of an exported session."""
    return path.name.endswith("_eeg.vhdr") and bool(sidecar(path))


def read_export(path: Path, events: Path | None = None) -> Recording:
    """The recording as its session saw it: every channel, in the amplifier's unit, with the decoder's settings."""
    ours = sidecar(path)
    events = events or path.with_name(path.name.removesuffix("eeg.vhdr") + "events.tsv")
    text = read_text(events, limit=MAX_TABLE)
    raw = open_brainvision(path).raw
    try:
        if ours["FormatVersion"] > FORMAT_VERSION:
            raise SpellerError(f"{path.name} was exported by a later release. Upgrade the speller.")
        table = read_table(text, rate := float(ours["Rate"]))
        channels, kinds = tuple(map(str, ours["Channels"])), tuple(map(str, ours["Kinds"]))
        if not len(channels) == len(ours["Scales"]) == len(raw.ch_names):
            raise ValueError("the channels differ")
        if not 0.1 < (clock := float(ours["Clock"])) < 10:
            raise ValueError("the clock is out of range")
        data, decoder = raw.get_data().T / ours["Scales"], dict(ours["Decoder"])
    except (KeyError, ValueError, TypeError, OverflowError, csv.Error) as error:
        raise SpellerError(
            f"{events.name} or the sidecar of {path.name} is not as it was exported ({str(error)[:60]}). "
            "Export the session again."
        ) from error
    return Recording(path.name, channels, rate, data, decoder=decoder, kinds=kinds, clock=clock, **table)
