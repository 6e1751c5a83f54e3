"""The decoders on real recordings.

    python benchmarks/accuracy.py RECORDINGS              the accuracy table
    python benchmarks/accuracy.py RECORDINGS --plot FILE  and the reliability plot
    python benchmarks/accuracy.py RECORDINGS --parts      the joint decoder without each of its parts
    python benchmarks/accuracy.py RECORDINGS --settings   its settings, chosen with each data set left out

RECORDINGS holds a folder for each data set. The one named "idle" is scored apart.
"""

import argparse
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from matplotlib.figure import Figure
from scipy.stats import binomtest
from threadpoolctl import threadpool_limits

from speller.decoding.joint.tuning import Tuning
from speller.engine.decoders.joint import JointDecoder
from speller.events import KeyPrior, Selection
from speller.paradigm.loading import listening, override
from speller.recording.readers import expand, read
from speller.session.session import Session

LENGTHS = {"All flashes": {}, "First 60": {"flashes": 60}, "First 36": {"flashes": 36}, "Stop 0.99": {"stop": 0.99}}
MID_SENTENCE = {"expected": True}  # no tuning: every trial is taken to be in the middle of a sentence
PARTS = {
    "nothing": {},
    "whitening over time": {"order": 0},
    "shrinking long lags and terms between components": {"taper": 0.0, "decoupling": 0.0},
    "damping of artefacts": {"tail": 1e6},
    "the literature's templates": {"template": 0.0},
    "the weaker response to repeats": {"refractory": 0.0},
    "the slow wave after a rest": {"rested": 1e-6},
    "attending nothing": {"idle": 1e-200},
    "all particles but one": {"particles": 1},
    "reconsidering": {"sweeps": 0, "restarts": False},
    "restarts": {"restarts": False},
}
ALTERNATIVES = {
    "energy": (4.0, 9.0),
    "peak": (0.24, 0.36),
    "template": (0.4, 1.2),
    "refractory": (0.5,),
    "rested": (0.1,),
    "common": (1.0,),
    "temper": (0.85,),
}


def tuned_decoder(tuning: Tuning) -> type[JointDecoder]:
    class Tuned(JointDecoder):
        def __init__(self, settings, channels):
            super().__init__(settings, channels, tuning)

    return Tuned


def decode(path: Path, runs: list[tuple[dict, dict]]) -> list[list[Selection]]:
    """A recording's selections for each pair of decoder settings and changes of tuning."""
    inputs, results = list(read(path).inputs()), []
    for settings, tuning in runs:
        tuned = tuned_decoder(Tuning(**tuning)) if tuning and tuning != MID_SENTENCE else None
        session, outputs = Session(override(listening(), {"decoder": settings}), lenient=True, decoder=tuned), []
        with threadpool_limits(1):
            for event in inputs:
                outputs += session.feed(event)
                if tuning == MID_SENTENCE:
                    session.feed(KeyPrior(expected=True))
        results.append([output for output in outputs if isinstance(output, Selection)])
    return results


def study(files: list[Path], runs: list[tuple[dict, dict]]) -> list[dict[Path, list[Selection]]]:
    """For each run, each recording's selections."""
    by_file = Parallel(-1)(delayed(decode)(path, runs) for path in files)
    return [dict(zip(files, results, strict=True)) for results in zip(*by_file, strict=True)]


def pooled(run: dict[Path, list[Selection]]) -> list[Selection]:
    return [selection for chosen in run.values() for selection in chosen]


def right(chosen: list[Selection]) -> int:
    return sum(s.symbol == s.target is not None for s in chosen)


def flashes(chosen: list[Selection]) -> float:
    return float(np.mean([s.flashes for s in chosen]))


