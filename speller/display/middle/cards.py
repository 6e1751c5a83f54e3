"""Pictures that both stages put in the middle or near it. Each is opaque."""

from PIL import Image, ImageDraw

from speller.display.fonts import face_for
from speller.display.geometry import Size
from speller.display.middle.lettering import SMALLEST, box, fit
from speller.display.paint import mix, panel, wrap
from speller.display.shaping import joined, visual
from speller.paradigm.style import Style

_PITCH = 1.3  # from line to line of a sentence, in sizes of the type
_SHRINK = 0.94


def draw_fixation(style: Style, side: int) -> Image.Image:
    """A cross for the eyes to rest on."""
    image, colour = Image.new("RGB", (side, side), style.background), mix(style.background, style.text, 0.7)
    edge = int(0.45 * side)
    image.paste(colour, (0, edge, side, side - edge))
    image.paste(colour, (edge, 0, side - edge, side))
    return image


def draw_chosen(style: Style, label: str, size: Size, colour: str) -> Image.Image:
    """What was selected: dark and outlined, so that it is not taken for a flash."""
    back, short = style.background, min(size)
    image = panel(size, back, mix(back, colour, 0.1), round(0.3 * short), edge=colour, line=max(2, short // 60))
    pixels = round(short * (0.62 if len(label) == 1 else 0.44))
    image.paste(colour, mask=fit(style.font, label, box(0.84 * size[0], 0.78 * size[1]), pixels).mask(size, 0.012))
    return image


def draw_cue(style: Style, flash: Image.Image) -> Image.Image:
    """A flash, a little smaller and in a frame: the one to attend."""
    back, short = style.background, min(flash.size)
    image = panel(flash.size, back, back, round(0.14 * short), edge=style.cue, line=max(2, short // 50))
    inset = round(0.08 * short)
    inner = flash.resize((flash.width - 2 * inset, flash.height - 2 * inset), Image.Resampling.BICUBIC)
    image.paste(inner, (inset, inset))
    return image


def draw_sentence(style: Style, sentence: str, size: Size, pixels: int, colour: str, low: bool) -> Image.Image:
    """Centred lines, shrunk until they fit. They stand at the bottom if ``low``, and otherwise at the top."""
    image, sentence = Image.new("RGB", size, style.background), joined(" ".join(sentence.split()))
    while True:
        face = face_for(style.font, sentence, pixels)
        lines = wrap(sentence, face, size[0])
        if _PITCH * pixels * len(lines) <= size[1] or pixels <= SMALLEST:
            break
        pixels = int(_SHRINK * pixels)
    even = wrap(sentence, face, min(size[0], face.getlength(sentence) / len(lines) + 3 * pixels))
    lines = even if len(even) == len(lines) > 1 else lines  # no last line of a single word
    pen, top = ImageDraw.Draw(image), size[1] - _PITCH * pixels * len(lines) if low else 0
    for row, line in enumerate(lines):
        pen.text((size[0] / 2, top + _PITCH * pixels * (row + 0.5)), visual(line.strip(), sentence), colour, face, "mm")
    return image
