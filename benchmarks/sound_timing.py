"""When the sounds of a live demo are played, against the stamps of their markers.

    python benchmarks/sound_timing.py [--protocol auditory] [--present heard] [--trials 3] [--busy 0]

The demo runs in all its processes, without the panel, and plays into the null sink of a private PulseAudio server.
The sink is recorded. Each sound is found in the recording by cross-correlation, and the recording is tied to LSL's
clock by when its blocks arrive, so the product's own clock has no part in the reference. A real device adds its
converter's delay, which this cannot show. ``--busy`` adds processes that spin. Takes about 3 minutes; Linux only.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from frames import Markers, virtual_screen

from speller.display.sound.samples import to_samples
from speller.events import Marker
from speller.paradigm.protocol import Protocol
from speller.storage.folder import SessionFolder
from speller.streams.loopback import confine

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.sound_server import SoundServer, Tape, flashes_heard


def recorded_demo(options: argparse.Namespace, scratch: Path) -> Tape:
    """Play whole trials, into the session folder ``out`` of ``scratch``."""
    demo = [sys.executable, "-m", "speller", "demo", options.protocol, "--present", options.present, "--stop", "1"]
    demo += ["--trials", str(options.trials), "--seed", "0", "--yes", "--no-panel", "--no-report"]
    with ExitStack() as stack:
        server = SoundServer(scratch)
        stack.callback(server.stop)
        server.start()
        server.plug_in()
        if options.present == "both":
            stack.enter_context(virtual_screen("1366x768"))
        for _ in range(options.busy):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"])).kill)
        with server.record() as tape:
            environment = os.environ | server.environment
            subprocess.run([*demo, "--out", scratch / "out"], env=environment, check=True, stdout=subprocess.DEVNULL)
    return tape


def report(tape: Tape, protocol: Protocol, markers: Markers) -> None:
    samples, errors = flashes_heard(tape, protocol, markers)
    is_found = np.abs(errors) < protocol.design.soa / 2  # a gap within a sound hides it
    trials = np.cumsum([marker["event"] == "trial_start" for _, marker in markers])
    trials = trials[[marker["event"] == "flash" for _, marker in markers]]
    soas = np.diff(samples)[np.diff(trials) == 0]
    late = 1000 * errors[is_found]
    ends = [marker for _, marker in markers if marker["event"] == "trial_end"]
    underruns, frames, late_frames = (
        sum(end.get(k, 0) for end in ends) for k in ("underruns", "frames", "late_frames")
    )
    print(f"Sounds found      {is_found.sum()} of {len(errors)}")
    print(f"Onset error       mean {late.mean():+.2f} ms, from {late.min():+.2f} to {late.max():+.2f} ms")
    print(f"Jitter (SD)       {late.std():.2f} ms")
    print(f"Sample-exact SOAs {(soas == to_samples(protocol.design.soa)).sum()} of {len(soas)}")
    print(f"Gaps reported     {underruns}")
    if frames:
        print(f"Late pictures     {late_frames} of {frames}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--protocol", default="auditory")
    parser.add_argument("--present", choices=["heard", "both"], default="heard")
    parser.add_argument("--trials", type=int, default=3)
    parser.add_argument("--busy", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="speller-") as scratch:
        confine(Path(scratch))
        tape, folder = recorded_demo(options, Path(scratch)), SessionFolder(Path(scratch, "out"))
        markers = [(event.time, json.loads(event.text)) for event in folder.read() if isinstance(event, Marker)]
        report(tape, folder.protocol(), markers)


if __name__ == "__main__":
    main()
