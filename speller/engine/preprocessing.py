"""From raw samples to what a decoder reads: the filter, and the choice of channels for each trial."""

from collections.abc import Callable, Iterator, Sequence

from speller.arrays import FloatArray
from speller.eeg.channels.judge import ChannelJudge, listing
from speller.eeg.channels.labels import roles
from speller.eeg.filtering import FilteredEEG
from speller.events import Notice, Samples, Source, UsedEEG
from speller.paradigm.trials import TrialQueue

LATE_MARKERS = 30.0  # seconds of EEG kept for markers that have not come yet
LONGEST_TRIAL = 900.0  # seconds of EEG kept at most
BEFORE_TRIAL = 10.0  # seconds of EEG kept before the first flash of a trial that waits
STEADY = 2  # good trials in a row before a channel is said to be back; doubled each time, for one that comes and goes


class Preprocessor:
    """Holds the filtered ``eeg`` that the waiting ``trials`` need, and judges its ``channels``."""

    def __init__(self, source: Source, prefilter: Callable[[float], FloatArray], trials: TrialQueue) -> None:
        self.source = source
        self.channels = ChannelJudge(source.channels, source.kinds)
        self._prefilter, self._trials = prefilter, trials
        self.eeg = self._new_filter()
        self.unfinished: float | None = None  # the first onset of a decided trial that will be read once more

    def reopen(self, source: Source, *, new_clock: bool = False) -> None:
        """Go on with a stream of the same channels. The EEG so far is kept unless the rate or the clock is new."""
        self.source = source
        if source.kinds:
            self.channels.roles = roles(source.channels, source.kinds)
        self.channels.new_stream()
        if new_clock or source.rate != self.eeg.rate:
            self.eeg = self._new_filter()

    def push(self, samples: Samples) -> None:
        """Take EEG. Samples that are not later than the newest so far are dropped."""
        starts = [trial.onsets[0] - BEFORE_TRIAL for trial in self._trials.waiting if trial.onsets]
        if self.unfinished is not None:
            starts.append(self.unfinished - BEFORE_TRIAL)
        needed = min([self.eeg.end - LATE_MARKERS, *starts])
        self.eeg.forget(max(needed, self.eeg.end - LONGEST_TRIAL))
        self.eeg.append(samples.times, samples.data)

    def last_used(self, lag: float) -> UsedEEG:
        """What the latest trial had."""
        last = self.channels.last
        return UsedEEG(last.until, lag, last.reasons, tuple(self.channels.intended(last)), self.channels.choices())

    def _new_filter(self) -> FilteredEEG:
        source = self.source
        return FilteredEEG(self._prefilter(source.rate), rate=source.rate, channels=len(source.channels))


def last_sample(onsets: FloatArray, count: int, *, early: bool, rate: float, response: float) -> float:
    """The time up to which ``count`` flashes are read: the next flash if stopped ``early``, else their ``response``."""
    return float(onsets[count]) - 1 / rate if early else float(onsets[count - 1]) + response


class ChannelNotices:
    """Names a channel when it is first left out, and again when it has been back for a while."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._out: dict[int, int] = {}  # good trials in a row, of the channels last named as left out
        self._patience = [STEADY] * len(names)

    def left_out(self, reasons: Sequence[str], *, fault: bool) -> Iterator[Notice]:
        """A notice, if any of the channels with a reason is news."""
        news = ["" if index in self._out else reason for index, reason in enumerate(reasons)]
        self._out |= {index: 0 for index, reason in enumerate(reasons) if reason}
        if any(news):
            yield Notice(f"Left out of decoding: {listing(self._names, news)}.", "warning" if fault else "info")

    def after_trial(self, reasons: Sequence[str]) -> Iterator[Notice]:
        """The notices that a trial's verdicts call for."""
        self._out = {index: good + 1 for index, good in self._out.items()}
        yield from self.left_out(reasons, fault=True)
        back = [index for index, good in self._out.items() if good >= self._patience[index]]
        for index in back:
            del self._out[index]
            self._patience[index] *= 2
        if back:
            yield Notice(f"Used for decoding again: {', '.join(self._names[index] for index in back)}.", "info")
