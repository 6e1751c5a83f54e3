"""The stages: ways to put scenes before the participant."""

import typing
from collections.abc import Callable

from speller.display.geometry import Size
from speller.display.stages.grid_stage import GridStage
from speller.errors import SpellerError
from speller.paradigm.playback import Scene
from speller.paradigm.protocol import Protocol


class Stage(typing.Protocol):
    """Made with a PsychoPy window, a style, and whether to draw the photodiode's ``patch``."""

    size: Size

    def draw(self, scene: Scene) -> None:
        """Fill the window's back buffer."""


STAGES: dict[str, Callable[..., Stage]] = {
    "grid": GridStage,
    "centre": GridStage,
    "rsvp": GridStage,
}


def stage_named(name: str) -> Callable[..., Stage]:
    """The stage that a protocol's ``stage`` chooses."""
    if name not in STAGES:
        raise SpellerError(f'There is no stage "{name}". Choose one of: {", ".join(STAGES)}.')
    return STAGES[name]


def check_stage(protocol: Protocol) -> None:
    """Refuse a protocol that its stage cannot show."""
    stage_named(protocol.stage)
