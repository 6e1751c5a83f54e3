"""What seeded sessions select. ``python -m tests.stored.selecting`` stores it, after a change that is meant to."""

import json
import tempfile
from pathlib import Path

from speller.paradigm.loading import bundled
from tests.helpers import lines, save, simulated, speller

STORED = Path(__file__).with_name("selections.json")
FORECAST = "forecast"
CASES = (*bundled("protocol"), FORECAST)
TRIALS = 12


def selected(case, folder):
    """The symbol and the number of flashes of each trial, in a headless demo of a protocol or in a forecast."""
    if case == FORECAST:
        recording = save(simulated("FORECAST", profile="typical", rounds=12, soa=0.2, rate=64.0), folder)
        done = speller("forecast", recording, "--baselines", "--json")
    else:
        options = ("--headless", "--seed", 1, "--trials", TRIALS, "--no-report", "--json", "--out", folder / "session")
        done = speller("demo", case, *options)
    assert done.returncode == 0, done.stderr
    return ", ".join(f"{line['symbol']} {line['flashes']}" for line in lines(done.stdout))


if __name__ == "__main__":
    results = {}
    for name in CASES:
        with tempfile.TemporaryDirectory() as scratch:
            results[name] = selected(name, Path(scratch))
    STORED.write_text(json.dumps(results, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
