"""Fresh explanations of the recent trials, which take over if they are clearly better.

Changing one symbol at a time cannot leave a wrong solution in which all trials agree, such as a response that is upside
down, one flash late, or only what a loud stimulus evokes by itself.
"""

import numpy as np
from scipy.special import entr

from speller.decoding.joint.frame import Frame
from speller.decoding.joint.texts import Sample, Texts
from speller.decoding.joint.tuning import Tuning

RIVALS, MARGIN = 32, 10.0  # texts in a fresh start, and the log probability by which they must win
RARELY = 4.0  # the log odds against a stimulus that evokes by itself what attention would
SUSPECT = 3.0  # times louder that a stimulus would be if nothing were attended, from which that is weighed


def challenge(
    texts: Texts, frame: Frame, tuning: Tuning, rng: np.random.Generator, *, is_due: bool
) -> tuple[Texts, Frame] | None:
    """Better texts with their frame, if any are found. They are sought if ``is_due``, or a stimulus is suspect."""
    unsettled = frame.unsettled()
    loud = unsettled.with_fitted_loudness(None)
    has_recurred = len(frame.trials) > 1  # in one trial, a loud stimulus and a strong response look the same
    is_suspect = has_recurred and (loud.loudness > SUSPECT * frame.loudness).any()
    if not (tuning.challenger and (is_due or is_suspect)):
        return None
    to_beat = texts.fit() + frame.resting_evidence()
    for fresh in (unsettled, loud) if is_suspect else (unsettled,):
        if better := _fresh_texts(fresh, to_beat, tuning.texts, rng):
            return better, fresh
    resting = _resting_texts(loud, to_beat, texts.sample()) if is_suspect and tuning.never else None
    return (resting, loud) if resting else None


def _fresh_texts(fresh: Frame, to_beat: float, size: int, rng: np.random.Generator) -> Texts | None:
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


def _resting_texts(fresh: Frame, to_beat: float, sample: Sample) -> Texts | None:
    """Texts in which nothing was ever attended, if that is clearly better than all texts like ``sample`` together."""
    if fresh.resting_evidence() < to_beat + sum(entr(posterior).sum() for posterior in sample.posteriors) + RARELY:
        return None
    means = fresh.no_trials(len(sample.means)).means
    choices = tuple(np.full_like(means, len(prior) - 1) for prior in fresh.log_priors)
    return fresh.texts(Sample(means, choices, tuple(np.eye(len(prior))[-1] for prior in fresh.log_priors)))
