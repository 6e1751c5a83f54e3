"""Pictures of the participant's text. ``pixels`` is the size of the type.

Free spelling shows the text's end. Copy spelling shows the goal, in columns that depend on it alone, with each typed
key under its target.
"""

import math
import re
import unicodedata
from bisect import bisect_left, bisect_right
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple, Self

from PIL import Image, ImageDraw, ImageFont

from speller.display.fonts import face_for, font_for, glyphs, joined, load_font, visual
from speller.display.geometry import Size
from speller.display.paint import card, mix, wrap
from speller.paradigm.playback import Scene
from speller.paradigm.presentation import Style
from speller.paradigm.scripts import has_right_to_left, runs_right_to_left

_TAIL = 400  # wrapping looks back one to two times this many characters, however long the text
_END = 80  # characters: more than the one line of draw_text_end can hold
_CARET_REACH = 0.25  # of that line's width: how far from its middle the caret goes
_SAID = 0.55  # the strength of a finished message's ink

_NARROWEST, _SPACING, _MARGIN = 0.68, 0.14, 0.8  # of a column, between two, and beside the row; in sizes of the type
_SMALLEST_GOAL = 0.65  # of the usual type: a goal shrinks this far to be seen whole, and a longer one scrolls
_SCROLL_AT, _SCROLL_BY = 0.85, 0.5  # shares of the row's width
_MEASURE = 100  # pixels: keys are measured once at this size, and scaled
_TATWEEL = "\u0640"  # the stroke that joins Arabic letters


class Typed(NamedTuple):
    """The fields of a Scene that say how its text looks. While ``asleep``, it is dimmed and has no caret.

    A text that ``is_said`` is finished. It is in muted ink, and has no caret either.
    """

    text: str
    changed: tuple[int, ...] = ()
    fresh: int = 0
    asleep: bool = False
    is_said: bool = False

    @classmethod
    def of(cls, scene: Scene) -> Self:
        """What was said last stays until the next message begins, so that a partner can still read it."""
        if scene.said and not scene.text:
            return cls(scene.said, asleep=scene.asleep, is_said=True)
        return cls(scene.text, scene.changed, scene.fresh, scene.asleep)


class _PlainLine:
    """Runs from left to right throughout. All measures are pixels from the left of the picture."""

    def __init__(self, text: str, font: ImageFont.FreeTypeFont, left: float) -> None:
        self._text, self._font, self._left = text, font, left
        self.caret = left + font.getlength(text) + 0.06 * font.size

    def span(self, place: int) -> tuple[float, float]:
        """The left and right of a character."""
        end = self._left + self._font.getlength(self._text[: place + 1])
        return end - self._font.getlength(self._text[place]), end

    def draw(self, pen: ImageDraw.ImageDraw, baseline: float, colour: str) -> None:
        pen.text((self._left, baseline), self._text, colour, self._font, "ls")


class _TwoWayLine:
    """The same for a line that may hold Hebrew or Arabic, set between a left and a right edge."""

    def __init__(self, text: str, font: ImageFont.FreeTypeFont, edges: tuple[float, float], backwards: bool) -> None:
        self._font, self._glyphs = font, glyphs(text, backwards)
        widths = [round(font.getlength(glyph.sign)) for glyph in self._glyphs]  # whole, so that joins have no seam
        x = round(edges[1] - sum(widths) if backwards else edges[0])
        self._spans: dict[int, tuple[float, float]] = {}
        self.caret = edges[1] if backwards else edges[0]
        for glyph, width in zip(self._glyphs, widths, strict=True):
            self._spans |= dict.fromkeys(glyph.places, (x, x + width))
            if len(text) - 1 in glyph.places:
                self.caret = x - 0.12 * font.size if glyph.right_to_left else x + width + 0.02 * font.size
            x += width

    def span(self, place: int) -> tuple[float, float]:
        return self._spans[place]

    def draw(self, pen: ImageDraw.ImageDraw, baseline: float, colour: str) -> None:
        for glyph in self._glyphs:
            pen.text((self._spans[glyph.places[0]][0], baseline), glyph.sign, colour, self._font, "ls")


