"""Finds the audio device. PortAudio lists the devices once, when it is loaded, so only short-lived children do that."""

import os
import re
import subprocess
import sys
from dataclasses import dataclass
from typing import Any

from speller.errors import SpellerError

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
