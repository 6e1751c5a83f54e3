"""Finding the audio device, and its running stream: segments and volumes go in, and reports come out, on LSL's clock.

PortAudio lists the devices once, when it is loaded, so only children do that. The stream has a process to itself, so
that drawing never holds up a block, and a driver that hangs costs only that process.
"""

import math
import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from speller.arrays import FloatArray
from speller.display.sound.mixer import Mixer, Segment, StreamClock
from speller.display.sound.samples import RATE, to_samples
from speller.errors import SpellerError
from speller.processes import ChildError, Link, spawn, stop
from speller.streams.lsl import pylsl

BLOCK, BUFFER = 0.01, 0.06  # seconds that are mixed at once, and that the device is asked to hold
SETTLING = 0.6  # seconds of silence at the start, while the device's first estimates are off
STALLED, SLOW_START = 0.7, 4.0  # seconds without a block, and before it has settled, until the device counts as gone
SINK_CHECK = 1.0  # seconds between two looks at the sound server
FIRST_REPORT = 20.0  # seconds without one, until the driver counts as hung
_WATCH = 0.05  # seconds
_CRASHED = ChildError("The sound driver has failed. Connect the audio device again, or see speller doctor.")

CONNECT = "Connect headphones or loudspeakers."
_PULSE = "pulse"  # ALSA's way to PulseAudio or PipeWire, which plays to the sink that SINK_VARIABLE names
SINK_VARIABLE = "PULSE_SINK"
_THROUGH_SERVER = ("default", _PULSE, "pipewire")  # they claim 32 channels or more
_SINK_LINE = re.compile(r"^\d+\t([^\t]+)\t.* (\d+)ch ", re.MULTILINE)
_NO_SINK = "auto_null"  # what a sound server plays into when it has no device
_TIMEOUT = 2.0  # seconds for the sound server to answer


@dataclass(frozen=True)
class Device:
    """An output, as PortAudio numbers it."""

    index: int
    name: str
    channels: int
    is_default: bool = False
    is_sink: bool = False  # it is the sound server's, and the index is the server's own


def portaudio() -> Any:
    """The module sounddevice."""
    try:
        import sounddevice
    except (OSError, ImportError) as error:
        linux = "Run sudo apt-get install libportaudio2 libasound2-plugins"
        fix = linux if sys.platform == "linux" else "Reinstall the package sounddevice."
        raise SpellerError(f"The sound library PortAudio cannot be loaded. {fix}") from error
    except Exception as error:  # its own error, whose class cannot be imported then
        raise SpellerError(f"The sound system does not answer ({error}). Restart it.") from error
    return sounddevice


def outputs() -> list[Device]:
    """Those of the system's usual interface, as Windows lists each device again for every other; then any sinks."""
    library = portaudio()
    found = [device for device in library.query_devices() if device["max_output_channels"]]
    usual = [device for device in found if device["hostapi"] == library.default.hostapi] or found
    default = library.default.device[1]
    devices = [Device(d["index"], d["name"], d["max_output_channels"], d["index"] == default) for d in usual]
    if server := next((device for device in devices if device.name == _PULSE), None):
        devices += _sinks(server.index) or []
    return devices


def choose(devices: list[Device], name: str) -> Device:
    """The one with this name or part of a name; with none, the system's default."""
    if not devices:
        raise SpellerError(f"There is no audio device. {CONNECT}")
    if not (wanted := name.strip().casefold()):
        return next((device for device in devices if device.is_default), devices[0])
    fitting = [device for device in devices if wanted in device.name.casefold()]
    fitting = [device for device in fitting if wanted == device.name.casefold()][:1] or fitting
    if len(fitting) == 1:
        return fitting[0]
    cause = "Several audio devices fit" if fitting else "No audio device is named"
    raise SpellerError(f'{cause} "{name}". Found: {listed(fitting or devices)}. Choose one with --audio-device.')


def listed(devices: list[Device]) -> str:
    """Their names, for a message."""
    return ", ".join(f'"{device.name}"' for device in devices)


def sink_behind(device: Device) -> Device | None:
    """The real output behind PulseAudio or PipeWire. None if the device is no such server, or it does not answer."""
    if sys.platform != "linux" or not (device.is_sink or device.name in _THROUGH_SERVER):
        return None
    name = device.name if device.is_sink else os.environ.get(SINK_VARIABLE) or _pactl("get-default-sink")
    if not name or (sinks := _sinks(device.index)) is None:
        return None
    for sink in sinks:
        if sink.name == name:
            return sink
    raise SpellerError(f"The sound server has no audio device. {CONNECT}")


def _sinks(server_index: int) -> list[Device] | None:
    if (lines := _pactl("list", "short", "sinks")) is None:
        return None
    found = _SINK_LINE.findall(lines)
    return [Device(server_index, name, int(channels), is_sink=True) for name, channels in found if name != _NO_SINK]


def _pactl(*arguments: str) -> str | None:
    """None if the sound server does not answer."""
    try:
        answer = subprocess.check_output(
            ["pactl", *arguments],
            stdin=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"LC_ALL": "C"},
            timeout=_TIMEOUT,
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return answer.decode(errors="replace").strip()


@dataclass(frozen=True)
class Opened:
    """The stream runs, and its clock has settled."""

    device: str
    latency: float  # from mixing a sample to hearing it


@dataclass(frozen=True)
class Began:
    """The device has taken the start of the next segment, and plays it at ``time``."""

    time: float
    latency: float
    after_gap: bool  # the segment came late, or the device ran dry since the one before


Report = Opened | Began | ChildError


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
        self._watch(real.name, stream, until=to_samples(SETTLING), patience=SLOW_START)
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
                RATE, to_samples(BLOCK), device.index, channels, "float32", BUFFER, callback=self._fill, dither_off=True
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

    def _watch_sink(self, device: Device, sink: Device) -> None:
        """A sound server hides the loss of a device: it plays on through another, or through none."""
        with suppress(SpellerError):
            while (sink_behind(device) or sink) == sink:
                time.sleep(SINK_CHECK)
        self._report(ChildError(f'The sound no longer goes to "{sink.name}". {CONNECT}'))


class StreamProcess:
    """The player's end of the stream. Making one starts it, and its first report is Opened or a ChildError."""

    def __init__(self, device: str, channels: int, volume: float) -> None:
        self._child = spawn(_play, device, channels, volume, native=True)  # ALSA reports each device that it tries
        self._first_due = time.monotonic() + FIRST_REPORT

    def send(self, order: Segment | float) -> None:
        """Queue a segment, or change the volume."""
        self._child.link.send(order)

    def receive(self) -> list[Report]:
        """The reports that have come, without waiting."""
        try:
            reports = self._child.link.receive()
        except EOFError:
            return [_CRASHED]
        if reports:
            self._first_due = math.inf
        return [_CRASHED] if time.monotonic() > self._first_due else reports

    def close(self) -> None:
        """Silence it at once."""
        self._child.kill()
        stop([self._child], patience=0.0)


def _play(parent: Link, name: str, channels: int, volume: float) -> None:
    mixer = Mixer(volume)
    threading.Thread(target=_take_orders, args=(parent, mixer), daemon=True).start()
    Stream(mixer, parent.send).run(name, channels)


def _take_orders(parent: Link, mixer: Mixer) -> None:
    with suppress(EOFError):
        while parent.wait():
            for order in parent.receive():
                if isinstance(order, Segment):
                    mixer.add(order)
                else:
                    mixer.volume = order
    os._exit(0)
