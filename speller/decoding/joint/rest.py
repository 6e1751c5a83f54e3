"""Keeps rest and noise from wearing away what the joint decoder has learned.

One short trial cannot tell rest from a weak response, so every trial is learned at first. Their evidence for a response
is added up in a bounded CUSUM test. At its upper bound the decoder becomes the checkpoint. At its lower bound the
trials since then were rest, and the decoder goes back to the checkpoint, background and all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from speller.arrays import BoolArray, FloatArray
from speller.decoding.joint.decoder import JointResult, JointUMM
from speller.decoding.joint.memory import RememberedResponse

# Log Bayes factors for a response
BOUND = 10.0  # between the test's two verdicts
WORST_TRIAL, BEST_TRIAL = -2.5, 5.0  # so that no single trial gives a verdict
ATTENDED, CLEAR = 1.0, 3.0  # from which a trial counts as attended, and from which even a noisy one is kept
SHIFTS = 8  # of the flashes against the EEG, the true one among them, that show what chance gives
WORTH_REMEMBERING = 3  # attended trials

# As JointUMM takes it
_Trial = tuple[FloatArray, FloatArray, BoolArray, FloatArray | None, Sequence[str] | None, float | None]


@dataclass(frozen=True)
class _Branch:
    """A decoder, with the number of its trials that were attended."""

    joint: JointUMM
    attended: int = 0


class RestProofUMM:
    """A JointUMM that takes back what it learned from rest or noise. The arguments are those of JointUMM.

    What looks like rest may be a response that has changed. So a second decoder goes on learning from every trial,
    and takes over if it finds a response where the first finds none.
    """

    def __init__(self, joint: JointUMM) -> None:
        self._current = _Branch(joint)  # for the next trial
        self.reset()

    def reset(self, remembered: RememberedResponse | None = None) -> None:
        """Start afresh, or from an earlier session's response."""
        self._latest = self.joint  # the decoder that took the last trial
        self._latest.reset(remembered)
        self._current = _Branch(self._latest)
        self._checkpoint = self._current if remembered else None
        self._second: JointUMM | None = None
        self._evidence, self._second_evidence = BOUND if remembered else 0.0, 0.0
        self._unbroken = 0  # the latest trials that ``_latest`` has all seen

    @property
    def joint(self) -> JointUMM:
        """The decoder with which to check the next trial."""
        return self._current.joint

    @property
    def is_resting(self) -> bool:
        """Whether the last trial was taken back."""
        return self.joint is not self._latest

    def decode(
        self,
        eeg: FloatArray,
        onsets: FloatArray,
        flashed: BoolArray,
        prior: FloatArray | None,
        stimuli: Sequence[str] | None,
        pause: float | None = None,
    ) -> tuple[JointResult, JointResult]:
        """Learn from a finished trial, for the time being."""
        trial = eeg, onsets, flashed, prior, stimuli, pause
        is_noisy = self._checkpoint is not None and self._checkpoint.joint.is_unlike_background(eeg)
        self._unbroken = 1 if self.is_resting else self._unbroken + 1
        self._latest = self.joint.copy()
        learned, alone = self._latest.decode(*trial)
        found = learned.response
        if self._second:
            self._second_evidence = _added(self._second_evidence, _beyond_chance(self._second, trial))
            self._second.decode(*trial)
        elif alone.response > ATTENDED:  # a response that the learned one does not fit is no rest
            found = max(found, alone.response)
        self._current = _Branch(self._latest, self._current.attended + (found > ATTENDED))
        self._evidence = 0.0 if is_noisy and found < CLEAR else _added(self._evidence, found)
        if self._evidence == BOUND and found > ATTENDED:
            self._checkpoint, self._second, self._second_evidence = self._current, None, 0.0
        elif self._second and self._second_evidence == BOUND and found < ATTENDED:
            self._latest, self._evidence = self._second, BOUND
            self._checkpoint = self._current = _Branch(self._second)
            self._second, self._second_evidence = None, 0.0
        elif self._checkpoint and not self._evidence:
            self._current, self._second = self._checkpoint, self._second or self._latest.copy()
        return learned, alone

    def amend(
        self,
        eeg: FloatArray,
        onsets: FloatArray,
        flashed: BoolArray,
        stimuli: Sequence[str] | None,
        pause: float | None = None,
    ) -> None:
        """Give the trial that was last decoded more EEG."""
        self._latest.amend(eeg, onsets, flashed, stimuli, pause)

    def reanalyse(self) -> list[FloatArray]:
        """The present probabilities of the latest trials, back to the last one that was taken back."""
        return self._latest.reanalyse()[-self._unbroken :]

    def remember(self) -> RememberedResponse | None:
        """The response at the checkpoint, once a few trials have shown it."""
        kept = self._checkpoint
        return kept.joint.remember() if kept and kept.attended >= WORTH_REMEMBERING else None


def _beyond_chance(joint: JointUMM, trial: _Trial) -> float:
    """The log Bayes factor for a response, but at most its lead over the mean factor of shifted flashes.

    A decoder that has learned from rest may find some wave in any trial, but as often when the flashes are shifted.
    """
    eeg, onsets, flashed, prior, stimuli, pause = trial
    responses = [joint.check(*trial).response]
    if responses[0] > 0:
        for shift in np.linspace(0, len(onsets), SHIFTS, endpoint=False, dtype=int)[1:]:
            names = None if stimuli is None else np.roll(np.array(stimuli), shift).tolist()
            responses.append(joint.check(eeg, onsets, np.roll(flashed, shift, axis=0), prior, names, pause).response)
    return responses[0] - max(0.0, float(logsumexp(responses) - np.log(SHIFTS)))


def _added(evidence: float, response: float) -> float:
    return float(np.clip(evidence + np.clip(response, WORST_TRIAL, BEST_TRIAL), 0, BOUND))
