"""The joint decoder, with its rules for stopping and for staying silent."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit

from speller.arrays import BoolArray, FloatArray
from speller.decoding import JointResult, JointUMM
from speller.decoding.joint.memory import RememberedResponse
from speller.decoding.joint.prior import EITHER_POLARITY
from speller.decoding.joint.rest import RestProofUMM
from speller.decoding.joint.tuning import HIGH_PASS, LAGS, RATE, Tuning, move_high_pass
from speller.engine.decoders.interface import Decoder, Observation, ResponseTest, Scores
from speller.paradigm.protocol import SURE_ANSWER, Decoding

LEAD = 3.0  # seconds before the first flash that also teach it the background
# Log Bayes factors for a response. Pure noise reaches a factor of N in at most about one trial in N.
FOUND = np.log(300)  # needed to select, when abstaining
CREDIT = np.log(20)  # of which so much may be carried over from the trials just before
BUSY_CREDIT = np.log(50)  # or so much, in the middle of a sentence
# Where a key must be found first. Evidence against rest takes time, which only someone who stops to think must pay.
FLUENT_CREDIT, THINKER_CREDIT = np.log(100), np.log(12)  # in the middle of a sentence, without and after such a pause
ABSENT = -4.5  # the log Bayes factor under which a whole trial was such a pause, and no mere lapse
WARY_TRIALS = 20  # selections for which a pause for thought is expected again
SURELY_FOUND = np.log(1000)  # needed for an answer, with nothing carried over, and to end a rest
RESTING = 0.9  # the probability of attending nothing at which a trial may end with no selection
SHOWN_HIGH_PASS, SHOWN_FORGETTING = 0.5, 0.95  # of the ERPs for people to look at: Hz, and the weight kept a trial


class JointDecoder(Decoder):
    """Feeds JointUMM, and turns its probabilities into selections."""

    version = 5
    lags = LAGS
    afterwards = 0.6
    options = ("stop", "least_flashes", "revise", "remember")
    gives_probabilities = remembers = True
    prefilter = staticmethod(JointUMM.prefilter)

    def __init__(self, settings: Decoding, channels: Sequence[str], tuning: Tuning | None = None) -> None:
        super().__init__(settings, channels)
        tuning = replace(tuning or Tuning(), may_never_attend=bool(settings.abstain))
        tuning = replace(tuning, inverted=EITHER_POLARITY) if settings.sure else tuning
        self._joint = RestProofUMM(JointUMM(channels, tuning))
        self.reset()

    def check(self, observation: Observation) -> Scores | FloatArray:
        result = self._weigh(observation)
        symbol, probabilities = self._choose(result, observation)
        if symbol is None:  # someone who is still searching needs the flashes to go on
            is_enough = observation.pause is None and result.idle >= max(RESTING, self.settings.stop)
        else:
            is_enough = probabilities[symbol] >= observation.needed(symbol, self.settings.stop)
        return self._learn(observation, result) if is_enough else result.probabilities

    def amend(self, observation: Observation) -> list[FloatArray]:
        self._joint.amend(*continuous(self._with_any_answer(observation)), observation.stimuli, observation.pause)
        return self._hindsight()

    def decide(self, observation: Observation) -> Scores:
        return self._learn(observation, None if observation.pause is None else self._weigh(observation))

    def recall(self, remembered: RememberedResponse) -> None:
        self._joint.reset(remembered)

    def remember(self) -> RememberedResponse | None:
        return self._joint.remember()

    def pause(self) -> float | None:
        pace = self._joint.joint.pace
        return pace.pause() if pace.search_time() else None

    def responses(self) -> tuple[FloatArray, FloatArray] | None:
        target, other = self._counts
        return (self._sums[0] / target, self._sums[1] / other) if target and other else None

    def reset(self) -> None:
        self._joint.reset()
        self._credit, self._needed, self._wary = 0.0, FOUND, 0
        self._sums, self._counts = np.zeros((2, 1, 1)), np.zeros(2)

    def _weigh(self, observation: Observation) -> JointResult:
        weighed = self._with_any_answer(observation)
        result = self._joint.joint.check(*continuous(weighed), weighed.prior, weighed.stimuli, weighed.pause)
        return _of_symbols(result, observation)

    def _with_any_answer(self, observation: Observation) -> Observation:
        """A sure answer must also beat one more option: that all answers stand out from the fillers alike."""
        if not self.settings.sure:
            return observation
        flashed, prior = observation.flashed, observation.prior
        extended = None if prior is None else np.append(prior, prior.mean())
        return replace(observation, flashed=np.column_stack([flashed, flashed.any(axis=1)]), prior=extended)

    def _hindsight(self) -> list[FloatArray]:
        return [shares[:-1] if self.settings.sure else shares for shares in self._joint.reanalyse()]

    def _choose(self, result: JointResult, observation: Observation) -> tuple[int | None, FloatArray]:
        """The symbol to select, and the probability of each. A forced choice without a response is a guess."""
        probabilities = result.probabilities * expit(observation.presence + result.response)
        if self.settings.sure:
            is_sure = result.response >= SURELY_FOUND and probabilities.max() >= SURE_ANSWER
            return int(probabilities.argmax()) if is_sure else None, probabilities
        if not self.settings.abstain:
            return int(probabilities.argmax()), probabilities + (1 - probabilities.sum()) / len(probabilities)
        credit = min(self._credit, self._most_credit(observation))
        symbol, found = int(probabilities.argmax()), result.response + credit >= self._needed and result.idle < 0.5
        if observation.pause is not None and self.settings.stop < 1:  # the key may have been found a moment ago
            found = found and probabilities[symbol] >= observation.needed(symbol, self.settings.stop)
        return symbol if found else None, probabilities

    def _most_credit(self, observation: Observation) -> float:
        if observation.pause is None:
            return BUSY_CREDIT if observation.expected else CREDIT
        if self._wary:
            return THINKER_CREDIT
        return FLUENT_CREDIT if observation.expected else CREDIT

    def _learn(self, observation: Observation, stopped_on: JointResult | None) -> Scores:
        weighed = self._with_any_answer(observation)
        results = self._joint.decode(*continuous(weighed), weighed.prior, weighed.stimuli, weighed.pause)
        learned, instant = (_of_symbols(result, observation) for result in results)
        result = stopped_on or learned
        symbol, probabilities = self._choose(result, observation)
        misfit = instant.response - max(learned.response, float(instant.scores[probabilities.argmax()]))
        # A late onset makes a check lenient where hardly any response is known, which must not hide that there is none.
        is_lenient = symbol is None and observation.pause is not None
        shown = min(result.response, learned.response) if is_lenient else result.response
        response = ResponseTest(shown, instant.response, misfit)
        most = BUSY_CREDIT if observation.pause is None else FLUENT_CREDIT
        self._credit = float(np.clip(self._credit + result.response, 0, most))
        if symbol is not None:
            self._wary = max(0, self._wary - 1)
        elif observation.expected and result.response < ABSENT:
            self._wary = WARY_TRIALS
        if not self._joint.is_resting:
            self._average(*continuous(observation), result.probabilities)
        if symbol is not None or self._joint.is_resting:  # a rest lasts until a selection ends it
            self._needed = SURELY_FOUND if symbol is None else FOUND
        probability = None if symbol is None else min(1.0, float(probabilities[symbol]))
        return Scores(symbol, probabilities, result.scores, instant.scores, probability, response, self._hindsight())

    def _average(self, eeg: FloatArray, onsets: FloatArray, flashed: BoolArray, probabilities: FloatArray) -> None:
        """ERPs for people to look at, with the high-pass moved down so that they have the usual shape."""
        eeg = move_high_pass(eeg, HIGH_PASS, SHOWN_HIGH_PASS)
        samples = np.rint((onsets[:, None] + LAGS) * RATE).astype(int)
        whole = samples[:, -1] < len(eeg)
        weights = np.stack([flashed[whole] @ probabilities, ~flashed[whole] @ probabilities])
        self._sums = SHOWN_FORGETTING * self._sums + np.einsum("kf,flc->kcl", weights, eeg[samples[whole]])
        self._counts = SHOWN_FORGETTING * self._counts + weights.sum(axis=1)


def _of_symbols(result: JointResult, observation: Observation) -> JointResult:
    """With any further option counted as attending nothing."""
    count = observation.flashed.shape[1]
    idle = result.idle + float(result.probabilities[count:].sum())
    return replace(result, probabilities=result.probabilities[:count], scores=result.scores[:count], idle=idle)


def continuous(observation: Observation) -> tuple[FloatArray, FloatArray, BoolArray]:
    """A trial as JointUMM takes it: EEG (n_samples, n_channels), onsets from its first sample, and what flashed."""
    start = observation.onsets[0] - LEAD
    times = start + np.arange(int((observation.until - start) * RATE + 1e-6) + 1) / RATE
    return observation.eeg.at(times), observation.onsets - start, observation.flashed
