"""Which channels a decoder gets in each trial, and what stands in for the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from speller.arrays import BoolArray, FloatArray
from speller.eeg.channels import quality
from speller.eeg.channels.labels import roles
from speller.eeg.filtering import FilteredEEG

_Seconds = dict[float, quality.SecondStats | None]  # by their start
RECOVERING = "recovering"
CHOSEN = "by choice"
BEFORE = 3  # seconds before a trial that decoders read too
SURGE = 20.0  # times the last trial's amplitude, at which even the typical channel is very noisy, if it lasts 4 s


@dataclass(frozen=True)
class Judgement:
    """The channels over one stretch of time, which ends at ``until``."""

    reasons: tuple[str, ...]  # why each is left out; "" if it is used
    level: float  # the amplitude of a typical channel
    until: float
    artefacts: tuple[float, ...] = ()  # the starts of the seconds that are left out

    def is_left_out(self, times: FloatArray, lasting: float = 0.0) -> BoolArray:
        """Whether what begins at each time, and lasts so long, touches a second of artefact."""
        ahead = np.subtract.outer(times, self.artefacts)
        return np.asarray(((ahead >= -lasting) & (ahead < 1)).any(axis=-1))

    @property
    def used(self) -> BoolArray:
        """(n_channels,)"""
        return np.array([not reason for reason in self.reasons])


@dataclass(frozen=True)
class Repaired:
    """EEG in which each channel is a mixture of the ``used`` ones: ``mixing`` is (n_used, n_channels)."""

    eeg: FilteredEEG
    used: BoolArray
    mixing: FloatArray
    judgement: Judgement

    def at(self, times: FloatArray) -> FloatArray:
        """As ``FilteredEEG.at``. Used channels are unchanged, but for seconds of artefact, which read as 0."""
        data = self.eeg.at(times)
        if self.judgement.artefacts:
            data[self.judgement.is_left_out(times)] = 0
        if not self.used.all():
            data[..., ~self.used] = data[..., self.used] @ self.mixing[:, ~self.used]
        return data


class ChannelJudge:
    """Judges channels by the operator's choice, then by label, then by signal.

    A channel that is left out reads as its regression on the others, so that what a decoder has learned still fits.
    One that has never been used reads as 0.
    """

    def __init__(self, names: Sequence[str], kinds: Sequence[str] = ()) -> None:
        self.names = tuple(names)
        self.roles = roles(names, kinds)
        self.last = Judgement(("",) * len(names), 0.0, -np.inf)  # of the latest trial
        self._choices: dict[int, bool] = {}
        self._level = 0.0
        self._good = np.zeros(len(names), bool)  # in the latest trial that had any
        self._covariance: FloatArray = np.zeros((len(names), len(names)))
        self._mixing: FloatArray = np.zeros((0, len(names)))  # for ``_good``
        self._seconds: _Seconds = {}  # of the trial under way

    def choose(self, name: str, use: bool | None) -> None:
        """Use a channel, or leave it out, whatever it looks like; with None, judge it by its signal again.

        Case is ignored, and so is an unknown name.
        """
        exact = [index for index, known in enumerate(self.names) if known == name]
        for index in exact or [i for i, known in enumerate(self.names) if known.casefold() == name.casefold()]:
            if use is None:
                self._choices.pop(index, None)
            else:
                self._choices[index] = use

    def choices(self) -> dict[str, bool]:
        """The channels that the operator has decided on."""
        return {self.names[index]: use for index, use in sorted(self._choices.items())}

    def chosen(self, index: int) -> bool:
        """Whether the operator has decided on this channel."""
        return index in self._choices

    def intended(self, judgement: Judgement) -> list[str]:
        """The reasons that are no fault, because the channel is unwanted or not EEG; "" for the others."""
        pairs = zip(judgement.reasons, self.roles, strict=True)
        return [reason if reason in (role, CHOSEN, quality.COUNTER, quality.STEPS) else "" for reason, role in pairs]

    def new_stream(self) -> None:
        """Forget what holds only for one clock and one gain."""
        self._seconds, self._level = {}, 0.0
        self.last = Judgement(self.last.reasons, 0.0, -np.inf)

    def judge(self, eeg: FilteredEEG, start: float, until: float) -> Judgement:
        """The verdicts for a trial from ``start``, from no sample after ``until``. Nothing is learned."""
        starts = (start + np.arange(-BEFORE, np.floor(until - start))).tolist()
        self._seconds = {t: self._seconds[t] if t in self._seconds else _measure(eeg, t) for t in starts}
        before = {t: self._seconds[t] for t in starts[:BEFORE]}
        during = {t: self._seconds[t] for t in starts[BEFORE:]}
        newest = {until - 1: _measure(eeg, until - 1)}
        artefacts = self._artefacts(before, during | newest)

        def clean(seconds: _Seconds) -> list[quality.SecondStats | None]:
            return [second for t, second in seconds.items() if t not in artefacts]

        judgement = self._judge(eeg, clean(before), clean(during) + clean(newest), start, until, self._level)
        return replace(judgement, artefacts=artefacts)

    def _artefacts(self, before: _Seconds, during: _Seconds) -> tuple[float, ...]:
        """The starts of the seconds that an artefact swamps, if the trial can spare them."""
        measured = {t: second for t, second in (before | during).items() if second}
        in_trial = np.array([t in during for t in measured])
        if not in_trial.any():
            return ()
        seconds = quality.stack(list(measured.values()))
        usual = np.median(seconds.amplitude[in_trial], axis=0)
        candidates = (np.array(self.roles) == "") & (usual > 0)
        swamped = quality.artefacts(seconds, quality.typical_level(usual[candidates]), candidates)
        return tuple(compress(measured, swamped)) if swamped[in_trial].mean() <= quality.MOST_LOST else ()

    def glance(self, eeg: FilteredEEG, seconds: int) -> Judgement:
        """The verdicts of the same rules on the newest ``seconds``."""
        during = [_measure(eeg, eeg.end - back) for back in range(seconds, 0, -1)]
        return self._judge(eeg, [], during, eeg.end - seconds, eeg.end, 0.0)

    def repair(self, eeg: FilteredEEG, judgement: Judgement) -> Repaired:
        """The EEG for a decoder. If no channel is usable, those of the last good trial are passed on."""
        used = judgement.used
        if not used.any():
            used = self._good & [self._choices.get(index, True) for index in range(len(used))]
        if np.array_equal(used, self._good):
            return Repaired(eeg, used, self._mixing, judgement)
        among = self._covariance[np.ix_(used, used)]
        ridge = 1e-3 * np.trace(among) / max(1, len(among)) or 1.0
        mixing = np.linalg.solve(among + ridge * np.eye(len(among)), self._covariance[used])
        return Repaired(eeg, used, mixing, judgement)

    def learn(self, eeg: FilteredEEG, judgement: Judgement, start: float) -> None:
        """Take note of a finished trial: its verdicts, and how its channels vary together."""
        self.last = judgement
        if not judgement.used.any():
            self._level *= 2 if judgement.level > SURGE * self._level else 1  # a lasting change of gain is accepted
            return
        repaired = self.repair(eeg, judgement)
        self._good, self._mixing, self._level = repaired.used, repaired.mixing, judgement.level
        data = repaired.at(np.linspace(start, judgement.until, 512))
        size = np.linalg.norm(data, axis=1, keepdims=True)
        data /= np.maximum(size, np.median(size) or 1.0)  # so that blinks and the unit do not count
        self._covariance = 0.8 * self._covariance + data.T @ data

    def _judge(
        self,
        eeg: FilteredEEG,
        before: list[quality.SecondStats | None],
        during: list[quality.SecondStats | None],
        start: float,
        until: float,
        known_level: float,
    ) -> Judgement:
        reasons = np.array(self.roles, dtype=object)
        reasons[[index for index, use in self._choices.items() if not use]] = CHOSEN

        def mark(found: dict[str, BoolArray]) -> None:
            for reason, channels in found.items():
                reasons[channels & (reasons == "")] = reason

        level = 0.0
        measured = [second for second in during if second]
        mark({quality.NO_DATA: quality.lacks_data(*eeg.between(start, until)[:2]) | (not measured)})
        if measured:
            seconds = quality.stack(measured)
            mark(quality.shape_faults(seconds, eeg.rate, reasons == ""))
            if self._good.any() and not (self._good & (reasons == "")).any():
                # The EEG has gone, and that does not make EEG of the motion sensors.
                mark({reason: np.array(self.last.reasons) == reason for reason in (quality.WEAK, quality.NOISY)})
            level = quality.typical_level(np.median(seconds.amplitude, axis=0)[reasons == ""])
            newest = seconds.amplitude[-1, reasons == ""]
            lasting = min(level, quality.typical_level(newest)) if len(measured) > 4 else 0.0
            mark({quality.NOISY: np.full(len(reasons), 0 < SURGE * known_level < lasting)})
            mark(quality.amplitude_faults(seconds, level))
            with_before = quality.stack([*filter(None, before), *measured])
            mark({quality.JUMP: quality.amplitude_faults(with_before, level)[quality.JUMP]})
            # A loose lead can look sound for one trial.
            unproven = np.isin(self.last.reasons, (quality.NOISY, quality.JUMP)) & ~self._covariance.any(axis=0)
            mark({RECOVERING: unproven & self._good.any()})
            originals: dict[bytes, int] = {}
            for index in np.flatnonzero(reasons == "").tolist():
                if (first := originals.setdefault(seconds.checksum[:, index].tobytes(), index)) != index:
                    reasons[index] = f"same as {self.names[first]}"
        reasons[[index for index, use in self._choices.items() if use]] = ""
        return Judgement(tuple(reasons), level, until)


def listing(names: Sequence[str], reasons: Sequence[str]) -> str:
    """The channels that have a reason, grouped by it: "Fz, Cz (flat); AUX (auxiliary)"."""
    groups: dict[str, list[str]] = {}
    for name, reason in zip(names, reasons, strict=True):
        if reason:
            groups.setdefault(reason, []).append(name)
    return "; ".join(
        f"{', '.join(group[:12])}{f' and {len(group) - 12} more' if len(group) > 12 else ''} ({reason})"
        for reason, group in groups.items()
    )


def _measure(eeg: FilteredEEG, start: float) -> quality.SecondStats | None:
    _, raw, filtered = eeg.between(start, start + 1)
    return quality.measure(raw, filtered) if len(raw) > max(4, eeg.rate / 4) else None
