"""The joint decoder's state from trial to trial."""

from collections.abc import Hashable, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from speller.arrays import BoolArray, FloatArray
from speller.decoding.joint.background import Background, whiten
from speller.decoding.joint.memory import RememberedResponse, unwhiten
from speller.decoding.joint.prior import MAIN_SHAPES, SHAPES, PriorMeans, shapes
from speller.decoding.joint.regression import (
    Regression,
    Stimuli,
    extended_variances,
    implied_names,
    is_one_at_a_time,
    regress,
)
from speller.decoding.joint.texts import Particles, ParticleState
from speller.decoding.joint.tuning import RATE, Tuning, prefilter
from speller.decoding.joint.window import FEW_PARTICLES, Sums, WhitenedWindow, restart, widened

NOISE_PRIOR = 60  # samples' worth of belief that a trial is as noisy as the others
CAUTION = 0.9  # tempers checks, as stopping at the first sure one picks out the model's overconfident moments
LOUD_TRIAL = 2.0  # times the power of a quiet trial, beyond which a trial does not set the noise's scale
NOISY, DEAD = 4.0, 0.1  # times the usual power: of the whitened EEG, and of the typical channel
FIRST_TRIALS = 3  # until so many trials are in, a check fits the background again
SURE, SPOT_CHECKS = 0.99, 0.25  # a restart is tried after a trial that is less sure, and so often otherwise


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
class _Flashes:
    """A trial as it was given."""

    eeg: FloatArray
    onsets: FloatArray
    flashed: BoolArray
    names: Sequence[Hashable]  # of each flash's stimulus
    is_one_at_a_time: bool

    @classmethod
    def of(cls, eeg: FloatArray, onsets: FloatArray, flashed: BoolArray, stimuli: Sequence[str] | None) -> "_Flashes":
        flashed = np.asarray(flashed, bool)
        names = implied_names(flashed) if stimuli is None else stimuli
        singly = stimuli is not None or is_one_at_a_time(flashed)
        return cls(np.asarray(eeg, float), np.asarray(onsets, float), flashed, names, singly)


@dataclass(frozen=True)
class _WindowTrial:
    regression: Regression
    log_prior: FloatArray  # over the symbols, then attending nothing


