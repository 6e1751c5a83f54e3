"""The decoders that can be compared, by name."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from itertools import product

from speller.engine import decoders as engine
from speller.errors import SpellerError

# Name: keys of [decoder]. These run in the engine.
ENGINE = {
    f"umm-{mean}-{covariance}-{pool}": {"name": "umm", "mean": mean, "covariance": covariance, "pool": pool}
    for covariance, pool, mean in product(
        ("shrinkage", "toeplitz"), ("trial", "all"), ("instant", "optimistic", "confidence")
    )
} | {name: {"name": name} for name in engine.DECODERS if name != "umm"}
PAPER = "umm-confidence-toeplitz-all"  # the paper's default variant
DECODERS = (*ENGINE, "em", "llp", "mix", "lda")


def choose(names: Iterable[str] | str | None) -> tuple[str, ...]:
    """The decoders that ``names`` match, in the order of DECODERS. ``umm`` is all 12, ``paper`` the default variant."""
    names = [names] if isinstance(names, str) else names or []
    chosen: set[str] = set()
    for name in re.findall(r"[^,\s]+", ",".join(names).lower()) or ["*"]:
        pattern = {"umm": "umm-*", "paper": PAPER, "all": "*"}.get(name, name)
        if not (matches := [decoder for decoder in DECODERS if fnmatchcase(decoder, pattern)]):
            raise SpellerError(
                f'There is no decoder "{name}". Choose from umm, paper, joint, em, llp, mix, lda, '
                f"or one variant, such as {PAPER}."
            )
        chosen.update(matches)
    return tuple(decoder for decoder in DECODERS if decoder in chosen)
