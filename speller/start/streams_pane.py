"""The start window's list of streams, its row for opening a board, and the signal of the chosen one."""

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QHeaderView, QStackedLayout, QTreeWidget, QTreeWidgetItem, QWidget

from speller.errors import SpellerError
from speller.events import Notice, Signal, Source
from speller.panel import theme
from speller.panel.alerts import NoticeStrip
from speller.panel.eeg import SignalCard
from speller.panel.widgets import Card, Label, Line, button, column, drop_down, row, tooltip
from speller.start.forms import text_field
from speller.start.preview import ListedStream
from speller.streams.boards.catalogue import SYNTHETIC, Board, BoardSettings, check, eeg_boards

SEARCHING = "Looking for streams…"
NONE_FOUND = "No EEG stream is in sight.\nTurn on LSL in your amplifier's program, or connect a board below."
NO_AMPLIFIER = "The chosen stream's signal shows here.\nWith no amplifier at hand, try the demo."
_FIELD_NAMES = {"--board-port": "the field Port", "--board-address": "the field Address"}


class BoardRow(QWidget):
    """No board is opened until Connect is pressed. It then is ``connected``, and is listed among the streams."""

    changed = pyqtSignal(arguments=[])
    refused = pyqtSignal(str, arguments=["reason"])

    def __init__(self, settings: BoardSettings) -> None:
        super().__init__()
        self.connected: ListedStream | None = None
        self.names = drop_down({"": "Or a board…"})
        self.names.setAccessibleName("Board")
        self.names.setFixedWidth(120)
        if popup := self.names.view():
            popup.setMinimumWidth(220)  # for the longest names
        self.port, self.address, self.serial = (
            text_field(text, 200) for text in (settings.port, settings.address, settings.serial)
        )
        self.toggle = button("Connect", self._toggle)
        self.toggle.setFixedWidth(100)
        try:
            self._boards: dict[str, Board] = {board.name: board for board in eeg_boards()}
        except SpellerError as error:
            self._boards = {}
            self.setLayout(row(Label(str(error), 11, theme.MUTED, wrap=True)))
            return
        self.names.offer({"": "Or a board…"} | {name: name for name in self._boards}, settings.name)
        self.names.currentIndexChanged.connect(self._forget_fields)
        self.setLayout(row(self.names, self.port, self.address, self.serial, self.toggle, margins=(0, 3, 0, 3)))
        self._show_state()

    def settings(self) -> BoardSettings:
        """What is filled in."""
        port, address, serial = (field.text().strip() for field in (self.port, self.address, self.serial))
        return BoardSettings(self.names.currentData(), port, address, serial)

    def _toggle(self) -> None:
        settings = self.settings()
        if self.connected:
            self.connected = None
        else:
            try:
                board = check(settings)
            except SpellerError as error:
                self.refused.emit(_naming_fields(str(error)))
                return
            uid, channels = settings.encode(), len(board.eeg_rows)
            self.connected = ListedStream(uid, board.name, board.name, channels, board.rate, "this one", settings)
        self._show_state()
        self.changed.emit()

    def _forget_fields(self) -> None:
        for field in (self.port, self.address, self.serial):
            field.clear()  # they were another board's
        self._show_state()

    def _show_state(self) -> None:
        board = self._boards.get(self.names.currentData())
        self.toggle.setText("Disconnect" if self.connected else "Connect")
        self.toggle.setEnabled(board is not None)
        self.names.setEnabled(not self.connected)
        for field, title in ((self.port, "Port"), (self.address, "Address"), (self.serial, "Serial no.")):
            field.setEnabled(board is not None and board.name != SYNTHETIC and not self.connected)
            field.setAccessibleName(title)
            field.setPlaceholderText(title)
            field.setToolTip("Needed only to tell this board from others nearby.")
        if board and board.needs_port:
            self.port.setPlaceholderText("Port (needed)")
            self.port.setToolTip("Such as COM3 or /dev/ttyUSB0.")


def _naming_fields(message: str) -> str:
    """The window has fields where the command has options."""
    for option, name in _FIELD_NAMES.items():
        message = message.replace(f"with {option}", f"in {name}").replace(option, name)
    return message


