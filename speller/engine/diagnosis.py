"""What follows from a decoder's scores: the confidence, its running sums, and one diagnosis. See docs/joint.md."""

import numpy as np

from speller.decoding import confidence
from speller.engine.decoders.interface import PRESENCE, DecoderResult, ResponseTest, Scores

LEAST_PRESENCE, SURE_PRESENCE, MOST_PRESENCE = -4.0, 5.5, 7.0  # log odds; bounded, as a response may come and go
WORST_TRIAL = -2.0  # the most that one trial counts against those odds, since it may have been a rest
HANDICAP = 0.5  # of the test of a single trial, which is so weak that in noise it stays near 0
WORST_MISFIT = 2.0  # the most that one trial counts against the learned response, since any decoder errs at times
ALARM, CLEARED, MOST_MISFIT = 5.0, 2.5, 6.0  # the misfit at which the alarm comes on, at which it goes off, its limit


class Diagnosis:
    """Two bounded CUSUM tests, of which at most one raises its alarm.

    There is no response while the log odds of one are negative. Otherwise the decoder is degenerate if the misfit
    of the trials that show a response has added up. A trial that fits takes away at most its squared confidence,
    because a degenerate decoder too may agree with a trial by chance, but seldom confidently.
    """

    def __init__(self) -> None:
        self.presence = PRESENCE  # the log odds that the participant shows a response
        self.degenerate = False  # whether trials show a response that the learned one does not fit
        self._misfit = self._cumulative = self._cumulative_instant = 0.0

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
        alone = response.alone - HANDICAP
        step = max(response.learned, alone, WORST_TRIAL)
        self.presence = float(np.clip(self.presence + step, LEAST_PRESENCE, MOST_PRESENCE))
        is_sure = self.presence > SURE_PRESENCE
        # A trial counts against what was learned only as far as it shows a response, unless others bear it out.
        most = WORST_MISFIT if alone > 0 and is_sure else np.clip(alone, 0, WORST_MISFIT)
        step = np.clip(response.misfit, -(certainty**2), most)
        self._misfit = 0.0 if self.no_response else float(np.clip(self._misfit + step, 0, MOST_MISFIT))
        self.degenerate = self._misfit >= CLEARED if self.degenerate else self._misfit >= ALARM and is_sure
