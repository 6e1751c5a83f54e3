"""Reads the lab's own sounds."""

import io
import os
from pathlib import Path

import numpy as np

from speller.arrays import FloatArray
from speller.display.sound.samples import amplitude, faded, resampled, trimmed
from speller.errors import SpellerError

MOST_BYTES = 20_000_000
SHORTEST, LONGEST = 0.005, 2.0  # seconds
RATES = range(4_000, 384_001)  # Hz
_SILENCE = -60.0  # dB: against full scale for a whole file, and against its peak for its ends
_EDGE = 0.001  # seconds


def read_sound(name: str, channels: int) -> FloatArray:
    """Without silence at its ends. A file with as many different ``channels`` keeps them; any other becomes mono."""
    wave, rate = _read(name)
    if not np.isfinite(wave).all():
        raise _refusal(name, "holds values that are not numbers", "Export it again")
    if wave.shape[1] != channels or (wave == wave[:, :1]).all():
        wave = wave.mean(axis=1)
    if np.abs(wave).max() < amplitude(_SILENCE):
        raise _refusal(name, "is silent", "Choose another")
    return faded(trimmed(resampled(wave, rate), start=_SILENCE, end=_SILENCE), rise=_EDGE, fall=_EDGE)


def _read(name: str) -> tuple[FloatArray, int]:
    import soundfile

    if not os.path.isfile(name):
        raise _refusal(name, "does not exist", "Correct sound.files")
    try:
        if Path(name).stat().st_size > MOST_BYTES:
            raise _refusal(name, f"is larger than {MOST_BYTES // 10**6} MB", "Shorten it")
        with soundfile.SoundFile(io.BytesIO(Path(name).read_bytes())) as file:  # by its content, whatever its name
            if file.samplerate not in RATES:
                raise _refusal(name, f"has a rate of {file.samplerate} Hz", "Export it at 48000 Hz")
            if not SHORTEST <= (seconds := file.frames / file.samplerate) <= LONGEST:
                raise _refusal(name, f"lasts {seconds:.3g} s", f"Use one of {SHORTEST:g} to {LONGEST:g} s")
            return file.read(always_2d=True), file.samplerate
    except OSError as error:
        raise _refusal(name, f"cannot be read ({error.strerror})", "Check its permissions") from error
    except soundfile.SoundFileError as error:
        raise _refusal(name, "is damaged, or holds no sound", "Export it as WAV or FLAC") from error


def _refusal(name: str, cause: str, fix: str) -> SpellerError:
    return SpellerError(f"The sound file {name} {cause}. {fix}.")
