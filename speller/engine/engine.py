"""EEG and trials in, a decision for each trial out. Live, headless and replayed sessions all use this."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from speller.arrays import FloatArray
from speller.decoding.joint.memory import RememberedResponse
from speller.eeg.channels.judge import Judgement, listing
from speller.eeg.channels.quality import MOST_LOST, microvolts_per_unit, typical_amplitude
from speller.eeg.filtering import BREAK, FilteredEEG
from speller.engine.decoders.interface import Decoder, DecoderResult, Observation, Scores
from speller.engine.diagnosis import Diagnosis
from speller.engine.preprocessing import ChannelNotices, Preprocessor, last_sample
from speller.events import Evidence, Notice, Response, Source, UsedEEG
from speller.paradigm.trials import Trial, TrialQueue

# Between two checks of the stopping rule: so many seconds at least, and this share of the trial so far
CHECK_EVERY = 0.2, 0.0
CHECK_SINGLE = 0.2, 0.05  # where stimuli come one at a time, and a trial may last minutes
CHECK_SEARCH = 0.1, 0.03  # where a key must be found on the grid: trials are short there, and most checks quick
_RESPONSE = 0.5  # seconds after a flash that an artefact may not touch
_SCALE_TIMES = np.linspace(0, 5, 160)  # seconds before a trial's end at which the EEG's unit is judged


@dataclass(frozen=True)
class Decision:
    """A finished trial. ``observation`` can be read only until the engine gets more EEG."""

    trial: Trial
    result: DecoderResult
    observation: Observation
    eeg: UsedEEG
    decode_ms: float

    @property
    def flashes(self) -> int:
        """How many it used."""
        return len(self.observation.onsets)


@dataclass(frozen=True)
class RejectedTrial:
    """A trial from which nothing may be selected."""

    trial: Trial
    reason: str


@dataclass(frozen=True)
class Amendment:
    """The latest trials' probabilities, once the responses to the last flashes of the newest have arrived."""

    hindsight: list[FloatArray]


