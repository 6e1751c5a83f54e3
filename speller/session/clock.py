"""A session's time. All of it is in seconds."""

from speller.paradigm.trials import Trial


class SessionClock:
    """``seconds`` runs from the first trial's start to the latest selection, but not while the program is closed.

    ``active_seconds`` also leaves out each interruption: the time from the selection before a pause or a lost stream
    to the start of the next trial that counts. With ``cut``, it leaves out the recorded flashes that were not used.
    """

    def __init__(self, *, cut: bool = False) -> None:
        self.seconds = self.active_seconds = 0.0
        self._cut = cut
        self._origin: float | None = None  # the time at which ``seconds`` was 0
        self._interrupted = False
        self._previous: tuple[Trial, int] | None = None  # with the flashes that it used

    def interrupt(self) -> None:
        """Nothing can be spelled for now."""
        self._interrupted = True

    def restart(self) -> None:
        """The program was started again, perhaps on another clock."""
        self._origin = self._previous = None

    def count(self, trial: Trial, flashes: int, end: float) -> None:
        """Take a trial whose selection came at the time ``end``, after so many flashes."""
        seconds = end - self._origin_for(trial)
        self.active_seconds += seconds - self.seconds - self._left_out_before(trial)
        self.seconds, self._interrupted, self._previous = seconds, False, (trial, flashes)

    def count_logged(self, trial: Trial | None, flashes: int, seconds: float, active_seconds: float) -> None:
        """Take a selection's logged times. Format version 1 has no active time, which is then 0."""
        if trial:
            self.count(trial, flashes, self._origin_for(trial) + seconds)
        else:
            self.active_seconds += seconds - self.seconds
        self.seconds, self.active_seconds = seconds, active_seconds or self.active_seconds

    def _origin_for(self, trial: Trial) -> float:
        if self._origin is None:
            self._origin = trial.start - self.seconds
        return self._origin

    def _left_out_before(self, trial: Trial) -> float:
        between = max(0.0, trial.start - self._origin_for(trial) - self.seconds)
        if self._interrupted or trial.after_pause:
            return between
        if self._cut and self._previous:
            previous, used = self._previous
            return min(between, previous.onsets[-1] - previous.onsets[used - 1])
        return 0.0
