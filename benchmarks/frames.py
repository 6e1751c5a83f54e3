"""SOA error and late frames of the windowed demo with its panel, beside an empty PsychoPy loop.

    python benchmarks/frames.py [--trials 3] [--protocol demo] [--screen 1366x768]

Both run on an Xvfb of their own, with software GL and no vsync, so both are paced by the clock. The empty loop has
the same window, pacer and steps, but draws nothing and runs alone. Times are those of the markers, not of light.
A frame is late if it comes over 8.3 ms after it was due. The stage is then timed alone, full screen.
Takes about 2 minutes; Linux only.
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from speller.display.pacing import Pacer, Refresh, measure_refresh
from speller.display.window import Renderer
from speller.events import Marker
from speller.paradigm.layout import MAIN
from speller.paradigm.loading import load_protocol
from speller.paradigm.markers import Payload
from speller.paradigm.playback import Playback, Quit, RunTrial, Scene
from speller.paradigm.steps import trial_grid
from speller.storage.folder import SessionFolder
from speller.streams.loopback import confine

Markers = list[tuple[float, Payload]]

GRIDS = 11  # that the stage draws alone


@contextmanager
def virtual_screen(size: str) -> Iterator[None]:
    read, write = os.pipe()
    command = ["Xvfb", "-displayfd", str(write), "-screen", "0", f"{size}x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, pass_fds=[write], stderr=subprocess.DEVNULL) as server:
        try:
            os.close(write)
            with os.fdopen(read) as pipe:
                os.environ["DISPLAY"] = ":" + pipe.readline().strip()
            os.environ.pop("WAYLAND_DISPLAY", None)
            yield
        finally:
            server.terminate()


def demo(protocol: str, out: Path, trials: int) -> Markers:
    """The markers of the demo, with all the flashes of each trial."""
    options = ["--text", ("SPELLER" * trials)[:trials], "--stop", "1", "--seed", "0", "--yes", "--out", str(out)]
    options += ["--trials", str(trials), "--no-report"]
    subprocess.run([sys.executable, "-m", "speller", "demo", protocol, *options], check=True, stdout=subprocess.DEVNULL)
    return [(event.time, json.loads(event.text)) for event in SessionFolder(out).read() if isinstance(event, Marker)]


class EmptyWindow:
    def __init__(self, size: list[int]) -> None:
        from psychopy import logging, visual

        logging.console.setLevel(logging.CRITICAL)
        self.window = visual.Window(size, winType="pyglet", checkTiming=False, gammaErrorPolicy="ignore", autoLog=False)

    def draw(self, scene: Scene) -> None:
        """Nothing, which is the point."""

    def flip(self) -> float:
        stamps: list[float] = []
        self.window.callOnFlip(lambda: stamps.append(time.perf_counter()))
        self.window.flip()
        return stamps[0]


def empty_loop(screen: Payload, counts: list[int]) -> Markers:
    """The markers of trials with ``counts`` flashes, in a window like that of the ``screen`` marker."""
    surface, scene = EmptyWindow(screen["size"]), Scene(load_protocol("demo").layout.grid())
    markers: Markers = []
    playback = Playback(scene, flash=screen["flash"], soa=screen["soa"])
    for count in counts:
        playback.obey(RunTrial(scene, 0.5, ((0,),) * count))
    playback.obey(Quit())
    Pacer(
        surface,
        Refresh(None, measure_refresh(surface.flip, time.sleep).latency),
        poll=surface.window.winHandle.dispatch_events,
        mark=lambda marker, stamp: markers.append((stamp, marker)),
        clock=time.perf_counter,
        sleep=time.sleep,
    ).play(playback)
    surface.window.close()
    return markers


def drawing_times(name: str, size: list[int]) -> dict[str, list[float]]:
    """Seconds to draw and flip: the first grid, each later one with new text and suggestions, and their flashes."""
    protocol, surface = load_protocol(name), EmptyWindow(size)
    renderer = Renderer(surface.window, protocol)

    def timed(scene: Scene) -> float:
        start = time.perf_counter()
        renderer.draw(scene)
        return surface.flip() - start

    grids, flashes = [], []
    for trial in range(GRIDS):
        words = {key: f"WORD{trial}{place}" for place, key in enumerate(protocol.layout.find("suggestion", MAIN))}
        scene = Scene(trial_grid(protocol, words=words), "TEXT " * trial)
        grids.append(timed(scene))
        flashes += [timed(replace(scene, lit=(cell,))) for cell in scene.grid.flashing]
    surface.window.close()
    return {"First grid": grids[:1], "Next grid": grids[1:], "Flash of one cell": flashes}


def onsets(markers: Markers) -> list[list[float]]:
    trials: list[list[float]] = []
    for stamp, marker in markers:
        if marker["event"] == "trial_start":
            trials.append([])
        elif marker["event"] == "flash":
            trials[-1].append(stamp)
    return trials


def row(name: str, markers: Markers, soa: float) -> str:
    errors = 1000 * (np.concatenate([np.diff(trial) for trial in onsets(markers)]) - soa)
    frames, late = (sum(marker.get(key, 0) for _, marker in markers) for key in ("frames", "late_frames"))
    figures = [errors.mean(), errors.std(), *np.percentile(np.abs(errors), [50, 99, 100])]
    cells = [name, len(errors), *(f"{x:.2f}" for x in figures), f"{late} of {frames} ({late / frames:.1%})"]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trials", type=int, default=3)
    parser.add_argument("--protocol", default="demo", help="one that spells: demo, free, centre or rsvp")
    parser.add_argument("--screen", default="1366x768")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="speller-") as scratch, virtual_screen(arguments.screen):
        confine(Path(scratch), session=Path(scratch).name)
        os.environ["HOME"] = scratch
        full = demo(arguments.protocol, Path(scratch, "session"), arguments.trials)
        screen = next(marker for _, marker in full if marker["event"] == "screen")
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:  # it must end before Xvfb does
            empty = pool.submit(empty_loop, screen, [len(trial) for trial in onsets(full)]).result()
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            size = [int(pixels) for pixels in arguments.screen.split("x")]
            drawing = pool.submit(drawing_times, arguments.protocol, size).result()
    print(f"SOA {1000 * screen['soa']:.0f} ms, window {screen['size']}, load {os.getloadavg()[0]:.1f}. Errors in ms.\n")
    print("| Loop | SOAs | Mean error | SD | Median size | 99th percentile | Largest | Late frames |")
    print("|---" * 8 + "|")
    print(row("Demo with panel", full, screen["soa"]))
    print(row("Empty PsychoPy loop", empty, screen["soa"]))
    print(f"\nThe stage alone at {arguments.screen}, in ms.\n\n| Draw and flip | Times | Median | Largest |")
    print("|---" * 4 + "|")
    for name, seconds in drawing.items():
        print(f"| {name} | {len(seconds)} | {1000 * np.median(seconds):.1f} | {1000 * max(seconds):.1f} |")


if __name__ == "__main__":
    main()
