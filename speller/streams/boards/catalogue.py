"""The boards that BrainFlow knows, and the settings that each needs. Nothing here opens a board or looks for one."""

import difflib
import importlib.resources
import ipaddress
import json
import re
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

from speller.errors import SpellerError

SYNTHETIC = "synthetic"
WIFI_PORT = 6789  # on this computer, to which a Wi-Fi shield is told to send; any free one would do
LAST_PORT = 65_535
LONGEST_LINE = 8192  # bytes in a row of a file, past which BrainFlow cannot play it

# BrainFlow's descriptions do not say how a board is connected.
_ON_SERIAL_PORT = re.compile(r"cyton|cyton-daisy|ganglion|.*-bled|freeeeg\d+|ironbci-32|neuropawn-.*")
_ON_WIFI = re.compile(r".*-wifi")
_NOT_BOARDS = {
    "streaming": "BrainFlow's streaming board takes EEG from anyone on the network, and is not supported. "
    "Name the board itself, or send its EEG over LSL.",
    "playback": "To play a file, name the board that recorded it: --board cyton --board-file FILE.",
}


@dataclass(frozen=True)
class BoardSettings:
    """A board, and where it is. What is not given is empty."""

    name: str = ""
    port: str = ""  # a serial port, or the number of a network port
    address: str = ""  # Bluetooth or IP
    serial: str = ""  # the serial number, or the name that it has on Bluetooth
    file: str = ""  # a recording by such a board, which is played in its place

    def encode(self) -> str:
        """As one line of text, which is how a source is named."""
        return json.dumps(asdict(self))

    @classmethod
    def decode(cls, text: str) -> "BoardSettings":
        """The reverse of ``encode``."""
        return cls(**json.loads(text))


@dataclass(frozen=True)
class Board:
    """BrainFlow's description of a board. Its data come as a table with a column for each sample."""

    name: str
    number: int  # BrainFlow's id
    rate: float  # Hz
    rows: int
    eeg_rows: tuple[int, ...]  # in microvolts
    labels: tuple[str, ...]  # empty if the electrodes have no fixed places
    stamp_row: int  # Unix time
    package_row: int | None

    @property
    def needs_port(self) -> bool:
        """Whether it cannot be opened without the name of a serial port."""
        return bool(_ON_SERIAL_PORT.fullmatch(self.name))


@cache
def boards() -> dict[str, Board]:
    """Every board, with EEG or without, by name."""
    try:
        from brainflow import board_shim
        from brainflow.board_shim import BoardIds, BoardShim
        from brainflow.exit_codes import BrainFlowError
    except ImportError as error:
        raise SpellerError("Boards need the extra boards, which is not installed. Run pip install brainflow") from error
    # BrainFlow asks for the files of a module. Python 3.11 knows only those of a package, and BrainFlow then falls
    # back on pkg_resources, which setuptools no longer has.
    board_shim.files = lambda _: importlib.resources.files("brainflow")
    try:
        BoardShim.disable_board_logger()
    except (OSError, ImportError, AttributeError) as error:
        raise SpellerError("BrainFlow's library cannot be loaded on this computer. Reinstall brainflow.") from error
    found = {}
    for member in BoardIds:
        if member < BoardIds.SYNTHETIC_BOARD:  # the others below zero only pass another board's data on
            continue
        name = member.name.replace("_BOARD", "").replace("_", "-").lower()
        try:
            found[name] = _board(name, member.value, BoardShim.get_board_descr(member.value))
        except (BrainFlowError, KeyError):
            continue  # an id that BrainFlow keeps, but no longer describes
    return dict(sorted(found.items()))


def eeg_boards() -> list[Board]:
    """The boards that a session can use."""
    return [board for board in boards().values() if board.eeg_rows]


