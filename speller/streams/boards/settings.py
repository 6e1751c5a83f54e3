"""What names one board. It needs no BrainFlow."""

import json
from dataclasses import asdict, dataclass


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
