"""Each reader's time and memory, at a usual size and at ten times that.

    python benchmarks/readers.py [--minutes 5]

A usual recording has 16 channels at 256 Hz, and a trial of 60 flashes each 12 s. Time is CPU time. Memory is the
rise of the peak resident size in a forked process, the returned recording included. For Linux.
"""

import argparse
import gzip
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import mne
import numpy as np
import pybv
from scipy.io import savemat

from speller.recording.readers import read
from speller.recording.recording import RecordedTrial, Recording

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.recording import native_files

RATE, TRIAL_SECONDS, SOA = 256, 12, 32  # the last in samples
CHANNELS = [f"EEG {number}" for number in range(16)]


def write_all(folder: Path, minutes: float) -> dict[str, Path]:
    """The same recording in each format."""
    count = round(minutes * 60 / TRIAL_SECONDS)
    eeg = np.random.default_rng(0).integers(-200, 200, (len(CHANNELS), count * TRIAL_SECONDS * RATE)).astype(float)
    samples = RATE * (1 + TRIAL_SECONDS * np.arange(count))[:, None] + SOA * np.arange(60)
    trials = tuple(RecordedTrial(tuple((row / RATE).tolist()), tuple(zip("ABCDEF" * 10))) for row in samples)
    rows = [
        f"{t}\t{n}\t{s}\n"
        for n, trial in enumerate(trials)
        for t, (s,) in zip(trial.onsets, trial.flashed, strict=True)
    ]
    (folder / "a_events.tsv").write_text("onset\ttrial\tflashed\n" + "".join(rows))
    suffixes = {"FIF": "fif", "EDF+D": "edf", "BDF": "bdf", "BrainVision": "vhdr", "EEGLAB": "set", "MATLAB": "mat"}
    paths = {name: folder / f"a_eeg.{suffix}" for name, suffix in suffixes.items()}
    paths |= {"CSV": folder / "a_eeg.csv", "BCI2000": folder / "b.dat", "GDF": folder / "a_eeg.gdf"}
    paths |= {"XDF": folder / "b.xdf", "XDF, gzip": folder / "b.xdfz"}

    mne.io.RawArray(eeg, mne.create_info(CHANNELS, RATE, "eeg")).save(paths["FIF"])
    channels, seconds = dict(zip(CHANNELS, eeg, strict=True)), range(count * TRIAL_SECONDS)
    native_files.edf(paths["EDF+D"], channels, seconds=[s for s in seconds if s % TRIAL_SECONDS != 10], rate=RATE)
    native_files.edf(paths["BDF"], channels, bdf=True, rate=RATE)
    pybv.write_brainvision(data=eeg * 1e-6, sfreq=RATE, ch_names=CHANNELS, fname_base="a_eeg", folder_out=folder)
    savemat(paths["EEGLAB"], {"data": eeg.astype("f4"), "srate": RATE, "nbchan": len(eeg)}, appendmat=False)
    savemat(paths["MATLAB"], {"eeg": eeg, "fs": RATE})
    lines = [",".join(f"{value:.2f}" for value in row) for row in eeg.T[:RATE]]
    text = "".join(f"{sample / RATE:.6f},{lines[sample % RATE]}\n" for sample in range(eeg.shape[1]))
    paths["CSV"].write_text(",".join(["time", *CHANNELS]) + "\n" + text)
    code = np.zeros(eeg.shape[1], int)
    code[samples] = np.arange(60) % 12 + 1
    states = {"StimulusCode": code, "Flashing": code > 0}
    native_files.dat(paths["BCI2000"], [f"int SamplingRate= {RATE}"], states, channels=len(eeg))
    native_files.gdf(paths["GDF"], eeg.shape[1], [(0, 1)], channels=len(eeg), rate=RATE)
    native_files.labrecorder(paths["XDF"], Recording("b", tuple(CHANNELS), RATE, eeg.T, trials))
    paths["XDF, gzip"].write_bytes(gzip.compress(paths["XDF"].read_bytes(), 1))
    return paths


def measure(path: Path) -> str:
    """Three cells of the table."""
    start, before = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    read(path)
    seconds, peak = time.process_time() - start, 1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
    size = (path.with_suffix(".eeg") if path.suffix == ".vhdr" else path).stat().st_size
    return f"{size / 1e6:.0f} | {seconds:.2f} | {peak / 1e6:.0f}"


def apart(function, *arguments):
    """Call it in a process of its own, so that it leaves no memory behind."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(function, arguments)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=float, default=5)
    minutes, cells = parser.parse_args().minutes, {}
    mne.set_log_level("error")
    with tempfile.TemporaryDirectory() as folder:
        for path in write_all(Path(folder), 0.4).values():  # so that imports are not measured
            read(path)
    for factor in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            for name, path in apart(write_all, Path(folder), factor * minutes).items():
                cells.setdefault(name, []).append(apart(measure, path))
    print("| Format | File, MB | Time, s | Memory, MB | 10x: file, MB | Time, s | Memory, MB |\n" + "|---" * 7 + "|")
    for name, (usual, large) in cells.items():
        print(f"| {name} | {usual} | {large} |")


if __name__ == "__main__":
    main()
