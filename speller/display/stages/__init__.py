"""The stages: ways to put scenes before the participant."""

import typing
from collections.abc import Callable
from functools import partial

from speller.display.geometry import Size
from speller.display.middle.shapes import SHAPES
from speller.display.stages.grid_stage import GridStage
from speller.display.stages.middle_stage import VIEWS, MiddleStage
from speller.errors import SpellerError
from speller.paradigm.playback import Scene
from speller.paradigm.protocol import Protocol
from speller.paradigm.steps import places


class Stage(typing.Protocol):
    """Made with a PsychoPy window, a style, and whether to draw the photodiode's ``patch``."""

    size: Size

    def draw(self, scene: Scene) -> None:
        """Fill the window's back buffer."""


STAGES: dict[str, Callable[..., Stage]] = {
    "grid": GridStage,
    **{name: partial(MiddleStage, view) for name, view in VIEWS.items()},
}


def stage_named(name: str) -> Callable[..., Stage]:
    """The stage that a protocol's ``stage`` chooses."""
    if name not in STAGES:
        raise SpellerError(f'There is no stage "{name}". Choose one of: {", ".join(STAGES)}.')
    return STAGES[name]


def check_stage(protocol: Protocol) -> None:
    """Refuse a protocol that its stage cannot show."""
    stage_named(protocol.stage)
    if protocol.is_seen and protocol.stage == "centre" and (count := places(protocol.layout)) > len(SHAPES):
        raise SpellerError(
            f"The centre stage has {len(SHAPES)} shapes, but this layout needs {count}. Use a layout with steps = 2 "
            f"and at most {len(SHAPES)} rows of {len(SHAPES) - 1} keys, such as english-groups, or the stage rsvp."
        )
