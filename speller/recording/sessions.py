"""Session folders, read from their log: the events, the EEG with its trials, and the task. Nothing here decodes."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from speller import events
from speller.arrays import FloatArray
from speller.eeg.filtering import BREAK, LARGEST
from speller.engine.decoders import decoder_named
from speller.engine.preprocessing import Preprocessor, last_sample
from speller.engine.timing import TimingMonitor
from speller.errors import SpellerError
from speller.events import Command, KeyPrior, Resumed, Samples, Selection, Source, UsedEEG
from speller.paradigm import markers
from speller.paradigm.protocol import Protocol
from speller.paradigm.trials import Trial, TrialQueue
from speller.recording.flashes import recorded
from speller.recording.recording import RecordedTrial, Recording
from speller.storage.folder import SessionFolder
from speller.storage.log import Damage, Logged, LogHeader
from speller.tasks import task_for

MOST_LOSSES = 20  # that are listed one by one
SAME_RATE = 0.01  # the share by which a stream's rate may differ when it returns


@dataclass(frozen=True)
class LoggedTrial:
    """A selection and its flashes, which may go on after it. ``trial`` is None if its markers are lost."""

    selection: Selection
    trial: Trial | None


class SessionRecord:
    """Reads a session once. ``timing`` and ``losses`` fill as it goes.

    With ``channels``, selections of format version 1 get the ``eeg`` that later versions log.
    """

    def __init__(self, folder: SessionFolder, *, channels: bool = False) -> None:
        self.folder, self.protocol = folder, folder.protocol()
        self.timing = TimingMonitor(self.protocol.timing)
        self.losses: list[str] = []  # a sentence for each
        self._trials = TrialQueue()
        self._channels = _Version1Channels(self.protocol, self._trials) if channels else None
        self._last_trial = 0
        self._running = False

    def events(self) -> Iterator[Logged | LoggedTrial]:
        """All that was logged, with a LoggedTrial in place of each selection."""
        for event in self.folder.read():
            if isinstance(event, Selection):
                yield self._select(event)
                continue
            self._follow(event)
            if self._channels:
                self._channels.follow(event, self.timing.channel)
            yield event

    def _follow(self, event: Logged) -> None:
        match event:
            case LogHeader(decoder=decoder) if decoder:  # from here on the log names the channels itself
                self._channels = None
            case Source():
                self.timing.open(event)
            case Samples():
                self.timing.push(event)
            case KeyPrior():
                self._trials.expect(event)
            case events.RevisedPrior(prior):
                self._trials.revise_prior(prior)
            case events.Marker(time, text):
                with suppress(markers.BadMarker):
                    marker = markers.decode(text)
                    self._trials.read(time, marker)
                    self.timing.read(time, marker)
            case Command("start" | "pause" as action):
                self._running = action == "start"
            case Resumed():
                self._running = False
                self._trials.drop()
            case Damage(text):
                self._running = True  # the command that started it may be what was lost
                self._lose(f"{text}, {f'after trial {self._last_trial}' if self._last_trial else 'before trial 1'}.")
        if not self._running:
            self._trials.waiting.clear()

    def _select(self, selection: Selection) -> LoggedTrial:
        if selection.trial > self._last_trial + 1:
            first, last = self._last_trial + 1, selection.trial - 1
            self._lose(f"The log lacks trial {first}." if first == last else f"The log lacks trials {first} to {last}.")
        self._last_trial = selection.trial
        if selection.started is None:
            start = _version_1_start(self._trials, selection, listening=not self.protocol.shows_stimuli)
            selection = replace(selection, started=start)
        trial = self._trials.take(selection.started)
        if not (trial and trial.onsets):
            if selection.decode_ms:
                self._lose(f"The flashes of trial {selection.trial} are lost; its selection is kept.")
            return LoggedTrial(selection, None)
        if selection.decode_ms:
            if self._channels:
                selection = replace(selection, eeg=self._channels.used(trial, selection.flashes, self.timing.lag))
            onsets = trial.onsets[: selection.flashes]
            self.timing.trial_done(onsets, selection.eeg.until if selection.eeg else onsets[-1], None)
        return LoggedTrial(selection, trial)

    def _lose(self, sentence: str) -> None:
        if len(self.losses) < MOST_LOSSES:
            self.losses.append(sentence)
        elif len(self.losses) == MOST_LOSSES:
            self.losses.append("There is more damage after that.")


def _version_1_start(trials: TrialQueue, selection: Selection, *, listening: bool) -> float | None:
    """When the trial behind a selection started, which format version 1 did not log.

    Another program's trials queue up, and each gets a selection. Ours is the newest: the others were repeated.
    """
    fitting = [trial.start for trial in trials.waiting if trial.onsets and trial.symbols == selection.symbols]
    return fitting[0 if listening else -1] if fitting else None


class _Version1Channels:
    """Format version 1 did not log each trial's channels, so they are judged again as its session judged them."""

    def __init__(self, protocol: Protocol, trials: TrialQueue) -> None:
        self._decoder, self._most = decoder_named(protocol.decoder.name), protocol.decoder.flashes
        self._trials = trials
        self._signal: Preprocessor | None = None
        self._choices: dict[str, bool | None] = {}
        self._new_clock = False

    def follow(self, event: object, photodiode: str) -> None:
        """Take a logged event."""
        match event:
            case Source() if self._signal and self._signal.source.channels == event.channels:
                self._signal.reopen(event, new_clock=self._new_clock)
                self._new_clock = False
            case Source():
                self._signal = Preprocessor(event, self._decoder.prefilter, self._trials)
                for channel, use in (self._choices | {photodiode: False}).items():
                    self._signal.channels.choose(channel, use)
            case Samples() if self._signal:
                self._signal.push(event)
            case Resumed():
                self._new_clock = True
            case Command(action, channel) if action in events.CHANNEL_USE:
                self._choices[channel] = events.CHANNEL_USE[action]
                if self._signal:
                    self._signal.channels.choose(channel, events.CHANNEL_USE[action])

    def used(self, trial: Trial, flashes: int, lag: float) -> UsedEEG | None:
        """What a trial had that was decided after so many flashes."""
        if (signal := self._signal) is None:
            return None
        onsets, most = np.add(trial.onsets, lag), min(len(trial.onsets), self._most)
        count, response = min(flashes, most), float(self._decoder.lags[-1])
        until = last_sample(onsets, count, early=count < most, rate=signal.source.rate, response=response)
        signal.channels.learn(signal.eeg, signal.channels.judge(signal.eeg, onsets[0], until), onsets[0])
        return signal.last_used(lag)


