"""Many people's forecasts, in parallel, and the messages that they type."""

import unicodedata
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
from speller.limits import MAX_SETTINGS_FILE
from speller.paradigm.layout import Layout
from speller.paradigm.loading import override
from speller.paradigm.protocol import Protocol
from speller.recording.readers import read
from speller.recording.recording import Recording, join
from speller.session.session import Session
from speller.storage.folder import SessionFolder
from speller.textfiles import read_text

UMM, LDA = "umm", "lda"  # the baselines
UMM_FLASHES = 120  # a trial, as it cannot stop early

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
    parallel = Parallel(1 if len(people) == 1 else jobs, return_as="generator", batch_size=1)
    return parallel(delayed(_person)(paths, settings) for paths in people)


def forecast_recording(recording: Recording, settings: ForecastSettings) -> dict[str, Forecast]:
    """By decoder. Each gets the same messages, in an order that depends on the seed and the recording's name."""
    protocol = settings.protocol

    def write(session: Session, first_flash: int = 0) -> Forecast:
        rng = np.random.default_rng([settings.seed, zlib.crc32(recording.name.encode(errors="replace"))])
        messages = [settings.messages[place] for place in rng.permutation(len(settings.messages))]
        return RecordedWriter(session, FlashSupply(recording), messages, rng, first_flash).write()

    forecasts = {protocol.decoder.name: write(Session(protocol, lenient=True, remembered=settings.remembered))}
    if not settings.baselines:
        return forecasts
    if UMM not in forecasts:
        paper = override(protocol, {"decoder": {"name": UMM, "flashes": UMM_FLASHES, "abstain": False}})
        forecasts[UMM] = write(Session(paper, lenient=True))
    supply = FlashSupply(recording)
    calibration = supply.trial < CALIBRATION_TRIALS
    if not calibration.all():
        decoder = calibrated_decoder(calibrate(supply))
        unrevised = override(protocol, {"decoder": {"revise": False}})
        typed = write(Session(unrevised, lenient=True, decoder=decoder), int(calibration.sum()))
        pauses = CALIBRATION_TRIALS * (protocol.pauses.feedback + protocol.pauses.search)
        forecasts[LDA] = replace(typed, calibration=float(supply.durations[calibration].sum()) + pauses)
    return forecasts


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
