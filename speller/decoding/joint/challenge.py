"""Fresh explanations of the recent trials, which take over if they are clearly better.

Changing one symbol at a time cannot leave a wrong solution in which all trials agree, such as a response that is upside
down, one flash late, or only what a loud stimulus evokes by itself.
"""

import numpy as np
from scipy.special import entr

from speller.decoding.joint.frame import Frame
from speller.decoding.joint.texts import Sample, Texts

RIVALS, MARGIN = 32, 10.0  # texts in a fresh start, and the log probability by which they must win
RARELY = 4.0  # the log odds against a stimulus that evokes by itself what attention would


def fresh_texts(fresh: Frame, to_beat: float, size: int, rng: np.random.Generator) -> Texts | None:
    """``size`` texts grown from nothing, newest trial first, if they explain the trials clearly better."""
    rival = Texts.empty(fresh.start, RIVALS)
    for trial in reversed(fresh.terms):
        rival.extend(trial, rng)
    if rival.fit() + fresh.resting_evidence() < to_beat + MARGIN:
        return None
    sample, copies = rival.sample(), np.arange(size) % RIVALS
    choices = tuple(options[copies] for options in reversed(sample.choices))
    better = fresh.texts(Sample(sample.means[copies], choices, sample.posteriors[::-1]))
    better.sweep(rng)
    return better


def resting_texts(fresh: Frame, to_beat: float, sample: Sample) -> Texts | None:
    """Texts in which nothing was ever attended, if that is clearly better than all texts like ``sample`` together."""
    if fresh.resting_evidence() < to_beat + sum(entr(posterior).sum() for posterior in sample.posteriors) + RARELY:
        return None
    means = Texts.empty(fresh.start, len(sample.means)).sample().means
    choices = tuple(np.full_like(means, len(prior) - 1) for prior in fresh.log_priors)
    return fresh.texts(Sample(means, choices, tuple(np.eye(len(prior))[-1] for prior in fresh.log_priors)))
