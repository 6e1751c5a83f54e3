"""The language model for a writer who selects no wrong key: selections and bits a character, and its speed.

    python benchmarks/language.py MESSAGES [--model NAME] [--layout NAME] [--learn] [--overlooks SHARE]

MESSAGES has one a line. Each starts from nothing, unless --learn makes them one conversation, in which each is spoken
and teaches its words. Only then is Speak among the selections. Times are processor time on one core.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from speller.language.choice import model_name
from speller.language.editor import Editor
from speller.language.lexicon import Lexicon
from speller.language.predictor import Predictor, predictor_for
from speller.paradigm.layout import Layout
from speller.paradigm.loading import load_protocol, model_file, override
from speller.simulation.participant import Writer, attainable


def selections(
    predictor: Predictor, layout: Layout, messages: list[str], learn: bool, overlooks: float
) -> Iterator[tuple[dict[str, float], str, float]]:
    """For each selection: the keys' prior, the key that is wanted, and the seconds that the offer took."""
    rng, written = np.random.default_rng(0), ""
    for message in messages:
        editor, writer, goal = Editor(layout), Writer(layout, message), attainable(layout, message)
        editor.start_from(written)
        while editor.text.rstrip() != goal or learn:
            began = time.process_time()
            offer = predictor.offer(editor)
            seconds = time.process_time() - began
            if editor.text.rstrip() == goal:
                yield offer.prior, layout.find("speak")[0], seconds
                predictor.learn(goal, finished=True)
                written += goal + "\n"
                break
            labels = {} if rng.random() < overlooks else offer.words
            key = writer.choose({"text": editor.shown, "page": editor.page, "labels": labels})
            yield offer.prior, key, seconds
            editor.press(key, 0, offer.words.get(key, ""))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("messages", type=Path)
    parser.add_argument("--model", default="", help="as for speller --language-model")
    parser.add_argument("--layout", default="english")
    parser.add_argument("--learn", action="store_true")
    parser.add_argument("--overlooks", type=float, default=0.0, help="the share of selections with no suggestion read")
    options = parser.parse_args()
    changes = {"layout": options.layout, "language": {"model": model_file(options.model, Path())}}
    protocol, began = override(load_protocol("free"), changes), time.process_time()
    predictor = predictor_for(protocol, Lexicon())
    loading, messages = time.process_time() - began, options.messages.read_text(encoding="utf-8").splitlines()
    made = list(selections(predictor, protocol.layout, messages, options.learn, options.overlooks))
    characters = sum(len(attainable(protocol.layout, message)) for message in messages)
    bits = -sum(np.log2(prior[key]) for prior, key, _ in made)
    times = [1000 * seconds for _, _, seconds in made]
    print(
        f"{model_name(protocol)}: {len(made) / characters:.3f} selections and {bits / characters:.3f} bits a "
        f"character. Loading {loading:.1f} s; an offer {np.mean(times):.0f} ms on average, and at most "
        f"{np.percentile(times, 95):.0f} ms in 95 % of cases."
    )


if __name__ == "__main__":
    main()
