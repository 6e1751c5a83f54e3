"""How often the simulated demo types its text, over many seeds: python benchmarks/demo_seeds.py [FIRST LAST]"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from speller.app.launch import launch
from speller.app.plan import demo_plan
from speller.events import Output, Selection


def selections(seed: int) -> tuple[str, list[Selection]]:
    events: list[Output] = []
    plan = demo_plan("demo", {"seed": seed})
    with tempfile.TemporaryDirectory() as folder:
        launch(replace(plan, headless=True, out=Path(folder)), events.append)
    return plan.protocol.text, [event for event in events if isinstance(event, Selection)]


def main() -> None:
    first, last = map(int, sys.argv[1:]) if sys.argv[1:] else (0, 99)
    typed, trials = 0, []
    for seed in range(first, last + 1):
        wanted, chosen = selections(seed)
        typed += chosen[-1].text == wanted
        trials += chosen
        print(seed, chosen[-1].text, f"least probability {min(trial.probability for trial in chosen):.2f}", flush=True)
    right, flashes = sum(trial.symbol == trial.target for trial in trials), [trial.flashes for trial in trials]
    print(f"Simulated: {typed} of {last + 1 - first} seeds typed the text; {right} of {len(trials)} right at first.")
    print(f"Flashes a trial: mean {sum(flashes) / len(flashes):.1f}, most {max(flashes)}.")


if __name__ == "__main__":
    main()
