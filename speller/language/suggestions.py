"""Which suggestions save the most selections, and on which keys they stand.

A suggestion is a word, or several, and may end in a punctuation mark. Here its parts have spaces between them.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_SAVING_POWER = 0.35
_USUALLY_OVERLOOKED, _HABIT_WEIGHT = 0.12, 25  # what is assumed at first, and as how many offers it counts
_LEAST_OVERLOOKED = 0.02
_FADING = 0.995  # of the counts, with each word


class ReadingHabit:
    """Learns how often the participant overlooks the suggestion that they want."""

    def __init__(self) -> None:
        self._chances, self._missed = float(_HABIT_WEIGHT), _USUALLY_OVERLOOKED * _HABIT_WEIGHT

    @property
    def overlooks(self) -> float:
        """The probability that it happens in a selection."""
        return min(max(self._missed / self._chances, _LEAST_OVERLOOKED), 1 - _LEAST_OVERLOOKED)

    def note(self, chances: int, *, was_taken: bool) -> None:
        """A word was written that had been on offer in so many selections, and in the last it ``was_taken`` or not."""
        if chances:
            self._chances = _FADING * self._chances + chances
            self._missed = _FADING * self._missed + chances - was_taken


def saving(letters_left: Any) -> Any:
    """Selections saved by offering a word now.

    A suggestion types the letters left and a space, for one selection. The saving grows more slowly than their number,
    since a long word that is left out now is likely to be offered a letter or two later.
    """
    return letters_left**_SAVING_POWER


def choose_suggestions(
    weights: Mapping[str, float], savings: Mapping[str, float], count: int, least: float = 0.0
) -> dict[str, float]:
    """Up to ``count`` suggestions, added greedily, and the weight with which each would be taken.

    ``weights`` are those of the text going on with each candidate, and ``savings`` what taking it saves. A candidate
    may be the first words of another; a writer then takes the longest that fits. Each suggestion has to be read, so
    one that would save less than ``least`` is left out.
    """
    chosen: list[str] = []

    def saved(offered: Iterable[str]) -> float:
        return sum(weight * savings[suggestion] for suggestion, weight in _taken(offered, weights).items())

    candidates = [candidate for candidate in savings if savings[candidate] > 0]
    while candidates and len(chosen) < count:
        best = max(candidates, key=lambda candidate: saved([*chosen, candidate]))
        if saved([*chosen, best]) - saved(chosen) < least:
            break
        chosen.append(best)
        candidates.remove(best)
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


def placed(suggestions: Iterable[str], keys: Sequence[str], earlier: Mapping[str, str]) -> dict[str, str]:
    """The suggestion on each key. One that was on a key ``earlier`` stays there, and the others fill the first gaps."""
    new = list(suggestions)
    places = {key: earlier[key] for key in keys if earlier.get(key) in new}
    moving = (suggestion for suggestion in new if suggestion not in places.values())
    places |= dict(zip([key for key in keys if key not in places], moving, strict=False))
    return {key: places[key] for key in keys if key in places}