class JointUMM:
    """Infers the attended symbols and the target response together, with no labels.

    ``channels`` are the names; 10-20 names help a little, and any others do no harm. EEG is given as
    (n_samples, n_channels) at ``JointUMM.rate``, in any unit, after ``JointUMM.prefilter``. It should start a few
    seconds before a trial's first flash. ``onsets`` are seconds from its first sample, ``flashed`` is
    (n_flashes, n_symbols), and ``prior`` holds a probability for each symbol.

    If the first trial's stimuli come one at a time, it also learns what each evokes by itself. ``stimuli`` names
    each flash's, where a stimulus does not always stand for the same symbol. A filler is a flash that lights none.
    """

    rate = RATE
    prefilter = staticmethod(prefilter)
    _settled_sums: FloatArray
    _settled_gram: FloatArray

    def __init__(self, channels: Sequence[str], tuning: Tuning | None = None) -> None:
        self._channels, self._given = tuple(channels), tuning or Tuning()
        self._background = Background(np.zeros((self._given.order + 1, len(channels), len(channels))))
        self._rng = np.random.default_rng(self._given.seed)
        self._assume(one_at_a_time=False)
        self.reset()

    def reset(self, remembered: RememberedResponse | None = None) -> None:
        """Drop the learned responses, but not the background. ``remembered`` becomes one hypothesis for the next."""
        self._trials: list[_WindowTrial] = []
        self._window: WhitenedWindow | None = None
        self._particles: Particles | None = None
        self._remembered = remembered
        self._stimuli, self._energy = Stimuli(), self._given.energy
        self._forget_settled()

    def copy(self) -> "JointUMM":
        """A decoder that goes on from here by itself. The arrays are shared, as none is changed in place."""
        twin = copy(self)
        twin._trials, twin._rng = list(self._trials), deepcopy(self._rng)
        return twin

    def is_unlike_background(self, eeg: FloatArray) -> bool:
        """Whether ``eeg`` is far noisier than the trials so far, or nearly dead, as when the cap has come loose."""
        if not self._window or len(eeg := eeg[eeg.any(axis=1)]) <= self._tuning.order:
            return bool(self._window)
        whitened = np.median(np.square(whiten(eeg, self._window.whitener)).mean(axis=1))
        usual = np.median(np.diag(self._background.products[0])) / max(self._background.count, 1)
        return bool(whitened > NOISY or np.median(np.square(eeg).mean(axis=0)) < DEAD * usual)

    def remember(self) -> RememberedResponse | None:
        """The response as it is now believed to be; None before the first trial."""
        if not (self._window and self._particles):
            return None
        whitener, background = self._window.whitener, self._steadied(self._background)
        weights = self._window.sizes[0] * self._particles.response()[:, :MAIN_SHAPES]
        white = self._shapes.main @ weights.T
        covariances = background.products / max(background.count, 1)
        response = unwhiten(white, whitener, background)
        return RememberedResponse(self._channels, response, covariances, float(np.linalg.norm(white)))

    def check(
        self,
        eeg: FloatArray,
        onsets: FloatArray,
        flashed: BoolArray,
        prior: FloatArray | None = None,
        stimuli: Sequence[str] | None = None,
    ) -> JointResult:
        """Weigh a trial that may be still under way. Nothing is learned."""
        flashes = _Flashes.of(eeg, onsets, flashed, stimuli)
        known = self._stimuli_with(flashes)
        if self._window and self._particles and len(self._trials) >= FIRST_TRIALS and known == self._stimuli:
            trial = self._trial(flashes, known, prior, self._window.whitener)
            sums = self._sums(trial, whiten(trial.regression.eeg, self._window.whitener), self._window.sizes)
            if self._is_one_at_a_time:
                return _predicted(self._window.with_trial(sums, trial.log_prior), self._particles.state(), CAUTION)
            (terms,) = self._window.with_trial(sums, trial.log_prior).only_last().terms
            return _result(self._particles.predict(terms), trial.log_prior, CAUTION)
        background = self._steadied(self._background.with_eeg(flashes.eeg, 1.0))
        whitener = background.whitener(self._tuning)
        window = self._rewhiten([*self._trials, self._trial(flashes, known, prior, whitener)], whitener, background)
        state = self._particles.state() if self._particles else window.no_trials(self._tuning.particles)
        return _predicted(window, state, CAUTION)

    def decode(
        self,
        eeg: FloatArray,
        onsets: FloatArray,
        flashed: BoolArray,
        prior: FloatArray | None = None,
        stimuli: Sequence[str] | None = None,
    ) -> tuple[JointResult, JointResult]:
        """Learn from a finished trial. Returns the result, and the result had there been no earlier trials."""
        flashes = _Flashes.of(eeg, onsets, flashed, stimuli)
        self._stimuli = self._stimuli_with(flashes)
        self._background = self._background.with_eeg(flashes.eeg, self._tuning.forgetting)
        background = self._steadied(self._background)
        whitener = background.whitener(self._tuning)
        trial = self._trial(flashes, self._stimuli, prior, whitener)
        state = self._particles.state() if self._particles else None
        if state and len(self._trials) == self._tuning.window:
            state = self._settle(state)
        self._trials.append(trial)
        window = self._rewhiten(self._trials, whitener, background)
        particles, counted = window.before_last(state or window.no_trials(self._tuning.particles))
        result = _result(particles.predict(window.terms[-1], counted), trial.log_prior)
        alone = window.only_last()
        instant = _predicted(alone, alone.no_trials(FEW_PARTICLES))
        particles.extend(window.terms[-1], self._rng, counted)
        for _ in range(self._tuning.sweeps):
            particles.sweep(self._rng)
        if self._is_one_at_a_time:
            window = window.with_fitted_variances(particles.state())
            particles = window.particles(particles.state())
        self._particles, self._window = self._restarted(particles, window)
        self._energy = min(max(self._energy * self._particles.spread(), self._tuning.least_energy), self._tuning.energy)
        posterior = self._particles.posteriors[-1]
        return replace(result, probabilities=posterior[:-1], idle=float(posterior[-1])), instant

    def weigh_alone(
        self, eeg: FloatArray, onsets: FloatArray, flashed: BoolArray, stimuli: Sequence[str] | None = None
    ) -> JointResult:
        """The second result of ``decode``, for a decoder that is given nothing else. Only the background is learned."""
        flashes = _Flashes.of(eeg, onsets, flashed, stimuli)
        self._background = self._background.with_eeg(flashes.eeg, self._tuning.forgetting)
        whitener = self._background.whitener(self._tuning)
        trial = self._trial(flashes, self._stimuli_with(flashes), None, whitener)
        window = self._rewhiten([trial], whitener, self._background)
        return _predicted(window, window.no_trials(FEW_PARTICLES))

    def amend(
        self, eeg: FloatArray, onsets: FloatArray, flashed: BoolArray, stimuli: Sequence[str] | None = None
    ) -> None:
        """Give the trial that was last decoded more EEG, such as the responses to its last flashes."""
        if not (self._window and self._particles):
            return
        window, log_prior = self._window, self._trials[-1].log_prior
        longer = self._trial(_Flashes.of(eeg, onsets, flashed, stimuli), self._stimuli, None, window.whitener)
        self._trials[-1] = replace(longer, log_prior=log_prior)
        sums = self._sums(longer, whiten(longer.regression.eeg, window.whitener), window.sizes)
        self._window, state = window.without_last().with_trial(sums, log_prior), self._particles.state().without_last()
        old, particles = window.particles(state), self._window.particles(state)
        counted = old.log_total(window.terms[-1]) + (old.log_weights() - particles.log_weights())
        particles.extend(self._window.terms[-1], self._rng, counted)
        self._particles = particles

    def reanalyse(self) -> list[FloatArray]:
        """For each of the last 20 trials, oldest first, the present probability of each symbol."""
        return [posterior[:-1].copy() for posterior in self._particles.posteriors] if self._particles else []

    def _assume(self, *, one_at_a_time: bool) -> None:
        self._is_one_at_a_time = one_at_a_time
        self._tuning = self._given.for_one_at_a_time() if one_at_a_time else self._given
        self._shapes, self._means = shapes(self._tuning), PriorMeans(self._channels, self._tuning)

    def _stimuli_with(self, flashes: _Flashes) -> Stimuli:
        """The stimuli, with those of a new trial. The first trial says how they come."""
        if not self._trials and flashes.is_one_at_a_time != self._is_one_at_a_time:
            self._assume(one_at_a_time=flashes.is_one_at_a_time)
        return self._stimuli.with_names(flashes.names) if self._is_one_at_a_time else self._stimuli

    def _steadied(self, background: Background) -> Background:
        return self._remembered.steadied(self._channels, background) if self._remembered else background

    def _trial(
        self, flashes: _Flashes, stimuli: Stimuli, prior: FloatArray | None, whitener: FloatArray
    ) -> _WindowTrial:
        tuning, flashed = self._tuning, flashes.flashed
        symbols = np.ones(flashed.shape[1]) if prior is None else np.maximum(prior, 1e-12)
        log_prior = np.log(np.append(symbols / symbols.sum() * (1 - tuning.idle), tuning.idle))
        heights = stimuli.heights(flashes.names, flashed, tuning)
        regression = regress(flashes.eeg, flashes.onsets, flashed, heights, whitener, self._shapes, tuning)
        return _WindowTrial(regression, log_prior)

    def _rewhiten(self, trials: list[_WindowTrial], whitener: FloatArray, background: Background) -> WhitenedWindow:
        """Whiten the window again. The noise is scaled in the band of the response, where it matters."""
        whites = [whiten(trial.regression.eeg, whitener) for trial in trials]
        powers = np.array([t.regression.power(z, self._shapes.main) for t, z in zip(trials, whites, strict=True)])
        counts = np.array([np.count_nonzero(trial.regression.weights) for trial in trials])
        loudness = powers.mean(axis=1) / np.maximum(counts, 1)
        usual = loudness <= LOUD_TRIAL * np.quantile(loudness[loudness > 0], 0.25) if loudness.any() else counts >= 0
        power, count = powers[usual].sum(axis=0), counts[usual].sum()
        scale = np.sqrt(np.divide(count, power, out=np.zeros_like(power), where=power > 0))
        whitener, width = whitener * scale, trials[-1].regression.grams.shape[1]
        energies = np.where(np.arange(width) < SHAPES, self._energy, self._tuning.energy)
        sizes = np.sqrt(energies / len(scale))
        means, log_odds = self._means.whitened(whitener, background, self._remembered)
        settled = Sums(np.einsum("kac,kal->cl", whitener, self._settled_sums), self._settled_gram)
        return WhitenedWindow(
            whitener,
            sizes,
            widened(means, SHAPES) / sizes[0],
            log_odds,
            extended_variances(self._window.variances if self._window else np.ones(0), width),
            settled.scaled(sizes, self._tuning.temper),
            tuple(self._sums(trial, white * scale, sizes) for trial, white in zip(trials, whites, strict=True)),
            tuple(trial.log_prior for trial in trials),
        )

    def _sums(self, trial: _WindowTrial, white: FloatArray, sizes: FloatArray) -> Sums:
        regression = trial.regression
        power, count = regression.power(white, self._shapes.main).mean(), np.count_nonzero(regression.weights)
        noise = (power + NOISE_PRIOR) / (count + NOISE_PRIOR)
        return Sums(regression.sums(white), regression.grams).scaled(sizes, float(self._tuning.temper / noise))

    def _restarted(self, particles: Particles, window: WhitenedWindow) -> tuple[Particles, WhitenedWindow]:
        """The particles, or better ones that start afresh."""
        is_sure = min(posterior[:-1].max() for posterior in particles.posteriors[-3:]) >= SURE
        is_due = not is_sure or self._rng.random() < SPOT_CHECKS
        better = restart(particles, window, self._tuning, self._rng, is_due=is_due)
        if better:
            self._forget_settled()
        return better or (particles, window)

    def _settle(self, state: ParticleState) -> ParticleState:
        """Fold the oldest trial into running sums that any later whitener can read."""
        regression, shares, kept = self._trials.pop(0).regression, state.posteriors[0], self._tuning.forgetting
        width = regression.grams.shape[1]
        gram = np.tensordot(shares, regression.grams, 1)
        self._settled_sums = kept * widened(self._settled_sums, width) + regression.lag_sums(shares)
        self._settled_gram = kept * widened(self._settled_gram, width, axes=2) + gram
        return ParticleState(state.means, state.choices[1:], state.posteriors[1:])

    def _forget_settled(self) -> None:
        self._settled_sums = np.zeros((self._given.order + 1, len(self._channels), SHAPES))
        self._settled_gram = np.zeros((SHAPES, SHAPES))


def _predicted(window: WhitenedWindow, state: ParticleState, temper: float = 1.0) -> JointResult:
    particles, counted = window.before_last(state)
    return _result(particles.predict(window.terms[-1], counted), window.log_priors[-1], temper)


def _result(scores: FloatArray, log_prior: FloatArray, temper: float = 1.0) -> JointResult:
    posterior = softmax(temper * scores + log_prior)
    response = logsumexp(scores[:-1] + log_prior[:-1]) - logsumexp(log_prior[:-1])
    return JointResult(posterior[:-1], float(posterior[-1]), scores[:-1], float(response))
