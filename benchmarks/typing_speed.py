"""The headline: `speller forecast` on real people, each averaged over several seeds.

python benchmarks/typing_speed.py MESSAGES RECORDING... [--seeds 0 1 2] [--protocol NAME] [--baselines] [--plot FILE]
"""

import argparse
from pathlib import Path

import numpy as np

from speller.analysis.forecast.figure import speed_plot
from speller.analysis.forecast.study import ForecastSettings, forecast_all, read_messages
from speller.cli.printing.forecasts import speeds
from speller.paradigm.loading import load_protocol
from speller.recording.readers import expand


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("messages", type=Path)
    parser.add_argument("recordings", type=Path, nargs="+")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--baselines", action="store_true")
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--protocol", default="free")
    options = parser.parse_args()
    protocol = load_protocol(options.protocol)
    messages, paths, runs = read_messages(options.messages, protocol.layout), expand(options.recordings), []
    for seed in options.seeds:
        settings = ForecastSettings(protocol, messages, seed, options.baselines)
        runs.append(speeds(list(forecast_all([[path] for path in paths], settings, -1))))
        print(f"Seed {seed}: quartiles {np.percentile(runs[-1]['Joint'], (25, 50, 75)).round(1)}", flush=True)
    means = {title: np.mean([run[title] for run in runs], axis=0) for title in runs[0]}
    names = [f"{path.parent.name}/{path.name.partition('_eeg')[0]}" for path in paths]
    for place, name in enumerate(names):
        print(name, *(f"{values[place]:.1f}" for values in means.values()), sep="\t")
    for title, values in means.items():
        print(
            f"{title}: {np.isfinite(values).sum()} people, quartiles {np.nanpercentile(values, (25, 50, 75)).round(1)}"
        )
    if options.plot:
        options.plot.write_bytes(speed_plot(names, means))


if __name__ == "__main__":
    main()
