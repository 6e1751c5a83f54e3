"""The joint decoder's state from trial to trial."""

from collections.abc import Hashable, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from speller.arrays import BoolArray, FloatArray
from speller.decoding.joint.background import Background, whiten
from speller.decoding.joint.memory import RememberedResponse, unwhiten
from speller.decoding.joint.onset import KnownResponse, Onset
from speller.decoding.joint.pace import Pace
from speller.decoding.joint.prior import MAIN_SHAPES, SHAPES, PriorMeans, shapes
from speller.decoding.joint.regression import (
    Regression,
    Stimuli,
    Stretch,
    extended_variances,
    implied_names,
    is_one_at_a_time,
    regress,
)
from speller.decoding.joint.texts import Particles, ParticleState
from speller.decoding.joint.tuning import RATE, Tuning, prefilter
from speller.decoding.joint.window import FEW_PARTICLES, Sums, WhitenedWindow, restart, widened

CAUTION = 0.9  # tempers checks, as stopping at the first sure one picks out the model's overconfident moments
LOUD_TRIAL = 2.0  # times the power of a quiet trial, beyond which a trial does not set the noise's scale
NOISY, DEAD = 4.0, 0.1  # times the usual power: of the whitened EEG, and of the typical channel
FIRST_TRIALS = 3  # until so many trials are in, a check fits the background again
FAR_FROM_SURE = 0.5  # under this probability by the known response, a check need not integrate the response out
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
    searched: FloatArray | None  # seconds from the keys' appearance to each flash, where a key must be found first

    @classmethod
    def of(
        cls,
        eeg: FloatArray,
        onsets: FloatArray,
        flashed: BoolArray,
        stimuli: Sequence[str] | None,
        pause: float | None = None,
    ) -> "_Flashes":
        flashed = np.asarray(flashed, bool)
        names = implied_names(flashed) if stimuli is None else stimuli
        singly = stimuli is not None or is_one_at_a_time(flashed)
        soa = np.median(np.diff(onsets)) if len(onsets) > 1 else 0.0  # a recording's rests are no time to search in
        searched = None if pause is None else pause + soa * np.arange(len(onsets))
        return cls(np.asarray(eeg, float), np.asarray(onsets, float), flashed, names, singly, searched)


@dataclass(frozen=True)
class _WindowTrial:
    regression: Regression
    log_prior: FloatArray  # over the symbols, then attending nothing, with any offsets of a late onset


@dataclass(frozen=True)
class _Expected:
    """What was known before a trial. Its own EEG must not count twice when more of that arrives."""

    log_prior: FloatArray
    pace: Pace
    response: KnownResponse | None

    def onset(self, flashes: _Flashes, stretch: Stretch) -> Onset:
        """For a trial under way."""
        if flashes.searched is None:
            return Onset(np.ones(flashes.flashed.shape), self.log_prior)
        found_by = self.pace.found_by(flashes.searched)
        if self.response is None:
            return Onset.expected(found_by, self.log_prior)
        return Onset.inferred(found_by, self.log_prior, stretch, self.response)

    def final(self, flashes: _Flashes, stretch: Stretch) -> tuple[Onset, Pace]:
        """For a finished trial, with the pace after it. If the response is not found, the onset is the usual one.

        Otherwise a wrong response would put every trial down to a long search, and leave nothing to restart from.
        """
        onset = self.onset(flashes, stretch)
        if flashes.searched is None or onset.likelihoods is None:
            return replace(self, response=None).onset(flashes, stretch), self.pace
        return onset, self.pace.after(flashes.searched, onset.likelihoods)


