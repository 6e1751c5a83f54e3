"""The headline: `speller forecast` on real people, each averaged over several seeds.

    python benchmarks/typing_speed.py MESSAGES RECORDING... [--seeds 0 1 2] [--language-models trigram neural]
        [--writer ideal] [--search SECONDS] [--protocol NAME] [--baselines] [--plot FILE]

--search changes the everyday writer's median time to find a key. The baselines use the first language model.
"""

import argparse
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from speller.analysis.forecast.figure import speed_plot
from speller.analysis.forecast.study import WRITERS, ForecastSettings, forecast_all, read_messages
from speller.cli.printing.forecasts import speeds
from speller.paradigm.loading import load_protocol, override
from speller.recording.readers import expand


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("messages", type=Path)
    parser.add_argument("recordings", type=Path, nargs="+")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--language-models", nargs="+", default=["trigram"])
    parser.add_argument("--writer", choices=WRITERS, default="everyday")
    parser.add_argument("--search", type=float)
    parser.add_argument("--baselines", action="store_true")
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--protocol", default="free")
    options = parser.parse_args()
    habits = replace(WRITERS["everyday"], search=options.search) if options.search else WRITERS[options.writer]
    paths, means = expand(options.recordings), {}
    for model in options.language_models:
        protocol = override(load_protocol(options.protocol), {"language": {"model": model}})
        messages, baselines = read_messages(options.messages, protocol.layout), options.baselines and not means
        settings = ForecastSettings(protocol, messages, baselines=baselines, habits=habits)
        means |= {f"{title}, {model}": values for title, values in measure(paths, settings, options.seeds).items()}
    names = [f"{path.parent.name}/{path.name.partition('_eeg')[0]}" for path in paths]
    for place, name in enumerate(names):
        print(name, *(f"{values[place]:.1f}" for values in means.values()), sep="\t")
    for title, values in means.items():
        print(
            f"{title}: {np.isfinite(values).sum()} people, quartiles {np.nanpercentile(values, (25, 50, 75)).round(1)}"
        )
    if options.plot:
        options.plot.write_bytes(speed_plot(names, means))


def measure(paths: list[Path], settings: ForecastSettings, seeds: list[int]) -> dict[str, np.ndarray]:
    """Each person's mean speed with each decoder."""
    runs, trials = [], defaultdict(list)
    for seed in seeds:
        people = list(forecast_all([[path] for path in paths], replace(settings, seed=seed), -1))
        runs.append(speeds(people))
        print(f"Seed {seed}: quartiles {np.percentile(runs[-1]['Joint'], (25, 50, 75)).round(1)}", flush=True)
        for person in people:
            for decoder, forecast in person.forecasts.items():
                trials[decoder] += [trial for trial in forecast.trials if trial.selection.symbol]
    for decoder, made in trials.items():
        right = np.mean([trial.selection.symbol == trial.wanted for trial in made])
        pause = np.median([trial.pause for trial in made])
        print(f"{decoder}: {right:.1%} of {len(made)} selections right, median pause {pause:.2f} s", flush=True)
    return {title: np.mean([run[title] for run in runs], axis=0) for title in runs[0]}


if __name__ == "__main__":
    main()
