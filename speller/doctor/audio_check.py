"""Whether a listener's session can play. A grid needs no sound, so nothing here is a failure."""

import time
from contextlib import closing

from speller.display.sound.devices import choose, listed, outputs, sink_behind
from speller.display.sound.directions import CHANNELS
from speller.display.sound.reports import Failed, Opened
from speller.display.sound.stream_process import StreamProcess
from speller.doctor.finding import Finding
from speller.errors import SpellerError
from speller.paradigm.sound import SOFTEST


def examine_audio(name: str) -> Finding:
    """Play silence on the device with this part of a name, or on the default one. It loads PortAudio."""
    try:
        devices = outputs()
        device = choose(devices, name)
        channels = (sink_behind(device) or device).channels
        opened = _try_stream(name)
    except SpellerError as error:
        return Finding.of_error("audio", "warning", error)
    detail = (
        f'"{opened.device}" plays, with {channels} channels and {1000 * opened.latency:.0f} ms of latency. '
        f"For --audio-device: {listed(devices)}."
    )
    facts = {"device": opened.device, "channels": channels, "latency": round(opened.latency, 4)}
    return Finding("audio", "ok", detail, facts=facts | {"devices": [each.name for each in devices]})


def _try_stream(name: str) -> Opened:
    with closing(StreamProcess(name, CHANNELS["headphones"], SOFTEST)) as stream:
        while not isinstance(report := stream.receive(), Opened | Failed):
            time.sleep(0.02)
    if isinstance(report, Failed):
        raise SpellerError(report.problem)
    return report
