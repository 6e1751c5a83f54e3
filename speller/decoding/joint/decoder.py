"""The joint decoder's state from trial to trial."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from speller.arrays import BoolArray, FloatArray
from speller.decoding.joint import prior as literature
from speller.decoding.joint.background import Background, whiten
from speller.decoding.joint.memory import CHANGES, TRUST, RememberedResponse, delayed, unwhiten
from speller.decoding.joint.regression import Regression, regress
from speller.decoding.joint.texts import Sample, Start, Terms, Texts
from speller.decoding.joint.tuning import RATE, Tuning, prefilter

USUAL = 60  # samples' worth of belief that a trial is as noisy as the others
RIVALS, MARGIN = 32, 10.0  # texts in a fresh start, and the log probability by which they must win
CAUTION = 0.9  # tempers checks, as stopping at the first sure one picks out the model's overconfident moments
ROUGHNESS = 0.003  # a ridge that keeps a template out of shapes that the prior hardly has
MEMORY_BLUR = 0.001  # as Tuning.blur, for a remembered scalp map, which is a far better guess
LOUD_TRIAL = 2.0  # times the power of a quiet trial, beyond which a trial does not set the noise's scale
YOUNG = 3  # until so many trials are in, a check fits the background again


@dataclass(frozen=True, eq=False)
class JointResult:
    """What is believed of one trial."""

    probabilities: FloatArray
    """Of each symbol, (n_symbols,). With ``idle`` they sum to 1."""
    idle: float
    """The probability that nothing was attended."""
    scores: FloatArray
    """Each symbol's log likelihood against attending nothing, given the earlier trials."""
    response: float
    """The log Bayes factor for attending any symbol, against attending nothing."""


@dataclass(frozen=True)
class _WindowTrial:
    regression: Regression
    log_prior: FloatArray  # over the symbols, then attending nothing


@dataclass(frozen=True)
class _Frame:
    """The trials so far, as one whitener sees them."""

    whitener: FloatArray  # scaled to leave noise of variance 1
    start: Start
    terms: list[Terms]


