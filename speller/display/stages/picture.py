"""A scene of the centre or rsvp stage as one picture. Needs no display."""

from PIL import Image

from speller.display.geometry import Size
from speller.display.stages.middle_stage import VIEWS
from speller.errors import SpellerError
from speller.paradigm.playback import Scene
from speller.paradigm.protocol import Protocol


def stage_picture(protocol: Protocol, scene: Scene, size: Size) -> Image.Image:
    """What a window of ``size`` pixels shows, without the photodiode's patch. The protocol must pass check_stage."""
    if protocol.stage not in VIEWS:
        raise SpellerError(f'The stage "{protocol.stage}" has no picture. Choose one of: {", ".join(VIEWS)}.')
    view = VIEWS[protocol.stage](protocol.style, size)
    flashes = [] if scene.message else [view.flash(scene.grid, cell) for cell in scene.lit]
    image = Image.new("RGB", size, protocol.style.background)
    for picture in (*view.still(scene), *flashes):
        image.paste(picture.paint(), (picture.rect.left, picture.rect.top))
    return image
