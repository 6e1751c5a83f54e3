"""What a remembered response gains on another day, and what a stranger's costs.

    python benchmarks/memory.py RECORDINGS

Flashes are counted with stopping at 0.99. In the folder "shaabani", a file's letter is the person, and the digit
after it the day. Strangers are the other people there, and the first person of each other folder.
"""

import argparse
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from speller.analysis.replay import remembered_from, replay
from speller.recording.readers import expand


def flashes(path: Path, remembered) -> tuple[int, float, int]:
    """Those of the first trial and of the mean trial, and the trials that were wrong."""
    selections = replay(path, {"stop": 0.99}, after=remembered).selections
    counts = [selection.flashes for selection in selections]
    return counts[0], float(np.mean(counts)), sum(selection.symbol != selection.target for selection in selections)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("recordings", type=Path)
    root = parser.parse_args().recordings
    days = expand([root / "shaabani"])
    files = [*days, *(expand([root / name])[0] for name in ("akimpech", "guger", "bigp3bci"))]
    memories = dict(zip(files, Parallel(-1)(delayed(remembered_from)(path) for path in files), strict=True))
    pairs = [(path, earlier) for path in files for earlier in (None, *files) if earlier != path]
    pairs = [(path, earlier) for path, earlier in pairs if earlier not in days[1:-1] or path in days]
    done = Parallel(-1)(delayed(flashes)(path, memories.get(earlier)) for path, earlier in pairs)
    results, strangers = dict(zip(pairs, done, strict=True)), []
    for (path, earlier), (first, mean, wrong) in results.items():
        if earlier is None:
            continue
        alone = results[path, None]
        if path not in days or earlier not in days or path.name[0] != earlier.name[0]:
            strangers.append((mean / alone[1] - 1, wrong - alone[2]))
        elif path.name[1] != earlier.name[1]:
            print(f"{path.name} after {earlier.name}: first {alone[0]} to {first}, mean {alone[1]:.1f} to {mean:.1f}")
    costs, mistakes = np.transpose(strangers)
    print(f"{len(costs)} strangers change the mean by {costs.mean():+.0%}, at worst {costs.max():+.0%}, ", end="")
    print(f"and the mistakes by {mistakes.sum():+.0f} in all")


if __name__ == "__main__":
    main()
