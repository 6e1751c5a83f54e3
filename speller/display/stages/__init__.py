"""The stages: ways to put scenes before the participant. A new one is a file here, and a line in the table below."""

from PIL import Image

from speller.display.geometry import Size
from speller.display.stages.centre import SHAPES, CentreStage
from speller.display.stages.grid import GridStage
from speller.display.stages.rsvp import RsvpStage
from speller.display.stages.stage import Stage
from speller.errors import SpellerError
from speller.paradigm.playback import Scene
from speller.paradigm.protocol import Protocol
from speller.paradigm.steps import places

STAGES: dict[str, type[Stage]] = {"grid": GridStage, "centre": CentreStage, "rsvp": RsvpStage}


def stage_named(name: str) -> type[Stage]:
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


def stage_picture(protocol: Protocol, scene: Scene, size: Size) -> Image.Image:
    """What a window of ``size`` pixels shows, without the photodiode's patch. The protocol must pass check_stage."""
    stage = stage_named(protocol.stage)(protocol.style, size)
    flashes = stage.flashes(scene.grid)
    image = Image.new("RGB", size, protocol.style.background)
    for picture in (*stage.still(scene), *(flashes[cell] for cell in scene.lit if not scene.message)):
        image.paste(picture.paint(), (picture.rect.left, picture.rect.top))
    return image
