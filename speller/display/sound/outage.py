"""The earlier place of ``Outage``."""

from speller.display.sound.player import Outage

__all__ = ["Outage"]