class StreamsPane(QWidget):
    """Picks a stream by itself only if it is the one last chosen, or the only one there is."""

    changed = pyqtSignal(arguments=[])

    def __init__(self, name: str, channels: dict[str, bool], board: BoardSettings) -> None:
        super().__init__()
        self.name, self.channels = name, dict(channels)  # kept while the stream is out of sight
        self.current: ListedStream | None = None
        self._streams: list[ListedStream] = []
        self._in_sight: list[ListedStream] | None = None
        self._settled = False  # once a stream was shown, no other takes its place unasked
        self.list = QTreeWidget()
        self.list.setHeaderLabels(["Name", "Channels", "Rate", "Computer"])
        self.list.setRootIsDecorated(False)
        self.list.setAllColumnsShowFocus(True)
        self.list.setAccessibleName("EEG streams")
        self.list.itemSelectionChanged.connect(self._picked)
        self.no_streams, self.no_signal = (Label("", 13, theme.MUTED, wrap=True) for _ in range(2))
        self.eeg = SignalCard(on_choose=self._choose)
        self.overrides = Line(11, theme.MUTED)
        self.automatic = button("Choose automatically", self._forget_channels, "small")
        self.notices = NoticeStrip()
        self.board = BoardRow(board)
        self.board.changed.connect(self._board_changed)
        self.board.refused.connect(lambda reason: self.notices.add(Notice(reason)))
        self._lay_out()
        self.show_streams(None)

    def show_streams(self, streams: list[ListedStream] | None) -> None:
        """The streams in sight; None while the search has not begun."""
        self._in_sight = streams
        self._streams = found = [*filter(None, [self.board.connected]), *(streams or [])]
        fitting = (
            [s for s in found if self.current and s.uid == self.current.uid]
            or [s for s in found if s.name == self.name]
            or ([] if self._settled else found)
        )
        chosen = fitting[0] if len(fitting) == 1 else None
        self.list.blockSignals(True)
        self.list.clear()
        for stream in found:
            rate = f"{stream.rate:g} Hz" if stream.rate else "not declared"
            item = QTreeWidgetItem(self.list, [stream.name, str(stream.channels), rate, stream.host])
            item.setToolTip(0, tooltip(stream.address))
            if stream is chosen:
                self.list.setCurrentItem(item)
        self.list.blockSignals(False)
        self.no_streams.setText(SEARCHING if streams is None else NONE_FOUND)
        self._lists.setCurrentIndex(bool(found))
        self._follow(chosen)

    def show_failure(self, text: str) -> None:
        """Say why no stream can be listed."""
        self.no_streams.setText(text)

    def show_update(self, uid: str, event: Source | Signal | Notice | str) -> None:
        """Take in news of a stream. Text says why it has no signal."""
        if self.current is None or uid != self.current.uid:
            return
        match event:
            case Source():
                self.channels = {name: use for name, use in self.channels.items() if name in event.channels}
                self._show_overrides()
            case Signal():
                self._views.setCurrentIndex(1)
                self.eeg.show_signal(event)
            case Notice():
                self.notices.add(event)
            case str():
                self._show_instead(event, theme.AMBER)

    def _board_changed(self) -> None:
        self._follow(self.board.connected or (None if self.current and self.current.board else self.current))
        self.show_streams(self._in_sight)

    def _picked(self) -> None:
        items = self.list.selectedItems()
        self._follow(self._streams[self.list.indexOfTopLevelItem(items[0])] if items else None)

    def _follow(self, stream: ListedStream | None) -> None:
        before, self.current = self.current, stream
        if stream is None:
            self._show_instead("Choose a stream to see its signal." if self._streams else NO_AMPLIFIER)
        elif before is None or before.uid != stream.uid:
            self._show_instead(f'Opening "{stream.name}"…')
            self.channels = self.channels if stream.name == self.name else {}
            self.name, self._settled = stream.name, True
        if (before and before.uid) != (stream and stream.uid):
            self.notices.clear()  # they were about another stream
        self._show_overrides()
        self.changed.emit()

    def _show_instead(self, text: str, colour: str = theme.MUTED) -> None:
        self.no_signal.setText(text)
        self.no_signal.set_colour(colour)
        self._views.setCurrentIndex(0)

    def _choose(self, channel: str, use: bool | None) -> None:
        if use is None:
            self.channels.pop(channel, None)
        else:
            self.channels[channel] = use
        self._show_overrides()

    def _forget_channels(self) -> None:
        self.channels = {}
        self._show_overrides()

    def _show_overrides(self) -> None:
        parts = [
            f"{words} {', '.join(names)}."
            for words, wanted in (("You left out", False), ("You put in", True))
            if (names := [name for name, use in self.channels.items() if use == wanted])
        ]
        self.overrides.show_text(" ".join(parts) or "Bad and non-EEG channels are left out. Click one to overrule.")
        self.automatic.setEnabled(bool(parts))

    def _lay_out(self) -> None:
        if header := self.list.header():
            header.setStretchLastSection(False)
            header.setDefaultSectionSize(100)
            header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for placeholder in (self.no_streams, self.no_signal):
            placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        streams, blank = Card("EEG stream"), Card("Live EEG")
        streams.setFixedHeight(170)
        self._lists, self._views = QStackedLayout(), QStackedLayout()
        streams.body.addLayout(self._lists, 1)
        streams.body.addWidget(self.board)
        self._lists.addWidget(self.no_streams)
        self._lists.addWidget(self.list)
        blank.body.addWidget(self.no_signal, 1)
        self.eeg.body.addLayout(row(self.overrides, self.automatic, stretch=self.overrides))
        self.setLayout(column(streams, self._views, self.notices, stretch=self._views, spacing=8))
        self._views.addWidget(blank)
        self._views.addWidget(self.eeg)
