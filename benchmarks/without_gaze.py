"""The decoders on real recordings whose stimuli come one at a time, heard or in one place.

    python benchmarks/without_gaze.py FOLDER

Recordings of one trial each are added up for their folder. Every recording starts from nothing, with all its stimuli.
"""

import argparse
from collections import Counter
from pathlib import Path

from speller.analysis.replay import replay_recording
from speller.recording.readers import expand, read

DECODERS = ("umm", "joint")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    counts: dict[str, Counter[str]] = {}
    for path in expand([parser.parse_args().folder]):
        recording = read(path)
        name = path.parent.name if len(recording.trials) == 1 else f"{path.parent.name}/{path.stem}"
        right = {decoder: replay_recording(recording, {"name": decoder}).summary["correct"] for decoder in DECODERS}
        counts.setdefault(name, Counter()).update(right | {"trials": len(recording.trials)})
    print("| Recordings | Trials | UMM | Joint |")
    for name, count in counts.items():
        print(f"| {name} | {count['trials']} | {count['umm']} | {count['joint']} |")


if __name__ == "__main__":
    main()