class JointUMM:
    """Infers the attended symbols and the target response together, with no labels.

    ``channels`` are the names; 10-20 names help a little, and any others do no harm. EEG is given as
    (n_samples, n_channels) at ``JointUMM.rate``, in any unit, after ``JointUMM.prefilter``. It should start a few
    seconds before a trial's first flash. ``onsets`` are seconds from its first sample, ``flashed`` is
    (n_flashes, n_symbols), and ``prior`` holds a probability for each symbol.
    """

    rate = RATE
    prefilter = staticmethod(prefilter)

    def __init__(self, channels: Sequence[str], tuning: Tuning | None = None) -> None:
        self._tuning = tuning = tuning or Tuning()
        self._shapes = literature.shapes(tuning)
        self._templates = literature.templates(channels)
        self._channels = tuple(channels)
        self._background = Background(np.zeros((tuning.order + 1, len(channels), len(channels))))
        self._rng = np.random.default_rng(tuning.seed)
        self._settled_sums = np.zeros((tuning.order + 1, len(channels), literature.SHAPES))
        self._settled_gram = np.zeros((literature.SHAPES, literature.SHAPES))
        self.reset()

    def reset(self) -> None:
        """Drop the learned response, the trials behind it, and any remembered one. The background stays."""
        self._trials: list[_WindowTrial] = []
        self._sample: Sample | None = None
        self._frame: _Frame | None = None
        self._texts: Texts | None = None
        self._remembered: RememberedResponse | None = None
        self._forget_settled()

    def recall(self, remembered: RememberedResponse) -> None:
        """Start afresh, with an earlier session's response as one hypothesis among the others."""
        self.reset()
        self._remembered = remembered

    def remember(self) -> RememberedResponse | None:
        """The response as it is now believed to be; None before the first trial."""
        if not (self._frame and self._texts):
            return None
        whitener, background = self._frame.whitener, self._steadied(self._background)
        weights = self._size(whitener.shape[2]) * self._texts.response()[:, : literature.MAIN_SHAPES]
        white = self._shapes.main @ weights.T
        covariances = background.products / max(background.count, 1)
        response = unwhiten(white, whitener, background)
        return RememberedResponse(self._channels, response, covariances, float(np.linalg.norm(white)))

    def check(
        self, eeg: FloatArray, onsets: FloatArray, flashed: BoolArray, prior: FloatArray | None = None
    ) -> JointResult:
        """Weigh a trial that may be still under way. Nothing is learned."""
        if self._frame and self._texts and len(self._trials) >= YOUNG:
            trial = self._trial(eeg, onsets, flashed, prior, self._frame.whitener)
            terms = self._terms(trial, whiten(trial.regression.eeg, self._frame.whitener))
            return _result(self._texts.predict(terms), terms.log_prior, CAUTION)
        background = self._steadied(self._background.with_eeg(eeg, 1.0))
        whitener = background.whitener(self._tuning)
        frame = self._look([*self._trials, self._trial(eeg, onsets, flashed, prior, whitener)], whitener, background)
        return _result(self._past(frame).predict(frame.terms[-1]), frame.terms[-1].log_prior, CAUTION)

    def decode(
        self, eeg: FloatArray, onsets: FloatArray, flashed: BoolArray, prior: FloatArray | None = None
    ) -> tuple[JointResult, JointResult]:
        """Learn from a finished trial. Returns the result, and the result had there been no earlier trials."""
        self._background = self._background.with_eeg(eeg, self._tuning.forgetting)
        background = self._steadied(self._background)
        whitener = background.whitener(self._tuning)
        trial = self._trial(eeg, onsets, flashed, prior, whitener)
        if self._sample and len(self._trials) == self._tuning.window:
            self._sample = self._settle(self._sample)
        self._trials.append(trial)
        frame = self._look(self._trials, whitener, background)
        texts, fresh = self._past(frame), self._unsettled(frame.start)
        result = _result(texts.predict(frame.terms[-1]), trial.log_prior)
        instant = _result(Texts.empty(fresh, 32).predict(frame.terms[-1]), trial.log_prior)
        texts.extend(frame.terms[-1], self._rng)
        for _ in range(self._tuning.sweeps):
            texts.sweep(self._rng)
        doubtful = min(posterior[:-1].max() for posterior in texts.posteriors[-3:]) < 0.99 or self._rng.random() < 0.25
        if self._tuning.challenger and doubtful and (better := self._challenge(texts, fresh, frame.terms)):
            texts, frame = better, replace(frame, start=fresh)
            self._forget_settled()
        self._texts, self._frame, self._sample = texts, frame, texts.sample()
        posterior = texts.posteriors[-1]
        return replace(result, probabilities=posterior[:-1], idle=float(posterior[-1])), instant

    def amend(self, eeg: FloatArray, onsets: FloatArray, flashed: BoolArray) -> None:
        """Give the trial that was last decoded more EEG, such as the responses to its last flashes."""
        if not (self._frame and self._sample):
            return
        frame, log_prior = self._frame, self._trials[-1].log_prior
        self._trials[-1] = replace(self._trial(eeg, onsets, flashed, None, frame.whitener), log_prior=log_prior)
        terms = self._terms(self._trials[-1], whiten(self._trials[-1].regression.eeg, frame.whitener))
        texts = Texts(frame.start, frame.terms, self._sample)
        texts.replace_last(terms, self._rng)
        self._texts, self._sample = texts, texts.sample()
        self._frame = replace(frame, terms=[*frame.terms[:-1], terms])

    def reanalyse(self) -> list[FloatArray]:
        """For each of the last 20 trials, oldest first, the present probability of each symbol."""
        return [posterior[:-1].copy() for posterior in self._sample.posteriors] if self._sample else []

    def _steadied(self, background: Background) -> Background:
        return self._remembered.steadied(self._channels, background) if self._remembered else background

    def _trial(
        self, eeg: FloatArray, onsets: FloatArray, flashed: BoolArray, prior: FloatArray | None, whitener: FloatArray
    ) -> _WindowTrial:
        eeg, onsets, flashed = np.asarray(eeg, float), np.asarray(onsets, float), np.asarray(flashed, bool)
        symbols = np.ones(flashed.shape[1]) if prior is None else np.maximum(prior, 1e-12)
        log_prior = np.log(np.append(symbols / symbols.sum() * (1 - self._tuning.idle), self._tuning.idle))
        return _WindowTrial(regress(eeg, onsets, flashed, whitener, self._shapes, self._tuning), log_prior)

    def _look(self, trials: list[_WindowTrial], whitener: FloatArray, background: Background) -> _Frame:
        """Whiten the window again. The noise is scaled in the band of the response, where it matters."""
        whites = [whiten(trial.regression.eeg, whitener) for trial in trials]
        powers = np.array([t.regression.power(z, self._shapes.main) for t, z in zip(trials, whites, strict=True)])
        counts = np.array([np.count_nonzero(trial.regression.weights) for trial in trials])
        loudness = powers.mean(axis=1) / np.maximum(counts, 1)
        usual = loudness <= LOUD_TRIAL * np.quantile(loudness[loudness > 0], 0.25) if loudness.any() else counts >= 0
        power, count = powers[usual].sum(axis=0), counts[usual].sum()
        scale = np.sqrt(np.divide(count, power, out=np.zeros_like(power), where=power > 0))
        whitener, size = whitener * scale, self._size(len(scale))
        means, log_odds = self._prior_means(whitener, background)
        start = Start(
            means / size,
            log_odds,
            self._tuning.temper * size * np.einsum("kac,kal->cl", whitener, self._settled_sums),
            self._tuning.temper * size**2 * self._settled_gram + np.eye(len(self._settled_gram)),
        )
        return _Frame(whitener, start, [self._terms(t, z * scale) for t, z in zip(trials, whites, strict=True)])

    def _prior_means(self, whitener: FloatArray, background: Background) -> tuple[FloatArray, FloatArray]:
        """The hypotheses for the response's mean, (n_means, n_components, n_shapes), and their log probabilities.

        They are no response, each template, each upside down, and what may have become of a remembered one.
        """
        templates, lengths = self._in_shapes(self._templates @ background.plausible_maps(self._tuning.blur), whitener)
        templates *= self._tuning.template / lengths
        means, log_odds = [np.zeros_like(templates[:1]), templates, -templates], literature.log_odds()
        if self._remembered:
            response = self._remembered.on(self._channels, background) @ background.plausible_maps(MEMORY_BLUR)
            changed, lengths = self._in_shapes(np.array([delayed(response, delay) for _, delay in CHANGES]), whitener)
            sizes = np.array([size for size, _ in CHANGES])[:, None, None]
            means.append(changed * sizes * np.minimum(1, self._remembered.length / lengths))
            log_odds = np.r_[log_odds + np.log(1 - TRUST), np.log(TRUST * np.array(list(CHANGES.values())))]
        return np.pad(np.concatenate(means), ((0, 0), (0, 0), (0, literature.RESTED_SHAPES))), log_odds

    def _in_shapes(self, responses: FloatArray, whitener: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Responses (n, n_lags, n_channels), whitened, as weights of the main shapes; and their lengths, never 0."""
        main = self._shapes.main
        fit = main @ np.linalg.inv(main.T @ main + ROUGHNESS * np.eye(main.shape[1]))
        white = whiten(np.pad(responses, ((0, 0), (self._tuning.order, 0), (0, 0))), whitener)
        weights = white.transpose(0, 2, 1) @ fit
        lengths = np.linalg.norm(weights @ main.T, axis=(1, 2), keepdims=True)
        return weights, np.where(lengths > 0, lengths, 1)

    def _terms(self, trial: _WindowTrial, white: FloatArray) -> Terms:
        regression, size = trial.regression, self._size(white.shape[1])
        noise = (regression.power(white, self._shapes.main).mean() + USUAL) / (
            np.count_nonzero(regression.weights) + USUAL
        )
        weight = float(self._tuning.temper / noise)
        sums, grams = weight * size * regression.sums(white), weight * size**2 * regression.grams
        return Terms(np.concatenate([sums, 0 * sums[:1]]), np.concatenate([grams, 0 * grams[:1]]), trial.log_prior)

    def _size(self, components: int) -> float:
        """The prior's standard deviation in one component."""
        return float(np.sqrt(self._tuning.energy / components))

    def _past(self, frame: _Frame) -> Texts:
        if self._sample is None:
            return Texts.empty(frame.start, self._tuning.texts)
        return Texts(frame.start, frame.terms[:-1], self._sample)

    def _challenge(self, texts: Texts, start: Start, terms: list[Terms]) -> Texts | None:
        """Texts grown from nothing, newest trial first, if they explain the window better.

        Changing one symbol at a time cannot leave a wrong solution in which all trials agree, such as a response
        that is upside down or one flash late.
        """
        rival = Texts.empty(start, RIVALS)
        for trial in reversed(terms):
            rival.extend(trial, self._rng)
        if rival.fit() < texts.fit() + MARGIN:
            return None
        sample, copies = rival.sample(), np.arange(self._tuning.texts) % RIVALS
        choices = tuple(options[copies] for options in reversed(sample.choices))
        better = Texts(start, terms, Sample(sample.means[copies], choices, sample.posteriors[::-1]))
        better.sweep(self._rng)
        return better

    def _settle(self, sample: Sample) -> Sample:
        """Fold the oldest trial into running sums that any later whitener can read."""
        regression, shares = self._trials.pop(0).regression, sample.posteriors[0][:-1]
        self._settled_sums = self._tuning.forgetting * self._settled_sums + regression.lag_sums(shares)
        self._settled_gram = self._tuning.forgetting * self._settled_gram + np.tensordot(shares, regression.grams, 1)
        return Sample(sample.means, sample.choices[1:], sample.posteriors[1:])

    def _forget_settled(self) -> None:
        self._settled_sums[:] = self._settled_gram[:] = 0.0

    @staticmethod
    def _unsettled(start: Start) -> Start:
        return replace(start, sums=np.zeros_like(start.sums), gram=np.eye(len(start.gram)))


def _result(scores: FloatArray, log_prior: FloatArray, temper: float = 1.0) -> JointResult:
    posterior = softmax(temper * scores + log_prior)
    response = logsumexp(scores[:-1] + log_prior[:-1]) - logsumexp(log_prior[:-1])
    return JointResult(posterior[:-1], float(posterior[-1]), scores[:-1], float(response))