class JointUMM:
    """Infers the attended symbols and the target response together, with no labels.

    ``channels`` are the names; 10-20 names help a little, and any others do no harm. EEG is given as
    (n_samples, n_channels) at ``JointUMM.rate``, in any unit, after ``JointUMM.prefilter``. It should start a few
    seconds before a trial's first flash. ``onsets`` are seconds from its first sample, ``flashed`` is
    (n_flashes, n_symbols), and ``prior`` holds a probability for each symbol.

    If the first trial's stimuli come one at a time, it also learns what each evokes by itself. ``stimuli`` names
    each flash's, where a stimulus does not always stand for the same symbol. A filler is a flash that lights none.

    Where the person must first find their symbol, ``pause`` is the seconds from its appearance to the first flash.
    Attention may then begin at any flash, and the decoder learns the person's ``pace``.
    """

    rate = RATE
    prefilter = staticmethod(prefilter)
    _expected: _Expected  # before the last trial that was decoded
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
        self.pace = Pace.assumed(remembered.search if remembered else None)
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
        length = float(np.linalg.norm(white))
        return RememberedResponse(self._channels, response, covariances, length, self.pace.search_time())

    def check(
        self,
        eeg: FloatArray,
        onsets: FloatArray,
        flashed: BoolArray,
        prior: FloatArray | None = None,
        stimuli: Sequence[str] | None = None,
        pause: float | None = None,
    ) -> JointResult:
        """Weigh a trial that may be still under way. Nothing is learned."""
        flashes, expected = _Flashes.of(eeg, onsets, flashed, stimuli, pause), self._expect(prior, flashed)
        known = self._stimuli_with(flashes)
        if self._window and self._particles and len(self._trials) >= FIRST_TRIALS and known == self._stimuli:
            stretch = self._stretch(flashes, self._window.whitener)
            onset = expected.onset(flashes, stretch)
            rough = None if onset.scores is None else self._result(onset.scores, onset.log_prior)
            if rough and rough.probabilities.max() < FAR_FROM_SURE:
                return rough
            trial = self._trial(flashes, stretch, onset, known)
            sums = self._sums(trial, whiten(stretch.eeg, self._window.whitener), self._window.sizes)
            window = self._window.with_trial(sums, trial.log_prior)
            if self._is_one_at_a_time:
                result = self._predicted(window, self._particles.state(), CAUTION)
            else:
                result = self._result(self._particles.predict(window.only_last().terms[0]), trial.log_prior, CAUTION)
            # Only the known response is weighed against stray ones, so integrating it out must add no evidence of one.
            return replace(result, response=min(result.response, rough.response)) if rough else result
        background = self._steadied(self._background.with_eeg(flashes.eeg, 1.0))
        whitener = background.whitener(self._tuning)
        stretch = self._stretch(flashes, whitener)
        trial = self._trial(flashes, stretch, expected.onset(flashes, stretch), known)
        window = self._rewhiten([*self._trials, trial], whitener, background)
        state = self._particles.state() if self._particles else window.no_trials(self._tuning.particles)
        return self._predicted(window, state, CAUTION)

    def decode(
        self,
        eeg: FloatArray,
        onsets: FloatArray,
        flashed: BoolArray,
        prior: FloatArray | None = None,
        stimuli: Sequence[str] | None = None,
        pause: float | None = None,
    ) -> tuple[JointResult, JointResult]:
        """Learn from a finished trial. Returns the result, and the result had there been no earlier trials."""
        flashes = _Flashes.of(eeg, onsets, flashed, stimuli, pause)
        self._stimuli = self._stimuli_with(flashes)
        self._background = self._background.with_eeg(flashes.eeg, self._tuning.forgetting)
        background = self._steadied(self._background)
        whitener = background.whitener(self._tuning)
        stretch, self._expected = self._stretch(flashes, whitener), self._expect(prior, flashed)
        onset, self.pace = self._expected.final(flashes, stretch)
        trial = self._trial(flashes, stretch, onset, self._stimuli)
        state = self._particles.state() if self._particles else None
        if state and len(self._trials) == self._tuning.window:
            state = self._settle(state)
        self._trials.append(trial)
        window = self._rewhiten(self._trials, whitener, background)
        particles, counted = window.before_last(state or window.no_trials(self._tuning.particles))
        result = self._result(particles.predict(window.terms[-1], counted), trial.log_prior)
        alone = window.only_last()
        instant = self._predicted(alone, alone.no_trials(FEW_PARTICLES))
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
        stretch = self._stretch(flashes, whitener)
        onset = self._expect(None, flashed).onset(flashes, stretch)
        trial = self._trial(flashes, stretch, onset, self._stimuli_with(flashes))
        window = self._rewhiten([trial], whitener, self._background)
        return self._predicted(window, window.no_trials(FEW_PARTICLES))

    def amend(
        self,
        eeg: FloatArray,
        onsets: FloatArray,
        flashed: BoolArray,
        stimuli: Sequence[str] | None = None,
        pause: float | None = None,
    ) -> None:
        """Give the trial that was last decoded more EEG, such as the responses to its last flashes."""
        if not (self._window and self._particles):
            return
        window, flashes = self._window, _Flashes.of(eeg, onsets, flashed, stimuli, pause)
        stretch = self._stretch(flashes, window.whitener)
        onset, self.pace = self._expected.final(flashes, stretch)
        self._trials[-1] = self._trial(flashes, stretch, onset, self._stimuli)
        sums = self._sums(self._trials[-1], whiten(stretch.eeg, window.whitener), window.sizes)
        self._window = window.without_last().with_trial(sums, onset.log_prior)
        state = self._particles.state().without_last()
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

    def _expect(self, prior: FloatArray | None, flashed: BoolArray) -> _Expected:
        symbols = np.ones(np.shape(flashed)[1]) if prior is None else np.maximum(prior, 1e-12)
        log_prior = np.log(np.append(symbols / symbols.sum() * (1 - self._tuning.idle), self._tuning.idle))
        if not (self._window and self._particles):
            return _Expected(log_prior, self.pace, None)
        weights = self._window.sizes[0] * self._particles.response().T
        return _Expected(log_prior, self.pace, KnownResponse.of(self._window.whitener, weights, self._shapes))

    def _stretch(self, flashes: _Flashes, whitener: FloatArray) -> Stretch:
        return Stretch.of(flashes.eeg, flashes.onsets, flashes.flashed, whitener, self._shapes, self._tuning)

    def _trial(self, flashes: _Flashes, stretch: Stretch, onset: Onset, stimuli: Stimuli) -> _WindowTrial:
        heights = stimuli.heights(flashes.names, flashes.flashed, self._tuning)
        return _WindowTrial(regress(stretch, heights, self._shapes, onset.attention), onset.log_prior)

    def _rewhiten(self, trials: list[_WindowTrial], whitener: FloatArray, background: Background) -> WhitenedWindow:
        """Whiten the window again. The noise is scaled in the band of the response, where it matters."""
        stretches = [trial.regression.stretch for trial in trials]
        whites = [whiten(stretch.eeg, whitener) for stretch in stretches]
        powers = np.array([s.power(z, self._shapes.main) for s, z in zip(stretches, whites, strict=True)])
        counts = np.array([np.count_nonzero(stretch.weights) for stretch in stretches])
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
        regression, noise = trial.regression, trial.regression.stretch.noise(white, self._shapes.main)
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

    def _predicted(self, window: WhitenedWindow, state: ParticleState, temper: float = 1.0) -> JointResult:
        particles, counted = window.before_last(state)
        return self._result(particles.predict(window.terms[-1], counted), window.log_priors[-1], temper)

    def _result(self, scores: FloatArray, log_prior: FloatArray, temper: float = 1.0) -> JointResult:
        posterior = softmax(temper * scores + log_prior)
        response = logsumexp(scores[:-1] + log_prior[:-1]) - np.log1p(-self._tuning.idle)
        return JointResult(posterior[:-1], float(posterior[-1]), scores[:-1], float(response))
