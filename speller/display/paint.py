"""What all stages paint: rounded panels, the mark of a mistake, and sentences such as messages, questions and hints.

``pixels`` is the size of the type.
"""

import re
from functools import lru_cache

from PIL import Image, ImageColor, ImageDraw, ImageFont

from speller.display.fonts import face_for, joined, visual
from speller.display.geometry import Size
from speller.paradigm.presentation import Style

_MID_GREY = 118  # of 255: black and white stand out from it equally

TOP, MIDDLE, BOTTOM = 0.0, 0.5, 1.0  # where the lines of a sentence stand in its picture

_PITCH = 1.3  # from line to line of a sentence, in sizes of the type
SMALLEST = 5  # pixels
_PROMPT_HEIGHT = 2.3  # with the gap above it, in sizes of the type
_WORD = re.compile(r"[^ ]+(?: [?!:;»]+(?= |$))* ?| ")  # no line starts with the punctuation that French sets apart


def mix(base: str, other: str, share: float) -> str:
    """The colour ``share`` of the way from ``base`` to ``other``."""
    pairs = zip(ImageColor.getrgb(base), ImageColor.getrgb(other), strict=True)
    return "#" + "".join(f"{round(a + share * (b - a)):02x}" for a, b in pairs)


def ink_on(colour: str) -> str:
    """Near black or white, whichever can be read on ``colour``."""
    grey = Image.new("L", (1, 1), colour).tobytes()[0]
    return "#0b0e14" if grey >= _MID_GREY else "#ffffff"


def panel(size: Size, background: str, fill: str, radius: int, *, edge: str = "", line: int = 0) -> Image.Image:
    """A smooth rounded rectangle that fills ``size``, with an edge ``line`` pixels wide."""
    return _panel(size, background, fill, radius, edge, line).copy()


def card(style: Style, size: Size, pixels: int) -> Image.Image:
    """The panel that a text or a message stands on. ``pixels`` is the size of its type."""
    back = style.background
    return panel(size, back, mix(back, style.dim, 0.13), round(0.4 * pixels), edge=mix(back, style.dim, 0.4), line=1)