def table(files: list[Path], idle: list[Path], plot: Path | None) -> None:
    joint = dict(zip(LENGTHS, study(files, [(settings, {}) for settings in LENGTHS.values()]), strict=True))
    umm = study(files, [(settings | {"name": "umm"}, {}) for settings in LENGTHS.values() if "stop" not in settings])
    print(
        f"Right of {len(pooled(umm[0]))}\n\n| | Flashes | UMM | Joint | Joint, revised | Right of those rated 0.99+ |"
    )
    for (name, run), paper in zip(joint.items(), [*map(right, map(pooled, umm)), ""], strict=True):
        chosen, revised = pooled(run), sum(selections[-1].correct_revised for selections in run.values())
        sure = [s for s in chosen if s.probability >= 0.99]
        print(
            f"| {name} | {flashes(chosen):.1f} | {paper} | {right(chosen)} | {revised} | {right(sure)} of {len(sure)} |"
        )
    for name, run in joint.items():
        wrong = Counter(p.name for p, c in run.items() for s in c if s.probability >= 0.99 and s.symbol != s.target)
        print(f"{name}, wrong but rated 0.99+: {dict(wrong)}")
    runs = [
        ({"abstain": True}, {}),
        ({"abstain": True, "stop": 0.65}, {}),
        ({"abstain": True, "stop": 0.65}, MID_SENTENCE),
    ]
    for name, run in zip(
        ("Abstaining", "with stop 0.65", "in mid-sentence"), study(idle, runs) if idle else (), strict=False
    ):
        resting, attended = ([s for s in pooled(run) if (s.target is None) == kind] for kind in (True, False))
        print(f"{name}: {sum(s.symbol is not None for s in resting)} of {len(resting)} idle trials select", end="")
        print(f"; {right(attended)} of {len(attended)} attended ones are right")
    if plot:
        reliability({name: pooled(run) for name, run in joint.items()}).savefig(plot, dpi=110)


def reliability(runs: dict[str, list[Selection]]) -> Figure:
    figure = Figure((6, 4.4), layout="constrained")
    axes, edges = figure.subplots(), (0, 0.3, 0.6, 0.8, 0.95, 0.99, 1.01)
    axes.plot((0, 1), (0, 1), color="0.7", linestyle=":")
    for name, chosen in runs.items():
        bins = [[s for s in chosen if low <= s.probability < high] for low, high in pairwise(edges)]
        bins = [group for group in bins if len(group) >= 8]
        rated, shares = [np.mean([s.probability for s in b]) for b in bins], np.array([right(b) / len(b) for b in bins])
        bounds = np.array([binomtest(right(b), len(b)).proportion_ci(0.68) for b in bins])
        axes.errorbar(rated, shares, np.abs(bounds.T - shares), marker="o", markersize=4, elinewidth=0.7, label=name)
    axes.set(xlabel="Probability given to the first choice", ylabel="Share that was right")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, title="Bins of 8 trials or more; 68 % intervals", alignment="left")
    return figure


def parts(files: list[Path]) -> None:
    print("| Without | First 36 |")
    for name, run in zip(PARTS, study(files, [({"flashes": 36}, tuning) for tuning in PARTS.values()]), strict=True):
        print(f"| {name} | {right(pooled(run))} |")


def settings(files: list[Path]) -> None:
    """For each data set, take the candidate that gives the others' targets the most log probability."""
    candidates = [{}] + [{key: value} for key, values in ALTERNATIVES.items() for value in values]
    results = study(files, [({"flashes": count}, tuning) for tuning in candidates for count in (60, 36)])
    pairs, totals = list(zip(results[::2], results[1::2], strict=True)), np.zeros(2, int)
    for held_out in sorted({path.parent for path in files}):
        others = [[s for run in pair for p in files if p.parent != held_out for s in run[p]] for pair in pairs]
        fit = [sum(np.log(s.evidence[s.symbols.index(s.target)] + 0.003) for s in chosen) for chosen in others]
        best = int(np.argmax(fit))
        scores = [sum(right(run[p]) for p in files if p.parent == held_out) for run in pairs[best]]
        totals += scores
        print(f"{held_out.name}: the others choose {candidates[best] or 'the defaults'}; right at 60, 36: {scores}")
    print(f"Held out, first 60 and first 36 flashes: {totals}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--parts", action="store_true")
    parser.add_argument("--settings", action="store_true")
    options = parser.parse_args()
    found = [path for path in expand([options.recordings]) if path.stem.endswith("_eeg")]
    files = [path for path in found if path.parent.name != "idle"]
    if options.parts:
        parts(files)
    elif options.settings:
        settings(files)
    else:
        table(files, [path for path in found if path not in files], options.plot)


if __name__ == "__main__":
    main()
