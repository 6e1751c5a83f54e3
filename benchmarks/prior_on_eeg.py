"""What the language prior saves on English words, and costs on digits, in real EEG.

    python benchmarks/prior_on_eeg.py RECORDINGS

bigp3bci/j01 has five runs of six symbols: four words and a number. Trials stop at a probability of 0.99. The prior
starts each run from an empty text and sees only the decoder's own selections; the targets are used for scoring alone.
"""

import argparse
import json
from pathlib import Path

from threadpoolctl import threadpool_limits

from speller.events import Marker, Selection
from speller.language.editor import Editor
from speller.language.lexicon import Lexicon
from speller.language.predictor import Predictor
from speller.paradigm.loading import listening, load_protocol, override
from speller.recording.formats.table import read_with_table
from speller.recording.recording import Recording
from speller.session.session import Session

RUN = 6  # trials


def decode(recording: Recording, *, prior: bool) -> list[Selection]:
    """Each trial's first selection."""
    layout = override(load_protocol("copy"), {"layout": "classic"}).layout
    predictor = Predictor(layout, Lexicon(), prior=True, suggestions=False)
    session = Session(override(listening(), {"decoder": {"stop": 0.99}}), lenient=True)
    selections: list[Selection] = []
    started = 0
    for event in recording.inputs():
        if isinstance(event, Marker) and json.loads(event.text)["event"] == "trial_start":
            if len(selections) != started:
                raise SystemExit(f"Trial {started} is undecided when the next one starts, so the prior has no context.")
            editor = Editor(layout)
            for selection in selections[started - started % RUN :]:
                editor.press(selection.symbol, selection.trial)
            if prior:
                session.feed(predictor.offer(editor))
            started += 1
        selections += [output for output in session.feed(event) if isinstance(output, Selection)]
    return selections


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("recordings", type=Path)
    recording = read_with_table(parser.parse_args().recordings / "bigp3bci" / "j01_eeg.fif")
    with threadpool_limits(1):
        results = {"Without": decode(recording, prior=False), "With": decode(recording, prior=True)}
    print("| Targets | Prior | Right | Flashes | Flashes a symbol |\n|---|---|---|---|---|")
    for kind, digits in (("Words", False), ("Digits", True)):
        for name, selections in results.items():
            part = [selection for selection in selections if selection.target.isdigit() == digits]
            right, flashes = sum(s.symbol == s.target for s in part), sum(s.flashes for s in part)
            print(f"| {kind} | {name} | {right} of {len(part)} | {flashes} | {flashes / len(part):.1f} |")
    for name, selections in results.items():
        print(f"\n{name}:", *(f"{selection.symbol or '-'}:{selection.flashes}" for selection in selections))


if __name__ == "__main__":
    main()