@dataclass(frozen=True)
class Outcome:
    """A trial as its markers gave it, and what the session made of it."""

    trial: Trial
    selection: Selection
    eeg: UsedEEG  # the selection's; its lag is in the recording's onsets
    after_reset: bool


@dataclass(frozen=True)
class Run:
    """The part of a session that had one set of channels and one rate. Most sessions have one."""

    recording: Recording
    outcomes: tuple[Outcome, ...]  # for each of its trials
    photodiode: str  # its channel, or ""
    flash: float | None  # seconds that the protocol asked a flash to last; None unless the speller showed them


def only_run(folder: Path) -> Run:
    """The run of a session that has just one: all its channels, unfiltered and in the amplifier's unit."""
    first, *others = read_runs(folder)
    if others:
        raise SpellerError(
            f"The channels or the rate changed during {folder}, so it is not one recording. "
            "Use speller export, which writes a file for each part."
        )
    return first


def read_runs(folder: Path) -> list[Run]:
    """The runs of a session that hold a decoded trial."""
    record = SessionRecord(SessionFolder(Path(folder)), channels=True)
    runs = [_run(record, stretches) for stretches in _stretches(record)]
    if not runs:
        advice = " ".join(record.losses) or "Choose a session in which something was selected."
        raise SpellerError(f"{folder} holds no finished trial. {advice}")
    return runs


@dataclass
class _Stretch:
    """All that happened on one clock."""

    source: Source
    photodiode: str
    chunks: list[Samples] = field(default_factory=list)
    trials: list[Outcome] = field(default_factory=list)


def _stretches(record: SessionRecord) -> list[list[_Stretch]]:
    """For each run that holds a trial, its stretches."""
    runs: list[list[_Stretch]] = []
    was_reset = resumed = False
    for event in record.events():
        match event:
            case Resumed():
                resumed = True
            case Source():
                if not runs or not _is_same(runs[-1][0].source, event):
                    runs.append([_Stretch(event, record.timing.channel)])
                elif resumed:
                    runs[-1].append(_Stretch(event, record.timing.channel))
                resumed = False
            case Samples() if runs:
                runs[-1][-1].chunks.append(event)
            case events.WasReset(automatic=False):
                was_reset = True
            case LoggedTrial(selection, trial) if runs and trial and selection.eeg:
                runs[-1][-1].trials.append(Outcome(trial, selection, selection.eeg, was_reset))
                was_reset = False
    return _joined_across_wrong_streams(runs)


def _joined_across_wrong_streams(runs: list[list[_Stretch]]) -> list[list[_Stretch]]:
    """A stream in which nothing was decided does not part the runs around it."""
    joined: list[list[_Stretch]] = []
    for run in runs:
        if not any(stretch.trials and stretch.chunks for stretch in run):
            continue
        if joined and _is_same(joined[-1][0].source, run[0].source):
            joined[-1] += run
        else:
            joined.append(run)
    return joined


def _is_same(first: Source, second: Source) -> bool:
    return first.channels == second.channels and abs(second.rate - first.rate) <= SAME_RATE * first.rate


