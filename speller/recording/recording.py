"""A recording in memory, whatever file it came from: the inputs that replay it, its fillers, and joining runs."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.errors import SpellerError
from speller.events import Command, Input, KeyPrior, Marker, Samples, Source, SourceEnded
from speller.limits import MAX_CHANNELS, MAX_FLASHES, MAX_RATE, MAX_SYMBOLS, MIN_RATE
from speller.paradigm.markers import encode

TARGET, NON_TARGET = "Target", "NonTarget"  # what flashes in a recording that does not say which symbols did
_BETWEEN_RUNS = 2.0  # seconds put in at each boundary, so that filters start again and no epoch spans it
_MOST_LISTED = 20  # symbols in a message
_SAME_RATE = 1e-3  # the relative difference between two measurements of one amplifier's rate


@dataclass(frozen=True)
class RecordedTrial:
    """The flashes for one selection."""

    onsets: tuple[float, ...]  # seconds from the first sample, increasing
    flashed: tuple[tuple[str, ...], ...]  # a filler has no symbols
    target: str | None = None
    symbols: tuple[str, ...] = ()  # all that could be selected; by default, all that flash in the recording
    prior: KeyPrior | None = None  # the language's
    reset: bool = False  # the operator reset the decoder before it
    choices: Mapping[str, bool] = field(default_factory=dict)  # channels that the operator had put in or left out
    stimuli: tuple[str, ...] = ()  # what each flash showed or played, or ""; empty if none has a name

    def flashes(self) -> list[tuple[tuple[str, ...], str]]:
        """Each flash's symbols and stimulus."""
        return list(zip(self.flashed, self.stimuli or [""] * len(self.flashed), strict=True))

    def only(self, flashes: Sequence[int], onsets: FloatArray) -> "RecordedTrial":
        """The trial with only the flashes of these numbers, which come at ``onsets``."""
        flashed = tuple(self.flashed[flash] for flash in flashes)
        stimuli = tuple(self.stimuli[flash] for flash in flashes) if self.stimuli else ()
        return replace(self, onsets=tuple(onsets.tolist()), flashed=flashed, stimuli=stimuli)


@dataclass(frozen=True)
class Recording:
    """Continuous EEG with its flashes. Making one checks that they fit together."""

    name: str
    channels: tuple[str, ...]
    rate: float
    data: FloatArray  # (n_samples, n_channels)
    trials: tuple[RecordedTrial, ...]
    boundaries: tuple[int, ...] = ()  # samples at which a new run starts
    decoder: Mapping[str, Any] = field(default_factory=dict)  # keys of [decoder] that its session ran with
    kinds: tuple[str, ...] = ()  # each channel's declared type, if some may not be EEG
    filled: tuple[tuple[int, int], ...] = ()  # (first sample, count) of interpolated gaps, which replay leaves open
    clock: float = 1.0  # the length of the amplifier's second on its session's clock, which replay restores
    warnings: tuple[str, ...] = ()  # what was lost or left out in reading it, a sentence each

    def __post_init__(self) -> None:
        duration = len(self.data) / self.rate if self.rate > 0 else 0.0
        if not 1 <= len(self.channels) <= MAX_CHANNELS or not MIN_RATE <= self.rate <= MAX_RATE:
            raise SpellerError(
                f"{self.name} has {len(self.channels)} EEG channels at {self.rate:g} Hz. "
                f"The limits are 1 to {MAX_CHANNELS} channels and {MIN_RATE:g} to {MAX_RATE:g} Hz."
            )
        if not self.trials:
            raise SpellerError(f"{self.name} holds no flashes. Check that it is a speller recording.")
        if not 2 <= len(self.symbols) <= MAX_SYMBOLS:
            raise SpellerError(f"{self.name} flashes {len(self.symbols)} symbols; 2 to {MAX_SYMBOLS} can be decoded.")
        for number, trial in enumerate(self.trials, 1):
            if len(trial.onsets) > MAX_FLASHES:
                raise SpellerError(f"Trial {number} of {self.name} has more than the limit of {MAX_FLASHES} flashes.")
            for onset in (trial.onsets[0], trial.onsets[-1]):
                if not 0 <= onset <= duration:
                    raise SpellerError(
                        f"A flash at {onset:g} s lies outside {self.name}, which lasts {duration:g} s. "
                        "Onsets are seconds from the first sample: check that the events belong to this file."
                    )

    @property
    def symbols(self) -> list[str]:
        """All that ever flash, without fillers."""
        return sorted({symbol for trial in self.trials for group in trial.flashed for symbol in group})

    @property
    def marks_only_targets(self) -> bool:
        """Whether it tells only which flashes were attended, and not what they lit."""
        return self.symbols == sorted((TARGET, NON_TARGET))

    def sample_times(self) -> tuple[FloatArray, BoolArray]:
        """Each sample's time in a replay, and whether it was measured."""
        samples = np.arange(len(self.data))
        runs = np.searchsorted(self.boundaries, samples, side="right")
        measured = np.ones(len(samples), bool)
        for first, count in self.filled:
            measured[first : first + count] = False
        return self.clock * samples / self.rate + _BETWEEN_RUNS * runs, measured

    def flash_times(self, trial: RecordedTrial) -> FloatArray:
        """A trial's onsets in a replay."""
        onsets = np.array(trial.onsets)
        runs = np.searchsorted(self.boundaries, onsets * self.rate + 0.5, side="right")
        return self.clock * onsets + _BETWEEN_RUNS * runs

    def inputs(self) -> Iterator[Input]:
        """The events of a live session with this EEG. Targets travel as cues, which only the scoring reads."""
        if self.marks_only_targets:
            raise SpellerError(
                f"{self.name} marks only target and non-target flashes, so it holds no symbols to select. "
                "Use speller forecast, or name a table of the flashed symbols with --events."
            )
        times, measured = self.sample_times()
        symbols, sent, chosen = self.symbols, 0, set[str]()
        yield from (Source(self.name, self.channels, self.rate, self.kinds), Command("start"))
        for trial in self.trials:
            onsets = self.flash_times(trial).tolist()
            if trial.reset:
                yield Command("reset")
            yield from (Command("automatic", channel) for channel in sorted(chosen - trial.choices.keys()))
            yield from (Command("include" if use else "exclude", channel) for channel, use in trial.choices.items())
            chosen = set(trial.choices)
            if trial.prior:
                yield trial.prior
            if trial.target is not None:
                yield Marker(onsets[0], encode({"event": "cue", "symbol": trial.target}))
            yield Marker(onsets[0], encode({"event": "trial_start", "symbols": trial.symbols or symbols}))
            for onset, (group, stimulus) in zip(onsets, trial.flashes(), strict=True):
                named = {"stimulus": stimulus} if stimulus else {}
                yield Marker(onset, encode({"event": "flash", "symbols": group, **named}))
            yield Marker(onsets[-1], encode({"event": "trial_end"}))
            stop = int(np.searchsorted(times, onsets[-1] + 2))
            if stop > sent:
                kept = sent + np.flatnonzero(measured[sent:stop]) if self.filled else slice(sent, stop)
                yield Samples(times[kept], self.data[kept])
                sent = stop
        yield SourceEnded()


