"""The language model in a live session: how soon its offers are ready, its memory, and the display's late frames.

    python benchmarks/live_language.py [--models trigram neural] [--trials 100] [--screen 1366x768]

Each model serves the windowed demo of free spelling, with its panel and simulator, on an Xvfb with software GL. An
offer is timed in the engine, from the selection until the next trial's suggestions and prior are there. One for which
the trigram had to stand in counts as late. A trial takes about 5 s; Linux only.
"""

import argparse
import importlib
import json
import os
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from frames import virtual_screen

from speller.app import mains
from speller.app.launch import launch
from speller.app.plan import Plan, demo_plan
from speller.events import Marker, Notice, Output
from speller.language.choice import choose_model
from speller.language.model import LanguageModel
from speller.language.predictor import Predictor
from speller.paradigm.loading import model_file
from speller.processes import Connection, Link
from speller.storage.folder import SessionFolder

IN_TIME = 0.15  # seconds
OFFERS = "offers.txt"  # in the session's folder: each one's seconds, and whether the engine's own model made it
EVERYDAY = Path(__file__).parents[1] / "speller/analysis/forecast/everyday.txt"
QUESTION_WORDS = ("could", "can", "what", "did", "how", "is", "who", "when", "where", "has", "would")


def timed_engine(parent: Link, plan: Plan, display: Connection | None) -> None:
    """The engine's process, with a stopwatch."""
    selected, offer, predict = Predictor.selected, Predictor.offer, LanguageModel.predict
    began, made_here = None, False

    def start(*arguments):
        nonlocal began, made_here
        began, made_here = time.perf_counter(), False
        selected(*arguments)

    def predict_here(*arguments):
        nonlocal made_here
        made_here = True
        return predict(*arguments)

    def stop(*arguments):
        result = offer(*arguments)
        if began:
            with (plan.folder.path / OFFERS).open("a") as file:
                print(time.perf_counter() - began, int(made_here), file=file)
        return result

    Predictor.selected, Predictor.offer, LanguageModel.predict = start, stop, predict_here
    mains.engine(parent, plan, display)


def watch_memory(peaks: dict[str, int], done: threading.Event) -> None:
    """The largest resident size of the model's process, and of all the session's processes together."""
    while not done.wait(0.5):
        with suppress(psutil.Error):
            children = psutil.Process().children(recursive=True)
            sizes = {child: child.memory_info().rss for child in children if child.name() != "Xvfb"}
            model = sum(size for child, size in sizes.items() if "speller.language.remote.serve" in child.cmdline())
            total = psutil.Process().memory_info().rss + sum(sizes.values())
            peaks.update(model=max(peaks["model"], model), total=max(peaks["total"], total))


def report(event: Output) -> None:
    if isinstance(event, Notice) and event.level == "warning":
        print(f"Notice: {event.text}")


def row(model: str, trials: int, folder: Path) -> str:
    lines = EVERYDAY.read_text(encoding="utf-8").splitlines()[:trials]
    text = " ".join(line + ("?" if line.startswith(QUESTION_WORDS) else ".") for line in lines)
    changes = {"text": text, "seed": 0, "language": {"model": model_file(model, Path())}, "output": {"speech": False}}
    plan = replace(demo_plan("free", changes, trials=trials), out=folder, unattended=True)
    if (choice := choose_model(plan.protocol)).problem:
        raise SystemExit(choice.problem)
    peaks, done = {"model": 0, "total": 0}, threading.Event()
    threading.Thread(target=watch_memory, args=(peaks, done), daemon=True).start()
    launch(plan, report)
    done.set()

    seconds, made_here = np.loadtxt(folder / OFFERS, ndmin=2).T
    stood_in = made_here.astype(bool) & bool(choice.neural)
    markers = [json.loads(event.text) for event in SessionFolder(folder).read() if isinstance(event, Marker)]
    frames, late = (sum(marker.get(key, 0) for marker in markers) for key in ("frames", "late_frames"))
    cells = [
        model,
        len(seconds),
        f"{np.mean((seconds <= IN_TIME) & ~stood_in):.0%}",
        *(f"{1000 * time:.0f} ms" for time in np.percentile(seconds, [50, 95])),
        stood_in.sum(),
        *(f"{peaks[part] / 1e6:.0f} MB" for part in ("model", "total")),
        f"{late} of {frames} ({late / frames:.1%})",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--models", nargs="+", default=["trigram", "neural"])
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--screen", default="1366x768")
    arguments = parser.parse_args()
    # The engine's process imports its main function from this file, by name.
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(Path(__file__).parent), os.getenv("PYTHONPATH")]))
    mains.engine = importlib.import_module(Path(__file__).stem).timed_engine
    with tempfile.TemporaryDirectory(prefix="speller-") as scratch, virtual_screen(arguments.screen):
        rows = [row(model, arguments.trials, Path(scratch, str(n))) for n, model in enumerate(arguments.models)]
    titles = ["Model", "Offers", f"Within {IN_TIME} s", "Median", "95th percentile", "Trigram stood in"]
    titles += ["Model's process", "All processes", "Late frames"]
    print(f"Load {os.getloadavg()[0]:.1f}.\n\n| {' | '.join(titles)} |\n{'|---' * len(titles)}|", *rows, sep="\n")


if __name__ == "__main__":
    main()