def _run(record: SessionRecord, stretches: list[_Stretch]) -> Run:
    source, photodiode, protocol, start = stretches[0].source, stretches[0].photodiode, record.protocol, 0
    stretches, seconds, periods = [stretch for stretch in stretches if stretch.chunks], 0.0, 0.0
    blocks, trials = [], []
    boundaries: list[int] = []
    filled: list[tuple[int, int]] = []
    for stretch in stretches:
        times, data = _in_order(stretch.chunks)
        steps = np.diff(times)
        strides = np.where(steps > BREAK, 1, np.maximum(1, np.rint(steps * source.rate))).astype(int)
        places = start + np.append(0, np.cumsum(strides))
        if start:
            boundaries.append(start)
        boundaries += places[1:][steps > BREAK].tolist()
        filled += [(int(places[at]) + 1, int(strides[at]) - 1) for at in np.flatnonzero(strides > 1)]
        seconds, periods = seconds + steps[steps <= BREAK].sum(), periods + strides[steps <= BREAK].sum()
        blocks.append(_fill(places, data))
        start += len(blocks[-1])
        for outcome in stretch.trials:
            stamps = np.add(outcome.trial.onsets, outcome.eeg.lag)
            trials.append(_recorded(outcome, np.interp(stamps, times, places) / source.rate))
    recording = Recording(
        record.folder.path.resolve().name,
        source.channels,
        source.rate,
        np.concatenate(blocks),
        tuple(trials),
        tuple(boundaries),
        decoder=protocol.decoding.model_dump(),
        kinds=source.kinds,
        filled=tuple(filled),
        clock=round(float(seconds * source.rate / periods), 10) if periods else 1.0,
        warnings=tuple(record.losses),
    )
    flash = protocol.design.flash if protocol.is_seen else None
    outcomes = tuple(outcome for stretch in stretches for outcome in stretch.trials)
    return Run(recording, outcomes, photodiode, flash)


def _recorded(outcome: Outcome, onsets: FloatArray) -> RecordedTrial:
    trial = outcome.trial
    kept = np.flatnonzero(np.diff(onsets, prepend=-1) > 0)  # flashes beyond the end of the EEG have no place
    prior, stakes = (
        {} if values is None else dict(zip(trial.symbols, values.tolist(), strict=True))
        for values in (trial.prior, trial.stakes)
    )
    offer = KeyPrior(prior, expected=trial.expected, stakes=stakes, pause=trial.pause)
    return replace(
        recorded(trial, outcome.selection.target).only(kept.tolist(), onsets[kept]),
        prior=None if offer == KeyPrior() else offer,
        reset=outcome.after_reset,
        choices=outcome.eeg.chosen,
    )


def _in_order(chunks: list[Samples]) -> tuple[FloatArray, FloatArray]:
    """The samples that the engine takes: each later than all before it, with NaN for a value that is missing."""
    times = np.concatenate([chunk.times for chunk in chunks])
    times[~np.isfinite(times)] = -np.inf
    later = times > np.maximum.accumulate(np.append(-np.inf, times))[:-1]
    with np.errstate(invalid="ignore"):
        data = np.concatenate([chunk.data for chunk in chunks])[later].astype(float)
    data[~(np.abs(data) < LARGEST)] = np.nan
    return times[later], data


def _fill(places: FloatArray, data: FloatArray) -> FloatArray:
    """``data``, whose rows belong at ``places``, with straight lines across the places between."""
    grid = np.arange(places[0], places[-1] + 1)
    return data if len(grid) == len(data) else np.column_stack([np.interp(grid, places, column) for column in data.T])


def describe_task(protocol: Protocol, *, with_caution: bool = False) -> str:
    """A sentence on the task and its stimuli, and one each on steps and answers if it has them."""
    task, layout = task_for(protocol), protocol.layout
    sentences = [f"{task.instruction} while {_stimuli(protocol)}."]
    if protocol.shows_stimuli and layout.steps == 2:
        sentences.append("A key took two trials: one for its group, and one for the key or Back.")
    if protocol.shows_stimuli and layout.answers:
        sentences.append("Fillers, which could not be selected, came among the answers.")
    if with_caution and task.caution:
        sentences.append(task.caution)
    return " ".join(sentences)


def _stimuli(protocol: Protocol) -> str:
    if not protocol.shows_stimuli:
        return "another program flashed groups of symbols"
    if not protocol.is_heard:
        in_the_middle = "the choices were shown one at a time in the middle of the screen"
        if protocol.stage != "grid":
            return in_the_middle
        return "the choices flashed one at a time" if protocol.one_at_a_time else "groups of symbols flashed"
    are_words = protocol.sound.stimuli == "words" and not protocol.sound.files
    played = f"{'spoken words' if are_words else 'sounds'} were played one at a time"
    return f"{played}, each shown on the screen too" if protocol.is_seen else played
