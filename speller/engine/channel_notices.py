"""Telling the experimenter which channels are left out, without telling it over and over."""

from collections.abc import Iterator, Sequence

from speller.eeg.channels.judge import listing
from speller.events import Notice

STEADY = 2  # good trials in a row before a channel is said to be back; doubled each time, for one that comes and goes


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
