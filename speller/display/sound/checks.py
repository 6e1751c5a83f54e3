"""The earlier place of ``check_sound``."""

from speller.display.sound.stimuli import check_sound

__all__ = ["check_sound"]
