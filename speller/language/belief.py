"""What the participant means to write, given the evidence of all recent trials.

The texts that were on the screen form a tree, with a branch for each key. The participant wants one path through it.
On that path they attend the key that goes on; off it, a key that leads back. So every trial weighs every path, and
a correction that returns to a text finds the evidence that was gathered there.
"""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

DEPTH = 8  # selections after which a text counts as accepted
MOST_TRIALS = 20  # whose evidence is kept
LAPSE = 0.003  # the least likelihood of a key beside the best one's: people look at a wrong key, or change their mind
TEMPER = 0.85  # the power of each trial's likelihoods, which are somewhat too sure


@dataclass(eq=False)
class _Text:
    screen: Hashable
    prior: Mapping[str, float]  # of each key, if this text is right
    back: Mapping[str, float]  # of each key, if it is wrong
    parent: "_Text | None" = None
    children: dict[str, "_Text"] = field(default_factory=dict)
    trials: list[int] = field(default_factory=list)

    def lineage(self) -> list["_Text"]:
        """From the root to this."""
        return [*self.parent.lineage(), self] if self.parent else [self]


class TextBelief:
    """Follows the screen from trial to trial. A screen is anything that tells one state of the editor from another."""

    def __init__(self) -> None:
        self._now: _Text | None = None
        self._key: str | None = None  # selected there
        self._likelihoods: dict[int, dict[str, float]] = {}  # by trial

    def forget(self) -> None:
        """Take the text as it is for right."""
        self._now, self._key, self._likelihoods = None, None, {}

    def selected(self, trial: int, key: str | None, among: Collection[str] = ()) -> None:
        """A trial has ended on the present screen: with a key, with a step towards those ``among``, or with nothing.

        Until ``weigh`` says more, that counts as sure.
        """
        if self._now is None:
            return
        self._now.trials = [*self._now.trials[-MOST_TRIALS:], trial]
        self._key = key
        self._likelihoods = {old: kept for old, kept in self._likelihoods.items() if old > trial - MOST_TRIALS}
        meant = [key] if key else among or self._now.prior
        self._likelihoods[trial] = {other: 1.0 if other in meant else LAPSE for other in self._now.prior}

    def weigh(self, likelihoods: Mapping[int, Mapping[str, float]]) -> None:
        """Take the present likelihood of each key in some trials."""
        for trial in likelihoods.keys() & self._likelihoods.keys():
            best = max(likelihoods[trial].values()) or 1.0
            self._likelihoods[trial] = {key: (x / best) ** TEMPER + LAPSE for key, x in likelihoods[trial].items()}

    def show(self, screen: Hashable, prior: Mapping[str, float], back: Mapping[str, float]) -> bool:
        """Move to the screen that the last selection led to. Returns whether its place in the tree is known.

        ``prior`` is each key's probability if its text is right, and ``back`` if that selection was wrong.
        """
        now, key, self._key = self._now, self._key, None
        known = [*now.lineage(), *now.children.values()] if now else []
        if found := next((text for text in known if text.screen == screen), None):
            self._now = found
        elif now and key and key not in now.children and not (now.parent and key in now.back):
            self._now = now.children[key] = _Text(screen, prior, back, now)
            self._now.lineage()[-DEPTH:][0].parent = None
        else:
            self.forget()
            self._now = _Text(screen, prior, back)
            return False
        return True

    def prior(self) -> dict[str, float]:
        """The probability of each key on the present screen."""
        if (now := self._now) is None:
            return {}
        lineage, reach = now.lineage(), 1.0
        for text, child in pairwise(lineage):
            key = next(key for key in text.children if text.children[key] is child)
            reach *= self._branches(text)[key]
        total = sum(self._masses(lineage[0]).values())
        onward = {key: reach * mass / total for key, mass in self._masses(now).items()}
        wrong = max(0.0, 1 - sum(onward.values()))
        return {key: probability + wrong * now.back.get(key, 0.0) for key, probability in onward.items()}

    def _branches(self, text: _Text) -> dict[str, float]:
        """Each key's prior, times how much better it explains the trials at this text than going back does."""
        weights = dict(text.prior)
        for likelihood in (self._likelihoods[trial] for trial in text.trials if trial in self._likelihoods):
            back = sum(share * likelihood.get(key, LAPSE) for key, share in text.back.items()) if text.parent else 1.0
            weights = {key: weight * likelihood.get(key, LAPSE) / (back or 1.0) for key, weight in weights.items()}
        return weights

    def _masses(self, text: _Text) -> dict[str, float]:
        """Each key's branch, with all the trials further along it."""
        masses = self._branches(text)
        for key, child in text.children.items():
            masses[key] *= sum(self._masses(child).values())
        return masses


class KeyRoutes:
    """Keeps, for the next trial and for recent ones, the symbol that leads to each key.

    With two steps, whoever wants a key attends one symbol in each trial: the key, its group, or Back. So a symbol's
    prior is the sum over the keys that it leads to, and its likelihood is that of each of them. With one step, every
    key is its own symbol.
    """

    def __init__(self) -> None:
        self.next: Mapping[str, str] = {}
        self._recent: dict[int, Mapping[str, str]] = {}

    def close(self, trial: int, symbol: str | None) -> list[str]:
        """The next trial has ended. Returns the keys that its symbol leads to."""
        self._recent = {old: routes for old, routes in self._recent.items() if old > trial - MOST_TRIALS}
        self._recent[trial] = self.next
        return [key for key, route in self.next.items() if route == symbol]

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
            trial: {key: likelihoods[trial][route] for key, route in routes.items() if route in likelihoods[trial]}
            for trial, routes in self._recent.items()
            if trial in likelihoods
        }