class LineMarks:
    """Draws the caret and the marks behind the characters of one line."""

    def __init__(self, image: Image.Image, style: Style, baseline: float, pixels: int) -> None:
        self._pen, self._style, self._baseline, self._pixels = ImageDraw.Draw(image), style, baseline, pixels

    def caret(self, x: float) -> None:
        top, bottom = self._baseline - 0.84 * self._pixels, self._baseline + 0.16 * self._pixels
        self._pen.rectangle((x, top, x + max(1, self._pixels // 20), bottom), self._style.cue)

    def patch(self, left: float, right: float, colour: str, strength: float = 0.36) -> None:
        """A soft patch, as behind what was just typed. It shows a space too."""
        box = left, self._baseline - 0.94 * self._pixels, right, self._baseline + 0.26 * self._pixels
        self._pen.rounded_rectangle(box, round(0.14 * self._pixels), mix(self._style.background, colour, strength))

    def revision(self, left: float, right: float, colour: str) -> None:
        """A faint patch and an underline: enough to notice, too little to rival a flash."""
        top, bottom = self._baseline - 0.9 * self._pixels, self._baseline + 0.26 * self._pixels
        self._pen.rectangle((left, top, right, bottom), mix(self._style.background, colour, 0.28))
        self._pen.rectangle((left, bottom - max(1, 0.06 * self._pixels), right, bottom), colour)

    def strike(self, left: float, right: float) -> None:
        """A slanting stroke through a wrong character."""
        size = round(right - left), round(1.2 * self._pixels)
        mask = Image.new("L", (4 * size[0], 4 * size[1]))  # drawn large, for smooth edges
        inset = 0.4 * self._pixels
        ImageDraw.Draw(mask).line((inset, mask.height - inset, mask.width - inset, inset), 255, self._pixels // 3)
        self._pen.bitmap((round(left), round(self._baseline - 0.94 * self._pixels)), mask.reduce(4), self._style.wrong)


def draw_text(style: Style, typed: Typed, size: Size, pixels: int, right_to_left: bool = False) -> Image.Image:
    """The last two lines of the text, and a caret. With ``right_to_left``, even an empty text starts at the right."""
    image, text, margin = card(style, size, pixels), typed.text, 0.7 * pixels
    tail = text[max(0, len(text) // _TAIL - 1) * _TAIL :]
    two_way, backwards = right_to_left or has_right_to_left(tail), right_to_left or runs_right_to_left(tail)
    font = load_font(font_for(style.font, tail), pixels, True) if two_way else load_font(style.font, pixels)
    rows = wrap(joined(tail), font, size[0] - 1.6 * pixels)[-2:]
    starts, drops = [len(text) - len(rows[-1])], [0.36] if len(rows) == 1 else [-0.32, 1.02]
    if len(rows) == 2:  # wrapping drops a newline between them
        starts.insert(0, starts[0] - len(rows[0]) - (text[starts[0] - 1] == "\n"))
    edges = margin, size[0] - margin
    for row, start, drop in zip(rows, starts, drops, strict=True):
        line = _TwoWayLine(row, font, edges, backwards) if two_way else _PlainLine(row, font, margin)
        baseline = size[1] / 2 + drop * pixels
        _draw_line(image, style, typed, line, range(start, start + len(row)), baseline, pixels)
    return _dimmed(style, image) if typed.asleep else image


def draw_text_end(style: Style, typed: Typed, size: Size, pixels: int) -> Image.Image:
    """One line, centred. As it grows, the caret stops near the middle, and the start fades out at the far edge."""
    start = max(0, len(typed.text) - _END)
    row = joined(typed.text[start:].replace("\n", " "))
    two_way, backwards = has_right_to_left(row), runs_right_to_left(row)
    font = load_font(font_for(style.font, row), pixels, two_way)
    length, middle = font.getlength(row), size[0] / 2
    reach = min(length / 2, _CARET_REACH * size[0])
    left = middle - reach if backwards else middle + reach - length
    line = _TwoWayLine(row, font, (left, left + length), backwards) if two_way else _PlainLine(row, font, left)
    image, baseline = card(style, size, pixels), size[1] / 2 + 0.36 * pixels
    _draw_line(image, style, typed, line, range(start, len(typed.text)), baseline, pixels)
    image = Image.composite(image, card(style, size, pixels), _fading_ends(size, pixels))
    return _dimmed(style, image) if typed.asleep else image


def _draw_line(
    image: Image.Image, style: Style, typed: Typed, line: _PlainLine | _TwoWayLine, places: range, y: float, pixels: int
) -> None:
    """Draw some ``places`` of the text over their marks. Where a line turns, what was just typed may lie apart."""
    marks, first_fresh = LineMarks(image, style, y, pixels), len(typed.text) - typed.fresh
    patches: list[tuple[float, float]] = []
    for left, right in sorted(line.span(place - places.start) for place in places if place >= first_fresh):
        touches = patches and left - patches[-1][1] < 0.2 * pixels
        patches.append((patches.pop()[0] if touches else left, right))
    for left, right in patches:
        marks.patch(left, right, style.feedback)
    for place in typed.changed:
        if place in places:
            marks.revision(*line.span(place - places.start), style.feedback)
    line.draw(ImageDraw.Draw(image), y, mix(style.background, style.text, _SAID) if typed.is_said else style.text)
    if places.stop == len(typed.text) and not (typed.asleep or typed.is_said):
        marks.caret(line.caret)


def _dimmed(style: Style, image: Image.Image) -> Image.Image:
    return Image.blend(image, Image.new("RGB", image.size, style.background), 0.72)


def _fading_ends(size: Size, pixels: int) -> Image.Image:
    """A mask that is clear at the left and the right, and opaque between."""
    margin, ramp = 0.4 * pixels, 1.5 * pixels
    shares = ((min(x, size[0] - 1 - x) - margin) / ramp for x in range(size[0]))
    levels = bytes(round(255 * min(1.0, max(0.0, share))) for share in shares)
    return Image.frombytes("L", (size[0], 1), levels).resize(size, Image.Resampling.NEAREST)


class Copy(NamedTuple):
    """The goal and the text, cut into what each selection types. ``revised`` and ``fresh`` are places in ``typed``."""

    wanted: tuple[str, ...]
    typed: tuple[str, ...]
    revised: tuple[int, ...]
    fresh: tuple[int, ...]

    @classmethod
    def of(cls, scene: Scene) -> Self:
        """Most keys type one character. An answer types a word, and a command that is hit by mistake its name."""
        grid, goal, text = scene.grid, scene.goal, scene.text
        names = [name for key in zip(grid.cells, grid.labels, strict=True) if key[0] for name in key if len(name) > 1]
        names.sort(key=len, reverse=True)
        if grid.has_answers:
            answer = re.compile("|".join([*(rf"{re.escape(name)}(?!\S)" for name in names), r"\S+"]))
            wanted, spans = answer.findall(goal), [found.span() for found in answer.finditer(text)]
        else:
            wanted, spans, start = list(goal), [], 0
            while start < len(text):
                hit = (name for name in names if text.startswith(name, start) and not goal.startswith(name, len(spans)))
                spans.append((start, start := start + len(next(hit, text[start]))))
        revised = tuple(place for place, (start, _) in enumerate(spans) if start in scene.changed)
        fresh = tuple(place for place, (_, end) in enumerate(spans) if end > len(text) - scene.fresh)
        wanted += [" "] * (len(spans) - len(wanted))
        return cls(tuple(wanted), tuple(text[start:end] for start, end in spans), revised, fresh)

    def is_wrong(self, place: int) -> bool:
        return self.typed[place] != self.wanted[place]


def draw_copy(style: Style, copy: Copy, size: Size, pixels: int) -> Image.Image:
    """The goal with the next key cued, above the text. A wrong key is struck through."""
    image, position = card(style, size, pixels), len(copy.typed)
    backwards, room = runs_right_to_left("".join(copy.wanted)), size[0] - 2 * _MARGIN * pixels
    shares = _column_widths(style.font, copy.wanted)
    pixels = max(1, int(min(pixels, max(_SMALLEST_GOAL * pixels, room / sum(shares)))))
    shown = _in_view([share * pixels for share in shares], position, room)
    wanted, typed = _signs(copy.wanted, shown, backwards), _signs(copy.typed, shown, backwards)
    upper, lower = size[1] / 2 - 0.32 * pixels, size[1] / 2 + 1.02 * pixels
    above, below = LineMarks(image, style, upper, pixels), LineMarks(image, style, lower, pixels)
    past, coming = (mix(style.background, style.text, strength) for strength in (0.45, 0.72))
    x = (size[0] + room) / 2 - pixels * sum(shares[shown.start : shown.stop]) if backwards else (size[0] - room) / 2
    ends = [x - 0.5 * pixels]
    for place, sign in wanted.items():
        column = round(x), round(x := x + shares[place] * pixels)
        if place == position:
            above.patch(*column, style.cue, 1.0)
            below.caret(column[1] - 0.1 * pixels if backwards else column[0] + 0.07 * pixels)
        ink = style.background if place == position else past if place < position else coming
        _draw_key(image, style.font, sign, column, upper, pixels, ink)
        if place < position:
            _draw_typed(image, style, copy, place, typed[place], column, lower, pixels)
    ends.append(x + 0.5 * pixels)
    is_cut = shown.start > 0, shown.stop < len(shares)
    for end, has_more in zip(reversed(ends) if backwards else ends, is_cut, strict=True):
        if has_more:
            ImageDraw.Draw(image).text((end, upper), "…", past, face_for("", "…", round(0.8 * pixels)), "ms")
    return image


@lru_cache(maxsize=2)
def _column_widths(font: str, wanted: tuple[str, ...]) -> list[float]:
    """In sizes of the type. Narrow letters get more than they need, to leave room for a wrong one below."""
    lengths = {key: face_for(font, key, _MEASURE).getlength(visual(key)) / _MEASURE for key in set(wanted)}
    return [max(lengths[key], _NARROWEST) + _SPACING * min(len(key), 4) for key in wanted]


def _in_view(widths: list[float], position: int, room: float) -> range:
    """The columns to show. They move seldom and far, so that the row stands still for many selections."""
    edges = [0.0, *accumulate(widths)]
    scrolls = max(0, math.ceil((edges[min(position + 1, len(widths))] / room - _SCROLL_AT) / _SCROLL_BY))
    first = bisect_left(edges, min(scrolls * _SCROLL_BY * room, edges[-1] - room) - 0.5)
    return range(first, bisect_right(edges, edges[first] + room + 0.5) - 1)


def _signs(keys: tuple[str, ...], shown: range, backwards: bool) -> dict[int, str]:
    """What to draw for the keys in view, by their places, from left to right."""
    initials = "".join(key[0] for key in keys[shown.start : shown.stop])
    signs = {shown[glyph.places[0]]: glyph.sign for glyph in glyphs(initials, backwards, ligatures=False)}
    return {place: sign if len(keys[place]) == 1 else visual(keys[place]) for place, sign in signs.items()}


def _draw_typed(
    image: Image.Image, style: Style, copy: Copy, place: int, sign: str, column: tuple[int, int], y: float, pixels: int
) -> None:
    marks, is_wrong, (left, right) = LineMarks(image, style, y, pixels), copy.is_wrong(place), column
    colour = style.wrong if is_wrong else style.feedback
    if is_wrong or place in copy.fresh:
        marks.patch(left + 1, right - 1, colour, 0.36 if place in copy.fresh else 0.22)
    if place in copy.revised:
        marks.revision(left, right, colour)
    if is_wrong:
        marks.strike(left, right)
    _draw_key(image, style.font, "␣" if is_wrong and sign == " " else sign, column, y, pixels, style.text)


def _draw_key(image: Image.Image, font: str, sign: str, column: tuple[int, int], y: float, size: int, ink: str) -> None:
    """In the middle of its column, and shrunk if it is wider. An Arabic letter's joins reach to the column's edges."""
    (left, right), pen, face = column, ImageDraw.Draw(image), face_for(font, sign, size)
    middle, length = (left + right) / 2, face.getlength(sign)
    if length > 2 * (right - left):
        sign = "…"
    if (length := face.getlength(sign)) > right - left:
        face = face_for(font, sign, int(size * (right - left) / length))
    pen.text((middle, round(y)), sign, ink, face, "ms")
    form = unicodedata.decomposition(sign).partition(" ")[0] if len(sign) == 1 else ""
    if form in ("<initial>", "<medial>", "<final>"):
        _, top, _, bottom = face.getbbox(_TATWEEL, anchor="ls")
        joins = {"<final>": (left, middle - length / 2), "<initial>": (middle + length / 2, right)}
        for start, end in (join for unjoined, join in joins.items() if unjoined != form and join[0] < join[1]):
            pen.rectangle((start, round(y) + top, end, round(y) + bottom - 1), ink)
