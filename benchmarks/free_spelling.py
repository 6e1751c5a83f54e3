"""Simulated free spelling: correct characters a minute, as `speller demo PROTOCOL --headless` gives them.

    python benchmarks/free_spelling.py [--profiles typical strong] [--designs random adaptive] [--sentences N]
    python benchmarks/free_spelling.py --protocol auditory

Each sentence is a session of its own, with its own seed, and starts from nothing. Time runs from the first trial's
start to the last selection, with all pauses and speech. Characters count up to the first wrong one. A session is cut
at two keys a character.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

from joblib import Parallel, delayed

from speller.app.launch import launch
from speller.app.plan import demo_plan
from speller.events import Summary
from speller.language.editor import shared_length
from speller.paradigm.loading import load_protocol

SENTENCES = Path(__file__).with_name("sentences.txt").read_text(encoding="utf-8").splitlines()


def spell(name: str, design: str | None, profile: str, text: str, seed: int) -> tuple[int, float, bool]:
    """Correct characters, seconds, and whether the final text is right."""
    layout = load_protocol(name).layout
    goal, events = layout.written(text, pages=True), []
    with tempfile.TemporaryDirectory() as folder:
        changes = {"design": design, "seed": seed, "text": text}
        plan = demo_plan(name, changes, profile=profile, trials=2 * layout.steps * len(goal))
        launch(replace(plan, headless=True, out=Path(folder)), events.append)
    summary = next(event.fields for event in events if isinstance(event, Summary))
    return shared_length(summary["text"], goal), summary["seconds"], summary["text"] == goal


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--profiles", nargs="+", default=["strong", "typical", "weak"])
    parser.add_argument("--designs", nargs="+", default=[None], help="bundled names or TOML files")
    parser.add_argument("--protocol", default="free")
    parser.add_argument("--seed", type=int, default=0, help="of the first sentence")
    parser.add_argument("--sentences", type=int, default=len(SENTENCES), help="use only the first so many")
    options = parser.parse_args()
    texts = list(enumerate(SENTENCES[: options.sentences], options.seed))
    print("| Profile | Design | Characters a minute | Final text right |")
    for profile in options.profiles:
        for design in options.designs:
            runs = Parallel(-1)(delayed(spell)(options.protocol, design, profile, text, seed) for seed, text in texts)
            correct, seconds, right = map(sum, zip(*runs, strict=True))
            speed = 60 * correct / seconds
            print(f"| {profile} | {design or 'its own'} | {speed:.1f} | {right} of {len(runs)} |", flush=True)


if __name__ == "__main__":
    main()
