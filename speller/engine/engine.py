"""EEG and trials in, a decision for each trial out. Live, headless and replayed sessions all use this."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from speller.eeg.channels.faults import MOST_LOST
from speller.eeg.channels.judge import ChannelJudge, listing
from speller.eeg.channels.quality import microvolts_per_unit, typical_amplitude
from speller.eeg.channels.roles import roles
from speller.eeg.filtering import BREAK, FilteredEEG
from speller.engine.channel_notices import ChannelNotices
from speller.engine.decoders.interface import Decoder, DecoderResult, Observation
from speller.engine.decoders.joint import JointDecoder
from speller.engine.decoders.paper import PaperDecoder
from speller.events import Evidence, Notice, Response, Samples, Source
from speller.paradigm.protocol import Decoding
from speller.paradigm.trials import Trial, TrialQueue

LATE_MARKERS = 30.0  # seconds of EEG kept for markers that have not come yet
LONGEST_TRIAL = 900.0  # seconds of EEG kept at most
CHECK_EVERY = 0.2  # seconds at least between two checks of the stopping rule


@dataclass(frozen=True)
class Decision:
    """A finished trial. ``time`` is that of the last sample used."""

    trial: Trial
    verdict: DecoderResult
    flashes: int
    time: float
    decode_ms: float


@dataclass(frozen=True)
class RejectedTrial:
    """A trial from which nothing may be selected."""

    trial: Trial
    reason: str


class Engine:
    """Decides each trial as soon as its markers and EEG are in, from samples up to times that the markers fix.

    So decisions do not depend on chunk sizes. With ``lenient``, trials with missing or bad EEG are decided too.
    """

    def __init__(self, settings: Decoding, source: Source, trials: TrialQueue, *, lenient: bool = False) -> None:
        self.decoder: Decoder = (
            JointDecoder(settings, source.channels) if settings.name == "joint" else PaperDecoder(settings)
        )
        self._settings, self._trials, self._lenient = settings, trials, lenient
        self.lag = 0.0  # seconds added to the markers' times; change it between trials
        self.had_signal = False  # a channel was usable in some trial
        self.source = source
        self.channels = ChannelJudge(source.channels, source.kinds)
        self._channel_notices = ChannelNotices(source.channels)
        self._notices: list[Notice] = []
        self._eeg = self._new_filter()

    def reopen(self, source: Source, *, fresh: bool = False) -> None:
        """Go on with a stream of the same channels, keeping the choices and what was learned.

        The filter and its EEG are kept too, unless the rate has changed or the clock is ``fresh``.
        """
        self.source = source
        if source.kinds:
            self.channels.roles = roles(source.channels, source.kinds)
        self.channels.new_stream()
        if fresh or source.rate != self._eeg.rate:
            self._eeg = self._new_filter()

    def choose(self, channel: str, use: bool) -> None:
        """Decode from this channel, or leave it out, whatever its signal looks like. An unknown name is ignored."""
        self.channels.choose(channel, use)

    def push(self, samples: Samples) -> None:
        """Take EEG. Samples that are not later than the newest so far are dropped."""
        needed = min([self._eeg.end - LATE_MARKERS, *(t.onsets[0] - 10 for t in self._trials.waiting if t.onsets)])
        self._eeg.forget(max(needed, self._eeg.end - LONGEST_TRIAL))
        self._eeg.append(samples.times, samples.data)

    def advance(self, *, final: bool = False) -> Iterator[Decision | RejectedTrial | Evidence | Notice]:
        """All that can be said now. ``final`` says that no more EEG will come."""
        while self._trials.waiting:
            trial = self._trials.waiting[0]
            if trial.ended and not trial.onsets:
                self._trials.waiting.popleft()
                continue
            outcome = self._step(trial, final)
            if outcome is None:
                return
            if not isinstance(outcome, Evidence):
                self._trials.waiting.popleft()
            notices, self._notices = self._notices, []
            yield from notices
            yield outcome

    def response(self) -> Response | None:
        """The learned responses in microvolts."""
        if (learned := self.decoder.responses()) is None:
            return None
        last = self.channels.last
        recent = self._eeg.at((last.until if np.isfinite(last.until) else self._eeg.end) - np.linspace(0, 5, 160))
        scale = microvolts_per_unit(typical_amplitude(recent)[last.used])
        return Response(self.decoder.lags, self.source.channels, learned[0] * scale, learned[1] * scale)

    def _new_filter(self) -> FilteredEEG:
        source = self.source
        return FilteredEEG(self.decoder.prefilter(source.rate), rate=source.rate, channels=len(source.channels))

    def _step(self, trial: Trial, final: bool) -> Decision | RejectedTrial | Evidence | None:
        """The next check of the stopping rule, or else the decision on the whole trial; None to wait for more."""
        most = min(len(trial.onsets), self._settings.flashes)
        count, onsets = self._next_check(trial), np.add(trial.onsets, self.lag)
        if early := count < most:  # it uses the samples before the next flash
            until = float(onsets[count]) - 1 / self.source.rate
        elif trial.ended or most == self._settings.flashes:
            count, until = most, float(onsets[most - 1] + self.decoder.lags[-1])
        else:
            return None
        if self._eeg.end < until and not final:
            return None

        began, trial.checked = perf_counter(), count
        gap, lost = self._eeg.missing(onsets[0], onsets[count - 1])
        if not self._lenient and (gap > BREAK or (lost > MOST_LOST and not early)):
            return RejectedTrial(trial, f"{lost:.0%} of its EEG is missing (longest gap {gap:.2f} s)")
        judgement = self.channels.judge(self._eeg, onsets[0], until)
        self.had_signal |= bool(judgement.used.any())
        if not self._lenient and not judgement.used.any():
            self.channels.learn(self._eeg, judgement, onsets[0])
            return RejectedTrial(trial, f"no channel is usable: {listing(self.source.channels, judgement.reasons)}")
        observation = Observation(
            self.channels.repair(self._eeg, judgement),
            onsets[:count],
            trial.flashed(count),
            until,
            trial.prior,
            trial.expected,
        )
        verdict = self.decoder.check(observation) if early else self.decoder.decide(observation)
        if not isinstance(verdict, DecoderResult):
            return Evidence(trial.symbols, tuple(verdict.tolist()), count)
        self.channels.learn(self._eeg, judgement, onsets[0])
        self._notices += self._channel_notices.left_out(self.channels.intended(judgement), fault=False)
        self._notices += self._channel_notices.after_trial(judgement.reasons)
        return Decision(trial, verdict, count, until, 1000 * (perf_counter() - began))

    def _next_check(self, trial: Trial) -> int:
        """The number of flashes at the next check; all of them if there is none."""
        if not self.decoder.stops:
            return len(trial.onsets)
        if not trial.checked:
            return self._settings.least_flashes
        last = trial.onsets[min(trial.checked, len(trial.onsets) - 1)]
        return bisect_left(trial.onsets, last + CHECK_EVERY)
