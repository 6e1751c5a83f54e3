"""Choosing the suggestions that save the most selections."""

from collections.abc import Iterable, Mapping


def choose_suggestions(weights: Mapping[str, float], savings: Mapping[str, float], count: int) -> dict[str, float]:
    """Up to ``count`` suggestions, added greedily, and the weight with which each would be taken.

    ``weights`` are those of the text going on with each candidate, and ``savings`` what taking it saves. A candidate
    may be the first words of another; a writer then takes the longest that fits.
    """
    chosen: list[str] = []

    def saved(offered: Iterable[str]) -> float:
        return sum(weight * savings[suggestion] for suggestion, weight in _taken(offered, weights).items())

    candidates = [candidate for candidate in savings if savings[candidate] > 0]
    while candidates and len(chosen) < count:
        chosen.append(max(candidates, key=lambda candidate: saved([*chosen, candidate])))
        candidates.remove(chosen[-1])
    return _taken(chosen, weights)


def _taken(offered: Iterable[str], weights: Mapping[str, float]) -> dict[str, float]:
    taken = {suggestion: weights[suggestion] for suggestion in offered}
    for suggestion in list(taken):
        start = suggestion.rpartition(" ")[0]
        while start and start not in taken:
            start = start.rpartition(" ")[0]
        if start:
            taken[start] -= weights[suggestion]
    return taken