def with_fillers(recording: Recording, names: Iterable[str]) -> Recording:
    """The recording in which the symbols or stimuli of these names still flash, but cannot be selected."""
    known = {*recording.symbols, *(stimulus for trial in recording.trials for stimulus in trial.stimuli if stimulus)}
    fillers = {_as_written(name, known, recording.name) for name in names}
    if not fillers:
        return recording
    trials = tuple(_without(trial, fillers) for trial in recording.trials)
    left = {symbol for trial in trials for group in trial.flashed for symbol in group}
    if len(left) < 2 or any(len(trial.symbols) == 1 for trial in trials):
        raise SpellerError(f"--filler leaves {recording.name} fewer than 2 symbols to choose from. Name fewer.")
    gone = set(recording.symbols) - left
    for number, trial in enumerate(trials, 1):
        if trial.target in gone:
            raise SpellerError(
                f'"{trial.target:.30}" is the target of trial {number} of {recording.name}, so it is no filler. '
                "Leave it out of --filler."
            )
    return replace(recording, trials=trials)


def _as_written(name: str, known: Collection[str], recording: str) -> str:
    if name in known:
        return name
    alike = [other for other in known if other.casefold() == name.strip().casefold()]
    if len(alike) != 1:
        listed = " ".join(sorted(known)[:_MOST_LISTED]) + (" ..." if len(known) > _MOST_LISTED else "")
        raise SpellerError(f'"{name:.30}" never flashes in {recording}. Give each --filler one of these: {listed:.300}')
    return alike[0]


def _without(trial: RecordedTrial, fillers: set[str]) -> RecordedTrial:
    flashed, stimuli = [], []
    for group, stimulus in trial.flashes():
        kept = () if stimulus in fillers else tuple(symbol for symbol in group if symbol not in fillers)
        flashed.append(kept)
        stimuli.append(stimulus or ("" if kept else " ".join(group)))
    gone = fillers | {symbol for group in trial.flashed for symbol in group}.difference(*flashed)
    symbols = tuple(symbol for symbol in trial.symbols if symbol not in gone)
    return replace(trial, flashed=tuple(flashed), stimuli=tuple(stimuli), symbols=symbols)


def join(runs: Sequence[Recording]) -> Recording:
    """The runs in order, with a boundary between them. Channel order and decoder settings are the first run's."""
    first, start = runs[0], 0
    if len(runs) == 1:
        return first
    trials: list[RecordedTrial] = []
    boundaries: list[int] = []
    filled: list[tuple[int, int]] = []
    symbols = sorted({symbol for run in runs for symbol in run.symbols})
    for run in runs:
        _check_alike(first, run)
        if start:
            boundaries.append(start)
        boundaries += [start + boundary for boundary in run.boundaries]
        filled += [(start + sample, count) for sample, count in run.filled]
        own = () if run.symbols == symbols else tuple(run.symbols)  # runs may have different matrices
        for trial in run.trials:
            samples = start + np.minimum(np.array(trial.onsets) * run.rate, len(run.data) - 1)
            trials.append(replace(trial, onsets=tuple((samples / first.rate).tolist()), symbols=trial.symbols or own))
        start += len(run.data)
    data = np.concatenate([run.data[:, _channel_order(first, run)] for run in runs])
    warnings = tuple(warning for run in runs for warning in run.warnings)
    name = f"{first.name} + {len(runs) - 1} more"
    joined = replace(first, name=name, data=data, trials=tuple(trials), boundaries=tuple(boundaries))
    return replace(joined, filled=tuple(filled), warnings=warnings)


def _channel_order(first: Recording, run: Recording) -> slice | list[int]:
    return slice(None) if run.channels == first.channels else [run.channels.index(name) for name in first.channels]


def _check_alike(first: Recording, run: Recording) -> None:
    if sorted(run.channels) != sorted(first.channels):
        odd = sorted(set(run.channels) ^ set(first.channels))
        cause = f"their channels differ ({', '.join(odd[:6])}{', ...' if len(odd) > 6 else ''})"
    elif abs(run.rate / first.rate - 1) > _SAME_RATE:
        cause = f"their rates differ ({first.rate:g} and {run.rate:g} Hz)"
    else:
        return
    raise SpellerError(f"Cannot join {first.name} and {run.name}: {cause}. Replay them separately.")
