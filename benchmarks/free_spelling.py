"""Simulated free spelling: correct characters a minute, as `speller demo free --headless` gives them.

    python benchmarks/free_spelling.py [--profiles typical strong] [--steps adaptive hubner] [--sentences N]

Each sentence is a session of its own, with its own seed, and starts from nothing. Time runs from the first trial's
start to the last selection. Characters count up to the first wrong one. A session is cut at two trials a character.
"""

import argparse
import tempfile
from pathlib import Path

from joblib import Parallel, delayed

from speller.app import launch
from speller.language.editor import shared_length
from speller.paradigm.loading import load_protocol

SENTENCES = Path(__file__).with_name("sentences.txt").read_text(encoding="utf-8").splitlines()
_RANDOM = {"design": {"kind": "pseudo-random"}}  # the same timing and group size as the adaptive design
_PLAIN = _RANDOM | {"language": {"prior": False, "suggestions": False}}
STEPS = {
    "hubner": {},
    "fixed": _PLAIN | {"design": {"kind": "pseudo-random", "repetitions": 30}, "decoder": {"stop": 1.0}},
    "stopping": _PLAIN,
    "prior": _RANDOM | {"language": {"suggestions": False}},
    "suggestions": _RANDOM,
    "adaptive": {"design": {"kind": "adaptive"}},
}


def spell(step: str, profile: str, text: str, seed: int) -> tuple[int, float, bool]:
    """Correct characters, seconds, and whether the final text is right."""
    name = "hubner" if step == "hubner" else "free"
    layout, events = load_protocol(name).layout, []
    if step == "hubner":  # copy spelling, on a grid with no digits
        text = "".join(character for character in text if not character.isdigit())
    goal = layout.written(text, pages=True)
    with tempfile.TemporaryDirectory() as folder:
        common = launch.SessionOptions(events.append, out=Path(folder), trials=2 * len(goal))
        launch.demo(name, STEPS[step] | {"seed": seed}, common, text=text, profile=profile, headless=True)
    summary = next(event.fields for event in events if hasattr(event, "fields"))
    correct = summary["correct"] if step == "hubner" else shared_length(summary["text"], goal)
    return correct, summary["seconds"], summary["text"] == goal


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--profiles", nargs="+", default=["strong", "typical", "weak"])
    parser.add_argument("--steps", nargs="+", default=list(STEPS), choices=list(STEPS))
    parser.add_argument("--seed", type=int, default=0, help="of the first sentence")
    parser.add_argument("--sentences", type=int, default=len(SENTENCES), help="use only the first so many")
    options = parser.parse_args()
    texts = SENTENCES[: options.sentences]
    print("| Profile | Step | Characters a minute | Final text right |")
    for profile in options.profiles:
        for step in options.steps:
            runs = Parallel(-1)(delayed(spell)(step, profile, t, seed) for seed, t in enumerate(texts, options.seed))
            correct, seconds, right = map(sum, zip(*runs, strict=True))
            print(f"| {profile} | {step} | {60 * correct / seconds:.1f} | {right} of {len(runs)} |", flush=True)


if __name__ == "__main__":
    main()
