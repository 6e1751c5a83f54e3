"""Simulated free spelling: correct characters a minute, as `speller demo free --headless` gives them.

    python benchmarks/free_spelling.py [--profiles typical strong] [--designs random adaptive] [--sentences N]

Each sentence is a session of its own, with its own seed, and starts from nothing. Time runs from the first trial's
start to the last selection. Characters count up to the first wrong one. A session is cut at two trials a character.
"""

import argparse
import tempfile
from pathlib import Path

from joblib import Parallel, delayed

from speller.app import launch
from speller.events import Summary
from speller.language.editor import shared_length
from speller.paradigm.loading import load_protocol

SENTENCES = Path(__file__).with_name("sentences.txt").read_text(encoding="utf-8").splitlines()
DESIGNS = ("random", "adaptive")


def spell(design: str, profile: str, text: str, seed: int) -> tuple[int, float, bool]:
    """Correct characters, seconds, and whether the final text is right."""
    goal, events = load_protocol("free").layout.written(text, pages=True), []
    with tempfile.TemporaryDirectory() as folder:
        options = launch.SessionOptions(events.append, out=Path(folder), trials=2 * len(goal))
        launch.demo("free", {"design": design, "seed": seed}, options, text=text, profile=profile, headless=True)
    summary = next(event.fields for event in events if isinstance(event, Summary))
    return shared_length(summary["text"], goal), summary["seconds"], summary["text"] == goal


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--profiles", nargs="+", default=["strong", "typical", "weak"])
    parser.add_argument("--designs", nargs="+", default=DESIGNS, help="bundled names or TOML files")
    parser.add_argument("--seed", type=int, default=0, help="of the first sentence")
    parser.add_argument("--sentences", type=int, default=len(SENTENCES), help="use only the first so many")
    options = parser.parse_args()
    texts = list(enumerate(SENTENCES[: options.sentences], options.seed))
    print("| Profile | Design | Characters a minute | Final text right |")
    for profile in options.profiles:
        for design in options.designs:
            runs = Parallel(-1)(delayed(spell)(design, profile, text, seed) for seed, text in texts)
            correct, seconds, right = map(sum, zip(*runs, strict=True))
            print(f"| {profile} | {design} | {60 * correct / seconds:.1f} | {right} of {len(runs)} |", flush=True)


if __name__ == "__main__":
    main()
