"""A line of text that knows where each of its characters is drawn."""

from typing import Protocol

from PIL import ImageDraw, ImageFont

from speller.display.shaping import glyphs

_CLEAR = 0.6  # the least width of a letter that stands clear, as a share of the type's size


class Line(Protocol):
    """Set between a left and a right edge. All measures are pixels from the left of the picture."""

    def span(self, place: int) -> tuple[float, float]:
        """The left and right of a character."""

    def caret(self) -> float:
        """Where the next character goes."""

    def draw(self, pen: ImageDraw.ImageDraw, baseline: float, colour: str) -> None:
        """Draw it whole."""


class PlainLine:
    """Runs from left to right throughout."""

    def __init__(self, text: str, font: ImageFont.FreeTypeFont, left: float) -> None:
        self._text, self._font, self._left = text, font, left

    def span(self, place: int) -> tuple[float, float]:
        end = self._left + self._font.getlength(self._text[: place + 1])
        return end - self._font.getlength(self._text[place]), end

    def caret(self) -> float:
        return self._left + self._font.getlength(self._text) + 0.06 * self._font.size

    def draw(self, pen: ImageDraw.ImageDraw, baseline: float, colour: str) -> None:
        pen.text((self._left, baseline), self._text, colour, self._font, "ls")


class TwoWayLine:
    """May hold Hebrew or Arabic. ``spacing`` is added to each letter, and the one at ``apart`` stands clear."""

    def __init__(
        self,
        text: str,
        font: ImageFont.FreeTypeFont,
        edges: tuple[float, float],
        right_to_left: bool,
        *,
        spacing: int = 0,
        apart: int = -1,
    ) -> None:
        self._font = font
        self._glyphs = glyphs(text, right_to_left, apart)
        advances = [round(font.getlength(glyph.sign)) for glyph in self._glyphs]  # whole, so that joins have no seam
        widths = [
            max(advance + spacing, round(_CLEAR * font.size))
            if apart in glyph.places
            else advance and advance + spacing
            for glyph, advance in zip(self._glyphs, advances, strict=True)
        ]
        self._insets = [(width - advance) // 2 for width, advance in zip(widths, advances, strict=True)]
        x = round(edges[1] - sum(widths) if right_to_left else edges[0])
        self._spans: dict[int, tuple[float, float]] = {}
        self._caret = edges[1] if right_to_left else edges[0]
        for glyph, width in zip(self._glyphs, widths, strict=True):
            self._spans |= dict.fromkeys(glyph.places, (x, x + width))
            if len(text) - 1 in glyph.places:
                self._caret = x - 0.12 * font.size if glyph.right_to_left else x + width + 0.02 * font.size
            x += width

    def span(self, place: int) -> tuple[float, float]:
        return self._spans[place]

    def caret(self) -> float:
        return self._caret

    def draw(self, pen: ImageDraw.ImageDraw, baseline: float, colour: str, places: range | None = None) -> None:
        """Draw it whole, or only the characters at some ``places``."""
        for glyph, inset in zip(self._glyphs, self._insets, strict=True):
            if places is None or glyph.places[0] in places:
                x = self._spans[glyph.places[0]][0] + inset
                pen.text((x, baseline), glyph.sign, colour, self._font, "ls")