class Engine:
    """Decides each trial as soon as its markers and EEG are in, from samples up to times that the markers fix.

    So decisions do not depend on chunk sizes. With ``lenient``, trials with missing or bad EEG are decided too.
    """

    def __init__(self, decoder: Decoder, source: Source, trials: TrialQueue, *, lenient: bool = False) -> None:
        self.decoder = decoder
        self.signal = Preprocessor(source, decoder.prefilter, trials)
        self.lag = 0.0  # seconds added to the markers' times; change it between trials
        self.has_learned = False  # from any trial
        self._settings, self._trials, self._lenient = decoder.settings, trials, lenient
        self._unfinished: tuple[Observation, FilteredEEG] | None = None  # a trial whose responses are still arriving
        self._channel_notices = ChannelNotices(source.channels)
        self._diagnosis = Diagnosis()

    def advance(self, *, final: bool = False) -> Iterator[Decision | RejectedTrial | Amendment | Evidence | Notice]:
        """All that can be said now. ``final`` says that no more EEG will come."""
        while True:
            if amendment := self.amend(final=final):
                yield amendment
            if self._unfinished or not self._trials.waiting:
                return
            trial = self._trials.waiting[0]
            if trial.ended and not trial.onsets:
                self._trials.waiting.popleft()
                continue
            outcome = self._step(trial, final)
            if outcome is None:
                return
            if not isinstance(outcome, Evidence):
                self._trials.waiting.popleft()
            if isinstance(outcome, Decision):
                yield from self._channel_notices.left_out(outcome.eeg.not_eeg, fault=False)
                yield from self._channel_notices.after_trial(outcome.eeg.left_out)
                if seconds := len(self.signal.channels.last.artefacts):
                    yield Notice(f"About {seconds} s of large artefact were left out of a trial.", "info")
            yield outcome

    def amend(self, *, final: bool = False) -> Amendment | None:
        """Give the decoder the rest of a trial that stopped early, if that is due."""
        if self._unfinished is None:
            return None
        observation, eeg = self._unfinished
        if eeg is self.signal.eeg and eeg.end < observation.until and not final:
            return None
        self._unfinished = self.signal.unfinished = None
        return Amendment(self.decoder.amend(observation)) if eeg is self.signal.eeg else None

    def reset(self) -> None:
        """Drop what the decoder has learned of the response."""
        self._unfinished = self.signal.unfinished = None
        self.decoder.reset()
        self._diagnosis = Diagnosis()

    def remember(self) -> RememberedResponse | None:
        """What a later session should start from; None unless the decoder has learned a response that fits."""
        return None if self._diagnosis.degenerate else self.decoder.remember()

    def relearn(self, trial: Trial, flashes: int) -> None:
        """Learn again from a trial that was decided after so many flashes. What the decoder selects now is dropped."""
        self.amend(final=True)
        most = min(len(trial.onsets), self._settings.flashes)
        count = min(flashes, most)
        if not count:
            return
        observation, judgement = self._observe(trial, count, early=count < most)
        stopped = self.decoder.check(observation) if count < most else None
        self._diagnosis.assess(stopped if isinstance(stopped, Scores) else self.decoder.decide(observation))
        self._note_learned(observation, judgement)

    def response(self) -> Response | None:
        """The learned responses in microvolts."""
        if (learned := self.decoder.responses()) is None:
            return None
        eeg, last = self.signal.eeg, self.signal.channels.last
        recent = eeg.at((last.until if np.isfinite(last.until) else eeg.end) - _SCALE_TIMES)
        scale = microvolts_per_unit(typical_amplitude(recent)[last.used])
        return Response(self.decoder.lags, self.signal.source.channels, learned[0] * scale, learned[1] * scale)

    def _step(self, trial: Trial, final: bool) -> Decision | RejectedTrial | Evidence | None:
        """The next check of the stopping rule, or else the decision on the whole trial; None to wait for more."""
        most = min(len(trial.onsets), self._settings.flashes)
        count = min(self._next_check(trial), most)
        early = count < most
        if not (early or trial.ended or most == self._settings.flashes):
            return None
        if self.signal.eeg.end < self._until(trial, count, early) and not final:
            return None

        began, trial.checked = perf_counter(), count
        observation, judgement = self._observe(trial, count, early)
        if not self._lenient and (reason := self._reason_to_reject(observation, judgement, early)):
            return RejectedTrial(trial, reason)
        scores = self.decoder.check(observation) if early else self.decoder.decide(observation)
        if not isinstance(scores, Scores):
            return Evidence(trial.symbols, tuple(scores.tolist()), count)
        result = self._diagnosis.assess(scores)
        self._note_learned(observation, judgement)
        return Decision(trial, result, observation, self.signal.last_used(self.lag), 1000 * (perf_counter() - began))

    def _until(self, trial: Trial, count: int, early: bool) -> float:
        onsets, response = np.add(trial.onsets, self.lag), float(self.decoder.lags[-1])
        return last_sample(onsets, count, early=early, rate=self.signal.source.rate, response=response)

    def _observe(self, trial: Trial, count: int, early: bool) -> tuple[Observation, Judgement]:
        eeg, channels = self.signal.eeg, self.signal.channels
        onsets, until = np.add(trial.onsets[:count], self.lag), self._until(trial, count, early)
        judgement = channels.judge(eeg, onsets[0], until)
        repaired = channels.repair(eeg, judgement)
        flashed = trial.flashed(count)
        flashed[judgement.is_left_out(onsets, _RESPONSE)] = False  # they count for no symbol
        known = trial.prior, trial.expected, trial.stakes, trial.named_stimuli(count), self._diagnosis.presence
        return Observation(repaired, onsets, flashed, until, *known, trial.pause), judgement

    def _reason_to_reject(self, observation: Observation, judgement: Judgement, early: bool) -> str:
        eeg, channels = self.signal.eeg, self.signal.channels
        gap, lost = eeg.missing(observation.onsets[0], observation.onsets[-1])
        if gap > BREAK or (lost > MOST_LOST and not early):
            return f"{lost:.0%} of its EEG is missing (longest gap {gap:.2f} s)"
        if not judgement.used.any():
            channels.learn(eeg, judgement, observation.onsets[0])
            return f"no channel is usable: {listing(channels.names, judgement.reasons)}"
        return ""

    def _note_learned(self, observation: Observation, judgement: Judgement) -> None:
        self.signal.channels.learn(self.signal.eeg, judgement, observation.onsets[0])
        self.has_learned = True
        if (until := float(observation.onsets[-1]) + self.decoder.afterwards) > observation.until:
            self._unfinished = replace(observation, until=until), self.signal.eeg
            self.signal.unfinished = float(observation.onsets[0])

    def _next_check(self, trial: Trial) -> int:
        """The number of flashes at the next check; all of them if there is none."""
        if not (self.decoder.gives_probabilities and self._settings.stop < 1):
            return len(trial.onsets)
        if not trial.checked:
            return self._settings.least_flashes
        last = trial.onsets[min(trial.checked, len(trial.onsets) - 1)]
        seconds, share = CHECK_SINGLE if trial.stimuli[0] else CHECK_EVERY if trial.pause is None else CHECK_SEARCH
        return bisect_left(trial.onsets, last + max(seconds, share * (last - trial.onsets[0])))
