"""What follows from a decoder's scores: the confidence, its running sums, and one diagnosis. See docs/joint.md."""

import numpy as np

from speller.decoding import confidence
from speller.engine.decoders.interface import PRESENCE, DecoderResult, ResponseTest, Scores

LEAST_PRESENCE, MOST_PRESENCE = -4.0, 7.0  # log odds; bounded, as a response may come and go
ONE_TRIAL = 2.0  # the most that one trial counts, since any trial may be a rest and any decoder errs at times
HANDICAP = 0.5  # of the test of a single trial, which is so weak that in noise it stays near 0
ALARM, CLEARED, MOST_MISFIT = 5.0, 2.5, 6.0  # the misfit at which the alarm comes on, at which it goes off, its limit
SHOWN, MOST_SHOWN = 4.0, 12.0  # the single trials' evidence for a response that the alarm needs, and its limit
WORKING, PROVEN = 2.0, 3  # the log Bayes factor at which the learned response works, and the trials that prove it
FIRST_TOLL, WARY_TOLL = 0.15, 1.0  # taken from each trial's evidence; more once rest is the likelier cause of a misfit


class Diagnosis:
    """Bounded CUSUM tests, which raise at most one alarm.

    There is no response while the log odds of one are negative. Otherwise the decoder is degenerate if the trials'
    misfit has added up, and so has their evidence, each tested alone, for a response. A trial that fits takes away at
    most its squared confidence, because a degenerate decoder too may agree with one by chance, but seldom confidently.
    """

    def __init__(self) -> None:
        self.presence = PRESENCE  # the log odds that the participant shows a response
        self.degenerate = False  # whether trials show a response that the learned one does not fit
        self._misfit = self._shown = self._cumulative = self._cumulative_instant = 0.0
        self._wariness = 0  # the trials in which the learned response worked; "no response" fills it at once

    @property
    def no_response(self) -> bool:
        """Whether the last few trials show no response at all."""
        return self.presence < 0

    def assess(self, trial: Scores) -> DecoderResult:
        """Take a finished trial."""
        certainty = confidence(trial.scores)
        instant = certainty if trial.instant_scores is None else confidence(trial.instant_scores)
        self._cumulative += certainty
        self._cumulative_instant += instant
        if trial.response:
            self._test(trial.response, certainty)
        return DecoderResult(
            symbol=trial.symbol,
            evidence=trial.evidence,
            confidence=certainty,
            instant_confidence=instant,
            cumulative=self._cumulative,
            cumulative_instant=self._cumulative_instant,
            degenerate=self.degenerate,
            probability=trial.probability,
            no_response=self.no_response,
            hindsight=trial.hindsight,
        )

    def _test(self, response: ResponseTest, certainty: float) -> None:
        worst = -ONE_TRIAL / 2 if self.degenerate else -ONE_TRIAL  # only one of the two tests can then find a response
        step = max(response.learned, response.alone - HANDICAP, worst)
        self.presence = float(np.clip(self.presence + step, LEAST_PRESENCE, MOST_PRESENCE))
        self._wariness += PROVEN if self.no_response else response.learned > WORKING
        toll = WARY_TOLL if self._wariness >= PROVEN else FIRST_TOLL
        misfit = self._misfit + np.clip(response.misfit, -(certainty**2), ONE_TRIAL)
        shown = self._shown + np.clip(response.alone - toll, -ONE_TRIAL, ONE_TRIAL)
        self._misfit = 0.0 if self.no_response else float(np.clip(misfit, 0, MOST_MISFIT))
        self._shown = float(np.clip(shown, 0, MOST_SHOWN)) if self._misfit else 0.0
        least_misfit, least_shown = (CLEARED, 0.0) if self.degenerate else (ALARM, SHOWN)
        self.degenerate = self._misfit >= least_misfit and self._shown > least_shown
