"""Receiving EEG and markers on this machine's clock. Nothing here blocks for ever."""

from contextlib import suppress

import numpy as np

from speller.arrays import FloatArray
from speller.eeg.channels.labels import tidy_kinds, tidy_labels
from speller.eeg.timestamps import Aligner, Delays
from speller.errors import SpellerError
from speller.events import Marker, Notice, Samples, Source
from speller.limits import MAX_CHANNELS, MAX_RATE, MIN_RATE
from speller.streams import DEMO, SIMULATED
from speller.streams.discovery import describe, holds_text
from speller.streams.lsl import LostError, LSLTimeout, pylsl

TIMEOUT = 5.0
FOREIGN_MARKER = 3600.0  # seconds from the local clock, past which a marker's stamp is on another clock
_CHUNK = 1024  # samples asked for at a time
_MOST_CHUNKS = 64  # in one pull, so that a flood cannot hold the caller


class Inlet:
    """An open stream. Pulling raises LostError once its sender is gone."""

    def __init__(self, info: pylsl.StreamInfo) -> None:
        self._inlet = pylsl.StreamInlet(info, recover=False)
        try:  # without these three, even a pull with no time-out can hang
            self.info = self._inlet.info(TIMEOUT)
            self._offset = self._inlet.time_correction(TIMEOUT)
            self._inlet.open_stream(TIMEOUT)
        except (LSLTimeout, LostError) as error:
            raise SpellerError(f"The stream {describe(info)} does not answer. Restart its program.") from error

    def offset(self) -> float:
        """Seconds to add to the sender's clock, as last measured."""
        with suppress(LSLTimeout, LostError):
            self._offset = self._inlet.time_correction(0.0)
        return self._offset


class MarkerInlet(Inlet):
    """A stream of strings, or of numbers that are codes."""

    def __init__(self, info: pylsl.StreamInfo) -> None:
        super().__init__(info)
        self.delays = Delays()
        self._level: float | None = None  # of a sampled trigger line

    def pull(self) -> list[Marker]:
        """All that has arrived. Bytes that are not UTF-8 become U+FFFD."""
        samples, stamps = self._inlet.pull_chunk(0.0, as_numpy=True)
        if holds_text(self.info):
            texts = [sample[0].decode("utf-8", "replace") for sample in samples]
        else:
            stamps, texts = self._codes(stamps, np.reshape(samples, (len(stamps), self.info.channel_count()))[:, 0])
        now, times = pylsl.local_clock(), (stamps + self.offset()).tolist()
        foreign = [time for time in times if abs(time - now) > FOREIGN_MARKER]
        shift = now - max(foreign, default=now)  # those on another clock keep their spacing, and end at their arrival
        markers = [
            Marker(time + shift if time in foreign else time, text) for text, time in zip(texts, times, strict=True)
        ]
        if markers and np.isfinite(markers[-1].time):
            self.delays.add(now, now - markers[-1].time)
        return markers

    def _codes(self, stamps: FloatArray, values: FloatArray) -> tuple[FloatArray, list[str]]:
        """In a stream with a regular rate, only a change is an event."""
        values = np.nan_to_num(values)
        if self.info.nominal_srate() and len(values):
            changed = values != np.append(values[0] if self._level is None else self._level, values[:-1])
            self._level, stamps, values = values[-1], stamps[changed], values[changed]
        return stamps, [str(value) for value in values.tolist()]


class EEGInlet(Inlet):
    """A stream of numbers. One past the limits is refused."""

    def __init__(self, info: pylsl.StreamInfo) -> None:
        if holds_text(info):
            raise SpellerError(f"The stream {describe(info)} holds text, not EEG. Choose another with --stream.")
        _check(info, info.nominal_srate() or MIN_RATE)
        super().__init__(info)
        is_narrow = info.channel_format() in (pylsl.cf_float32, pylsl.cf_int8, pylsl.cf_int16)
        self._dtype = np.float32 if is_narrow else np.float64
        self._aligner = Aligner(info.nominal_srate())
        self._held: list[FloatArray] = []  # samples that have no time yet
        self._announced = False
        self._lost: LostError | None = None

    def pull(self, marker_trend: float | None = None) -> list[Source | Samples | Notice]:
        """All that is ready, without waiting: nothing while the rate is measured, then one Source, then every sample.

        Raises SpellerError if the measured rate is past the limits, and LostError once all is handed over.
        """
        if self._lost:
            raise self._lost
        stamps = self._receive()
        self._aligner.compare(marker_trend)
        times = self._aligner.push(stamps, pylsl.local_clock(), self.offset())
        if self._lost:
            times = np.concatenate([times, self._aligner.flush()])
        events: list[Source | Samples | Notice] = []
        if self._aligner.rate is not None and not self._announced:
            events.append(self._source(self._aligner.rate))
            self._announced = True
        events += [Notice(text) for text in self._aligner.notices()]
        if len(times):
            data = np.concatenate(self._held)
            self._held = [data[len(times) :]]
            events.append(Samples(times, data[: len(times)]))
        if self._lost and not events:
            raise self._lost
        return events

    def _receive(self) -> FloatArray:
        """Hold the samples that have arrived, and return their stamps."""
        received = [np.empty(0)]
        try:
            for _ in range(_MOST_CHUNKS):
                data, stamps = self._inlet.pull_chunk(0.0, max_samples=_CHUNK, as_numpy=True)
                if len(stamps):
                    self._held.append(data.astype(self._dtype))
                    received.append(stamps)
                if len(stamps) < _CHUNK:
                    break
        except LostError as error:
            self._lost = error
        return np.concatenate(received)

    def _source(self, rate: float) -> Source:
        _check(self.info, rate)
        count = self.info.channel_count()
        labels, kinds = (_described(self.info, field) for field in ("label", "type"))
        simulated = self.info.source_id().startswith((DEMO, SIMULATED))
        source_id = self.info.source_id() if simulated else ""
        return Source(
            self.info.name(), tidy_labels(labels, count), rate, tidy_kinds(kinds, count), simulated, source_id
        )


def _check(info: pylsl.StreamInfo, rate: float) -> None:
    if not 1 <= info.channel_count() <= MAX_CHANNELS:
        found = f"has {info.channel_count()} channels; the limits are 1 to {MAX_CHANNELS}"
    elif not MIN_RATE <= rate <= MAX_RATE:
        found = f"runs at {rate:g} Hz; the limits are {MIN_RATE:g} to {MAX_RATE:g} Hz"
    else:
        return
    raise SpellerError(f'The stream "{info.name()}" {found}. Change that in its program, or choose another stream.')


def _described(info: pylsl.StreamInfo, field: str) -> list[str]:
    """One field of each described channel. pylsl's own getters print to standard output if some are missing."""
    values: list[str] = []
    channel = info.desc().child("channels").child("channel")
    while not channel.empty() and len(values) < info.channel_count():
        try:
            values.append(channel.child_value(field))
        except UnicodeDecodeError as error:
            values.append(error.object.decode("latin-1"))
        channel = channel.next_sibling("channel")
    return values
