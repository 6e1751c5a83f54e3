"""Whether half a minute's pause for thought in mid-sentence types anything, on real EEG.

    python benchmarks/thinking.py MESSAGES RECORDING... [--seeds 0 1] [--language-model NAME]

The forecast's everyday writer stops to think after every few selections. Meanwhile the keys get the flashes of another
part of the recording. The EEG then still holds responses, which is harder than a rest with none.
"""

import argparse
import zlib
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from speller.analysis.forecast.person import FlashSupply, RecordedWriter
from speller.analysis.forecast.study import read_messages
from speller.paradigm.loading import load_protocol, override
from speller.recording.readers import expand, read
from speller.session.session import Session
from speller.simulation.participant import EVERYDAY_HABITS

THINKING, BETWEEN = 30.0, 6  # seconds of each pause, and trials of writing before it


class RestingSupply(FlashSupply):
    """While the writer thinks, no key's flashes are related to the EEG."""

    is_thinking = False

    def patterns(self, first, count, keys, wanted, rng):
        if self.is_thinking and wanted is None:
            first = (first + len(self) // 3) % (len(self) - count)
        return super().patterns(first, count, keys, wanted, rng)


class Thinker(RecordedWriter):
    """``typed`` holds, for each pause that ran its length, how many keys were selected in it."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.typed, self._keys, self._left, self._written = [], 0, 0.0, 0

    def _find_key(self, screen):
        key, search = super()._find_key(screen)
        if self._left:
            last = self._trials[-1]
            self._keys += last.selection.symbol is not None and last.seconds < self._left
            self._left = max(0.0, self._left - last.seconds)
            if not self._left:
                self.typed.append(self._keys)
                self._keys = self._written = 0
        elif self._written >= BETWEEN and screen["text"].strip():
            self._left = THINKING
        self._written += 1
        self._supply.is_thinking = self._left > 0
        return key, max(search, self._left)


def pauses(path: Path, protocol, messages: tuple[str, ...], seed: int) -> list[int]:
    recording = read(path)
    rng = np.random.default_rng([seed, zlib.crc32(recording.name.encode())])
    shuffled = [messages[place] for place in rng.permutation(len(messages))]
    thinker = Thinker(Session(protocol, lenient=True), RestingSupply(recording), shuffled, EVERYDAY_HABITS, rng)
    with threadpool_limits(1):
        thinker.write()
    return thinker.typed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("messages", type=Path)
    parser.add_argument("recordings", type=Path, nargs="+")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--language-model", default="trigram")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    protocol = override(load_protocol("free"), {"language": {"model": options.language_model}})
    messages, paths = read_messages(options.messages, protocol.layout), expand(options.recordings)
    jobs = (delayed(pauses)(path, protocol, messages, seed) for path in paths for seed in options.seeds)
    sessions = Parallel(options.jobs)(jobs)
    for title, part in {"First pause": slice(1), "Later pauses": slice(1, None), "All": slice(None)}.items():
        typed = [keys for session in sessions for keys in session[part]]
        print(f"{title}: {typed.count(0)} of {len(typed)} typed nothing; {sum(typed)} keys in all")


if __name__ == "__main__":
    main()
