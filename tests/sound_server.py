"""A private PulseAudio server that plays into a null sink, and a recording of what it played."""

import os
import subprocess
import threading
from pathlib import Path

import numpy as np
import pylsl
from scipy.signal import oaconvolve

from speller.display.sound.samples import RATE
from speller.display.sound.stimuli import Stimuli
from speller.output.speech import ESpeak
from speller.paradigm.steps import trial_grid
from tests.helpers import until

SINK = "headphones"
BLOCK = 240  # samples that the sink plays at once while it is recorded
MAPS = {2: "front-left,front-right", 6: "front-left,front-right,rear-left,rear-right,front-center,lfe"}  # ALSA's order
MATCH = 0.98  # the correlation at which a sound counts as found


class SoundServer:
    """Programs with its ``environment`` reach this server, and no real device. ``folder`` needs a short path."""

    def __init__(self, folder: Path):
        (folder / "alsa.conf").write_text("pcm.default { type pulse }\npcm.pulse { type pulse }")
        (folder / "client.conf").write_text("autospawn = no")
        self._folder, self._process, self._modules = folder, None, {}
        self.environment = {
            "PULSE_SERVER": f"unix:{folder}/socket",
            "PULSE_COOKIE": f"{folder}/cookie",
            "PULSE_CLIENTCONFIG": f"{folder}/client.conf",
            "ALSA_CONFIG_PATH": f"{folder}/alsa.conf",
        }

    def start(self):
        """With no device yet."""
        homes = dict.fromkeys(["HOME", "PULSE_RUNTIME_PATH", "PULSE_STATE_PATH"], str(self._folder))
        options = ["--use-pid-file=no", "--exit-idle-time=-1", "--realtime=no", "--high-priority=no", "--disable-shm"]
        socket = f"module-native-protocol-unix socket={self._folder}/socket auth-anonymous=1"
        self._process = subprocess.Popen(
            ["pulseaudio", "-n", *options, "-L", socket],
            env={"PATH": os.environ["PATH"], "DBUS_SESSION_BUS_ADDRESS": f"unix:path={self._folder}/no-bus", **homes},
            stderr=subprocess.DEVNULL,
        )
        until(lambda: self._control("info").returncode == 0)

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def plug_in(self, channels=2, name=SINK):
        """Add a device. Without rewinds, its recording has each sample once."""
        form = f"format=float32le rate={RATE} channels={channels} channel_map={MAPS[channels]} norewinds=1"
        loaded = self._control("load-module", "module-null-sink", f"sink_name={name}", *form.split())
        loaded.check_returncode()
        self._modules[name] = loaded.stdout.strip()

    def unplug(self, name=SINK):
        self._control("unload-module", self._modules.pop(name)).check_returncode()

    def record(self, channels=2):
        return Tape(os.environ | self.environment, channels)

    def _control(self, *arguments):
        return subprocess.run(["pactl", *arguments], env=os.environ | self.environment, capture_output=True)


class Tape:
    """Records the sink within a ``with`` block. ``wave`` then has shape (n, channels)."""

    def __init__(self, environment, channels):
        form = ["--format=float32le", f"--rate={RATE}", f"--channels={channels}", f"--channel-map={MAPS[channels]}"]
        command = ["parec", "--raw", f"--device={SINK}.monitor", f"--latency={BLOCK * channels * 4}", *form]
        self._process = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, bufsize=0)
        self._channels, self._bytes, self._arrivals = channels, bytearray(), []
        self._reader = threading.Thread(target=self._read)

    def __enter__(self):
        self._reader.start()
        until(lambda: self._arrivals)
        return self

    def __exit__(self, *_):
        end = len(self._arrivals)
        until(lambda: len(self._arrivals) > end + 40 or not self._reader.is_alive())
        self._process.terminate()
        self._reader.join()
        self._process.communicate()
        values = len(self._bytes) // (4 * self._channels) * self._channels
        self.wave = np.frombuffer(self._bytes, np.float32, values).reshape(-1, self._channels)

    def _read(self):
        while data := self._process.stdout.read(1 << 20):
            now = pylsl.local_clock()
            self._bytes += data
            self._arrivals.append((now, len(self._bytes) // (4 * self._channels)))

    def times_of(self, samples):
        """When the sink played these, on LSL's clock. This uses nothing that the product says.

        The sink hands a block over as it begins to play it. Delays only add, so the earliest arrival within
        a second ties the samples to the clock.
        """
        arrivals, ends = np.array(self._arrivals).T
        origins = arrivals - (ends - BLOCK) / RATE
        return np.array([origins[np.abs(ends - sample) < RATE].min() + sample / RATE for sample in samples])

    def onsets_of(self, sound):
        """Each sample at which ``sound``, of shape (n, channels), begins at any volume."""
        wave = self.wave.astype(float)
        products = oaconvolve(wave, sound[::-1], "valid", axes=0).sum(axis=1)
        energy = np.concatenate([[0], np.cumsum((wave**2).sum(axis=1))])
        match = products / np.sqrt((energy[len(sound) :] - energy[: -len(sound)] + 1e-9) * (sound**2).sum())
        found = np.flatnonzero(match > MATCH)
        runs = np.split(found, np.flatnonzero(np.diff(found) > len(sound) // 2) + 1)
        return np.array([run[match[run].argmax()] for run in runs if len(run)], int)


def flashes_heard(tape, protocol, markers):
    """For each flash among the (time, marker) pairs: the nearest onset of its sound as a sample, and how late it is."""
    stimuli, grid = Stimuli(protocol, ESpeak(protocol.layout.language, "").render), trial_grid(protocol)
    onsets = {grid.stimulus(cell): tape.onsets_of(stimuli.of(grid, cell)) for cell in grid.flashing}
    times = {stimulus: tape.times_of(samples) for stimulus, samples in onsets.items()}
    heard = []
    for stamp, marker in markers:
        if marker["event"] == "flash":
            errors = times[marker["stimulus"]] - stamp
            nearest = np.abs(errors).argmin()
            heard.append((onsets[marker["stimulus"]][nearest], errors[nearest]))
    return np.array(heard).T
