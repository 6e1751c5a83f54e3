"""The running stream. ``python -m speller.display.sound.stream DEVICE CHANNELS VOLUME`` plays until its input closes.

It has a process to itself, so that drawing never holds up a block, and a driver that hangs costs only this process.
Pickled segments and volumes come in, and pickled reports go out.
"""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from speller.arrays import FloatArray
from speller.display.sound.clock import StreamClock
from speller.display.sound.devices import CONNECT, SINK_VARIABLE, Device, Sink, choose, outputs, portaudio, sink_behind
from speller.display.sound.mixer import Mixer, Segment
from speller.display.sound.reports import Began, Failed, Opened, Report
from speller.display.sound.samples import RATE, count
from speller.errors import SpellerError
from speller.streams.lsl import pylsl

BLOCK, BUFFER = 0.01, 0.06  # seconds that are mixed at once, and that the device is asked to hold
SETTLING = 0.6  # seconds of silence at the start, while the device's first estimates are off
STALLED, SLOW_START = 0.7, 4.0  # seconds without a block, and before it has settled, until the device counts as gone
SINK_CHECK = 1.0  # seconds between two looks at the sound server
_WATCH = 0.05  # seconds


class Stream:
    """Feeds the device from a mixer, and tells when each segment plays."""

    def __init__(self, mixer: Mixer, report: Callable[[Report], None]) -> None:
        self._mixer, self._report, self._clock = mixer, report, StreamClock()
        self._latency = self._nominal_latency = BUFFER
        self._ran_dry = False

    def run(self, name: str, channels: int) -> None:
        """Block until the device fails, and raise SpellerError then."""
        device = choose(outputs(), name)
        sink = sink_behind(device)
        real = sink or device
        if real.channels < channels:
            fix = 'Choose another with --audio-device, or set sound.speakers = "headphones".'
            fix = fix if channels > 2 else "Choose a stereo one with --audio-device."
            raise SpellerError(f'The audio device "{real.name}" has {real.channels} of {channels} channels. {fix}')
        stream = self._open(device, channels)
        self._watch(real.name, stream, until=count(SETTLING), patience=SLOW_START)
        self._report(Opened(real.name, self._latency))
        if sink:
            threading.Thread(target=self._watch_sink, args=(device, sink), daemon=True).start()
        self._watch(real.name, stream, until=sys.maxsize, patience=STALLED)

    def _open(self, device: Device, channels: int) -> Any:
        library = portaudio()
        if device.is_sink:
            os.environ[SINK_VARIABLE] = device.name
        try:
            stream = library.OutputStream(
                RATE, count(BLOCK), device.index, channels, "float32", BUFFER, callback=self._fill, dither_off=True
            )
            self._nominal_latency = stream.latency
            stream.start()
        except library.PortAudioError as error:
            raise SpellerError(
                f'The audio device "{device.name}" cannot play {channels} channels at {RATE} Hz ({error.args[0]}). '
                "Close programs that use it, or choose another with --audio-device."
            ) from error
        return stream

    def _fill(self, block: FloatArray, samples: int, times: Any, status: Any) -> None:
        now, position = pylsl.local_clock(), self._mixer.position
        ahead = times.outputBufferDacTime - times.currentTime
        if not (times.outputBufferDacTime and times.currentTime):  # some drivers give no times
            ahead = self._nominal_latency
        self._clock.observe(position, now + ahead, after_gap=status.output_underflow)
        self._latency = max(0.0, self._clock.time_of(position) - now)
        self._ran_dry |= status.output_underflow
        for onset in self._mixer.fill(block):
            self._report(Began(self._clock.time_of(onset.position), self._latency, onset.late or self._ran_dry))
            self._ran_dry = False

    def _watch(self, name: str, stream: Any, *, until: int, patience: float) -> None:
        """Counts its own turns and not the time, so that a stall of the whole computer is not blamed on the device."""
        position, idle = -1, 0.0
        while position < until:
            idle = idle + _WATCH if position == self._mixer.position else 0.0
            position = self._mixer.position
            if idle > patience or not stream.active:
                raise SpellerError(f'The audio device "{name}" has stopped playing. Connect it again.')
            time.sleep(_WATCH)

    def _watch_sink(self, device: Device, sink: Sink) -> None:
        """A sound server hides the loss of a device: it plays on through another, or through none."""
        with suppress(SpellerError):
            while (sink_behind(device) or sink) == sink:
                time.sleep(SINK_CHECK)
        self._report(Failed(f'The sound no longer goes to "{sink.name}". {CONNECT}'))


def _take_orders(mixer: Mixer) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            order = pickle.load(sys.stdin.buffer)
            if isinstance(order, Segment):
                mixer.add(order)
            else:
                mixer.volume = order
    os._exit(0)


def _main(name: str, channels: str, volume: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # libraries print
    reports: SimpleQueue[Report] = SimpleQueue()
    mixer = Mixer(float(volume))

    def send_reports() -> None:
        with suppress(OSError):
            while not isinstance(report := reports.get(), Failed):
                pickle.dump(report, answers)
            pickle.dump(report, answers)
        os._exit(0)  # closing a stream whose device is gone may hang

    threading.Thread(target=_take_orders, args=(mixer,), daemon=True).start()
    sender = threading.Thread(target=send_reports, daemon=True)
    sender.start()
    try:
        Stream(mixer, reports.put).run(name, int(channels))
    except SpellerError as error:
        reports.put(Failed(str(error)))
        sender.join()


if __name__ == "__main__":
    _main(*sys.argv[1:])