def cross_out(image: Image.Image, style: Style, inset: float) -> None:
    """Put a cross in the top right corner of a wrong selection, so that it differs in more than colour."""
    side, inset = round(0.26 * min(image.size)), round(inset * min(image.size))
    badge = panel((4 * side, 4 * side), "black", "white", 2 * side).convert("L")  # drawn large, for smooth edges
    near, far = 1.2 * side, 2.8 * side
    for stroke in ((near, near, far, far), (near, far, far, near)):
        ImageDraw.Draw(badge).line(stroke, 0, side // 2)
    image.paste(style.wrong, (image.width - inset - side, inset), badge.reduce(4))


@lru_cache(maxsize=16)
def _panel(size: Size, background: str, fill: str, radius: int, edge: str, line: int) -> Image.Image:
    image = Image.new("RGB", size, background)
    image.paste(edge or fill, mask=_rounded(size, radius))
    if edge:
        image.paste(fill, (line, line), _rounded((size[0] - 2 * line, size[1] - 2 * line), max(0, radius - line)))
    return image


@lru_cache(maxsize=16)
def _rounded(size: Size, radius: int) -> Image.Image:
    mask = Image.new("L", (3 * size[0], 3 * size[1]))
    ImageDraw.Draw(mask).rounded_rectangle((0, 0, mask.width - 1, mask.height - 1), 3 * radius, fill=255)
    return mask.reduce(3)


def wrap(text: str, font: ImageFont.FreeTypeFont, width: float) -> list[str]:
    """Break at spaces, which stay at the ends of lines, and inside any word too long for a line."""
    lines = []
    for paragraph in text.split("\n"):
        line, used = "", 0.0
        for word in _WORD.findall(paragraph):
            for piece in [word] if font.getlength(word) <= width else word:
                length = font.getlength(piece)
                if line and used + length > width:
                    lines.append(line)
                    line, used = "", 0.0
                line, used = line + piece, used + length
        lines.append(line)
    return lines


def draw_sentence(
    style: Style, sentence: str, size: Size, pixels: int, colour: str, align: float, smallest: int = SMALLEST
) -> Image.Image:
    """Centred lines, shrunk until they fit. What does not fit in the ``smallest`` type is cut off."""
    image, sentence = Image.new("RGB", size, style.background), joined(" ".join(sentence.split()))
    while True:
        face = face_for(style.font, sentence, pixels)
        lines, most = wrap(sentence, face, size[0] - pixels), int(size[1] / (_PITCH * pixels))
        if len(lines) <= most or pixels <= smallest:
            break
        pixels = int(0.94 * pixels)
    even = wrap(sentence, face, min(size[0], face.getlength(sentence) / len(lines) + 3 * pixels))
    lines = even if len(even) == len(lines) > 1 else lines  # no last line of a single word
    if len(lines) > most > 0:
        lines[most - 1 :] = [lines[most - 1].rstrip() + "…"]
    pen, top = ImageDraw.Draw(image), align * (size[1] - _PITCH * pixels * len(lines))
    for row, line in enumerate(lines):
        pen.text((size[0] / 2, top + _PITCH * pixels * (row + 0.5)), visual(line.strip(), sentence), colour, face, "mm")
    return image


def draw_message(style: Style, message: str, size: Size, pixels: int, prompt: str = "") -> Image.Image:
    """A title, its paragraphs and any ``prompt``, centred, and shrunk until they fit."""
    image = card(style, size, pixels)
    title, _, body = joined(message).partition("\n")
    paragraphs = [paragraph for paragraph in body.split("\n") if paragraph.strip()]
    while True:
        large, small = (face_for(style.font, message, round(scale * pixels)) for scale in (1.2, 0.68))
        width = min(0.84 * size[0], 23 * pixels)
        rows = [(line, large, 1.6 * pixels) for line in wrap(title, large, width)]
        rule = len(rows)
        for index, paragraph in enumerate(paragraphs):
            rows.append(("", small, (0.5 if index else 1.2) * pixels))
            rows += [(line, small, 1.05 * pixels) for line in wrap(paragraph, small, width)]
        height = sum(row[2] for row in rows) + (_PROMPT_HEIGHT * pixels if prompt else 0)
        if height <= 0.9 * size[1] or pixels <= 6:
            break
        pixels = int(0.92 * pixels)
    pen, x, y = ImageDraw.Draw(image), size[0] / 2, (size[1] - height) / 2
    for index, (line, font, pitch) in enumerate(rows):
        if index == rule:
            pen.line((x - pixels, y + 0.45 * pitch, x + pixels, y + 0.45 * pitch), style.cue, max(2, pixels // 12))
        colour = style.text if index < rule else mix(style.background, style.text, 0.8)
        pen.text((x, y + pitch / 2), visual(line.strip(), message), colour, font, "mm")
        y += pitch
    if prompt:
        button = _draw_prompt(style, prompt, round(width), pixels)
        image.paste(button, (round(x - button.width / 2), round(y + _PROMPT_HEIGHT * pixels - button.height)))
    return image


def _draw_prompt(style: Style, prompt: str, widest: int, pixels: int) -> Image.Image:
    """In a frame that looks like the space bar."""
    back, fill = mix(style.background, style.dim, 0.13), mix(style.background, style.cue, 0.2)
    small = round(0.68 * pixels)
    length = face_for(style.font, prompt, small).getlength(joined(prompt))
    size = min(widest, round(length + 3 * pixels)), round(1.5 * pixels)
    image = panel(size, back, fill, round(0.35 * pixels), edge=style.cue, line=max(1, pixels // 16))
    on_fill, room = style.model_copy(update={"background": fill}), (size[0] - pixels, pixels)
    image.paste(draw_sentence(on_fill, prompt, room, small, style.text, MIDDLE), (pixels // 2, (size[1] - pixels) // 2))
    return image
