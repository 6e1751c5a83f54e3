"""Making fillers of symbols that a recording does not mark as such."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from speller.errors import SpellerError
from speller.recording.recording import RecordedTrial, Recording

_MOST_LISTED = 20  # symbols in a message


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
