"""Memory, speed and lost samples over long sessions, on simulated EEG.

    python benchmarks/endurance.py virtual --hours 10
    python benchmarks/endurance.py live --minutes 10

`virtual` is the headless demo; it writes about 40 MB an hour to a temporary folder. `live` is `speller listen` on
loopback LSL, with 64 EEG channels at 1000 Hz and a counter channel that shows which samples were recorded.
"""

import argparse
import json
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pyxdf
from threadpoolctl import threadpool_limits

from speller.events import Output, Selection
from speller.paradigm.loading import load_protocol
from speller.paradigm.markers import Payload
from speller.paradigm.sequences import generate
from speller.simulation.participant import Participant, Person
from speller.streams.loopback import confine

TEXT = "THE QUICK BROWN FOX JUMPS OVER THE LAZY DOG "
ROWS = 10


def virtual(out: Path, hours: float, protocol: str, decoder: str) -> None:
    from dataclasses import replace

    from speller.app.launch import launch
    from speller.app.plan import demo_plan

    decode_ms: list[float] = []
    rows, since = 0, time.process_time()

    def report(output: Output) -> None:
        nonlocal rows, since
        if not isinstance(output, Selection):
            return
        decode_ms.append(output.decode_ms)
        if output.seconds >= 3600 * hours * (rows + 1) / ROWS:
            cpu_ms = 1000 * (time.process_time() - since) / len(decode_ms)
            print(
                f"| {output.seconds / 3600:.2f} | {output.trial} | {output.correct} of {output.scored} "
                f"| {psutil.Process().memory_info().rss / 1e6:.1f} | {np.median(decode_ms):.1f} | {cpu_ms:.0f} |",
                flush=True,
            )
            decode_ms.clear()
            rows, since = rows + 1, time.process_time()
        if output.seconds >= 3600 * hours:
            raise KeyboardInterrupt  # ends the session as Ctrl-C does

    print("| Hours | Trials | Right | Resident MB | Median decode ms | CPU ms a trial, simulator included |")
    print("|---" * 6 + "|")
    text = TEXT * (1 + int(3600 * hours / 2 / len(TEXT)))  # no trial is as short as 2 s
    plan = demo_plan(protocol, {"seed": 0, "decoder": {"name": decoder}, "text": text})
    launch(replace(plan, headless=True, out=out), report)


def script(start: float) -> Iterator[tuple[float, Payload]]:
    """The markers of endless copy spelling."""
    protocol, rng, now = load_protocol("copy"), np.random.default_rng(0), start
    grid = protocol.layout.grid()
    while True:
        yield now, {"event": "cue", "symbol": str(rng.choice(grid.symbols))}
        yield now, {"event": "trial_start", "symbols": list(grid.symbols)}
        now += 1
        for group in generate(protocol.design, grid, rng):
            yield now, {"event": "flash", "symbols": grid.symbols_in(group)}
            now += protocol.design.soa
        yield now, {"event": "trial_end"}
        now += 1


def send(engine: psutil.Popen, minutes: float) -> tuple[int, int]:
    """Be the amplifier and the stimulus program. Returns the numbers of samples and of whole trials sent."""
    from speller.streams.lsl import pylsl
    from speller.streams.outlets import MarkerOutlet, eeg_outlet

    person, layout = Person(channels=64, rate=1000.0), load_protocol("copy").layout
    names = Participant(person, layout).brain.channels
    eeg, markers = eeg_outlet("Endurance", [*names, "Counter"], person.rate, "endurance"), MarkerOutlet("markers")
    while not eeg.wait_for_consumers(1):
        if engine.poll() is not None:
            sys.exit("speller listen ended before it connected.")
    start = pylsl.local_clock()
    participant, upcoming = Participant(person, layout, start=start), script(start + 5)
    due, marker = next(upcoming)
    sent = trials = rows = 0
    while rows < ROWS and engine.poll() is None:
        now = pylsl.local_clock()
        while due <= now:
            participant.see(due, marker)
            markers.send(marker, due)
            trials += marker["event"] == "trial_end"
            due, marker = next(upcoming)
        times, data = participant.read(now)
        if len(times):
            eeg.push_chunk(np.column_stack([data, sent + np.arange(len(times))]).astype(np.float32), times.tolist())
            sent += len(times)
        if now - start >= 60 * minutes * (rows + 1) / ROWS:
            rows += 1
            print(f"| {(now - start) / 60:.1f} | {sent} | {memory(engine)} |", flush=True)
        time.sleep(0.02)
    time.sleep(2)  # for the last samples to arrive
    if engine.poll() is None:
        engine.send_signal(signal.SIGINT)
    engine.wait(60)
    return sent, trials


def memory(engine: psutil.Popen) -> str:
    sizes = []
    with suppress(psutil.Error):
        for process in (engine, *engine.children(recursive=True)):
            sizes.append(f"{process.pid}: {process.memory_info().rss / 1e6:.1f}")
    return ", ".join(sizes)


def live(out: Path, minutes: float, decoder: str, panel: bool) -> None:
    options = ["--stream", "Endurance", "--markers", "SpellerMarkers", "--decoder", decoder, "--out", str(out)]
    options += ["--yes", "--json", *([] if panel else ["--no-panel"])]
    print("| Minutes | Samples sent | Resident MB by process id, the command's own first |\n|---|---|---|")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would hand down "ignore"
    with (log := out.with_suffix(".json")).open("w") as file:
        engine = psutil.Popen([sys.executable, "-m", "speller", "listen", *options], stdout=file)
        try:
            sent, trials = send(engine, minutes)
        finally:
            if engine.poll() is None:
                engine.terminate()
    streams = [s for path in sorted(out.glob("*.xdf")) for s in pyxdf.load_xdf(path, dejitter_timestamps=False)[0]]
    counter = np.concatenate([s["time_series"][:, -1] for s in streams if s["info"]["type"] == ["EEG"]]).astype(int)
    first, last, distinct = counter.min(), counter.max(), len(np.unique(counter))
    print(
        f"\nSamples: {sent} sent, {len(counter)} recorded. Missing: {first} before the first recorded, "
        f"{last - first + 1 - distinct} in between, {sent - 1 - last} after the last. Twice: {len(counter) - distinct}."
    )
    chosen = [line for line in map(json.loads, log.read_text().splitlines()) if line["event"] == "selection"]
    right, slowest = sum(s["symbol"] == s["target"] for s in chosen), max((s["decode_ms"] for s in chosen), default=0)
    print(f"Trials: {trials} sent whole, {len(chosen)} decided, {right} right. Slowest decision: {slowest:.0f} ms.")
    sys.exit(int(distinct != sent or len(counter) != sent or engine.wait() != 0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=["virtual", "live"])
    parser.add_argument("--decoder", choices=["joint", "umm"], default="joint")
    parser.add_argument("--hours", type=float, default=10, help="virtual: session time")
    parser.add_argument("--protocol", default="copy", help="virtual: copy or free")
    parser.add_argument("--minutes", type=float, default=10, help="live: how long to send")
    parser.add_argument("--panel", action="store_true", help="live: with the panel, which needs a screen")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="speller-") as scratch, threadpool_limits(1):
        confine(Path(scratch), session=Path(scratch).name)
        if arguments.kind == "virtual":
            virtual(Path(scratch, "session"), arguments.hours, arguments.protocol, arguments.decoder)
        else:
            live(Path(scratch, "session"), arguments.minutes, arguments.decoder, arguments.panel)


if __name__ == "__main__":
    main()
