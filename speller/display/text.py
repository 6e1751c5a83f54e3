"""Pictures of the typed text and of messages. ``pixels`` is the size of the type."""

from PIL import Image, ImageDraw, ImageFont

from speller.display.fonts import face_for, font_for, load_font
from speller.display.geometry import Size
from speller.display.lines import Line, PlainLine, TwoWayLine
from speller.display.paint import mix, panel, wrap
from speller.display.shaping import joined, visual
from speller.paradigm.direction import has_right_to_left, runs_right_to_left
from speller.paradigm.style import Style

_TAIL = 400  # wrapping looks back one to two times this many characters, however long the text
_END = 80  # characters: more than the one line of draw_text_end can hold
_CARET_REACH = 0.25  # of that line's width: how far from its middle the caret goes


def draw_text(
    style: Style,
    text: str,
    goal: str,
    size: Size,
    pixels: int,
    changed: tuple[int, ...] = (),
    fresh: int = 0,
    asleep: bool = False,
    right_to_left: bool = False,
) -> Image.Image:
    """The last two lines of the text with a caret, or in copy spelling the goal above the text.

    The characters at the places ``changed`` are marked as revised, and the last ``fresh`` as just typed.
    While ``asleep``, all is dimmed and there is no caret. Free text starts at the right if ``right_to_left``;
    a goal has its own direction.
    """
    image = _card(style, size, pixels)
    pen, left, width = ImageDraw.Draw(image), 0.7 * pixels, size[0] - 1.6 * pixels
    edges = left, size[0] - left
    baselines = size[1] / 2 - 0.32 * pixels, size[1] / 2 + 1.02 * pixels
    y = baselines[1]
    if has_right_to_left(goal):
        x = _two_way_copy_lines(pen, style, text, goal, changed, fresh, pixels, edges, baselines)
    elif goal:
        x = _copy_lines(pen, style, text, goal, changed, fresh, load_font(style.font, pixels), left, width, baselines)
    else:
        tail = text[max(0, len(text) // _TAIL - 1) * _TAIL :]
        two_way = right_to_left or has_right_to_left(tail)
        font = load_font(font_for(style.font, tail), pixels, True) if two_way else load_font(style.font, pixels)
        rows = wrap(joined(tail), font, width)[-2:]
        if len(rows) == 1:
            baselines = (size[1] / 2 + 0.36 * pixels, 0)
        starts = [len(text) - len(rows[-1])]
        if len(rows) == 2:  # wrapping drops a newline between them
            starts.insert(0, starts[0] - len(rows[0]) - (text[starts[0] - 1] == "\n"))
        backwards = right_to_left or runs_right_to_left(tail)
        for row, start, y in zip(rows, starts, baselines, strict=False):
            line: Line = TwoWayLine(row, font, edges, backwards) if two_way else PlainLine(row, font, left)
            new = range(max(0, len(text) - fresh - start), len(row))
            revised = [place - start for place in changed if 0 <= place - start < len(row)]
            _typed_line(pen, style, line, new, revised, y, pixels)
        x = line.caret()
    if asleep:
        return _dimmed(style, image)
    _caret(pen, style, x, y, pixels)
    return image


def draw_text_end(
    style: Style,
    text: str,
    size: Size,
    pixels: int,
    changed: tuple[int, ...] = (),
    fresh: int = 0,
    asleep: bool = False,
) -> Image.Image:
    """One line, centred. As it grows, the caret stops near the middle, and the start fades out at the far edge.

    The marks are those of ``draw_text``.
    """
    start = max(0, len(text) - _END)
    row = joined(text[start:].replace("\n", " "))
    two_way, backwards = has_right_to_left(row), runs_right_to_left(row)
    font = load_font(font_for(style.font, row), pixels, two_way)
    length, middle = font.getlength(row), size[0] / 2
    reach = min(length / 2, _CARET_REACH * size[0])
    left = middle - reach if backwards else middle + reach - length
    line: Line = TwoWayLine(row, font, (left, left + length), backwards) if two_way else PlainLine(row, font, left)
    card = _card(style, size, pixels)
    written = card.copy()
    pen, y = ImageDraw.Draw(written), size[1] / 2 + 0.36 * pixels
    revised = [place - start for place in changed if start <= place < len(text)]
    _typed_line(pen, style, line, range(max(0, len(row) - fresh), len(row)), revised, y, pixels)
    if not asleep:
        _caret(pen, style, line.caret(), y, pixels)
    image = Image.composite(written, card, _fading_ends(size, pixels))
    return _dimmed(style, image) if asleep else image


def draw_hint(style: Style, hint: str, size: Size, pixels: int) -> Image.Image:
    """One centred line, shrunk until it fits."""
    image, line = Image.new("RGB", size, style.background), visual(" ".join(hint.split()))
    name, pixels, as_given = font_for(style.font, hint), round(0.72 * pixels), has_right_to_left(hint)
    while pixels > 6 and load_font(name, pixels, as_given).getlength(line) > 0.98 * size[0]:
        pixels = int(0.92 * pixels)
    ImageDraw.Draw(image).text((size[0] / 2, size[1] / 2), line, style.hint, load_font(name, pixels, as_given), "mm")
    return image


def draw_message(style: Style, message: str, size: Size, pixels: int) -> Image.Image:
    """A title and its paragraphs, centred, and shrunk until they fit."""
    image = _card(style, size, pixels)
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
        height = sum(row[2] for row in rows)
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
    return image


def _card(style: Style, size: Size, pixels: int) -> Image.Image:
    back = style.background
    return panel(size, back, mix(back, style.dim, 0.13), round(0.4 * pixels), edge=mix(back, style.dim, 0.4), line=1)


def _dimmed(style: Style, image: Image.Image) -> Image.Image:
    return Image.blend(image, Image.new("RGB", image.size, style.background), 0.72)


def _caret(pen: ImageDraw.ImageDraw, style: Style, x: float, baseline: float, pixels: int) -> None:
    pen.rectangle((x, baseline - 0.84 * pixels, x + max(1, pixels // 20), baseline + 0.16 * pixels), style.cue)


def _fading_ends(size: Size, pixels: int) -> Image.Image:
    """A mask that is clear at the left and the right, and opaque between."""
    margin, ramp = 0.4 * pixels, 1.5 * pixels
    shares = ((min(x, size[0] - 1 - x) - margin) / ramp for x in range(size[0]))
    levels = bytes(round(255 * min(1.0, max(0.0, share))) for share in shares)
    return Image.frombytes("L", (size[0], 1), levels).resize(size, Image.Resampling.NEAREST)


def _typed_line(
    pen: ImageDraw.ImageDraw, style: Style, line: Line, new: range, revised: list[int], baseline: float, pixels: int
) -> None:
    """Draw a line over the patches for its ``new`` and ``revised`` places. Where it turns, the new may lie apart."""
    patches: list[tuple[float, float]] = []
    for left, right in sorted(map(line.span, new)):
        touches = patches and left - patches[-1][1] < 0.2 * pixels
        patches.append((patches.pop()[0] if touches else left, right))
    for left, right in patches:
        _confirm(pen, style, left, right, baseline, pixels)
    for place in revised:
        _mark(pen, style, *line.span(place), baseline, pixels)
    line.draw(pen, baseline, style.text)


def _confirm(pen: ImageDraw.ImageDraw, style: Style, left: float, right: float, baseline: float, pixels: float) -> None:
    """A soft patch behind what was just typed. It shows a space too."""
    box = left, baseline - 0.94 * pixels, right, baseline + 0.26 * pixels
    pen.rounded_rectangle(box, round(0.14 * pixels), mix(style.background, style.feedback, 0.36))


def _mark(pen: ImageDraw.ImageDraw, style: Style, left: float, right: float, baseline: float, pixels: float) -> None:
    """A faint patch and an underline for a revised character: enough to notice, too little to rival a flash."""
    bottom = baseline + 0.26 * pixels
    pen.rectangle((left, baseline - 0.9 * pixels, right, bottom), mix(style.background, style.feedback, 0.28))
    pen.rectangle((left, bottom - max(1, 0.06 * pixels), right, bottom), style.feedback)


def _copy_lines(
    pen: ImageDraw.ImageDraw,
    style: Style,
    text: str,
    goal: str,
    changed: tuple[int, ...],
    fresh: int,
    font: ImageFont.FreeTypeFont,
    left: float,
    width: float,
    baselines: tuple[float, float],
) -> float:
    """Draw each typed character under its goal, scrolled to keep the position in view. Returns the caret's x."""
    pixels, position = font.size, len(text)

    def pair(index: int) -> tuple[str, str]:
        return goal[index : index + 1].replace("\n", " "), text[index : index + 1].replace("\n", " ")

    def column(index: int) -> float:
        return max(0.45 * pixels, *map(font.getlength, pair(index))) + 0.14 * pixels

    first, used = position, column(position)
    while first and used + column(first - 1) <= 0.8 * width:
        first -= 1
        used += column(first)
    x = caret = left
    for index in range(first, max(len(goal), position + 1)):
        (wanted, typed), step = pair(index), column(index)
        if index > position and x + step > left + width:
            break
        colour = mix(style.background, style.text, 0.4 if index < position else 0.68)
        if index == position:
            caret, colour = x + 0.07 * pixels, style.background
            if wanted:
                box = x, baselines[0] - 0.95 * pixels, x + step, baselines[0] + 0.24 * pixels
                pen.rounded_rectangle(box, round(0.15 * pixels), style.cue)
        if typed and index >= position - fresh:
            _confirm(pen, style, x, x + step, baselines[1], pixels)
        if typed and index in changed:
            _mark(pen, style, x, x + step, baselines[1], pixels)
        pen.text((x + step / 2, baselines[0]), wanted, colour, font, "ms")
        pen.text((x + step / 2, baselines[1]), typed, style.text, font, "ms")
        x += step
    return caret


def _two_way_copy_lines(
    pen: ImageDraw.ImageDraw,
    style: Style,
    text: str,
    goal: str,
    changed: tuple[int, ...],
    fresh: int,
    pixels: int,
    edges: tuple[float, float],
    baselines: tuple[float, float],
) -> float:
    """The same for a goal with Hebrew or Arabic. Joined letters cannot stand in columns, so each line is set whole."""
    position, width, backwards = len(text), edges[1] - edges[0], runs_right_to_left(goal[:_TAIL])
    start = max(0, position - _TAIL)
    plain = goal[start : position + _TAIL]
    wanted, typed, cued = joined(plain), joined(text[start:]), position - start
    font = load_font(font_for(style.font, plain + typed), pixels, True)
    spacing = round(0.14 * pixels) if wanted == plain else 0

    def step(index: int) -> float:
        return max(font.getlength(line[index : index + 1]) for line in (wanted, typed)) + spacing

    first, last, used = cued, cued + 1, step(cued)
    while first and used + step(first - 1) <= 0.8 * width:
        first -= 1
        used += step(first)
    while last < len(wanted) and used + step(last) <= width:
        used += step(last)
        last += 1
    cued -= first
    above = TwoWayLine(wanted[first:last], font, edges, backwards, spacing=spacing, apart=cued)
    above.draw(pen, baselines[0], mix(style.background, style.text, 0.4), range(cued))
    above.draw(pen, baselines[0], mix(style.background, style.text, 0.68), range(cued + 1, last))
    if position < len(goal):
        left, right = above.span(cued)
        box = left, baselines[0] - 0.95 * pixels, right, baselines[0] + 0.3 * pixels
        pen.rounded_rectangle(box, round(0.15 * pixels), style.cue)
        above.draw(pen, baselines[0], style.background, range(cued, cued + 1))
    below = TwoWayLine(typed[first:], font, edges, backwards, spacing=spacing)
    revised = [place - start - first for place in changed if start + first <= place < position]
    _typed_line(pen, style, below, range(max(0, cued - fresh), cued), revised, baselines[1], pixels)
    return below.caret()
