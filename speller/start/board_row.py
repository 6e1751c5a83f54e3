"""The start window's row for opening a board."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QLineEdit, QWidget

from speller.errors import SpellerError
from speller.panel import theme
from speller.panel.widgets import Choice, Label, button, row
from speller.start.model import ListedStream
from speller.streams.boards.catalogue import SYNTHETIC, Board, check, eeg_boards
from speller.streams.boards.settings import BoardSettings

_FIELD_NAMES = {"--board-port": "the field Port", "--board-address": "the field Address"}
_LONGEST_FIELD = 200  # characters


class BoardRow(QWidget):
    """No board is opened until Connect is pressed. It then is ``connected``, and is listed among the streams."""

    changed = pyqtSignal(arguments=[])
    refused = pyqtSignal(str, arguments=["reason"])

    def __init__(self, settings: BoardSettings) -> None:
        super().__init__()
        self.connected: ListedStream | None = None
        self.names = Choice()
        self.names.setObjectName("field")
        self.names.setAccessibleName("Board")
        self.names.setMaxVisibleItems(16)
        self.names.setFixedWidth(120)
        if popup := self.names.view():
            popup.setMinimumWidth(220)  # for the longest names
        self.names.addItem("Or a board…", "")
        self.port, self.address, self.serial = map(_field, (settings.port, settings.address, settings.serial))
        self.toggle = button("Connect", self._toggle)
        self.toggle.setFixedWidth(100)
        try:
            self._boards: dict[str, Board] = {board.name: board for board in eeg_boards()}
        except SpellerError as error:
            self._boards = {}
            self._lay_out(Label(str(error), 11, theme.MUTED))
            return
        for name in self._boards:
            self.names.addItem(name, name)
        self.names.setCurrentIndex(max(0, self.names.findData(settings.name)))
        self.names.currentIndexChanged.connect(self._forget_fields)
        self._lay_out(self.names, self.port, self.address, self.serial, self.toggle)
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
                self.refused.emit(_in_our_words(str(error)))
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
        for field, title in ((self.port, "Port"), (self.address, "Address"), (self.serial, "Serial number")):
            field.setEnabled(board is not None and board.name != SYNTHETIC and not self.connected)
            field.setAccessibleName(title)
            field.setPlaceholderText(title)
            field.setToolTip("Needed only to tell this board from others nearby.")
        if board and board.needs_port:
            self.port.setPlaceholderText("Port (needed)")
            self.port.setToolTip("Such as COM3 or /dev/ttyUSB0.")

    def _lay_out(self, *widgets: QWidget) -> None:
        layout = row(*widgets)
        layout.setContentsMargins(0, 3, 0, 3)
        self.setLayout(layout)


def _field(text: str) -> QLineEdit:
    field = QLineEdit()
    field.setMaxLength(_LONGEST_FIELD)
    field.setText(text)
    return field


def _in_our_words(message: str) -> str:
    """The window has fields where the command has options."""
    for option, name in _FIELD_NAMES.items():
        message = message.replace(f"with {option}", f"in {name}").replace(option, name)
    return message
