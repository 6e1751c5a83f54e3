"""The fixed pause with which each baseline types fastest for the forecast's everyday writer, on real people.

python benchmarks/baseline_pauses.py MESSAGES RECORDING... [--pauses 1 2 3 4] [--decoders umm lda] [--seeds 0]
"""

import argparse
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from speller.analysis.forecast.study import BEST_PAUSES, ForecastSettings, forecast_baseline, read_messages
from speller.paradigm.loading import load_protocol, override
from speller.recording.readers import expand, read


def speed(decoder: str, path: Path, runs: list[ForecastSettings], pause: float) -> float:
    with threadpool_limits(1):
        forecasts = [forecast_baseline(decoder, read(path), settings, pause) for settings in runs]
    return np.mean([typed.summary()["characters_per_minute"] if typed else np.nan for typed in forecasts])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("messages", type=Path)
    parser.add_argument("recordings", type=Path, nargs="+")
    parser.add_argument("--pauses", type=float, nargs="+", default=[1, 2, 3, 4])
    parser.add_argument("--decoders", nargs="+", choices=BEST_PAUSES, default=list(BEST_PAUSES))
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    protocol = override(load_protocol("free"), {"language": {"model": "trigram"}})
    messages, paths = read_messages(options.messages, protocol.layout), expand(options.recordings)
    runs = [ForecastSettings(protocol, messages, seed) for seed in options.seeds]
    for decoder in options.decoders:
        for pause in options.pauses:
            speeds = Parallel(options.jobs)(delayed(speed)(decoder, path, runs, pause) for path in paths)
            quartiles = np.nanpercentile(speeds, (25, 50, 75)).round(1)
            print(f"{decoder}, {pause} s: quartiles {quartiles}, mean {np.nanmean(speeds):.1f}", flush=True)


if __name__ == "__main__":
    main()
