"""The picture of copy spelling: the goal in columns that depend on it alone, and each typed key under its target."""

import math
import re
import unicodedata
from bisect import bisect_left, bisect_right
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple, Self

from PIL import Image, ImageDraw

from speller.display.fonts import face_for
from speller.display.geometry import Size
from speller.display.paint import card, mix
from speller.display.shaping import glyphs, visual
from speller.display.text import LineMarks
from speller.paradigm.direction import runs_right_to_left
from speller.paradigm.playback import Scene
from speller.paradigm.style import Style

_NARROWEST, _SPACING, _MARGIN = 0.68, 0.14, 0.8  # of a column, between two, and beside the row; in sizes of the type
_SMALLEST = 0.65  # of the usual type: a goal shrinks this far to be seen whole, and a longer one scrolls
_SCROLL_AT, _SCROLL_BY = 0.85, 0.5  # shares of the row's width
_MEASURE = 100  # pixels: keys are measured once at this size, and scaled
_TATWEEL = "\u0640"  # the stroke that joins Arabic letters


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
    pixels = max(1, int(min(pixels, max(_SMALLEST * pixels, room / sum(shares)))))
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
