"""Many people's forecasts, in parallel, and the messages that they type."""

import unicodedata
import warnings
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from speller.analysis.forecast.calibrated import CALIBRATION_TRIALS, calibrate, calibrated_decoder
from speller.analysis.forecast.person import FlashSupply, Forecast, RecordedWriter
from speller.decoding.joint.memory import RememberedResponse
from speller.errors import SpellerError
from speller.language.choice import model_name
from speller.limits import MAX_SETTINGS_FILE
from speller.paradigm.layout import Layout
from speller.paradigm.loading import override
from speller.paradigm.protocol import Protocol
from speller.recording.readers import read
from speller.recording.recording import Recording, join
from speller.session.conductor import SHORTEST_LEAD
from speller.session.session import Session
from speller.simulation.participant import EVERYDAY_HABITS, Habits
from speller.storage.folder import SessionFolder
from speller.textfiles import read_text

UMM, LDA = "umm", "lda"  # the baselines
BEST_PAUSES = {UMM: 2.5, LDA: 3.0}  # seconds, for the everyday writer on a grid: benchmarks/baseline_pauses.py
UMM_FLASHES = 120  # a trial, as it cannot stop early

WRITERS = {"everyday": EVERYDAY_HABITS, "ideal": None}
EVERYDAY = Path(__file__).with_name("everyday.txt")  # in English, and model-written


def read_messages(path: Path | None, layout: Layout) -> tuple[str, ...]:
    """A message for each line that is not empty. The layout must be able to type them all."""
    path, messages = path or EVERYDAY, []
    for number, line in enumerate(read_text(path, limit=MAX_SETTINGS_FILE).split("\n"), 1):
        message = " ".join(unicodedata.normalize("NFC", line).replace("\u200b", "").replace("\xad", "").split())
        try:
            layout.spell(message, pages=True)
        except SpellerError as error:
            raise SpellerError(f"{path.name}, line {number}: {error}") from error
        messages += [message] if message else []
    if not messages:
        raise SpellerError(f"{path} is empty. Write a message on each line.")
    return tuple(messages)


@dataclass(frozen=True)
class ForecastSettings:
    """What all people's forecasts share."""

    protocol: Protocol
    messages: tuple[str, ...]
    seed: int = 0
    baselines: bool = False
    remembered: RememberedResponse | None = None
    habits: Habits | None = EVERYDAY_HABITS  # None for the ideal writer

    def about(self) -> dict[str, str]:
        """The fields that every summary line has."""
        return {"writer": "everyday" if self.habits else "ideal", "language_model": model_name(self.protocol)}


@dataclass
class PersonForecast:
    """One person's results, or why there are none."""

    name: str
    forecasts: dict[str, Forecast] = field(default_factory=dict)  # by decoder, the protocol's own first
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    error: str = ""

    def summary(self, decoder: str) -> dict[str, Any]:
        """The fields of a summary line."""
        return {"decoder": decoder, **self.forecasts[decoder].summary(), "simulated": self.simulated}


def forecast_all(people: Sequence[Sequence[Path]], settings: ForecastSettings, jobs: int) -> Iterator[PersonForecast]:
    """A result for each person's runs, in order."""
    warnings.filterwarnings("ignore", "A worker stopped")  # joblib replaces one that a neural model has made larger
    parallel = Parallel(1 if len(people) == 1 else jobs, return_as="generator", batch_size=1)
    return parallel(delayed(_person)(paths, settings) for paths in people)


def forecast_recording(recording: Recording, settings: ForecastSettings) -> dict[str, Forecast]:
    """By decoder. Each gets the same messages, in an order that depends on the seed and the recording's name."""
    session = Session(settings.protocol, lenient=True, remembered=settings.remembered)
    forecasts = {settings.protocol.decoder.name: _write(recording, settings, session)}
    for name in BEST_PAUSES if settings.baselines else ():
        pause = BEST_PAUSES[name] if settings.habits and not settings.protocol.one_at_a_time else None
        if name not in forecasts and (typed := forecast_baseline(name, recording, settings, pause)):
            forecasts[name] = typed
    return forecasts


def forecast_baseline(
    name: str, recording: Recording, settings: ForecastSettings, pause: float | None
) -> Forecast | None:
    """UMM or LDA, with ``pause`` seconds to find each key, or else the protocol's. None if calibration takes all."""
    pauses = settings.protocol.pauses
    search = pauses.search if pause is None else max(pause - pauses.feedback, SHORTEST_LEAD)
    protocol = override(settings.protocol, {"pauses": {"search": search}})
    if name == UMM:
        paper = override(protocol, {"decoder": {"name": UMM, "flashes": UMM_FLASHES, "abstain": False}})
        return _write(recording, settings, Session(paper, lenient=True))
    supply = FlashSupply(recording)
    calibration = supply.trial < CALIBRATION_TRIALS
    if calibration.all():
        return None
    unrevised, decoder = override(protocol, {"decoder": {"revise": False}}), calibrated_decoder(calibrate(supply))
    typed = _write(recording, settings, Session(unrevised, lenient=True, decoder=decoder), int(calibration.sum()))
    cues = CALIBRATION_TRIALS * (pauses.feedback + pauses.search)
    return replace(typed, calibration=float(supply.durations[calibration].sum()) + cues)


def _write(recording: Recording, settings: ForecastSettings, session: Session, first_flash: int = 0) -> Forecast:
    rng = np.random.default_rng([settings.seed, zlib.crc32(recording.name.encode(errors="replace"))])
    messages = [settings.messages[place] for place in rng.permutation(len(settings.messages))]
    return RecordedWriter(session, FlashSupply(recording), messages, settings.habits, rng, first_flash).write()


def _person(paths: Sequence[Path], settings: ForecastSettings) -> PersonForecast:
    try:
        recording = join([read(path) for path in paths])
        simulated = any(SessionFolder(path).about()["simulated"] for path in paths if path.is_dir())
        with threadpool_limits(1):
            forecasts = forecast_recording(recording, settings)
        return PersonForecast(recording.name, forecasts, simulated, _warnings(recording, settings.protocol))
    except SpellerError as error:
        return PersonForecast(paths[0].name, error=str(error))


def _warnings(recording: Recording, protocol: Protocol) -> tuple[str, ...]:
    if protocol.one_at_a_time and any(len(group) > 1 for trial in recording.trials for group in trial.flashed):
        grid = f"{recording.name} is from a grid, so it cannot show a speed without gaze. Use one stimulus at a time."
        return (*recording.warnings, grid)
    return recording.warnings