def board_named(name: str) -> Board:
    """Case and punctuation do not count, so BrainFlow's own ``MUSE_2_BOARD`` names ``muse-2``."""
    wanted = _bare(name)
    for other, refusal in _NOT_BOARDS.items():
        if wanted.startswith(other):
            raise SpellerError(refusal)
    board = next((board for board in boards().values() if _bare(board.name) == wanted), None)
    if board is None:
        names = [board.name for board in eeg_boards()]
        close = [n for n in names if wanted and wanted in _bare(n)] or difflib.get_close_matches(wanted[:40], names)
        hint = f" Close to it: {', '.join(close[:6])}." if close else ""
        raise SpellerError(f'No board is named "{name[:40]}".{hint} List them with speller doctor --list-boards.')
    if not board.eeg_rows:
        raise SpellerError(f"The board {board.name} has no EEG channels. Choose another.")
    return board


def check(settings: BoardSettings) -> Board:
    """The board, once it is known that the settings have all that it needs."""
    board = board_named(settings.name)
    if settings.file:
        _check_file(Path(settings.file), board)
    elif board.needs_port and (not settings.port or _is_number(settings.port)):
        raise SpellerError(
            f"The board {board.name} needs its serial port. Give it with --board-port, such as COM3 or /dev/ttyUSB0."
        )
    elif _is_number(settings.port) and not (len(settings.port) < 6 and 1 <= int(settings.port) <= LAST_PORT):
        raise SpellerError(f"A network port lies between 1 and {LAST_PORT}. Correct --board-port.")
    elif _ON_WIFI.fullmatch(board.name) and settings.address and not _is_ip(settings.address):
        raise SpellerError(f"The board {board.name} has an IP address, such as 192.168.4.1. Correct --board-address.")
    return board


def parameters(settings: BoardSettings, board: Board) -> dict[str, str | int]:
    """The fields of BrainFlow's ``BrainFlowInputParams`` for settings that passed ``check``."""
    if settings.file:
        return {"file": settings.file, "master_board": board.number}
    fields: dict[str, str | int] = {"ip_port": WIFI_PORT} if _ON_WIFI.fullmatch(board.name) else {}
    if _is_number(settings.port):
        fields["ip_port"] = int(settings.port)
    else:
        fields["serial_port"] = settings.port
    fields["ip_address" if _is_ip(settings.address) else "mac_address"] = settings.address
    fields["serial_number"] = settings.serial
    return {key: value for key, value in fields.items() if value}


def _board(name: str, number: int, description: dict[str, Any]) -> Board:
    labels = description.get("eeg_names", "")
    return Board(
        name,
        number,
        rate=float(description["sampling_rate"]),
        rows=description["num_rows"],
        eeg_rows=tuple(description.get("eeg_channels", ())),
        labels=tuple(labels.split(",")) if labels else (),
        stamp_row=description["timestamp_channel"],
        package_row=description.get("package_num_channel"),
    )


def _check_file(path: Path, board: Board) -> None:
    """BrainFlow would pass over every row of another form in silence."""
    try:
        if not path.is_file():
            raise SpellerError(f"{path} is not a file. Correct --board-file.")
        with path.open("rb") as file:
            line = file.readline(LONGEST_LINE).strip()
        values = [float(value) for value in line.split(b"\t" if b"\t" in line else b",")]
    except OSError as error:
        raise SpellerError(f"Cannot read {path}: {error.strerror}. Correct --board-file.") from error
    except ValueError as error:
        raise SpellerError(
            f"{path} is not BrainFlow's table of numbers, which has no header. Open other files with speller replay."
        ) from error
    if len(values) != board.rows:
        raise SpellerError(
            f"{path} has {len(values)} columns, and the board {board.name} writes {board.rows}. "
            "Name the board that recorded it."
        )


def _bare(name: str) -> str:
    return re.sub(r"[\W_]|board", "", name.lower())


def _is_number(text: str) -> bool:
    return text.isascii() and text.isdigit()


def _is_ip(text: str) -> bool:
    try:
        ipaddress.IPv4Address(text)
    except ValueError:
        return False
    return True
