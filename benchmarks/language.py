"""The language model for a writer who makes no mistakes: selections and bits a character, and its speed.

    python benchmarks/language.py MESSAGES [--model FILE|none] [--learn]

MESSAGES has one a line. Each starts from nothing, unless --learn lets the writer's earlier ones teach their words.
"""

import argparse
import time
from pathlib import Path

import numpy as np

from speller.language.editor import Editor
from speller.language.lexicon import Lexicon
from speller.language.predictor import predictor_for
from speller.paradigm.loading import load_protocol, override
from speller.simulation.participant import Writer, attainable


def measure(messages: list[str], model: str = "", learn: bool = False) -> str:
    layout, lexicon, began = load_protocol("free").layout, Lexicon(), time.perf_counter()
    predictor = predictor_for(override(load_protocol("free"), {"language": {"model": model}}), lexicon)
    loading, characters, bits, times = time.perf_counter() - began, 0, 0.0, []
    for message in messages:
        editor, writer, goal = Editor(layout), Writer(layout, message), attainable(layout, message)
        while editor.text.rstrip() != goal:
            began = time.process_time()
            offer = predictor.offer(editor)
            times.append(1000 * (time.process_time() - began))
            key = writer.choose({"text": editor.shown, "page": editor.page, "labels": offer.words})
            bits -= np.log2(offer.prior[key])
            editor.press(key, len(times), offer.words.get(key, ""))
        characters += len(goal)
        if learn:
            lexicon.learn(goal)
    return (
        f"{len(times) / characters:.3f} selections and {bits / characters:.3f} bits a character. "
        f"Loading {loading:.2f} s; a prediction {np.median(times):.1f} ms, at most {max(times):.0f} ms."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("messages", type=Path)
    parser.add_argument("--model", default="")
    parser.add_argument("--learn", action="store_true")
    options = parser.parse_args()
    print(measure(options.messages.read_text(encoding="utf-8").splitlines(), options.model, options.learn))


if __name__ == "__main__":
    main()
