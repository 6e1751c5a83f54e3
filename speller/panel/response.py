"""The learned target and non-target ERPs of one channel."""

import numpy as np
import pyqtgraph as pg

from speller.events import Response
from speller.panel import theme
from speller.panel.widgets import Card, Choice, Label, plot, round_ticks, row


class ResponseCard(Card):
    """Follows the channel where the two ERPs differ most (sum of squares), until the user chooses one."""

    def __init__(self) -> None:
        super().__init__("Learned ERP")
        self.choice = Choice()
        self.choice.setFixedSize(108, 16)
        self.choice.setAccessibleName("ERP channel")
        self.choice.addItem("Auto")
        self.choice.currentIndexChanged.connect(self._draw)
        self.header.addStretch()
        self.header.addWidget(self.choice)
        self.plot = plot()
        self.plot.addItem(pg.InfiniteLine(0, angle=0, pen=theme.BORDER))
        self.nontarget = self.plot.plot(pen=pg.mkPen(theme.MUTED, width=1.5, dash=[3, 2]), antialias=True)
        self.target = self.plot.plot(pen=pg.mkPen(theme.GREEN, width=2), antialias=True)
        legend = row(Label("━ target", 10, theme.GREEN), Label("╍ non-target", 10, theme.MUTED), spacing=10)
        legend.addStretch()
        legend.addWidget(Label("µV, ms", 10, theme.MUTED))
        self.body.addWidget(self.plot, 1)
        self.body.addLayout(legend)
        self._channels: tuple[str, ...] = ()
        self.show_response(None)

    def show_response(self, response: Response | None) -> None:
        """None empties the plot, as after a reset. A chosen channel stays chosen for as long as it exists."""
        self._response = response
        if response is not None and response.channels != self._channels:
            chosen = self.choice.currentText() if self.choice.currentIndex() > 0 else None
            self._channels = response.channels
            self.choice.blockSignals(True)
            self.choice.clear()
            self.choice.addItems(["Auto", *self._channels])
            self.choice.setCurrentIndex(self._channels.index(chosen) + 1 if chosen in self._channels else 0)
            self.choice.blockSignals(False)
        self.choice.setEnabled(bool(self._channels))
        self._draw()

    def _draw(self) -> None:
        response = self._response
        if response is None or response.target.size == 0:
            self.target.clear()
            self.nontarget.clear()
            self.choice.setItemText(0, "Auto")
            self._frame(700, 5)
            return
        target, nontarget = (np.nan_to_num(erp, posinf=0, neginf=0) for erp in (response.target, response.nontarget))
        largest = int(np.argmax(((target - nontarget) ** 2).sum(axis=1)))
        self.choice.setItemText(0, f"Auto: {response.channels[largest]}")
        channel = self.choice.currentIndex() - 1 if self.choice.currentIndex() > 0 else largest
        times = 1000 * response.times
        self.target.setData(times, target[channel])
        self.nontarget.setData(times, nontarget[channel])
        reach = float(np.abs([target[channel], nontarget[channel]]).max()) or 1.0
        self._frame(max(100.0, times[-1]), 1.1 * reach, start=min(0.0, times[0]))

    def _frame(self, end: float, reach: float, start: float = 0) -> None:
        self.plot.setRange(xRange=(start, end), yRange=(-reach, reach), padding=0)
        self.plot.getAxis("bottom").setTicks([round_ticks(start, end, 5)])
        self.plot.getAxis("left").setTicks([round_ticks(-reach, reach, 5)])
