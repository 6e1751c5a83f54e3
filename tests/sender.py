"""Another program: when it sends which samples with which stamps, on a virtual clock or over LSL."""

import re
import uuid
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import psutil
import pylsl

from speller.events import Marker

UNIX = 1.8e9


@dataclass(frozen=True)
class Habits:
    """How a program stamps and sends. Times are seconds from the first sample."""

    burst: float = 0.02  # between packets
    stamps: str = "true"  # or "arrival", or "back-dated" from the arrival at the declared rate
    declared: float = 1.0  # the declared rate over the true one
    clock: float = 0.0  # added to every stamp
    pace: float = 1.0  # of the stamps' clock
    jitter: float = 0.0  # the standard deviation of each stamp
    late: float = 0.0  # every packet's delay ...
    wobble: float = 0.002  # ... and the mean of a random one on top
    step: tuple[float, float] = (0.0, 0.0)  # when the clock steps, and by how much
    stall: tuple[float, float] = (0.0, 0.0)  # from when to when packets are held up
    silence: tuple[float, float] = (0.0, 0.0)  # from when to when samples are lost
    losses: float = 0.0  # the share of runs of 12 samples that are lost

    def packets(self, count, rate, seed=0):
        """(arrival, sample numbers, stamps) for each packet."""
        rng, size = np.random.default_rng(seed), max(1, round(self.burst * rate))
        lost = np.repeat(rng.random(count // 12 + 1) < self.losses, 12)[:count]
        lost[round(self.silence[0] * rate) : round(self.silence[1] * rate)] = True
        arrival = 0.0
        for start in range(0, count, size):
            numbers = start + np.flatnonzero(~lost[start : start + size])
            if not len(numbers):
                continue
            due = numbers[-1] / rate + self.late + rng.exponential(self.wobble)
            arrival = max(arrival + 1e-4, self.stall[1] if self.stall[0] < due < self.stall[1] else due)
            if self.stamps == "true":
                stamps = numbers / rate + rng.normal(0, self.jitter, len(numbers))
            else:
                spacing = 1e-6 if self.stamps == "arrival" else 1 / (self.declared * rate)
                stamps = arrival - spacing * np.arange(len(numbers))[::-1]
            yield arrival, numbers, self.pace * stamps + self.clock + self.step[1] * (numbers >= self.step[0] * rate)


@dataclass(frozen=True)
class Stream:
    """What an amplifier sends."""

    data: np.ndarray  # (n_samples, n_channels)
    rate: float
    labels: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()
    habits: Habits = field(default_factory=Habits)
    format: str = "float32"


def unique(name):
    return f"{name}-{uuid.uuid4().hex[:8]}"


def eeg_outlet(name, channels, rate, format="float32", labels=(), kinds=()):
    info = pylsl.StreamInfo(name, "EEG", channels, rate, format, name)
    described = info.desc().append_child("channels")
    for number, label in enumerate(labels):
        channel = described.append_child("channel").append_child_value("label", label)
        if kinds:
            channel.append_child_value("type", kinds[number])
    return pylsl.StreamOutlet(info)


def marker_outlet(name):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name))


def markers_of(recording):
    return [event for event in recording.inputs() if isinstance(event, Marker)]


def wait_for(outlets, done):
    """Wait until each of ``outlets``, (outlet, count) pairs, has so many listeners, or the event ``done`` is set.

    LSL only says whether there are any, so this counts the connections that last.
    """
    wanted = Counter({int(re.search(r"<v4data_port>(\d+)", o.get_info().as_xml())[1]): n for o, n in outlets})
    before = set()
    while not done.wait(0.5):
        now = {(c.laddr.port, c.raddr) for c in psutil.Process().net_connections("tcp4") if c.status == "ESTABLISHED"}
        if Counter(port for port, _ in now & before) >= wanted:
            return
        before = now


def send_markers(outlet, markers, began, now):
    """Send the ``markers`` that are due, and take them off the list."""
    while markers and began + markers[0].time <= now:
        marker = markers.pop(0)
        outlet.push_sample([marker.text], began + marker.time)


def play(streams, marker_name, markers, done, *, hang_up=False):
    """Send ``streams``, a (stream, listeners) pair for each name, in real time and with one stream of markers.

    It begins once all listen, and the outlets stay open until ``done`` is set. They are shared to save
    ports. With ``hang_up``, the markers' outlet closes after the last.
    """
    events, markers, outlets, packets = marker_outlet(marker_name), list(markers), [], []
    for name, (stream, listeners) in streams.items():
        declared = stream.habits.declared * stream.rate
        outlet = eeg_outlet(name, stream.data.shape[1], declared, stream.format, stream.labels, stream.kinds)
        outlets.append((outlet, listeners))
        for arrival, numbers, stamps in stream.habits.packets(len(stream.data), stream.rate):
            packets.append(
                (arrival, outlet, stream.data[numbers].astype(stream.format.replace("double", "float")), stamps)
            )
    packets.sort(key=lambda packet: packet[0])
    wait_for([*outlets, (events, sum(listeners for _, listeners in outlets))], done)
    began = pylsl.local_clock()
    for arrival, outlet, data, stamps in packets:
        if done.wait(max(0, began + arrival - pylsl.local_clock())):
            return
        send_markers(events, markers, began, began + arrival)
        events = None if hang_up and not markers else events
        outlet.push_chunk(np.ascontiguousarray(data), (began + stamps).tolist())
    done.wait()
