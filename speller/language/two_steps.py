"""Between what is believed of keys, and trials that offer groups, or the keys of one group and Back.

Whoever wants a key attends one symbol in each trial: the key, its group, or Back. So a symbol's prior is the sum over
the keys that it leads to, and its likelihood is that of each of them. With one step, every key is its own symbol.
"""

from collections.abc import Mapping

from speller.language.belief import MOST_TRIALS


class Ways:
    """Keeps, for the next trial and for recent ones, the symbol that leads to each key."""

    def __init__(self) -> None:
        self.next: Mapping[str, str] = {}
        self._recent: dict[int, Mapping[str, str]] = {}

    def close(self, trial: int, symbol: str | None) -> list[str]:
        """The next trial has ended. Returns the keys that its symbol leads to."""
        self._recent = {old: ways for old, ways in self._recent.items() if old > trial - MOST_TRIALS}
        self._recent[trial] = self.next
        return [key for key, way in self.next.items() if way == symbol]

    def for_symbols(self, prior: Mapping[str, float]) -> dict[str, float]:
        """The next trial's prior, from that of the keys."""
        sums: dict[str, float] = {}
        for key, probability in prior.items():
            symbol = self.next.get(key, key)
            sums[symbol] = sums.get(symbol, 0.0) + probability
        return sums

    def for_keys(self, likelihoods: Mapping[int, Mapping[str, float]]) -> dict[int, dict[str, float]]:
        """Each recent trial's likelihood of each key, from those of its symbols."""
        return {
            trial: {key: likelihoods[trial][way] for key, way in ways.items() if way in likelihoods[trial]}
            for trial, ways in self._recent.items()
            if trial in likelihoods
        }
