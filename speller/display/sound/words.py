"""Spoken labels as stimuli."""

from speller.arrays import FloatArray
from speller.display.sound.samples import count, decoded, faded, trimmed
from speller.display.sound.speech import Render
from speller.errors import SpellerError
from speller.paradigm.sound import FASTEST

GAP = 0.02  # seconds between two words, at least
_ONSET, _END = -26.0, -40.0  # dB against the peak; a slow start would blur the response
_RISE, _FALL = 0.003, 0.01  # seconds
_HASTE = 1.15  # how much faster each new try is


def word(render: Render, text: str, speed: int, soa: float) -> FloatArray:
    """With a sharp onset, and spoken faster if it would not end before the next."""
    while True:
        wave = trimmed(decoded(render(text, speed)), start=_ONSET, end=_END)
        if not len(wave):
            raise SpellerError(f'The voice cannot say "{text}". Change that label, or output.voice.')
        if len(wave) <= count(soa - GAP):
            return faded(wave, rise=_RISE, fall=_FALL)
        if speed >= FASTEST:
            raise SpellerError(f'"{text}" cannot be said within the SOA of {soa:g} s. Shorten it, or raise the soa.')
        speed = min(round(speed * _HASTE), FASTEST)
